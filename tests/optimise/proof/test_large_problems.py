"""Bounds that say something of a plan for many products, and what a time limit leaves out."""

import numpy as np
import pytest
from scipy import integrate, stats

from newsvar import Problem, evaluate, load, solve
from newsvar.api import instances
from newsvar.model.laws.continuous import Gamma, Weibull
from newsvar.model.laws.lognormal import Lognormal
from newsvar.optimise.search.proving import MOST_FOR_MILP
from tests import oracles
from tests.samples import ROOT, product

SHOPS = ROOT / "benchmarks" / "shops"


@pytest.mark.parametrize(
    ("name", "profit"),
    [("counts-20", 1364.85), ("lognormal-20", 716.52), pytest.param("history-100", 5350, marks=pytest.mark.slow)],
)
def test_a_shops_gap_is_far_under_the_cost_of_its_limit(name, profit):
    result = solve(load(SHOPS / f"{name}.yaml"), gap=0.015 if "history" in name else 0.005)
    assert result.expected_profit >= profit - 0.005 and result.bound_by == "newsvar"
    assert result.bound - result.expected_profit < (result.unconstrained.expected_profit - result.expected_profit) / 2


def test_a_history_too_wide_for_the_milp_gets_a_plan_that_keeps_its_limit():
    problem = instances.history(0, MOST_FOR_MILP + 1, 40)
    result = solve(problem, time_limit=2)
    assert evaluate(problem, result.orders).status == "feasible"
    assert result.risk.probability <= problem.risk.probability < result.unconstrained.probability


@pytest.mark.parametrize("family", [Lognormal, Gamma, Weibull])
@pytest.mark.parametrize("shape", [0.2, 0.8, 1.6])
@pytest.mark.parametrize("level", [0.1, 0.6, 0.999])
def test_the_stand_in_law_is_log_concave_and_larger(family, shape, level):
    law = family(*np.array([[2], [shape]] if family is Lognormal else [[shape], [7]]))
    larger = law.log_concave_above(most := law.ppf(np.array([level])))
    below = most * np.linspace(0, 1, 300)[:, None]
    levels = np.linspace(0.001, 0.999, 300)[:, None]
    assert larger.log_concave and (larger.cdf(below) <= law.cdf(below) + 1e-12).all()
    demand = larger.ppf(levels)
    assert larger.cdf(demand) == pytest.approx(levels)
    assert (np.diff(np.diff(np.log(larger.pdf(demand)), axis=0) / np.diff(demand, axis=0), axis=0) <= 1e-7).all()
    stock = demand[250]
    for power, moment in ((1, larger.leftover), (2, larger.leftover_squared)):
        area = integrate.quad(lambda p, n=power: (stock - larger.ppf(np.array([p])))[0] ** n, 0, levels[250, 0])[0]
        assert moment(stock) == pytest.approx(area, rel=1e-5)


LISTED = [
    product(f"p{n}", 6 + n, 3, 0.5, {"distribution": "gamma", "mean": 12 + 3 * n, "std": 7}, pack_size=1 + n)
    for n in range(3)
]
TIED = {"copula": "gaussian", "correlation": 0.4}


@pytest.mark.parametrize(("measure", "target"), [("var", 55), ("cvar", 35)])
def test_a_statistical_bound_is_above_the_best_plan_and_below_the_proof(measure, target):
    result = solve(
        Problem(LISTED, {"target": target, "probability": 0.05, "measure": measure}, dependence=TIED), time_limit=6
    )
    scores = stats.multivariate_normal(cov=0.4 + 0.6 * np.eye(3), seed=1).rvs(100_000)
    demand = [oracles.law(item["demand"]).ppf(stats.norm.cdf(column)) for item, column in zip(LISTED, scores.T)]
    best = 0
    for shift in np.ndindex(5, 3, 3):
        orders = np.array(list(result.orders.values())) + (np.array(shift) - [2, 1, 1]) * [1, 2, 3]
        worst = np.sort(sum(map(oracles.profit, LISTED, orders, demand)))[:5001]
        if (worst[-1] if measure == "var" else worst.mean()) >= target + 1:
            best = max(best, sum(map(oracles.expected_profit, LISTED, orders)))
    assert result.status == "feasible" and 0 < 0.998 * best <= result.expected_profit
    assert best <= result.statistical_bound < result.bound == pytest.approx(result.unconstrained.expected_profit)


def test_the_order_and_the_units_of_the_products_do_not_move_a_copula_plan():
    def profit(products, money=1):
        priced = [item | {key: money * item[key] for key in ("price", "cost", "salvage")} for item in products]
        problem = Problem(priced, {"target": 55 * money, "probability": 0.05}, dependence=TIED)
        return solve(problem, time_limit=5, gap=0.9).expected_profit / money

    divisible = [item | {"pack_size": 0} for item in LISTED]
    assert profit(divisible[::-1], 100) == pytest.approx(profit(divisible), rel=1e-3)


def test_a_check_that_time_cut_short_agrees_with_the_full_one():
    problem = load(SHOPS / "copula-20.yaml")
    hurried = solve(problem, time_limit=1)
    full = evaluate(problem, hurried.orders)
    assert full.status == "feasible" and full.risk.error < hurried.risk.error


@pytest.mark.parametrize(
    ("size", "periods", "seconds"), [(10, 600, 0.05), pytest.param(60, 1500, 1, marks=pytest.mark.slow)]
)
def test_a_model_too_large_to_build_in_time_is_not_built(size, periods, seconds):
    result = solve(instances.history(0, size, periods), solver="highs", time_limit=seconds)
    assert (result.solver, result.solver_status, result.risk.met) == ("highs", "limit", True)
    assert "too short to hand this model" in " ".join(result.warnings)
