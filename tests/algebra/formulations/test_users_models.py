"""The Pyomo models in users' hands: extended, solved elsewhere, exported."""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from scipy import optimize

from newsvar import InputError, Problem, build_model, solve, solve_model
from newsvar.api import instances
from tests import oracles
from tests.samples import FIG3_PROFIT, fig3

PAIR_ROUTES = [("big-m", "scip"), ("big-m", "bonmin"), ("regions", "ipopt"), ("compact", None)]


def best_along(model, plan_at):
    """The profit where this curve of plans meets the limit."""
    limit = model["risk"]["probability"]
    root = optimize.brentq(lambda x: oracles.pair_risk(model, plan_at(x)) - limit, 0.5, 20)
    return sum(map(oracles.expected_profit, model["products"], plan_at(root)))


@pytest.mark.sweep
@pytest.mark.parametrize(("method", "solver"), PAIR_ROUTES)
@pytest.mark.parametrize("change", ["inequality", "equality", "nonlinear", "fixed", "bound"])
def test_what_a_user_adds_holds(method, solver, change):
    model = build_model(Problem(**fig3()), method)
    a, b = model.order.values()
    plan_at = {"nonlinear": lambda x: (x * x / 8, x), "fixed": lambda x: (x, 5), "bound": lambda x: (x, 5)}
    if change == "fixed":
        b.fix(5)
    elif change == "bound":
        b.setlb(5)
    else:
        rows = {"inequality": a <= 2 * b, "equality": a == 2 * b, "nonlinear": 8 * a <= b * b}
        model.mine = pyo.Constraint(expr=rows[change])
    result = solve_model(model, solver)
    expected = best_along(fig3(), plan_at.get(change, lambda x: (2 * x, x)))
    assert result.expected_profit == pytest.approx(expected, rel=1e-4)
    assert pyo.value(model.expected_profit) == pytest.approx(result.expected_profit)
    assert result.risk.met and (result.status == "optimal" or (change, solver) != ("inequality", "scip"))
    assert result.bound >= expected * (1 - 1e-7)


@pytest.mark.parametrize(("method", "solver"), PAIR_ROUTES)
def test_an_addition_that_no_plan_can_keep_gives_no_plan(method, solver):
    model = build_model(Problem(**fig3()), method)
    model.mine = pyo.Constraint(expr=model.order["a"] >= 20)
    result = solve_model(model, solver)
    assert (result.status, result.orders) == ("infeasible", None)


@pytest.mark.sweep(one_in=2)
@pytest.mark.parametrize("solver", ["scip", "bonmin"])
def test_an_order_made_integer_is_a_whole_number_of_units(solver):
    model = build_model(Problem(**fig3()), "big-m")
    packed = fig3()
    model.order["a"].domain = pyo.Integers
    packed["products"][0]["pack_size"] = 1
    result = solve_model(model, solver)
    assert (result.status, result.orders["a"], result.solver_status) == ("optimal", 12, "optimal")
    assert result.expected_profit == pytest.approx(solve(Problem(**packed)).expected_profit, rel=1e-4)


def test_another_objective_is_followed_and_the_result_speaks_of_it():
    model = build_model(Problem(**fig3()), "compact")
    model.expected_profit.set_value(model.order["b"])
    result = solve_model(model, "scip")
    assert (result.status, result.risk.met) == ("optimal", True) and "edited" in result.warnings[0]
    assert result.objective.value == result.orders["b"] == pytest.approx(13.729, abs=1e-3)


def test_a_users_own_variables_work_in_the_scenario_and_normal_models():
    past = instances.history(0, 3, 60)
    laws = Problem(instances.products(np.random.default_rng(0), 3), {"target": -1, "probability": 0.1})
    for problem, method, most in ((past, "scenario", 3), (laws, "normal", 0.01)):
        model = build_model(problem.replace(risk=vars(problem.risk) | {"target": -1}), method)
        model.first = pyo.Var(domain=pyo.Binary)
        model.either = pyo.Constraint(expr=model.order["p1"] <= most + 99 * model.first)
        model.other = pyo.Constraint(expr=model.order["p2"] <= most + 99 * (1 - model.first))
        orders = solve_model(model).orders
        assert min(orders["p1"], orders["p2"]) <= most * 1.01 < max(orders["p1"], orders["p2"])


def test_a_clone_solves_by_itself_and_a_foreign_model_is_refused():
    model = build_model(Problem(**fig3()), "big-m")
    clone = model.clone()
    clone.mine = pyo.Constraint(expr=clone.order["a"] <= 5)
    assert solve_model(clone).orders["a"] == pytest.approx(5)
    assert solve_model(model).expected_profit == pytest.approx(FIG3_PROFIT, rel=1e-4)
    with pytest.raises(InputError, match="build_model"):
        solve_model(pyo.ConcreteModel())


def scip_optimum(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(path)
    scip.setParam("limits/gap", 1e-5)
    scip.optimize()
    return scip.getObjVal()


@pytest.mark.parametrize("words", [["big-m"], ["compact"], ["regions", "--region", "neither"]], ids=" ".join)
def test_an_exported_nl_file_reads_back_into_scip(words, write, cli):
    cli("export", write("m.json", fig3()), "--output", "m.nl", "--method", *words)
    assert scip_optimum("m.nl") == pytest.approx(FIG3_PROFIT, rel=1e-4)


@pytest.mark.parametrize("ending", ["lp", "mps", "nl"])
def test_an_exported_scenario_model_has_the_same_optimum(ending, write, cli):
    rows = instances.sales(np.random.default_rng(0), 40, [9, 12]).tolist()
    write("s.csv", "a b,a_b\n" + "".join(f"{x},{y}\n" for x, y in rows))
    products = [{"name": name, "price": 5, "cost": 2} for name in ("a b", "a_b")]
    model = write("m.json", {"products": products, "history": "s.csv", "risk": {"target": 25, "probability": 0.1}})
    result = cli("solve", model, "--json")
    cli("export", model, "--output", f"m.{ending}")
    assert scip_optimum(f"m.{ending}") == pytest.approx(result["expected_profit"], rel=1e-5)
    assert result["expected_profit"] < result["unconstrained"]["expected_profit"]


def test_gams_and_baron_files_and_what_cannot_be_exported(write, cli):
    model = write("m.json", fig3())
    for ending, words in (("gms", "USING minlp maximizing"), ("bar", "OBJ: maximize")):
        cli("export", model, "--method", "big-m", "--output", f"m.{ending}")
        assert words in (text := Path(f"m.{ending}").read_text()) and "order_a" in text
    assert "nonlinear" in cli("export", model, "--output", "m.lp", code=2)
    assert "no algebraic model" in cli("export", model, "--method", "closed-form", "--output", "m.nl", code=2)


def test_the_scenario_milp_alone_finds_the_searchs_plan():
    problem = instances.history(1, 4, 100)
    result = solve_model(build_model(problem, "scenario"))
    assert (result.status, result.solver) == ("optimal", "highs")
    assert result.expected_profit == pytest.approx(solve(problem).expected_profit)
