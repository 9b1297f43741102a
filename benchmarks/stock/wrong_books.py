"""`stock.wrong_books FOLDER [SEEDS [DAYS]]`: shops whose books go wrong, and that follow newsvar all the same.

The shop keeps its true shelf here. Each morning newsvar gets the till's sales and the record, and never a count.
"""

import sys
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import newsvar
from benchmarks.common import publish, table

PRICE, COST, HOLDING = 3.0, 1.8, 0.01
GENERATED = {"bread": (40, 1), "milk": (20, 4), "cheese": (5, 10), "jam": (12, None)}  # mean demand, and shelf life
REAL_LIVES = (2, 5, None)
WEEK = np.array([0.85, 0.8, 0.9, 0.95, 1.15, 1.4, 0.95])
HISTORY, DAYS, SEEDS = 84, 100, 5
FACTORS = np.arange(0.8, 3.01, 0.1)
PAUSE = 5  # days


class World(NamedTuple):
    """Shares of demand that vanishes, of lines, of mornings and of customers. The record says what was ordered."""

    vanishing: float = 0.0
    short: float = 0.0
    late: float = 0.0
    unrecorded: float = 0.0
    freshest: float = 0.0
    pauses: bool = False


WORLDS = {
    "nothing goes wrong": World(),
    "1% vanishes": World(vanishing=0.01),
    "3% vanishes": World(vanishing=0.03),
    "half of the lines come 0% to 40% short": World(short=0.5),
    "one line in 20 comes a day late": World(late=0.05),
    "one morning in five is not recorded": World(unrecorded=0.2),
    "half of the customers take the freshest": World(freshest=0.5),
    f"the supplier pauses for {PAUSE} days": World(pauses=True),
}


def generated(seed, dates):
    """Poisson counts around a weekday pattern, a drifting level and a day's luck."""
    rng = np.random.default_rng(seed)
    shape = (len(dates), len(GENERATED))
    level = [mean for mean, _ in GENERATED.values()] * np.exp(rng.normal(0, 0.01, shape).cumsum(axis=0))
    means = level * WEEK[dates.weekday, None] * rng.gamma(50, 1 / 50, shape)
    return pd.DataFrame(rng.poisson(means), dates, list(GENERATED))


def demand_of(folder, seed, days):
    """The generated products beside a real store's three, and their shelf lives. All share its closed days."""
    rows = pd.read_csv(Path(folder, "bakery_sales.csv"), parse_dates=["date"])
    stores = sorted(rows.store.unique())
    real = rows[rows.store == stores[seed % len(stores)]].pivot(index="date", columns="product", values="quantity")
    real = real.round().astype(int).rename(columns=str)[-HISTORY - days - 30 * seed :][: HISTORY + days]
    demand = generated(seed, real.index).mul(real.any(axis=1), axis=0).join(real)
    return demand, [*(life for _, life in GENERATED.values()), *REAL_LIVES]


class TrueShelf:
    """One product's batches as [last day, units], the oldest first."""

    def __init__(self, life):
        self.life = life or 10**6
        self.batches = deque()

    @property
    def total(self):
        return sum(units for _, units in self.batches)

    def take(self, wanted, end):
        taken = 0
        while self.batches and taken < wanted:
            step = min(self.batches[end][1], wanted - taken)
            self.batches[end][1] -= step
            taken += step
            if not self.batches[end][1]:
                del self.batches[end]
        return taken

    def day(self, number, came, vanishing, newest, oldest):
        """Returns what sold."""
        self.batches.append([number + self.life - 1, came])
        self.take(vanishing, 0)
        sold = self.take(newest, -1) + self.take(oldest, 0)
        while self.batches and self.batches[0][0] <= number:
            self.batches.popleft()
        return sold


def by_newsvar(lives, counted):
    """``counted`` collects, for each morning, whether newsvar asked for a count."""

    def order(sales, record, stock, demand):
        products = {"name": list(sales.columns), "price": PRICE, "cost": COST, "holding_cost": HOLDING}
        products["shelf_life"] = [life or "unlimited" for life in lives]
        rows = pd.DataFrame(record, columns=["date", "name", "quantity"])
        deliveries = {"file": rows} if record else {}
        day = sales.index[-1] + pd.Timedelta(days=1)
        forecast = {"open": [day.date()]}
        problem = newsvar.Problem(products, history=sales, forecast=forecast, deliveries=deliveries)
        result = newsvar.solve(problem.for_date(day.date()))
        counted.append(any(notice.code == "count_stock" for notice in result.notices))
        return np.array(list(result.orders.values()), dtype=int)

    return order


