"""The terms of purchase as rows of the Pyomo models."""

import pickle

import pyomo.environ as pyo
import pyscipopt
import pytest

from benchmarks.terms import small
from newsvar import InputError, Problem, build_model, evaluate, export, solve, solve_model
from tests.optimise.test_terms import pair


@pytest.mark.sweep(one_in=4)
@pytest.mark.parametrize("route", ["scenario", "two-stage"])
@pytest.mark.parametrize("seed", [seed for seed in range(24) if small.KINDS[seed % 8] != "laws"])
def test_enumeration_agrees(seed, route):
    assert small.trial(seed, route) == (True, [])


@pytest.mark.parametrize("method", ["big-m", "compact", "exact"])
def test_the_file_alone_has_the_optimum(method, folder):
    best = solve(pair())
    model = build_model(pair(), method)
    assert solve_model(model).expected_profit == pytest.approx(best.expected_profit, rel=1e-4)
    if method != "exact":
        assert export(pair(), "m.nl", method)["class"] == "MINLP"
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem("m.nl")
        scip.optimize()
        assert scip.getObjVal() == pytest.approx(best.expected_profit, rel=1e-3)


def test_solve_hands_the_terms_to_a_solver():
    best = solve(pair())
    by_scip = solve(pair(), "big-m", "scip")
    assert (by_scip.status, by_scip.solver_status) == ("optimal", "optimal")
    assert by_scip.suppliers["mill"].total == pytest.approx(by_scip.spend) == pytest.approx(best.spend, rel=1e-2)
    normal = solve(pair(), "normal")
    assert normal.status == "approximate"
    assert normal.expected_profit == pytest.approx(evaluate(pair(), normal).expected_profit)


def test_a_users_cost_and_rows_stand_beside_the_terms():
    model, truth = small.case(0)
    built = pickle.loads(pickle.dumps(build_model(Problem(**model | {"risk": None}), "scenario")))
    built.extra_cost = 3
    built.least = pyo.Constraint(expr=sum(built.order.values()) >= 9)
    result = solve_model(built)
    means = (truth.profits @ truth.weights)[truth.plans.sum(axis=1) >= 9]
    assert (result.status, result.expected_profit) == ("optimal", pytest.approx(means.max() - 3))
    assert result.distribution.mean == pytest.approx(result.expected_profit)


def test_a_row_may_push_an_order_past_every_break_and_demand():
    products = [{"name": "a", "price": 10, "cost": 6, "price_breaks": {4: 5}}]
    model = build_model(Problem(products, history=[[3], [5]]), "scenario")
    model.least = pyo.Constraint(expr=model.order["a"] >= 100)
    assert solve_model(model).expected_profit == pytest.approx(40 - 500)


def test_the_list_price_is_still_a_param():
    model = build_model(pair(), "exact")
    model.cost["hats"] = 0.6
    dearer = pair().replace(products=pair().products.assign(cost=[0.5, 0.6]))
    result = solve_model(model)
    assert result.expected_profit == pytest.approx(solve(dearer).expected_profit, rel=1e-4)
    assert result.spend == pytest.approx(evaluate(dearer, result).spend)


def test_a_row_of_the_terms_cannot_be_switched_off():
    model = build_model(pair(), "exact")
    model.terms.free_from.deactivate()
    with pytest.raises(InputError, match="free_from"):
        solve_model(model)
