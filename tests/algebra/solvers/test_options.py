"""A solver's options and statuses, and what is left of it when its caller has gone."""

import os
import platform
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from newsvar import Problem, SolverError, build_model, solve
from newsvar.algebra.solvers import extensions
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.solvers.registry import candidates, load_solvers
from newsvar.algebra.solvers.run import run
from newsvar.api import instances
from tests.algebra.solvers.test_routes import claiming
from tests.samples import FIG3_PROFIT, fig3

on_posix = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in programs are shell scripts")


@pytest.fixture
def mine(write):
    """The arguments that choose a solver with this route, as typed."""

    def mine(route):
        text = f"solvers:\n  mine: {{classes: [LP, MILP, NLP], global: no, routes: [{{{route}}}]}}\n"
        return {"solver": "mine", "solvers_file": write("solvers.yaml", text)}

    return mine


@pytest.mark.parametrize(
    "route",
    [
        "kind: highspy, options: {presolve: off, mip_rel_gap: 1e-8, mip_detect_symmetry: no, random_seed: 1e1}",
        "kind: pyscipopt, options: {limits/gap: 0, lp/presolving: off, lp/initalgorithm: d, limits/nodes: 1e6}",
        "kind: pyomo, name: highs, options: {presolve: off, mip_rel_gap: 1e-8, mip_detect_symmetry: false}",
    ],
)
def test_options_are_taken_as_typed(route, mine):
    assert solve(instances.history(0, 3, 40), "scenario", **mine(route)).solver_status == "optimal"


def test_ipopt_takes_words_and_numbers_as_typed(mine):
    route = "kind: casadi, name: ipopt, options: {tol: 1e-8, warm_start_init_point: yes, max_iter: 500, mu_init: 1}"
    assert solve(Problem(**fig3()), "compact", **mine(route)).solver_status == "optimal"


@pytest.mark.parametrize(
    ("route", "wrong"),
    [
        ("kind: highspy, options: {presolve: off, mip_rel_gapp: 0.1}", "mip_rel_gapp"),
        ("kind: highspy, options: {presolve: perhaps}", "presolve"),
        ("kind: pyscipopt, options: {limits/gapp: 0.1, limits/nodez: 1}", "limits/gapp"),
        ("kind: pyscipopt, options: {limits/nodes: many}", "limits/nodes"),
        ("kind: pyomo, name: highs, options: {mip_rel_gapp: 0.1}", "mip_rel_gapp"),
        ("kind: casadi, name: bonmin, options: {toll: 1e-8}", "toll"),
    ],
)
def test_a_wrong_option_is_named(route, wrong, mine):
    with pytest.raises(SolverError, match=f"does not take the option {wrong}: ") as raised:
        solve(instances.history(0, 3, 40), "scenario", **mine(route))
    assert "installed" not in str(raised.value)


def test_an_iteration_limit_is_no_time_limit(mine):
    result = solve(Problem(**fig3()), "compact", **mine("kind: casadi, name: ipopt, options: {max_iter: 2}"))
    codes = [notice.code for notice in result.notices]
    assert result.solver_status == "limit" and "solver_limit" in codes and "time_limit" not in codes


def test_a_node_limit_of_highs_is_a_limit(mine):
    file = mine("kind: highspy, options: {mip_max_nodes: 1}")["solvers_file"]
    (way,) = candidates(load_solvers(file), "mine", "milp")
    said = run(Program.of(build_model(instances.history(0, 6, 200))), *way, 60)
    assert (said.status, said.stopped_early, said.nodes) == ("limit", True, 1)


@on_posix
def test_ampls_doubtful_codes_are_not_optimal(install):
    install("couenne", claiming(100))
    assert solve(Problem(**fig3()), "big-m", "couenne").solver_status != "optimal"
    (way,) = candidates(load_solvers(), "couenne", "minlp")
    assert run(Program.of(build_model(Problem(**fig3()), "big-m")), *way, 10).status == "failed"


def test_an_options_file_in_the_working_folder_has_no_effect(write, spawn):
    write("ipopt.opt", "max_iter 1\noutput_file written.txt\n")
    said, _ = spawn(
        "solve", write("m.json", fig3()), "--method", "compact", "--solver", "ipopt", "--json"
    ).communicate()
    assert '"solver_status": "optimal"' in said and f"{FIG3_PROFIT:.2f}" in said and not Path("written.txt").exists()


def wait_until(holds):
    for _ in range(1500):
        if holds():
            return True
        time.sleep(0.02)
    return False


@on_posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_solver_and_its_folder_end_with_the_script_that_called_it(name, install):
    os.mkfifo(beat := Path("beat").resolve())
    install("couenne", f'echo "$PWD" > "$0.ran"; sleep 1; exec sleep 100 3> {beat}')
    script = f"import newsvar; newsvar.solve(newsvar.Problem(**{fig3()}), 'big-m', 'couenne', 90)"
    with subprocess.Popen([sys.executable, "-c", script]) as process, open("beat") as held_by_solver:
        scratch = Path(Path("idaes/bin/couenne.ran").read_text().strip())
        started = time.monotonic()
        process.send_signal(getattr(signal, name))
        held_by_solver.read()
    assert time.monotonic() - started < 60 and wait_until(lambda: not scratch.exists())


@pytest.mark.parametrize(
    ("system", "machine", "glibc", "ending"),
    [
        ("ubuntu2404", "x86_64", "2.39", "get-extensions"),
        ("debian12", "x86_64", "2.36", "--distro ubuntu2204"),
        ("debian11", "aarch64", "2.31", "--distro ubuntu2004"),
        ("windows", "AMD64", "", "get-extensions"),
        ("debian12", "riscv64", "2.36", None),
        ("alpine3", "x86_64", "", None),
    ],
)
def test_the_idaes_command_fits_the_machine(system, machine, glibc, ending, monkeypatch):
    monkeypatch.setattr(extensions, "_system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(platform, "libc_ver", lambda: ("glibc" * bool(glibc), glibc))
    command = extensions.fitting_command()
    assert command is None if ending is None else command.endswith(ending)
