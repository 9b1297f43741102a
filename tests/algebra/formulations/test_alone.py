"""Each formulation on a solver alone. `solve` would put newsvar's own plan in place of a wrong one, and hide it."""

import json

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct
from scipy import optimize

from newsvar import Problem, build_model
from newsvar.algebra.formulations import regions
from newsvar.algebra.models import origin_of
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.solvers.registry import candidates, load_solvers
from newsvar.algebra.solvers.run import run
from newsvar.api import instances
from tests import oracles
from tests.samples import ROOT, cases, fig3, product

PAIRS = {case["id"]: case for case in json.loads((ROOT / "tests/cases/two_products.json").read_text())}
SOLVERS = {"big-m": "scip", "compact": "ipopt", "regions": "ipopt", "gdp-big-m": "scip", "gdp-hull": "scip"}
SALES = instances.sales(np.random.default_rng(0), 30, [9, 12])
PLAIN = [{"name": "a", "price": 6, "cost": 2, "pack_size": 1}, {"name": "b", "price": 4, "cost": 2.5, "pack_size": 1}]


def alone(model, solver):
    """The solver's own value and plan, or None if it finds that there is none."""
    origin_of(model).method.flatten(model)
    answers = []
    for region in getattr(model, "region", [None]):
        if region:
            regions.select(model, region)
        program = Program.of(model)
        said = run(program, *candidates(load_solvers(), solver, program.kind)[0], 20)
        if said.status == "unbounded":
            return np.inf, None
        if said.status == "optimal":
            answers.append((said.value, {name: order.value for name, order in model.order.items()}))
    return max(answers, key=lambda answer: answer[0], default=None)


def is_right(answer, value):
    return answer is not None and answer[0] == pytest.approx(value, rel=5e-5)


@pytest.mark.sweep(one_in=4)
@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("case", cases("two_products"))
def test_two_products(case, method):
    answer = alone(build_model(Problem(**case["model"]), method), SOLVERS[method])
    if case["expect"].get("infeasible"):
        assert answer is None
    else:
        assert is_right(answer, case["expect"]["expected_profit"])
        assert answer[1] == pytest.approx(case["expect"]["orders"], rel=2e-2)


@pytest.mark.parametrize("case", cases("normal_approximation"))
def test_the_normal_approximation(case):
    value, orders = alone(build_model(Problem(**case["model"]), "normal"), "ipopt")
    assert value == pytest.approx(case["expect"]["expected_profit"], rel=2e-5)
    assert orders == pytest.approx(case["expect"]["orders"], rel=1e-2)


def one_must_sell():
    """So few hats can be had that they alone never meet the target. The limit then sets the order of coats."""
    model = fig3(0.05) | {"products": [product("a"), product("b", 1, max_order=1)]}
    coats = optimize.brentq(lambda order: oracles.pair_risk(model, [order, 1]) - 0.05, 1, 40)
    return model, sum(map(oracles.expected_profit, model["products"], [coats, 1]))


@pytest.mark.parametrize("method", SOLVERS)
def test_two_products_of_which_one_must_sell(method):
    model, profit = one_must_sell()
    assert is_right(alone(build_model(Problem(**model), method), SOLVERS[method]), profit)


def enumerated(model):
    """The best value of a history's objective."""
    risk = model.get("risk") or {}
    plans = [(profits, weights) for _, profits, weights in oracles.all_plans(model, 30)]
    if "give_up" not in risk:
        return max(p @ w for p, w in plans if not risk or oracles.keeps_risk(risk, p, w))
    floor = (1 - risk["give_up"]) * max(p @ w for p, w in plans)
    return max(oracles.tail_mean(p, w, 0.15) for p, w in plans if p @ w >= floor)


def history(first=(), second=(), **keys):
    return {"products": [PLAIN[0] | dict(first), PLAIN[1] | dict(second)], "history": SALES, **keys}


HISTORIES = {
    "var": history(risk={"target": 26, "probability": 0.15}),
    "cvar": history(risk={"target": 13, "probability": 0.1, "measure": "cvar"}),
    "give_up": history(risk={"give_up": 0.02}),
    "budget and packs": history({"pack_size": 4}, {"pack_size": 5}, budget=36),
    "capacity": history({"uses": {"shelf": 1}}, {"uses": {"shelf": 2}}, capacities={"shelf": 15}),
    "moq": history({"moq": 14}, {"moq": 25}),
    "sells at a loss": history(
        second={"price": 1, "salvage": 3, "max_order": 25, "shortage_penalty": 0.2, "on_hand": 2},
        risk={"target": 5, "probability": 0.1},
    ),
}


@pytest.mark.parametrize("name", HISTORIES)
def test_a_history(name):
    assert is_right(alone(build_model(Problem(**HISTORIES[name]), "scenario"), "highs"), enumerated(HISTORIES[name]))


def groups_of(model):
    return {
        rows.local_name
        for rows in model.component_objects(pyo.Constraint, descend_into=(pyo.Block, Disjunct))
        if len(rows)
    }


def without(group, model):
    for rows in model.component_objects(pyo.Constraint, descend_into=(pyo.Block, Disjunct)):
        if rows.local_name == group:
            rows.deactivate()
    return model


def known_answers(method):
    if method == "scenario":
        return [(model, enumerated(model)) for model in HISTORIES.values()]
    if method == "normal":
        law = {"distribution": "gamma", "mean": 10, "std": 10}  # exponential, but fitted
        return [(fig3() | {"products": [product("a", demand=law), product("b", 1, demand=law)]}, None)]
    solvable = [case for case in PAIRS.values() if not case["expect"].get("infeasible")]
    return [(case["model"], case["expect"]["expected_profit"]) for case in solvable] + [one_must_sell()]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["big-m", "compact", "regions", "gdp-big-m", "normal", "scenario"])
def test_those_answers_show_any_group_of_rows_that_is_broken(method):
    solver = SOLVERS.get(method, "ipopt" if method == "normal" else "highs")
    unseen = set()
    seen = set()
    for model, value in known_answers(method):
        problem = Problem(**model)
        value = value or alone(build_model(problem, method), solver)[0]
        groups = groups_of(build_model(problem, method)) - seen
        seen |= {g for g in groups if not is_right(alone(without(g, build_model(problem, method)), solver), value)}
        unseen |= groups
    assert "risk" in seen and unseen == seen
