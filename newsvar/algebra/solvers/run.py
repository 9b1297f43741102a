"""Hand a program to one solver, by one route, and load the values that it returns."""

import logging
import math
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file

from newsvar.algebra.solvers.handoff import Handoff, write_for
from newsvar.algebra.solvers.processes import Broken, Hung, ask_worker, grace, run_executable
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.solvers.registry import Route, Solver, idaes_bin_directory
from newsvar.base.clock import Clock
from newsvar.base.errors import SolverError, SolverTimeout

log = logging.getLogger("newsvar.solvers")
_SOLVE_CODES = {0: "optimal", 1: "optimal", 2: "infeasible", 3: "unbounded", 4: "limit"}  # by AMPL's hundreds
_EXECUTABLE_GAP = 2e-5  # how near the best a program's `optimal` is taken to be
_NEAR_THE_LIMIT = 0.9  # of its time: a program that takes longer may have been cut short inside
_ENDLESS = 1e14  # a scaled objective this high has only met a solver's own idea of infinity
_TEST_SECONDS = 5
_LOG = "solver.log"


class Run(NamedTuple):
    """What a solver says, in the model's units. Nothing in it has been checked."""

    status: str  # optimal, infeasible, limit, failed, or unbounded, which may also mean infeasible
    value: float | None = None  # of the goal at its plan, if it has one
    bound: float | None = None
    version: str | None = None
    duals: tuple[tuple[Any, float], ...] = ()


def _environment(route: Route, settings: list[str]) -> dict[str, str]:
    environment = os.environ | {f"{Path(route.name).stem}_options": " ".join(settings)}
    for variable in ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):  # the IDAES binaries keep their libraries beside them
        environment[variable] = os.pathsep.join(filter(None, [os.environ.get(variable), str(idaes_bin_directory())]))
    return environment


