"""The Bonmin and Ipopt programs, wherever they are installed. Under `nox -s programs` they must be."""

import os

import pyomo.environ as pyo
import pytest

from newsvar import Problem, Risk, SolverError, build_model, solve, solve_model
from newsvar.algebra.solvers.registry import load_solvers
from newsvar.api import instances
from tests.samples import FIG3_PROFIT, ROOT, cases, fig3

FOUND = all(load_solvers()[name].routes[0].locate() for name in ("bonmin", "ipopt"))
pytestmark = pytest.mark.skipif(
    not FOUND and not os.environ.get("NEWSVAR_TEST_PROGRAMS"), reason="needs the bonmin and ipopt programs"
)


def only_run(cli, *words):
    document = cli("bench", *words, "--time-limit", 60, "--json")
    (run,) = [run for run in document["runs"] if run["solver"]]
    return run, document["solver_options"][run["solver"]]["kind"]


@pytest.mark.sweep(one_in=6)
@pytest.mark.parametrize(("method", "solver"), [("big-m", "bonmin"), ("compact", "ipopt")])
@pytest.mark.parametrize("case", cases("two_products")[::3])
def test_the_programs_reach_the_known_answers_by_themselves(case, method, solver, write, cli):
    run, kind = only_run(cli, write("m.json", case["model"]), "--methods", method, "--solvers", solver)
    assert (kind, run["verdict"]) == ("executable", "solved")
    assert run["solver_checked"] == pytest.approx(case["expect"].get("expected_profit"), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("size", [3, 4, 5])
def test_bonmin_reaches_the_certified_optimum_of_more_products(size, cli):
    run, kind = only_run(cli, "--family", "exponentials", "--sizes", size, "--count", 1, "--solvers", "bonmin")
    assert (kind, run["solver_said"]) == ("executable", "optimal") and run["nodes"] is not None
    assert run["solver_objective"] == pytest.approx(solve(instances.exponentials(0, size)).expected_profit, rel=1e-4)


def test_bonmin_keeps_its_bounds_closely_enough_for_the_check():
    problem = instances.history(0, 3, 20).replace(risk=Risk(-100, 0.1, measure="cvar"), budget=120)
    results = []
    for solver in ("bonmin", "highs"):
        model = build_model(problem, "scenario")
        model.least = pyo.Constraint(expr=model.order["p3"] >= 12)
        results.append(solve_model(model, solver))
    assert results[0].solver_status == "optimal"
    assert results[0].expected_profit == pytest.approx(results[1].expected_profit)


@pytest.mark.parametrize("name", ["bonmin", "ipopt"])
def test_a_program_that_refuses_an_option_has_it_named(name, write):
    route = {"kind": "executable", "name": name, "options": {"tol": 1e-8, "max_itre": 5}}
    file = write("s.json", {"solvers": {"mine": {"classes": ["NLP"], "routes": [route]}}})
    with pytest.raises(SolverError, match="does not take the option max_itre"):
        solve(Problem(**fig3()), "compact", "mine", solvers_file=file)


@pytest.mark.parametrize("solver", ["mindtpy", "gdpopt"])
def test_pyomos_own_algorithms_solve_eq_22(solver, write, cli):
    more = ROOT / "docs" / "more-solvers.yaml"
    run, _ = only_run(cli, write("m.json", fig3()), "--methods", "big-m", "--solvers", solver, "--solvers-file", more)
    assert (run["solver_said"], run["solver_checked"]) == ("optimal", pytest.approx(FIG3_PROFIT, rel=1e-4))
