"""What the Couenne and Bonmin executables need."""

import os
import signal
import sys
import time
from pathlib import Path

import pyomo.environ as pyo
import pytest
import yaml

from newsvar import Problem, SolverError, build_model, load, solve, solve_model
from newsvar.algebra.solvers.program import Program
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


@pytest.mark.slow
@pytest.mark.parametrize(("name", "method", "profit"), [("season", "normal", 32218), ("bakery", "scenario", 311.575)])
def test_couenne_takes_the_examples(name, method, profit):
    result = solve(load(ROOT / "models" / f"{name}.yaml"), method, "couenne", time_limit=3)
    assert result.solver_status != "failed" and result.expected_profit == pytest.approx(profit, rel=1e-4)


@pytest.mark.sweep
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
    assert run(Program.of(build_model(instances.history(0, 10, 300))), *way, 0.5).status == "limit"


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


@pytest.fixture
def hasty(install, monkeypatch, write):
    """A Couenne that calls a poor plan optimal after this share of its time, and a solvers file with these solvers."""

    def hasty(share, *others):
        install("couenne", f'exec "{sys.executable}" -P "{Path(__file__).with_name("stand_in.py")}" couenne "$@"')
        monkeypatch.setenv("STAND_IN_HASTY", str(share))
        shipped = yaml.safe_load((ROOT / "solvers.yaml").read_text())["solvers"]
        return write("solvers.json", {"solvers": {name: shipped[name] for name in ("couenne", *others)}})

    return hasty


def with_a_curved_row():
    products = [
        product("p1", 1.5793, 0.8992, 0.616, {"distribution": "exponential", "mean": 8.32}),
        product("p2", 0.5909, 0.3735, 0.0446, {"distribution": "exponential", "mean": 3.78}),
    ]
    risk = {"target": -1.378506, "probability": 0.005}
    model = build_model(Problem(products, risk, dependence={"copula": "fgm", "alpha": 0.28}), "big-m")
    model.mine = pyo.Constraint(expr=model.order["p2"] ** 2 >= 0.58)
    return model


def test_an_executables_word_proves_nothing_without_a_second_opinion(hasty):
    result = solve_model(with_a_curved_row(), solvers_file=hasty(0))
    assert result.status == "feasible" and result.bound > 2.407


def test_a_second_opinion_refutes_a_hasty_executable(hasty):
    result = solve_model(with_a_curved_row(), "couenne", solvers_file=hasty(0, "scip"))
    assert (result.status, result.solver_status, result.bound_by) == ("optimal", "refuted", "scip")
    assert result.expected_profit == pytest.approx(2.407, abs=1e-3)


def test_an_executable_that_used_up_its_time_has_not_finished(hasty, monkeypatch):
    monkeypatch.setattr("newsvar.algebra.solvers.run.grace", lambda _: 20)
    (way,) = candidates(load_solvers(hasty(1)), "couenne", "minlp")
    said = run(Program.of(with_a_curved_row()), *way, 1.0)
    assert (said.status, said.bound) == ("limit", None)


def test_a_refuted_verdict_shows_in_the_solvers_status(hasty):
    result = solve(instances.history(0, 3, 40), "scenario", "couenne", solvers_file=hasty(0))
    assert result.solver_status == "refuted" and any("refutes" in note for note in result.warnings)
