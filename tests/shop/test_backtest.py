"""Plans scored on later periods."""

import numpy as np
import pytest
from scipy import stats

from newsvar import Problem, Risk, backtest, solve
from newsvar.api import instances
from tests import oracles

PRICES = {"name": ["a", "b", "c"], "price": [6, 7, 9], "cost": 3}


def test_a_backtest_scores_each_plan_only_on_later_periods():
    history = instances.sales(np.random.default_rng(0), 120, [8, 10, 7])
    history[90:] *= 2
    risk = Risk(45, 0.1)
    products = [{"price": price, "cost": 3} for price in PRICES["price"]]
    profits = []
    for start in (60, 90):
        orders = solve(Problem(PRICES, risk, history=history[:start])).orders.values()
        profits += list(sum(map(oracles.profit, products, orders, history[start : start + 30].T)))
    score = backtest(Problem(PRICES, risk, history=history), step=30).strategies["plan"]
    misses = int(np.sum(np.array(profits) < 45))
    assert (score.mean_profit, score.misses) == (pytest.approx(np.mean(profits)), misses)
    assert score.miss_rate_interval == pytest.approx(tuple(stats.binomtest(misses, 60).proportion_ci()))
    assert score.mean_profit_interval == pytest.approx(tuple(stats.ttest_1samp(profits, 0).confidence_interval()))
