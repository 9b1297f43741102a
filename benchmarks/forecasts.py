"""Backtests of the forecast on public sales. The argument is a folder with their files; see docs/benchmarks.md.

The forecast's settings were chosen on the stores in TUNED_ON. The peers need the packages lightgbm and scikit-learn.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import newsvar
from benchmarks.backtests import YAZ
from benchmarks.common import publish, table

BAKERY = {"name": ["101", "109", "110"], "price": [0.6, 1.5, 1.8], "cost": [0.25, 0.7, 0.8], "salvage": [0.05, 0, 0.1]}
TUNED_ON = ("17", "27", "44")
REFIT = 56
LIMIT = {"target_share": 0.7, "probability": 0.05}


def shops(folder):
    """By name: the products, the sales of open days, and their features."""
    sales, days = (pd.read_csv(folder / f"bakery_{name}.csv", parse_dates=["date"]) for name in ("sales", "days"))
    for store, rows in sales.groupby("store"):
        wide = rows.pivot(index="date", columns="product", values="quantity").rename(columns=str)
        features = days[days.store == store].drop(columns="store").set_index("date")
        yield str(store), (BAKERY | {"pack_size": 1}, wide[wide.sum(axis=1) > 0], features)
    wide, features = (
        pd.read_csv(folder / f"yaz_{name}.csv", parse_dates=["date"], index_col="date") for name in ("daily", "days")
    )
    yield "Yaz", (YAZ | {"salvage": [0] * 7}, wide[wide.is_closed == 0][YAZ["name"]], features)


def earned(products, orders, sold):
    price, cost, salvage = (np.array(products[key]) for key in ("price", "cost", "salvage"))
    return float(np.mean(np.minimum(orders, sold) @ (price - salvage) - orders @ (cost - salvage)))


def lightgbm(inputs, sold, new, level):
    from lightgbm import LGBMRegressor

    model = LGBMRegressor(
        objective="quantile", alpha=level, n_estimators=200, learning_rate=0.05, num_leaves=15, verbose=-1, n_jobs=1
    )
    return model.fit(inputs, sold).predict(new)


def forest(inputs, sold, new, level):
    """The quantile of past days, weighted by how often they share a leaf with the new one."""
    from sklearn.ensemble import RandomForestRegressor

    model = RandomForestRegressor(100, min_samples_leaf=5, max_features=0.5, random_state=0).fit(inputs, sold)
    same = model.apply(new)[:, None] == model.apply(inputs)
    weights = (same / same.sum(axis=1, keepdims=True)).sum(axis=2)
    return np.array([np.quantile(sold, level, weights=row, method="inverted_cdf") for row in weights])


def peer(learner, products, sales, features):
    """Orders for the second half, from the calendar, the features and earlier sales."""
    train = len(sales) // 2
    orders = []
    for name, price, cost, salvage in zip(*(products[key] for key in ("name", "price", "cost", "salvage"))):
        sold = sales[name]
        days = sales.index.day_of_week
        lags = [sold.shift(lag) for lag in (1, 2)] + [sold.shift().rolling(span).mean() for span in (7, 28)]
        lags += [sold.groupby(days).transform(lambda x, n=n: x.shift().rolling(n).mean()) for n in (1, 4)]
        inputs = np.nan_to_num(np.column_stack([days, sales.index.month, features.loc[sales.index], *lags]))
        level = (price - cost) / (price - salvage)
        parts = [
            learner(inputs[28:n], sold.values[28:n], inputs[n : n + REFIT], level)
            for n in range(train, len(sales), REFIT)
        ]
        orders.append(np.round(np.concatenate(parts)))
    return np.column_stack(orders)


def cpu_time(work):
    start = time.process_time()
    return work(), time.process_time() - start


def backtest(products, history, features, risk=None):
    forecast = {} if features is None else {"features": features}
    return newsvar.backtest(newsvar.Problem(products, risk, history=history, forecast=forecast))


def orders_of(test):
    return np.array([list(day.orders.values()) for day in test.days])


def won_back(products, sales, features, best):
    """Of the profit that is lost by taking capped sales as demand."""
    usual = sales.groupby(sales.index.day_of_week).transform(lambda x: x.shift().rolling(4, 1).mean())
    stock = np.round(0.9 * usual.fillna(2 * sales))
    rows = pd.DataFrame({"quantity": np.minimum(sales, stock).stack(), "shelf": stock.stack()}).rename_axis(
        ["date", "product"]
    )
    blind, told = (
        earned(
            products,
            orders := orders_of(backtest(products, {"file": rows, "columns": columns}, features)),
            sales.values[-len(orders) :],
        )
        for columns in ({"quantity": "quantity"}, {"quantity": "quantity", "stocked": "shelf"})
    )
    return (told - blind) / (best - blind)


def measure(shop):
    products, sales, features = shop
    sold = sales.values[len(sales) // 2 :]
    perfect = earned(products, sold, sold)
    free, seconds = cpu_time(lambda: backtest(products, sales, features))
    boosted, peer_seconds = cpu_time(lambda: peer(lightgbm, *shop))
    best_peer = max(earned(products, orders, sold) for orders in (boosted, peer(forest, *shop)))
    limited, limited_seconds = cpu_time(lambda: backtest(products, sales, features, LIMIT))
    profit = free.strategies["plan"].mean_profit
    return {
        "profit": profit,
        "peer": best_peer,
        "cost": (perfect - profit) / (perfect - best_peer),
        "time": seconds / peer_seconds,
        "won": won_back(products, sales, features, profit),
        "limited": limited,
        "seconds": limited_seconds,
    }


def sparse_and_wild(folder):
    listed = pd.read_csv(folder / "online_retail_top20_products.csv")
    price = listed.median_unit_price_gbp
    products = {"name": listed.StockCode, "price": price, "cost": 0.5 * price, "salvage": 0.25 * price}
    sales = pd.read_csv(folder / "online_retail_top20_daily.csv")
    free, limited = (backtest(products, sales, None, risk) for risk in (None, LIMIT | {"target_share": 0.3}))
    ours, alike, recent = (
        free.strategies[name].mean_profit for name in ("plan", "all_days_alike", "last_four_same_weekdays")
    )
    return (
        f"On the sparse online-retail data it earns {ours:.0f} a day, against {alike:.0f} with all days alike and "
        f"{recent:.0f} by the "
        f"last four same weekdays. With `target_share: 30%` it has a plan on {limited.planned.periods} of "
        f"{limited.periods} days, "
        f"and misses on {limited.planned.misses} of those (unconstrained: {limited.planned.unconstrained_misses})."
    )


def summary(found):
    stores = [row["limited"] for name, row in found.items() if name != "Yaz"]
    costs = [row["cost"] for row in found.values()]
    planned = sum(test.planned.periods for test in stores)
    weekdays = pd.DataFrame([{"day": day, **own.to_dict()} for test in stores for day, own in test.by_weekday.items()])
    weekdays = weekdays.groupby("day")[["misses", "periods"]].sum()
    missed = sum(test.planned.misses for test in stores) / planned
    unconstrained = sum(test.planned.unconstrained_misses for test in stores) / planned
    worst = (weekdays.misses / weekdays.periods).max()
    share = planned / sum(test.periods for test in stores)
    won = np.mean([row["won"] for row in found.values()])
    slowest = max(row["time"] for row in found.values())
    goals = [
        (
            "mismatch cost / the better peer's: mean, worst",
            f"{np.mean(costs):.3f}, {max(costs):.3f}",
            "0.94, 1.0",
            np.mean(costs) <= 0.94 and max(costs) <= 1,
        ),
        (
            "misses on days with a plan, stores pooled",
            f"{missed:.1%} (unconstrained: {unconstrained:.1%})",
            "at most 5.5%",
            missed <= 0.055,
        ),
        ("the same, worst weekday", f"{worst:.1%}", "at most 7.5%", worst <= 0.075),
        ("days with a plan", f"{share:.0%}", "at least 70%", share >= 0.7),
        ("profit recovered under censoring, mean", f"{won:.0%}", "at least 70%", won >= 0.7),
        ("time with no limit / LightGBM's, worst", f"{slowest:.2f}", "at most 1", slowest <= 1),
    ]
    return table(
        ["figure", "measured", "goal", ""], [[*goal[:3], "met" if goal[3] else "**missed**"] for goal in goals]
    )


if __name__ == "__main__":
    named = dict(shops(folder := Path(sys.argv[1])))
    with ProcessPoolExecutor() as pool:
        found = dict(zip(named, pool.map(measure, named.values())))
    header = [
        "shop",
        "profit a day",
        "better peer",
        "mismatch cost ratio",
        "days with a plan",
        "missed",
        "unconstrained: missed",
        "time with the limit",
        "recovered",
    ]
    rows = [
        [
            name + ", tuned on" * (name in TUNED_ON),
            *(f"{row[key]:.2f}" for key in ("profit", "peer")),
            f"{row['cost']:.3f}",
            f"{row['limited'].planned.periods} of {row['limited'].periods}",
            f"{row['limited'].planned.miss_rate or 0:.1%}",
            f"{row['limited'].planned.unconstrained_misses / max(row['limited'].planned.periods, 1):.1%}",
            f"{row['seconds']:.0f} s",
            f"{row['won']:.0%}",
        ]
        for name, row in found.items()
    ]
    publish("benchmarks.md", "forecasts", f"{summary(found)}\n\n{table(header, rows)}\n\n{sparse_and_wild(folder)}")
