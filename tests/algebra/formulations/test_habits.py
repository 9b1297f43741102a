"""What Pyomo users expect of a model: it pickles, its parts can be switched off, and it has duals and Params."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from newsvar import InputError, Problem, build_model, solve, solve_model
from newsvar.algebra.models import origin_of
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.solvers.registry import candidates, load_solvers
from newsvar.algebra.solvers.run import run
from newsvar.api import instances
from tests.samples import FIG3_PROFIT, fig3, product

PAIRS = ["big-m", "regions", "compact", "gdp-big-m", "gdp-hull"]
METHODS = [*PAIRS, "normal", "scenario", "scenario, cvar"]
SALES = instances.sales(np.random.default_rng(0), 40, [9, 12]) + 0.5


def problem(method="compact", target=0, probability=0.01, **keys):
    if not method.startswith("scenario"):
        return Problem(**fig3(probability, target, **keys))
    risk = {"target": target + 3, "probability": 10 * probability, "measure": "cvar" if "cvar" in method else "var"}
    return Problem([product("a") | {"demand": None}, product("b", 1) | {"demand": None}], risk, history=SALES, **keys)


def built(method, **keys):
    return build_model(problem(method, **keys), method.partition(",")[0])


def best(method, **keys):
    return solve(problem(method, **keys), "normal" if method == "normal" else "auto").expected_profit


@pytest.mark.sweep
@pytest.mark.parametrize("method", METHODS)
def test_a_model_pickles_and_clones_and_solves_afterwards(method):
    model = built(method, budget=99)
    copy = pickle.loads(pickle.dumps(model)).clone()
    copy.budget = 5
    assert solve_model(copy).expected_profit == pytest.approx(best(method, budget=5), rel=1e-4)
    assert pickle.loads(pickle.dumps(copy)).order["a"].value == copy.order["a"].value and model.budget.value == 99


@pytest.mark.sweep
@pytest.mark.parametrize("method", [method for method in METHODS if method not in ("regions", "gdp-hull")])
def test_a_sweep_keeps_every_m_and_bound_valid_for_any_solver(method):
    model = built(method, target=0.5, probability=0.005, budget=2)
    for keys in ({"target": -2, "probability": 0.002, "budget": 30}, {"target": 2, "probability": 0.06, "budget": 12}):
        wanted = problem(method, **keys)
        model.target = wanted.risk.target
        model.budget.value = wanted.budget
        model.probability.set_value(wanted.risk.probability)
        origin_of(model).method.flatten(plain := model.clone())  # newsvar's own search takes no part
        program = Program.of(plain)
        run(program, *candidates(load_solvers(), "ipopt" if method == "normal" else "scip", program.kind)[0], 20)
        assert pyo.value(plain.expected_profit) == pytest.approx(best(method, **keys), rel=1e-4)
    result = solve_model(model)
    assert (result.risk.target, result.risk.limit, result.resources[0].limit) == (
        wanted.risk.target,
        wanted.risk.probability,
        12,
    )
    assert result.expected_profit == pytest.approx(best(method, **keys), rel=1e-4)


def test_a_sweep_keeps_a_users_bounds_and_refuses_what_is_no_limit():
    model = built("compact")
    model.order["b"].setub(2)
    model.probability = 0.2
    assert solve_model(model).orders == pytest.approx({"a": 10 * np.log(16), "b": 2}, rel=1e-3)
    with pytest.raises(InputError, match="probability"):
        model.probability = 5


@pytest.mark.parametrize("method", ["big-m", "normal", "scenario"])
def test_a_budget_that_is_off_or_rewritten_is_honoured(method):
    model = built(method, budget=2)
    model.rules.budget.deactivate()
    assert solve_model(model).expected_profit == pytest.approx(best(method), rel=1e-4)
    model.rules.budget.activate()
    assert solve_model(model).expected_profit == pytest.approx(best(method, budget=2), rel=1e-4)
    model.rules.budget.set_value(model.order["a"] + model.order["b"] <= 10)
    assert solve_model(model).expected_profit == pytest.approx(best(method, budget=5), rel=1e-4)


def test_a_capacity_that_is_deleted_is_honoured():
    model = build_model(
        Problem(**fig3(capacities={"shelf": 3}) | {"products": [product("a", uses={"shelf": 1}), product("b", 1)]})
    )
    del model.rules.capacity["shelf"]
    assert solve_model(model).expected_profit == pytest.approx(FIG3_PROFIT, rel=1e-4)


CHANGES = {
    "risk was deactivated": lambda m: m.risk.deactivate(),
    "covers_needed was changed": lambda m: m.covers_needed.set_value(m.together >= 0),
    "needed was changed": lambda m: m.needed.set_value(0),
    r"whole_packs\[b\] was deactivated": lambda m: m.rules.deactivate(),
    r"packs\[b\] was made continuous": lambda m: pyo.TransformationFactory("core.relax_integer_vars").apply_to(m),
    r"bounds of order\[a\]": lambda m: m.order["a"].setlb(0),
    r"bounds of order\[b\]": lambda m: m.order["b"].setub(9),
    "cannot check mine": lambda m: m.add_component(
        "mine", Disjunction(expr=[[m.order["a"] <= 2], [m.order["b"] <= 1]])
    ),
    "one active objective": lambda m: m.add_component("mine", pyo.Objective(expr=m.order["a"])),
}


@pytest.mark.parametrize("words", CHANGES)
def test_any_other_change_is_refused_by_name(words):
    products = [product("a", min_order=1), product("b", 1, pack_size=1, max_order=5)]
    CHANGES[words](model := build_model(Problem(**fig3() | {"products": products}), "compact"))
    with pytest.raises(InputError, match=words):
        solve_model(model)


@pytest.mark.parametrize("method", ["compact", "regions", "normal", "scenario, cvar"])
@pytest.mark.parametrize(("row", "key", "value"), [("rules.budget", "budget", 4.1), ("risk", "target", 0.2)])
def test_duals_are_in_the_users_units(method, row, key, value):
    if row == "risk" and method in PAIRS:
        key = "probability"
        value = 0.01
    elif row == "risk" and "cvar" in method:
        value = solve(problem(method)).tail_mean - 3 + 0.05
    model = built(method, **{key: value})
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve_model(model)
    slope = (best(method, **{key: 1.002 * value}) - best(method, **{key: 0.998 * value})) / (0.004 * value)
    assert (
        sum(dual for own, dual in model.dual.items() if own.name.endswith(row)) == pytest.approx(slope, rel=0.02)
        and abs(slope) > 0.01
    )


def test_where_a_solver_gives_no_duals_that_is_said():
    model = built("big-m", budget=4)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert "duals" in " ".join(solve_model(model, "scip").warnings) and not model.dual


@pytest.mark.parametrize("sense", ["<=", "=="])
def test_a_linear_row_is_proved_with_no_risk_limit(sense):
    model = build_model(Problem(fig3()["products"]), "compact")
    total = model.order["a"] + model.order["b"]
    model.mine = pyo.Constraint(expr=total <= 12 if sense == "<=" else total == 12)
    result = solve_model(model, "ipopt")
    first = 6 + 5 * np.log(1.6 / 0.6)  # where the two marginal profits are equal
    assert (result.status, result.bound_by, result.orders["a"]) == ("optimal", "newsvar", pytest.approx(first, 1e-3))


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_a_researcher_can_transform_the_disjunction(transformation):
    model = built("gdp-hull")
    assert len(model.one_region.disjuncts) == 5
    pyo.TransformationFactory(transformation).apply_to(model, **{"EPS": 0.1} if "hull" in transformation else {})
    assert solve_model(model, "scip", 3).expected_profit == pytest.approx(FIG3_PROFIT, rel=1e-4)


@pytest.mark.slow
def test_bench_compares_big_m_with_hull(cli):
    summary = cli("bench", "--count", 2, "--methods", "gdp-big-m,gdp-hull", "--solvers", "scip", "--json")["summary"]
    assert [(row["route"], row["solved"]) for row in summary] == [("gdp-big-m / scip", 2), ("gdp-hull / scip", 2)]
