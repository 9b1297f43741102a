"""Backtests on two public sales histories. The argument is a folder with their files; see docs/benchmarks.md."""

import sys
from pathlib import Path

import pandas as pd

import newsvar
from benchmarks.common import publish, table

YAZ = {
    "name": ["calamari", "fish", "shrimp", "chicken", "koefte", "lamb", "steak"],
    "price": [9.5, 14, 13, 11, 10, 15, 19],
    "cost": [4, 6.5, 6, 4, 3.5, 7, 9],
}


def problems(folder):
    sales = pd.read_csv(folder / "yaz_daily.csv")
    for target in (250, 330):
        yield (
            f"Yaz, target {target}",
            newsvar.Problem(YAZ, newsvar.Risk(target, 0.05), history=sales[sales.is_closed == 0]),
        )
    yield (
        "Yaz, 250, 90% confidence",
        newsvar.Problem(YAZ, newsvar.Risk(250, 0.05, confidence=0.9), history=sales[sales.is_closed == 0]),
    )
    listed = pd.read_csv(folder / "online_retail_top20_products.csv")
    price = listed.median_unit_price_gbp
    products = {"name": listed.StockCode, "price": price, "cost": 0.5 * price, "salvage": 0.25 * price}
    sales = pd.read_csv(folder / "online_retail_top20_daily.csv")
    for target in (100, 300):
        yield f"Online retail, target {target}", newsvar.Problem(products, newsvar.Risk(target, 0.05), history=sales)


def rows(name, problem):
    test = newsvar.backtest(problem)
    for plan, score in test.strategies.items():
        profit = "{:,.0f} ({:,.0f} to {:,.0f})".format(score.mean_profit, *score.mean_profit_interval)
        missed = "{:.1%} ({:.1%} to {:.1%})".format(score.miss_rate, *score.miss_rate_interval)
        yield [f"{name}, {test.periods} days" if plan == "plan" else "", plan, profit, missed, score.fallbacks]


if __name__ == "__main__":
    found = [row for name, problem in problems(Path(sys.argv[1])) for row in rows(name, problem)]
    publish(
        "benchmarks.md",
        "backtests",
        table(["history", "plan", "mean profit", "target missed", "rounds with no plan"], found),
    )
