"""The forecast on shops with a whole range, against one LightGBM for all products. The argument is a folder."""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import global_learner
from benchmarks.common import publish, table
from benchmarks.exports import MEASURE
from benchmarks.forecasts import cpu_time, earned
from benchmarks.ranges import whole_ranges
from newsvar.api.problem import shop_of

# A day's profit under another LightGBM, whose code is not here, so these figures cannot be run again.
# They beat the peer that is here. Without them the goal on mismatch cost would look met.
RECORDED_PEER = {"French bakery": 350.2, "Edinburgh café": 136.0, "Kiel bakery": 524.2}
FRACTILE = 0.6


def quantiles(shop, history=None, horizon=1):
    """For each scored day: the order, which is a quantile, and the 90% range."""
    past = shop_of(shop.problem(history=history)).outlook.past(horizon=horizon)
    found = (past.prediction(row) for row in range(len(past.dates) - shop.scored, len(past.dates)))
    levels = [FRACTILE, 0.05, 0.95]
    return np.stack([np.quantile(p.scenarios * ~p.stopped, levels, axis=0, method="inverted_cdf") for p in found], 1)


def usual(sales):
    return sales.groupby(sales.index.day_of_week).transform(lambda x: x.shift().rolling(4, 1).mean())


def smoothed(sales):
    """Exponential smoothing of the level, times each product's weekday index so far. Nothing is tuned."""
    sold = sales.where(sales.cumsum() > 0)
    same_weekday = sold.groupby(sales.index.day_of_week).transform(lambda x: x.shift().expanding().mean())
    index = ((same_weekday + 0.5) / (sold.shift().expanding().mean() + 0.5)).fillna(1)
    return ((sold / index).ewm(alpha=0.1).mean().shift() * index).fillna(0)


def won_back(shop, best):
    stock = np.ceil(0.9 * usual(shop.sales).fillna(2 * shop.sales))
    rows = pd.DataFrame({"quantity": np.minimum(shop.sales, stock).stack(), "shelf": stock.stack()})
    blind, told = (
        earned(shop.products, quantiles(shop, {"file": rows, "columns": columns})[0], shop.sales.values[-shop.scored :])
        for columns in ({"quantity": "quantity"}, {"quantity": "quantity", "stocked": "shelf"})
    )
    return (told - blind) / (best - blind)


def measure(name, shop):
    sold = shop.sales.values[-shop.scored :]
    orders, low, high = quantiles(shop)
    boosted = global_learner.orders(shop.sales, shop.forecast["holidays"], len(shop.sales) - shop.scored)
    rules = [rule(shop.sales).round().values[-shop.scored :] for rule in (usual, smoothed)]
    ours, peer, perfect, simple, smooth = (earned(shop.products, own, sold) for own in (orders, boosted, sold, *rules))
    return {
        "profit": ours,
        "simple": simple,
        "smoothed": smooth,
        "peer": peer,
        "recorded": RECORDED_PEER[name],
        "cost": (perfect - ours) / (perfect - max(peer, RECORDED_PEER[name])),
        "covered": ((low <= sold) & (sold <= high))[high > 0].mean(),
        "won": won_back(shop, ours),
    }


def huge_range():
    """How many times faster than one fit of the peer, the seconds, and the gigabytes; on generated sales."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2022-01-01", periods=1095, name="date")
    means = rng.lognormal(2, 1, 2000) * ((1 + 0.3 * (days.day_of_week > 4)) * rng.lognormal(0, 0.1, 1095))[:, None]
    sales = pd.DataFrame(rng.poisson(means), days, pd.Index([f"p{n}" for n in range(2000)], name="item"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sales.stack().rename("qty").to_csv(folder / "sales.csv")
        pd.DataFrame({"name": sales.columns, "price": 3, "cost": 1.2}).to_csv(folder / "prices.csv", index=False)
        (folder / "model.yaml").write_text("{products: prices.csv, history: sales.csv, forecast: {holidays: DE}}")
        command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "newsvar", "solve", folder / "model.yaml"]
        seconds, kilobytes = map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())
    _, peer = cpu_time(lambda: global_learner.fitted(*global_learner.inputs(sales, "DE"), sales.values, FRACTILE))
    return peer / seconds, seconds, kilobytes / 1e6


if __name__ == "__main__":
    shops = whole_ranges(Path(sys.argv[1]))
    with ProcessPoolExecutor() as pool:
        found = pd.DataFrame(pool.map(measure, shops, shops.values()), index=list(shops))
    faster, seconds, memory = huge_range()
    goals = [
        (
            "mismatch cost / the better LightGBM's: mean, worst",
            f"{found.cost.mean():.3f}, {found.cost.max():.3f}",
            "0.97, 1.0",
            found.cost.mean() <= 0.97 and found.cost.max() <= 1,
        ),
        (
            "coverage of the 90% interval, ends included",
            f"{found.covered.min():.0%} to {found.covered.max():.0%}",
            "88% to 94%",
            found.covered.between(0.88, 0.94).all(),
        ),
        ("profit recovered under censoring, worst", f"{found.won.min():.0%}", "at least 70%", found.won.min() >= 0.7),
        (
            "2,000 products × 3 years, from the file to a plan, against one LightGBM fit",
            f"{faster:.0f}x faster ({seconds:.1f} s)",
            "20x",
            faster >= 20,
        ),
        ("its memory", f"{memory:.2f} GB", "under 1 GB", memory < 1),
    ]
    summary = table(
        ["figure", "measured", "goal", ""], [[*goal[:3], "met" if goal[3] else "**missed**"] for goal in goals]
    )
    header = [
        "shop",
        "profit a day",
        "last four same weekdays",
        "exponential smoothing",
        "LightGBM",
        "recorded LightGBM (cannot be rerun)",
        "mismatch cost ratio",
        "coverage",
        "recovered",
    ]
    rows = [
        [name, *(f"{x:.1f}" for x in row.iloc[:5]), f"{row.cost:.3f}", f"{row.covered:.0%}", f"{row.won:.0%}"]
        for name, row in found.iterrows()
    ]
    publish("benchmarks.md", "whole ranges", f"{summary}\n\n{table(header, rows)}")