def _ask_executable(route: Route, place: str, file: Path, log_file: Path, seconds: float) -> dict[str, Any]:
    options = {**route.options, **({route.time_limit_option: round(seconds, 3)} if route.time_limit_option else {})}
    settings = [f"{option}={value}" for option, value in options.items()]
    if route.options_file:
        (file.parent / route.options_file).write_text(
            "".join(f"{option} {value}\n" for option, value in options.items())
        )
        settings = []
    patience = seconds + grace(seconds) * bool(route.time_limit_option)
    clock = Clock(_NEAR_THE_LIMIT * seconds)
    stopped = run_executable(
        [place, str(file), "-AMPL", *settings], file.parent, log_file, _environment(route, settings), patience
    )
    try:
        with file.with_suffix(".sol").open(errors="replace") as stream:
            answer = parse_asl_sol_file(stream)
    except Exception as error:  # the file is missing, or holds anything at all
        raise (Hung() if stopped else Broken("ended without a readable answer")) from error
    # Couenne can report a completed search after its inner solves have timed out.
    status = "limit" if stopped or clock.expired else _SOLVE_CODES.get((answer.solve_code or 0) // 100, "failed")
    return {"status": status, "values": dict(enumerate(answer.primals)) or None, "duals": dict(enumerate(answer.duals))}


def executable_version(route: Route, place: str) -> str | None:
    with tempfile.TemporaryDirectory(prefix="newsvar-") as name, suppress(Broken):
        output = Path(name, "version.log")
        run_executable([place, "-v"], Path(name), output, _environment(route, []), 3)
        return next(iter(re.findall(r"\d+(?:\.\d+)+", output.read_text(errors="replace"))), None)
    return None


def try_solver(solver: Solver, route: Route, place: str) -> Run:
    """Raises SolverError unless the solver finds a tiny model's known answer."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10), initialize=0)
    model.limit = pyo.Constraint(expr=2 * model.x <= 3)
    model.objective = pyo.Objective(expr=model.x, sense=pyo.maximize)
    said = run(Program.of(model), solver, route, place, _TEST_SECONDS, diagnose=False)
    if abs(model.x.value - 1.5) > 1e-4:
        raise SolverError(
            f"The solver {solver.name} ({place}) failed a test problem. To get it again: {solver.install}."
        )
    return said


def _failure(error: Broken, solver: Solver, route: Route, place: str, diagnose: bool) -> SolverError:
    hung = isinstance(error, Hung)
    cure = f"It is not installed properly. Repair or remove it (to get it again: {solver.install})"
    with suppress(SolverError):
        if hung:
            cure = "Raise --time-limit"
        elif diagnose and try_solver(solver, route, place):
            cure = "It solves a test problem, so it is installed properly and fails on this model. Try another method"
    return (SolverTimeout if hung else SolverError)(
        f"The solver {solver.name} ({place}) {error}. {cure}, or choose another solver: "
        "`newsvar solvers` shows which work here, and --debug shows the log."
    )


def _duals(program: Program, handoff: Handoff, answer: dict[str, Any]) -> tuple[tuple[Any, float], ...]:
    """How much the goal gains for each unit that a row's bound rises."""
    given = {int(place): dual for place, dual in (answer.get("duals") or {}).items() if dual is not None}
    if answer["status"] != "optimal" or program.kind.startswith("mi") or not all(map(math.isfinite, given.values())):
        return ()
    rows = [(program.rows[row], given[place]) for place, row in enumerate(handoff.rows) if place in given]
    duals = tuple((row.source, dual * row.body.scale / program.goal.scale) for row, dual in rows)
    return duals if any(given.values()) else ()


def _ask(program: Program, handoff: Handoff, route: Route, place: str, seconds: float) -> dict[str, Any]:
    """The solver's raw answer, as worker.py describes it."""
    log_file = handoff.file.with_name(_LOG)
    if route.kind == "executable":
        return _ask_executable(route, place, handoff.file, log_file, seconds)
    job = {"file": str(handoff.file), "log": str(log_file), "seconds": seconds}
    return ask_worker(vars(route) | job | {"wants_duals": program.wants_duals and not program.kind.startswith("mi")})


def _loaded(program: Program, handoff: Handoff, route: Route, answer: dict[str, Any]) -> Run:
    """Give the model's variables the answer's values, if those are usable."""
    given = {int(place): value for place, value in (answer["values"] or {}).items() if value is not None}
    status = answer["status"]
    value = None
    if given and all(map(math.isfinite, given.values())):
        program.load({column: given[place] for place, column in enumerate(handoff.columns) if place in given})
        value = program.value()
    if value is not None and status != "infeasible" and value * program.goal.scale > _ENDLESS:
        status = "unbounded"
    if status == "unbounded":
        return Run(status if program.open_ended() else "failed", version=answer.get("version"))
    bound = None if answer.get("bound") is None else answer["bound"] / program.goal.scale
    if route.kind == "executable" and status == "optimal" and value is not None:  # its answer holds no other bound
        bound = value + _EXECUTABLE_GAP * abs(value)
    bound = None if bound is None or not math.isfinite(bound) else bound
    return Run(status, value, bound, answer.get("version"), _duals(program, handoff, answer))


def run(program: Program, solver: Solver, route: Route, place: str, seconds: float, *, diagnose: bool = True) -> Run:
    """The solver starts from the model's values, and leaves its own there. Raises SolverError if it breaks down."""
    clock = Clock(min(seconds, 1e6))
    program.take_start()
    with tempfile.TemporaryDirectory(prefix="newsvar-", ignore_cleanup_errors=True) as name:
        log_file = Path(name, _LOG)
        handoff = write_for(route.kind, program, Path(name))
        try:
            answer = _ask(program, handoff, route, place, max(clock.remaining, 0.01))
        except Broken as error:
            raise _failure(error, solver, route, place, diagnose) from error
        finally:
            if log.isEnabledFor(logging.DEBUG) and log_file.exists():
                log.debug("%s (%s):\n%s", solver.name, place, log_file.read_text(errors="replace")[-100_000:])
    return _loaded(program, handoff, route, answer)
