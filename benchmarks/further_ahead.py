"""`further_ahead FOLDER [early]`: the forecast a week ahead and with promotions, against a global LightGBM.

With `early`, it scores the stretch before the published one. Settings are chosen there.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import global_learner
from benchmarks.common import publish, table
from benchmarks.forecasts import earned
from benchmarks.ranges import italian_pasta, london_takeaway, whole_ranges
from benchmarks.whole_ranges import quantiles

WEEK = 7  # open days


def cost_of(shop, orders):
    sold = shop.sales.values[-shop.scored :]
    return earned(shop.products, sold, sold) - earned(shop.products, orders, sold)


def usual(sales, horizon):
    """The mean of the last four same weekdays that were known."""
    rows = np.arange(len(sales))
    weekdays = sales.index.day_of_week
    alike = [rows[(weekdays == weekdays[row]) & (rows <= row - horizon)][-4:] for row in rows]
    return np.round([sales.values[own].sum(axis=0) / max(len(own), 1) for own in alike])


def measure(shop, horizon, marks=None):
    """The mismatch costs of newsvar, LightGBM and the simple rule. Only newsvar gets the ``marks`` of promotions."""
    history = None
    if marks is not None:
        rows = pd.DataFrame({"quantity": shop.sales.stack(), "promo": marks.loc[shop.sales.index].stack()})
        history = {"file": rows, "columns": {"quantity": "quantity", "promotion": "promo"}}
    first = len(shop.sales) - shop.scored
    ours = quantiles(shop, history, horizon)[0]
    peer = global_learner.orders(shop.sales, shop.forecast["holidays"], first, horizon)
    return [cost_of(shop, orders) for orders in (ours, peer, usual(shop.sales, horizon)[first:])]


def earlier(shop):
    scored = min(shop.scored, (len(shop.sales) - shop.scored) // 3)
    return shop._replace(sales=shop.sales[: -shop.scored], scored=scored)


def main(folder, early=None):
    pasta, marks = italian_pasta(folder)
    shops = {"London takeaway": london_takeaway(folder), "Italian pasta": pasta, **whole_ranges(folder)}
    shops = {name: earlier(shop) if early else shop for name, shop in shops.items()}
    runs = {(name, WEEK): (shop, WEEK) for name, shop in shops.items()}
    runs |= {(name, 1): (shops[name], 1) for name in ("London takeaway", "Italian pasta")}
    runs |= {("Italian pasta, with its promotions", days): (shops["Italian pasta"], days, marks) for days in (1, WEEK)}
    with ProcessPoolExecutor() as pool:
        jobs = {key: pool.submit(measure, *arguments) for key, arguments in runs.items()}
    rows = []
    for (name, days), job in jobs.items():
        ours, peer, simple = job.result()
        verdict = "met" if ours <= peer else "**missed**"
        rows.append([name, days, f"{ours:.1f}", f"{peer:.1f}", f"{simple:.1f}", f"{ours / peer:.3f}", verdict])
    text = table(
        ["shop", "days ahead", "newsvar", "LightGBM", "last four same weekdays", "over LightGBM", "goal: 1.0"], rows
    )
    print(text) if early else publish("benchmarks.md", "further ahead", text)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
