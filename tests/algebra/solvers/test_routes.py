"""The ways in to a solver, with real programs and with broken ones."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import pyomo.environ as pyo
import pytest

from newsvar import InputError, Problem, SolverError, build_model, load, solve, solve_model
from newsvar.algebra.solvers.registry import idaes_bin_directory
from newsvar.api import instances
from tests.samples import FIG3_PROFIT, ROOT, assert_matches, cases, fig3

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in programs are shell scripts")
POUNCE = shutil.which("pounce", path=sysconfig.get_path("scripts"))
needs_pounce = pytest.mark.skipif(not POUNCE, reason="needs pip install pounce-solver")
BROKEN = {
    "exit 127": "shared library",
    "kill -SEGV $$": "crashed with signal 11",
    'echo rubbish > "${1%.nl}.sol"': "without a readable answer",
    "trap '' INT; sleep 60": "time limit",
}


def test_the_idaes_folder_is_the_one_that_idaes_names(install):
    named = subprocess.check_output([sys.executable, "-c", "import idaes; print(idaes.bin_directory)"], text=True)
    assert Path(named.splitlines()[-1]) == idaes_bin_directory()


@pytest.mark.sweep(one_in=6)
@needs_pounce
@pytest.mark.parametrize(
    ("method", "case"),
    [pytest.param("compact", *case.values, id=case.id) for case in cases("two_products")]
    + [pytest.param("normal", *case.values, id=case.id) for case in cases("normal_approximation")],
)
def test_an_ampl_executable_comes_first_and_gives_the_known_answers(method, case, install):
    marker = install("ipopt", f'touch "$0.ran"; exec "{POUNCE}" "$@"').with_suffix(".ran")
    result = solve(Problem(**case["model"]), method, "ipopt")
    assert_matches(result, case["expect"])
    assert marker.exists() and result.solver_status != "restarted"


@needs_pounce
def test_solvers_says_what_works_from_where_and_how_to_get_the_rest(install, cli):
    program = install("ipopt", f'exec "{POUNCE}" "$@"')
    install("couenne", "exit 127")
    found = {status["name"]: status for status in cli("solvers", "--json")["solvers"]}
    assert (found["ipopt"]["source"], found["ipopt"]["available"]) == (str(program), True)
    assert all(found[name]["available"] and found[name]["version"] for name in ("ipopt", "scip", "highs"))
    assert not found["couenne"]["available"] and "liblapack" in found["couenne"]["message"]


@pytest.mark.sweep(one_in=2)
@pytest.mark.parametrize("script", BROKEN)
def test_a_broken_solver_gives_the_cure_or_makes_way_for_the_next(script, install, write, cli):
    install("couenne", script)
    model = write("m.json", fig3())
    if "sleep" not in script:
        message = cli("solve", model, "--method", "big-m", "--solver", "couenne", code=4)
        assert BROKEN[script] in message and "newsvar solvers" in message
    result = cli("solve", model, "--method", "big-m", "--time-limit", 8, "--json")
    assert (result["solver"], result["expected_profit"]) == ("scip", pytest.approx(FIG3_PROFIT, rel=1e-4))
    assert BROKEN[script] in result["warnings"][0]


def test_a_missing_solver_says_how_to_get_it(install, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(SolverError, match="idaes get-extensions"):
        solve(Problem(**fig3()), "big-m", "couenne")


def claiming(code):
    """A script that answers with this AMPL code, and that every variable is 1: the unconstrained plan."""
    return f"""
