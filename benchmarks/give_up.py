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
    def worst(way, unit):
        shares = (days[way] / unit).sort_values()
        return 100 * shares[: round(0.05 * len(shares))].mean()

    def gain(way, unit):
        """With one ``unit`` for all days, they are ranked in money."""
        return worst(way, unit) - worst("free", unit)

    return {
        "days": len(days),
        "ordered": days.ordered.sum(),
        "cost": days.plan.mean() / days.free.mean() - 1,
        "simple cost": days.simple.mean() / days.free.mean() - 1,
        "gain": gain("plan", days.expected),
        "simple gain": gain("simple", days.expected),
        "money gain": gain("plan", days.expected.mean()),
        "simple money gain": gain("simple", days.expected.mean()),
        "misses": (days.plan < days.target - 1e-9).sum(),
        "simple misses": (days.simple < days.target - 1e-9).sum(),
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


def goal(wanted, met):
    return [wanted, "met" if met else "**missed**"]


def goals(found, seconds):
    """Each figure beside the lower quantile's. Profits and gains are means over the rows; misses are pooled."""
    mean = found.mean()
    days, ordered = found.days.sum(), found.ordered.sum()
    missed, simple_missed, free_missed = found[["misses", "simple misses", "free misses"]].sum() / days
    free, alone, compromise = seconds
    rows = [
        ["open days with an order", f"{ordered:,.0f} of {days:,.0f}", "", *goal("all", ordered == days)],
        [
            "mean profit against the unconstrained plan",
            *(f"{mean[key]:.2%}" for key in ("cost", "simple cost")),
            *goal("-1.2% or better", mean.cost >= -0.012),
        ],
        [
            "gain, with days ranked against their expected profit",
            *(f"{mean[key]:.1f}" for key in ("gain", "simple gain")),
            *goal("above the lower quantile", mean.gain > mean["simple gain"]),
        ],
        [
            "gain, with days ranked in money",
            *(f"{mean[key]:.1f}" for key in ("money gain", "simple money gain")),
            "none",
            "",
        ],
        [
            f"days that missed the target (unconstrained: {free_missed:.1%})",
            f"{missed:.1%}",
            f"{simple_missed:.1%}",
            *goal("3.5% to 5.5%", 0.035 <= missed <= 0.055),
        ],
        [
            f"time to plan the French bakery's week (with no limit: {free:.1f} s)",
            f"{alone / free:.2f}x",
            "",
            *goal("2x", alone <= 2 * free),
        ],
        [
            "the same with a `compromise` on every day",
            f"{compromise / free:.2f}x",
            "",
            *goal("3x", compromise <= 3 * free),
        ],
    ]
    return table(["figure", "newsvar", "lower quantile", "goal", ""], rows)


def by_shop(found):
    header = [
        "shop",
        "days",
        "mean profit",
        "gain",
        "lower quantile: profit",
        "lower quantile: gain",
        "missed",
        "unconstrained: missed",
    ]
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