def by_eye(factor):
    """It sees the true shelf and past demand, and tops up to a multiple of the last four same weekdays."""

    def order(sales, record, stock, demand):
        alike = demand[-28::7]
        return np.maximum(np.round(factor * alike[alike.any(axis=1)].mean(axis=0) - stock), 0).astype(int)

    return order


def profits(demand, lives, world, seed, order):
    """Each product's, with the last stock at cost. The shop pays for what comes."""
    rng = np.random.default_rng(seed)
    shelves = list(map(TrueShelf, lives))
    wanted, size = demand.to_numpy(), len(lives)
    sales = demand.copy()
    record = []
    profit, owed = np.zeros(size), np.zeros(size, dtype=int)
    pause = HISTORY + rng.integers(20, 50) + np.arange(PAUSE)
    for day in range(HISTORY, len(demand)):
        short, cut, late, skipped = rng.uniform(size=(4, size))
        vanishing, newest = (rng.binomial(wanted[day], share) for share in (world.vanishing, world.freshest))
        ordered = np.zeros(size, dtype=int)
        if wanted[day].any():
            ordered = order(sales[:day], record, np.array([shelf.total for shelf in shelves]), wanted[:day])
            if skipped[0] >= world.unrecorded:
                record += [(demand.index[day], name, units) for name, units in zip(demand.columns, ordered)]
        sent = np.round(ordered * (1 - 0.4 * cut * (short < world.short))).astype(int) * (
            not (world.pauses and day in pause)
        )
        came, owed = owed + sent * (late >= world.late), sent * (late < world.late)
        sold = [shelf.day(day, *own) for shelf, *own in zip(shelves, came, vanishing, newest, wanted[day] - newest)]
        sales.iloc[day] = sold
        profit += PRICE * np.array(sold) - COST * came - HOLDING * np.array([shelf.total for shelf in shelves])
    return profit + COST * np.array([shelf.total for shelf in shelves])


def run(folder, seed, days, title):
    """newsvar's profits and the eye's, by product; and the share of mornings on which a count was asked for."""
    demand, lives = demand_of(folder, seed, days)
    counted = []
    ours = profits(demand, lives, WORLDS[title], seed, by_newsvar(lives, counted))
    best = FACTORS[np.argmax([profits(demand, lives, World(), seed, by_eye(factor)) for factor in FACTORS], axis=0)]
    return ours, profits(demand, lives, WORLDS[title], seed, by_eye(best)), np.mean(counted)


def shares(profit, exact):
    """For each seed, the mean over the generated products and that over the real ones."""
    ratios = profit / exact
    return np.column_stack([part.mean(axis=1) for part in np.split(ratios, [len(GENERATED)], axis=1)])


def main(folder, seeds=SEEDS, days=DAYS):
    with ProcessPoolExecutor() as pool:
        jobs = {title: [pool.submit(run, folder, seed, days, title) for seed in range(seeds)] for title in WORLDS}
    found = {title: list(map(np.array, zip(*(job.result() for job in own)))) for title, own in jobs.items()}
    exact = found["nothing goes wrong"][0]
    rows, means = [], []
    for title, (ours, eye, counted) in found.items():
        print(title, *(np.round((own / exact).mean(axis=0), 3) for own in (ours, eye)), file=sys.stderr)
        own, simple = shares(ours, exact), shares(eye, exact).mean(axis=0)
        means += [[*own.mean(axis=0), *simple]] * (WORLDS[title] != World())
        figures = [f"{x:.1%}" for x in (*own.mean(axis=0), own.min(), *simple)]
        rows.append(
            [title, *figures, f"{counted.mean():.0%}", "met" if own.mean(axis=0).min() >= 0.92 else "**missed**"]
        )
    mean = np.mean(means, axis=0)
    figures = [f"{x:.1%}" for x in mean]
    rows.append(
        ["mean of the seven", *figures[:2], "", *figures[2:], "", "met" if mean[:2].min() >= 0.96 else "**missed**"]
    )
    header = [
        "world",
        "generated",
        "real",
        "worst seed",
        "by eye, generated",
        "by eye, real",
        "asks for a count",
        "goal",
    ]
    if (seeds, days) == (SEEDS, DAYS):
        publish("benchmarks.md", "wrong books", table(header, rows))
    else:
        print(table(header, rows))


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
