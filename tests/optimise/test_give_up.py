"""risk.give_up, against enumeration, closed forms and simulation."""

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.soundness.give_up import trial
from newsvar import InputError, Problem, backtest, build_model, evaluate, frontier, solve, solve_model
from newsvar.api import instances
from tests import oracles, shops
from tests.samples import FIG3_PROFIT, fig3, product

PRICES = [
    {"name": "a", "price": 6, "cost": 2, "pack_size": 1},
    {"name": "b", "price": 4, "cost": 2.5, "salvage": 1, "pack_size": 2},
]
SALES = instances.sales(np.random.default_rng(0), 120, [14, 12])


def best_bad_days(give_up, allowed=lambda orders: True, **keys):
    """By enumeration: the highest mean of the worst 15% among the allowed plans that are affordable."""
    plans = list(oracles.all_plans({"products": PRICES, "history": SALES, **keys}, 30))
    plans = [plan for plan in plans if allowed(plan[0])]
    floor = (1 - give_up) * max(profits @ weights for _, profits, weights in plans)
    return max(oracles.tail_mean(p, w, 0.15) for _, p, w in plans if p @ w >= floor)


@pytest.mark.parametrize("keys", [{}, {"budget": 50}])
@pytest.mark.parametrize(("give_up", "solver"), [(0.01, None), (0.05, None), (0.05, "highs")])
def test_a_history_gets_the_best_bad_days_that_the_cost_buys(give_up, solver, keys):
    result = solve(Problem(PRICES, {"give_up": give_up}, history=SALES, **keys), solver=solver)
    assert (result.status, result.safety.bad_days) == ("optimal", pytest.approx(best_bad_days(give_up, **keys)))
    profits = sum(map(oracles.profit, PRICES, result.orders.values(), SALES.T))
    assert (np.sum(profits < result.risk.target) + 1) / 121 <= 0.05 and result.risk.met


def test_one_product_follows_the_closed_form():
    """Its quantile falls with each unit over the 5% demand, so the order is the least that is affordable."""
    result = solve(Problem([product("a")], {"give_up": "2%"}))
    order = result.orders["a"]
    best = oracles.expected_profit(product("a"), 10 * np.log(16))
    assert oracles.expected_profit(product("a"), order) == pytest.approx(0.98 * best, rel=2e-5)
    assert (result.status, result.risk.target) == ("optimal", pytest.approx(-16 * np.log(0.95) - 0.1 * order, 1e-4))


def test_the_papers_plan_is_the_safest_for_what_it_costs():
    free = solve(Problem(fig3()["products"])).expected_profit
    result = solve(Problem(fig3()["products"], {"give_up": 1 - FIG3_PROFIT / free, "probability": 0.01}))
    assert (result.status, result.risk.target) == ("optimal", pytest.approx(0, abs=2e-3))


def test_a_copula_gets_a_plan_whose_target_holds():
    model = {"products": [product(name) for name in "abc"], "dependence": {"copula": "gaussian", "correlation": 0.5}}
    result = solve(Problem(**model, risk={"give_up": 0.02}), time_limit=5)
    profits = oracles.simulate(model, list(result.orders.values()))
    assert 0.045 < np.mean(profits < result.risk.target) < 0.051
    assert 0.98 <= result.expected_profit / result.unconstrained.expected_profit < 0.982
    assert result.safety.target > result.safety.unconstrained_target + 0.3


@pytest.mark.parametrize(("give_up", "status"), [(0.5, "optimal"), (0.01, "compromise")])
@pytest.mark.parametrize(
    "model", [fig3(), {"products": PRICES, "history": SALES, "risk": {"target": 14, "probability": 0.05}}]
)
def test_beside_a_target_it_caps_the_cost_of_the_limit(model, give_up, status):
    risk = model["risk"]
    result = solve(Problem(**model | {"risk": risk | {"give_up": give_up}}))
    alone = solve(Problem(**model | {"risk": {"give_up": give_up, "probability": risk["probability"]}}))
    expected = solve(Problem(**model)) if status == "optimal" else alone
    assert (result.status, result.exit_code, result.risk.target) == (status, 0, risk["target"])
    assert result.orders == pytest.approx(expected.orders, rel=1e-3) and result.risk.met == (status == "optimal")


def test_the_pyomo_model_takes_additions_and_settings():
    model = build_model(Problem(PRICES, {"give_up": 0.01}, history=SALES))
    model.give_up = 0.05
    model.mine = pyo.Constraint(expr=model.order["b"] >= 12)
    result = solve_model(model)
    assert result.safety.bad_days == pytest.approx(best_bad_days(0.05, lambda orders: orders[1] >= 12))
    assert (result.status, pyo.value(model.expected_profit)) == ("optimal", pytest.approx(result.expected_profit))
    model.more = pyo.Constraint(expr=model.order["a"] <= 2)
    best = best_bad_days(0.05, lambda orders: orders[1] >= 12 and orders[0] <= 2)
    assert solve_model(model).objective.value == pytest.approx(best)
    model.most = pyo.Constraint(expr=model.order["a"] * model.order["b"] <= 15)
    best = best_bad_days(0.05, lambda orders: orders[1] >= 12 and orders[0] * orders[1] <= 15)
    assert solve_model(model).safety.bad_days == pytest.approx(best)


@pytest.mark.parametrize(("give_up", "status"), [(0.5, "optimal"), (0.01, "compromise")])
def test_the_pyomo_model_with_a_target(give_up, status):
    problem = Problem(PRICES, {"target": 14, "give_up": give_up}, history=SALES)
    result = solve_model(build_model(problem))
    assert (result.status, result.orders) == (status, solve(problem).orders)


@pytest.mark.parametrize("method", ["closed-form", "big-m", "normal", "gdp-hull"])
def test_a_method_that_cannot_take_it_says_so(method):
    problem = Problem(fig3()["products"], {"give_up": 0.01})
    for attempt in (solve, build_model):
        with pytest.raises(InputError, match="give_up"):
            attempt(problem, method)


def test_the_other_studies_take_it():
    problem = Problem(shops.PRICES, {"give_up": 0.01}, history=shops.sales(), forecast={})
    result = solve(problem)
    assert evaluate(problem, result).risk.target == result.risk.target
    assert "give_up is 1%" in evaluate(problem, [1, 1, 1]).broken_rules[0]
    assert frontier(problem, limits=[0.1]).target == result.risk.target
    test = backtest(problem, train=200)
    plan, free = test.strategies["plan"], test.strategies["unconstrained"]
    assert test.planned.periods == 80 and 0.975 < plan.mean_profit / free.mean_profit < 1
    assert backtest(Problem(PRICES, {"give_up": 0.01}, history=SALES)).planned.periods == 60


@pytest.mark.sweep(one_in=6)
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "kind", ["discrete, VaR", "discrete, CVaR", "history, VaR", "history, CVaR", "log-concave, VaR"]
)
def test_no_answer_is_refuted(kind, seed):
    assert trial(kind, seed).faults == []
