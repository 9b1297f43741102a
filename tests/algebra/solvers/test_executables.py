"""What the Couenne and Bonmin executables need."""

import os
import signal
import sys
import time
from pathlib import Path

import pyomo.environ as pyo
import pytest

from newsvar import Problem, SolverError, build_model, load, solve, solve_model
from newsvar.algebra.solvers.registry import candidates, load_solvers
from newsvar.algebra.solvers.run import run
from newsvar.api import instances
from tests.samples import ROOT, fig3, product

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="the stand-in programs are shell scripts"),
    pytest.mark.usefixtures("executables"),
]


@pytest.mark.parametrize("money", [1, 1e8])
def test_couenne_solves_the_normal_model(money):
    products = [product("a", 2 * money, money / 2, 0.4 * money), product("b", money, money / 2, 0.4 * money)]
    result = solve(Problem(**fig3() | {"products": products}), "normal", "couenne")
    assert (result.solver_status, result.expected_profit / money) == ("optimal", pytest.approx(10.005, abs=1e-3))


@pytest.mark.parametrize(("name", "method", "profit"), [("season", "normal", 32218), ("bakery", "scenario", 311.575)])
def test_couenne_takes_the_examples(name, method, profit):
    result = solve(load(ROOT / "models" / f"{name}.yaml"), method, "couenne", time_limit=3)
    assert result.solver_status != "failed" and result.expected_profit == pytest.approx(profit, rel=1e-4)


@pytest.mark.parametrize(("method", "solver"), [("big-m", None), ("compact", None), ("big-m", "couenne")])
def test_installing_couenne_makes_no_answer_worse(method, solver):
    def solved(solver):
        model = build_model(Problem(**fig3()), method)
        model.mine = pyo.Constraint(expr=model.order["a"] * model.order["b"] <= 20)
        return solve_model(model, solver)

    result = solved(solver)
    assert (result.status, result.expected_profit) == ("optimal", pytest.approx(solved("scip").expected_profit, 1e-4))


def test_bonmin_takes_integers_with_fractional_bounds():
    model = build_model(Problem(**fig3()), "big-m")
    model.order.domain = pyo.Integers
    bounds = model.order["a"].bounds
    result = solve_model(model, "bonmin")
    assert (result.solver_status, result.orders) == ("optimal", {"a": 11, "b": 3})
    assert model.order["a"].bounds == bounds and bounds[1] % 1


def test_couenne_stops_at_the_time_limit_with_its_own_answer(monkeypatch):
    monkeypatch.setattr(
        "newsvar.algebra.solvers.run.grace", lambda _: 20
    )  # a busy machine is slow to start the program
    (way,) = candidates(load_solvers(), "couenne", "milp")
    assert run(build_model(instances.history(0, 10, 300)), *way, 0.5).status == "limit"


def test_a_hangup_stops_couenne_and_removes_its_folder(write, spawn):
    process = spawn("solve", ROOT / "models" / "bakery.yaml", "--solver", "couenne")
    ran = Path("idaes/bin/couenne.ran")
    while not ran.exists() and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(signal.SIGHUP)
    process.communicate()
    pid, scratch = ran.read_text().strip().split(" ", 1)
    assert process.returncode == 129 and not Path(scratch).exists()
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid), 0)


@pytest.mark.parametrize(
    ("when", "words"), [("grep -q '^o44' $1", "installed properly and fails"), ("true", "not installed")]
)
def test_a_crash_on_a_model_is_told_from_a_broken_install(when, words, install):
    Path("idaes/bin/couenne").rename(sound := Path("sound").resolve())
    install("couenne", f'{when} && kill -SEGV $$; exec "{sound}" "$@"')
    with pytest.raises(SolverError, match=f"signal 11.*{words}"):
        solve(Problem(**fig3()), "big-m", "couenne")
