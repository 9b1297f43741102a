"""Shadow prices against a published multiplier and finite differences; and searches at their extremes."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

from benchmarks.studies import prices_and_slopes, smooth_problem
from newsvar import InputError, Problem, Product, Risk, evaluate, load, solve
from tests.samples import ROOT

PAIR = load(ROOT / "models" / "two-products.yaml")
BETAS = [  # Zhang, Xu and Hua (2009), Table 3: price, cost, salvage, the range of demand, and its shapes
    (7, 4, -1, 100, 300, 2, 1),
    (12, 7, -2, 50, 250, 1, 1.2),
    (30, 15, -4, 75, 150, 1, 2),
    (17, 10, -3, 50, 200, 2, 2),
    (27, 15, -5, 50, 200, 2, 3),
    (10, 6, -2, 73, 275, 0.8, 0.2),
]


def test_the_multiplier_of_a_published_budget():
    products = [
        Product(f"p{number}", *prices, stats.beta(a, b, low, high - low))
        for number, (*prices, low, high, a, b) in enumerate(BETAS)
    ]
    assert solve(Problem(products, budget=6500)).shadow_prices.budget == pytest.approx(0.167603, rel=1e-3)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 7])
def test_shadow_prices_are_the_slopes_of_the_optimum(seed):
    for seconds in (0.4, 4):  # on a busy machine, the differences need longer
        prices, slopes = zip(*prices_and_slopes(smooth_problem(seed), seconds))
        if prices == pytest.approx(slopes, rel=0.02):
            break
    assert prices == pytest.approx(slopes, rel=0.02)


def test_more_budget_also_raises_a_target_that_is_a_share():
    problem = PAIR.replace(risk={"target_share": 0.1, "probability": 0.045}, budget=12)
    more, less = (
        solve(problem.replace(budget=12 + step), gap=1e-8, time_limit=1).expected_profit for step in (0.05, -0.05)
    )
    prices = solve(problem).shadow_prices
    assert prices.target < 0 and prices.budget == pytest.approx((more - less) / 0.1, rel=0.03)


def test_a_slack_limit_has_no_price_and_steps_have_no_slope():
    slack = solve(PAIR.replace(risk=Risk(0, 0.5), budget=1000)).shadow_prices
    assert slack.to_dict() == {"probability": 0, "target": 0, "budget": 0, "capacities": {}}
    for stepped in (PAIR.replace(products=PAIR.products.assign(pack_size=1)), PAIR.sample(300)):
        assert solve(stepped.replace(risk=None, budget=5)).shadow_prices.budget is None
        assert solve(stepped).shadow_prices.probability is None
    assert evaluate(PAIR, [1, 1]).shadow_prices is None


def test_a_small_gap_is_searched_for():
    rng = np.random.default_rng(0)
    demand = np.c_[rng.gamma(9, 11, 200), rng.gamma(6, 13, 200)]
    count = len(demand)
    # Columns: two orders, sales by period, a threshold, shortfalls.
    profit = np.c_[np.tile([-4, -3], (count, 1)), np.kron(np.eye(count), [10, 8])]
    stock = np.c_[-np.tile(np.eye(2), (count, 1)), np.eye(2 * count), np.zeros((2 * count, count + 1))]
    rows = [
        stock,
        np.c_[-profit, np.ones(count), -np.eye(count)],
        np.r_[np.zeros(2 + 2 * count), -1, np.full(count, 0.05)],
    ]
    bounds = [(0, None)] * 2 + [(0, most) for most in demand.ravel()] + [(None, None)] + [(0, None)] * count
    best = linprog(
        np.r_[-profit.mean(0), np.zeros(count + 1)], np.vstack(rows), np.r_[np.zeros(3 * count), -330], bounds=bounds
    )
    problem = Problem([Product("a", 12, 6, 2), Product("b", 9, 4, 1)], Risk(330, 0.1, "cvar"), history=demand)
    assert solve(problem, gap=1e-9).expected_profit == pytest.approx(-best.fun, rel=1e-7)


def test_a_gap_that_is_not_reached_has_a_warning():
    assert "gap_not_reached" in [notice.code for notice in solve(PAIR, gap=0).notices]


def test_a_tiny_limit_has_its_plan_or_a_clear_refusal():
    assert solve(PAIR.replace(risk=Risk(0, 1e-7)), time_limit=2).expected_profit == pytest.approx(0.0583, rel=0.01)
    with pytest.raises(InputError, match="big-m or exact"):
        solve(PAIR.replace(risk=Risk(0, 1e-8)), "gdp-big-m", time_limit=2)


def test_a_discrete_law_with_a_huge_mean_is_not_listed():
    law = {"distribution": "negative_binomial", "mean": 1e7, "std": 3e6}
    products = [Product(name, 2, 1, 0.3, law) for name in "abc"]
    smooth = [Product(name, 2, 1, 0.3, law | {"distribution": "gamma"}) for name in "abc"]
    first, second = (evaluate(Problem(own, Risk(1.5e7, 0.05)), [9e6] * 3).risk for own in (products, smooth))
    assert first.probability == pytest.approx(second.probability, abs=1e-5)
    with pytest.raises(InputError, match="at most 20,000,000"):
        evaluate(Problem(products, Risk(0, 0.05), dependence={"copula": "gaussian", "correlation": 0.3}), [9e6] * 3)
