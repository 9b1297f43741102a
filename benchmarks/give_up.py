"""What `give_up: 1%` costs and buys on days that the forecast had not seen. The argument is the folder of data."""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import newsvar
from benchmarks import ranges
from benchmarks.common import publish, table, timed
from newsvar.api.problem import shop_of

WEEK = "2022-10-01..2022-10-07"


def profits(products, orders, sold):
    price, cost, salvage = (products[key].to_numpy(float) for key in ("price", "cost", "salvage"))
    return np.minimum(orders, sold) @ (price - salvage) - orders @ (cost - salvage)


def lower_quantile(products, scenarios, least):
    """The simplest rule: every product's critical ratio, cut by one factor as far as the same cost allows."""
    ratios = ((products.price - products.cost) / (products.price - products.salvage)).to_numpy(float)
    ranked = np.sort(scenarios, axis=0)
    low, high = 0.0, 1.0

    def orders(factor):
        return ranked[(factor * ratios * len(ranked)).astype(int), np.arange(len(ratios))]

    for _ in range(12):
        middle = (low + high) / 2
        low, high = (low, middle) if profits(products, orders(middle), scenarios).mean() >= least else (middle, high)
    return orders(high)


def measure(shop):
    """A row a day: what each way earned, as a share of what the unconstrained plan expected."""
    train = len(shop.sales) - shop.scored
    test = newsvar.backtest(shop.problem({"give_up": 0.01}), train=train)
    past = shop_of(shop.problem()).outlook.past()
    rows = []
    for row, day in enumerate(test.days, train):
        prediction = past.prediction(row)
        scenarios = prediction.scenarios * ~prediction.stopped
        plan = np.array(list(day.orders.values()))
        free = lower_quantile(shop.products, scenarios, np.inf)
        simple = lower_quantile(shop.products, scenarios, profits(shop.products, plan, scenarios).mean())
        earned = [float(profits(shop.products, orders, past.units[row])) for orders in (plan, free, simple)]
        rows.append([*earned, profits(shop.products, free, scenarios).mean(), day.target, plan.any()])
    return pd.DataFrame(rows, columns=["plan", "free", "simple", "expected", "target", "ordered"])


def figures(days):
    def worst(way):
        shares = (days[way] / days.expected).sort_values()
        return 100 * shares[: round(0.05 * len(shares))].mean()

    return {
        "days": len(days),
        "ordered": days.ordered.sum(),
        "cost": days.plan.mean() / days.free.mean() - 1,
        "simple cost": days.simple.mean() / days.free.mean() - 1,
        "gain": worst("plan") - worst("free"),
        "simple gain": worst("simple") - worst("free"),
        "misses": (days.plan < days.target - 1e-9).sum(),
        "free misses": (days.free < days.target - 1e-9).sum(),
    }


def week_seconds(folder):
    """The whole command on the French bakery's export: with no limit, with give_up, and with a target out of reach."""
    with tempfile.TemporaryDirectory() as name:
        ranges.french_bakery(folder).products.to_csv(Path(name, "prices.csv"), index=False)
        model = Path(name, "model.yaml")
        history = f"{{file: '{(folder / ranges.FRENCH).absolute()}', columns: {{revenue: y}}}}"
        model.write_text(f"products: prices.csv\nhistory: {history}\nforecast: {{holidays: FR}}\n")
        command = [sys.executable, "-m", "newsvar", "solve", model, "--for", WEEK, "--output", Path(name, "week.xlsx")]
        options = ([], ["--give-up", "1%"], ["--give-up", "1%", "--target-share", "80%"])
        return [
            timed(lambda own=own: subprocess.run(command + own, check=True, capture_output=True), 3)[0]
            for own in options
        ]


def goals(found, seconds):
    days = found.days.sum()
    missed = found.misses.sum() / days
    gain, simple = found.gain.mean(), found["simple gain"].mean()
    free, alone, compromise = seconds
    rows = [
        ("open days with an order", f"{found.ordered.sum():,.0f} of {days:,.0f}", "all", found.ordered.sum() == days),
        ("mean profit against no limit", f"{found.cost.mean():.2%}", "-1.2% or better", found.cost.mean() >= -0.012),
        (
            "gain in the worst 5% of days",
            f"{gain:.1f} points",
            f"over the lower quantile's {simple:.1f}, which costs {-found['simple cost'].mean():.2%}",
            gain > simple,
        ),
        (
            "misses of the reported target, pooled",
            f"{missed:.1%} (unconstrained: {found['free misses'].sum() / days:.1%})",
            "3.5% to 5.5%",
            0.035 <= missed <= 0.055,
        ),
        ("the French bakery's week, against no limit", f"{alone / free:.2f}x of {free:.1f} s", "2x", alone <= 2 * free),
        ("the same with a compromise on every day", f"{compromise / free:.2f}x", "3x", compromise <= 3 * free),
    ]
    return table(["figure", "measured", "goal", ""], [[*row[:3], "met" if row[3] else "**missed**"] for row in rows])


def by_shop(found):
    header = ["shop", "days", "mean profit", "gain", "lower quantile: profit", "gain", "missed", "unconstrained missed"]
    rows = [
        [
            name,
            f"{row.days:.0f}",
            f"{row.cost:.1%}",
            f"{row.gain:.1f}",
            f"{row['simple cost']:.1%}",
            f"{row['simple gain']:.1f}",
            f"{row.misses / row.days:.1%}",
            f"{row['free misses'] / row.days:.1%}",
        ]
        for name, row in found.iterrows()
    ]
    return table(header, rows)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    shops = ranges.whole_ranges(folder)
    shops |= {f"{name}, unequal margins": ranges.with_unequal_margins(shop) for name, shop in shops.items()}
    shops |= ranges.short_ranges(folder)
    with ProcessPoolExecutor() as pool:
        found = pd.DataFrame(map(figures, pool.map(measure, shops.values())), list(shops))
    publish("benchmarks.md", "give_up", f"{goals(found, week_seconds(folder))}\n\n{by_shop(found)}")
