"""Objectives of a user's own."""

import numpy as np
import pyomo.environ as pyo
import pytest

from newsvar import InputError, Problem, build_model, solve_model
from tests.algebra.changes.small import PLANS, PROFITS, A, best, build, solvers_file
from tests.samples import fig3


def with_goal(model, expression, sense=pyo.maximize):
    model.expected_profit.deactivate()
    model.goal = pyo.Objective(expr=expression, sense=sense)
    return model


def with_fixed_costs(model, costs):
    model.used = pyo.Var(model.products, domain=pyo.Binary)
    model.link = pyo.Constraint(model.products, rule=lambda m, n: m.order[n] <= m.order[n].ub * m.used[n])
    model.expected_profit.expr -= sum(cost * used for cost, used in zip(costs, model.used.values()))
    return model


@pytest.mark.parametrize("method", ["big-m", "regions"])
def test_plans_rank_by_the_active_objective(method):
    model = build_model(Problem(**fig3()), method)
    result = solve_model(with_goal(model, model.order["b"]))
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(13.729, abs=1e-3))
    result = solve_model(with_fixed_costs(build_model(Problem(**fig3(0.5)), method), [1, 4]))
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(11.227, abs=1e-3))


def test_the_result_has_the_objectives_value_and_bound():
    model = build({"target": -1000, "probability": 0.1, "measure": "cvar"})
    tail = model.money * (model.threshold - sum(model.shortfall.values()) / model.tail_periods)
    result = solve_model(with_goal(model, (model.expected_profit.expr + tail) / 2))
    blend = ((PROFITS.mean(1) + np.sort(PROFITS)[:, :2].mean(1)) / 2).max()
    assert (result.status, result.bound_by, result.gap) == ("optimal", "highs", pytest.approx(0, abs=1e-6))
    assert result.to_dict()["objective"] == {
        "name": "goal",
        "value": pytest.approx(blend),
        "bound": pytest.approx(blend),
    }
    assert result.bound == pytest.approx(PROFITS.mean(1).max())


@pytest.mark.parametrize(("target", "status"), [(60, "optimal"), (130, "infeasible")])
def test_one_that_is_minimised(target, status):
    model = build({"target": target, "probability": 0.3})
    result = solve_model(with_goal(model, model.misses, pyo.minimize))
    fewest = (target > PROFITS).sum(1).min()
    assert (result.status, result.objective.name) == (status, "goal")
    assert result.objective.value == (pytest.approx(fewest, abs=1e-6) if fewest <= 6 else None)


def test_one_that_rewards_orders_past_the_greatest_demand():
    problem = Problem([{"name": "a", "price": 10, "cost": 1}], {"target": 0, "probability": 0.01}, history=[[4], [6]])
    model = build_model(problem, "scenario")
    result = solve_model(with_goal(model, model.order["a"]))
    assert (result.status, result.orders) == ("optimal", {"a": 40})


def test_an_edit_of_expected_profit_is_not_taken_for_a_part_of_the_profit():
    target = np.sort(PROFITS[PROFITS.mean(1).argmax()])[2] - 1  # the best plan reaches it, but not after the costs
    result = solve_model(with_fixed_costs(build({"target": target, "probability": 0.1}), [5, 5, 5]))
    edited = best(target=target, value=PROFITS.mean(1) - 5 * (PLANS > 0).sum(1))
    assert result.objective.value == pytest.approx(edited) and "leave the edit out" in result.warnings[0]
    assert (result.status, result.expected_profit) == ("feasible", pytest.approx(edited + 15))
    model = build()
    model.expected_profit.expr += 2 * model.order["a"]
    result = solve_model(model)
    assert (result.status, result.objective.value) == ("feasible", pytest.approx(best(value=PROFITS.mean(1) + 2 * A)))


@pytest.mark.parametrize(
    "route", [{"kind": "highspy"}, {"kind": "casadi", "name": "bonmin"}, {"kind": "pyomo", "name": "highs"}]
)
def test_one_with_no_end_is_an_error(route, write):
    model = build()
    model.z = pyo.Var(domain=pyo.NonNegativeIntegers if route["kind"] == "pyomo" else pyo.NonNegativeReals)
    with pytest.raises(InputError, match=r"goal is unbounded.*no bound on z"):
        solve_model(with_goal(model, model.expected_profit.expr + model.z), **solvers_file(write, route))


def test_duals_of_a_minimum_have_its_sign():
    model = build_model(Problem(fig3()["products"]), "compact")
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.floor = pyo.Constraint(expr=1e-6 * (model.order["a"] + model.order["b"]) >= 5e-6)
    solve_model(with_goal(model, 3 * model.order["a"] + 4 * model.order["b"], pyo.minimize))
    assert model.dual[model.floor] == pytest.approx(3e6)