set -- "$1" $(sed -n 2p "$1")
{{ printf 'Done\\n\\nOptions\\n3\\n1\\n1\\n0\\n%s\\n0\\n%s\\n%s\\n' $3 $2 $2; yes 1 | head -n $2
echo objno 0 {code}; }} > "${{1%.nl}}.sol"
"""


@pytest.mark.parametrize("code", [0, 200], ids=["optimal", "infeasible"])
def test_a_solver_is_not_believed(code, install):
    install("couenne", claiming(code))
    result = solve(Problem(**fig3()), "big-m", "couenne")
    assert (result.status, result.solver_status, result.bound_by) == ("optimal", "refuted", "newsvar")
    assert result.expected_profit == pytest.approx(FIG3_PROFIT, rel=1e-4)
    assert ("breaks a limit" if code == 0 else "refutes the verdict") in " ".join(result.warnings)


@pytest.mark.sweep(one_in=4)
@pytest.mark.parametrize("method", ["big-m", "regions"])
@pytest.mark.parametrize("most", [40, 20], ids=["slack", "binding"])
def test_a_false_infeasible_under_a_nonlinear_row_loses_no_plan(method, most, install):
    def solved(solver):
        model = build_model(Problem(**fig3()), method)
        model.mine = pyo.Constraint(expr=model.order["a"] * model.order["b"] <= most)
        return solve_model(model, solver)

    install("couenne", claiming(200))
    result = solved("couenne")
    assert result.expected_profit == pytest.approx(solved("scip").expected_profit, rel=1e-4)
    assert result.orders["a"] * result.orders["b"] <= most * (1 + 1e-5)


def test_a_verdict_that_rests_on_solvers_says_so():
    model = build_model(Problem(**fig3()), "compact")
    model.mine = pyo.Constraint(expr=model.order["a"] * model.order["b"] >= 90)
    result = solve_model(model, "scip")
    assert result.status == "infeasible" and result.bound_by.startswith("scip and ")
    assert "rests on the word" in " ".join(result.warnings)


def test_a_plan_that_is_known_outlives_a_solver_that_hangs(install):
    install("couenne", "trap '' INT; sleep 60")
    result = solve(Problem(**fig3()), "big-m", "couenne", time_limit=0.5)
    assert (result.solver_status, result.expected_profit) == ("limit", pytest.approx(FIG3_PROFIT, rel=1e-4))


def test_a_timeout_is_not_reported_as_a_fact():
    result = solve(load(ROOT / "models" / "season.yaml"), "normal", "bonmin", time_limit=0.2)
    assert result.status == "approximate" and "No plan" not in " ".join(result.warnings)


def test_ctrl_c_stops_the_solver_too(install, write, spawn):
    started = install("couenne", 'echo $$ > "$0.tmp"; mv "$0.tmp" "$0.pid"; exec sleep 60').with_suffix(".pid")
    process = spawn("solve", write("m.json", fig3()), "--method", "big-m", "--solver", "couenne")
    while not started.exists() and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert (process.communicate()[1], process.returncode) == ("Error: Interrupted.\n", 130)
    with pytest.raises(ProcessLookupError):
        os.kill(int(started.read_text()), 0)


@pytest.mark.sweep
@pytest.mark.parametrize("solver", ["highs", "scip", "bonmin"])
def test_a_time_limit_keeps_the_best_checked_plan(solver):
    result = solve(instances.history(0, 15, 400), "scenario", solver, time_limit=2)
    assert (result.status, result.risk.met) == ("feasible", True)
    assert result.bound > result.expected_profit and "time limit" in " ".join(result.warnings)


def test_a_solvers_file_adds_pyomo_solvers_and_is_never_taken_from_the_working_folder(write, monkeypatch):
    mine = write(
        "solvers.yaml", "solvers: {mine: {classes: [MILP], global: true, routes: [{kind: pyomo, name: highs}]}}"
    )
    problem = instances.history(0, 3, 60)
    with pytest.raises(InputError, match="no solver 'mine'"):
        solve(problem, "scenario", "mine")
    monkeypatch.setenv("NEWSVAR_SOLVERS", str(mine))
    result = solve(problem, "scenario", "mine")
    assert (result.solver, result.solver_status, result.orders) == ("mine", "optimal", solve(problem).orders)
    write("solvers.yaml", "solvers: {mine: {classes: [MILP], routes: [{kind: exe}]}}")
    with pytest.raises(InputError, match=r"solvers\.yaml.*kind"):
        solve(problem, "scenario", "mine")


def test_a_poor_plan_of_the_normal_model_is_replaced_with_a_warning(install):
    install("couenne", claiming(0).replace("yes 1", "yes 0"))
    result = solve(Problem(**fig3()), "normal", "couenne")
    assert result.expected_profit == pytest.approx(10.005, abs=1e-3) and "own search" in " ".join(result.warnings)
