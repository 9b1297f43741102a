"""Hand a program to one solver, by one route, and load the values that it returns."""

import logging
import math
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file

from newsvar.algebra.solvers import logs
from newsvar.algebra.solvers.handoff import Handoff, write_for
from newsvar.algebra.solvers.processes import Broken, Hung, ask_worker, grace, run_executable, scratch_folder
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.solvers.registry import CLASSES, Route, Solver, idaes_bin_directory
from newsvar.base.clock import Clock
from newsvar.base.errors import SolverError, SolverTimeout

log = logging.getLogger("newsvar.solvers")
_SOLVE_CODES = {0: "optimal", 2: "infeasible", 3: "unbounded", 4: "limit"}  # by AMPL's hundreds
_EXECUTABLE_GAP = 2e-5  # how near the best a program's `optimal` is taken to be
_NEAR_THE_LIMIT = 0.9  # of its time: a program that takes longer may have been cut short inside
_ENDLESS = 1e14  # a scaled objective this high has only met a solver's own idea of infinity
_TEST_SECONDS = 20  # a library may take a while to load
_LOG = "solver.log"
_FAILS_ON_MODEL = "It solves a test problem, so it is installed properly and fails on this model. Try another method"
_LOG_END = 100_000  # characters
_EARLY = 0.8  # of its time
_OPEN_GAP = 1e-3


class Run(NamedTuple):
    """What a solver says, in the model's units. Nothing in it has been checked."""

    status: str  # optimal, infeasible, limit, failed, or unbounded, which may also mean infeasible
    value: float | None = None  # of the goal at its plan, if it has one
    bound: float | None = None
    version: str | None = None
    duals: tuple[tuple[Any, float], ...] = ()
    seconds: float = 0.0
    nodes: int | None = None
    logged_bound: float | None = None  # read off its log, so it is shown and never relied on
    stopped_early: bool = False  # at a limit, with time to spare


def _environment(route: Route, settings: list[str]) -> dict[str, str]:
    environment = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}  # threads slow small models down
    if route.kind not in ("executable", "pyomo"):
        return environment
    environment[f"{Path(route.name).stem}_options"] = " ".join(settings)
    for variable in ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):  # IDAES keeps programs and libraries together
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
    values = dict(enumerate(answer.primals)) or None
    return {"status": status, "values": values, "duals": dict(enumerate(answer.duals)), "seconds": clock.elapsed}


def executable_version(route: Route, place: str) -> str | None:
    with scratch_folder() as folder, suppress(Broken):
        output = folder / "version.log"
        run_executable([place, "-v"], folder, output, _environment(route, []), 3)
        return next(iter(re.findall(r"\d+(?:\.\d+)+", output.read_text(errors="replace"))), None)
    return None


def _test_problem(kind: str) -> pyo.ConcreteModel:
    """A tiny model of this class, whose best x is 1.5."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10), initialize=0)
    model.y = pyo.Var(bounds=(0, 1), domain=pyo.Binary if kind.startswith("mi") else pyo.Reals, initialize=0)
    body = model.x**2 / 0.75 if kind.endswith("nlp") else 2 * model.x
    model.limit = pyo.Constraint(expr=body <= 2 + model.y)
    model.objective = pyo.Objective(expr=model.x, sense=pyo.maximize)
    return model


def try_solver(solver: Solver, route: Route, place: str, *, diagnose: bool = True) -> Run:
    """Raises SolverError unless the solver finds a tiny model's known answer, or stops at a limit on the way."""
    model = _test_problem(min(solver.classes, key=CLASSES.index))
    try:
        said = _run(Program.of(model), solver, route, place, _TEST_SECONDS)
    except Broken as error:
        raise _failure(error, solver, route, place, _not_installed(solver, route, place) if diagnose else "") from error
    if abs(model.x.value - 1.5) > 1e-3 and not (route.options and said.stopped_early):
        cure = _not_installed(solver, route, place) if diagnose else ""
        raise _failure(Broken("failed a test problem"), solver, route, place, cure)
    return said


def _works(solver: Solver, route: Route, place: str) -> bool:
    with suppress(SolverError):
        return bool(try_solver(solver, route, place, diagnose=False))
    return False


def _correct(option: str, route: Route) -> str:
    return f"It does not take the option {option}: {route.options[option]}. Correct that in the solvers file"


def _not_installed(solver: Solver, route: Route, place: str) -> str:
    """The cure for a solver that fails the test problem. It is tried without each option, and then with each alone."""
    options = route.options

    def works_with(names: Iterable[str]) -> bool:
        return _works(solver, replace(route, options={name: options[name] for name in names}), place)

    wrong = next((name for name in options if works_with(options.keys() - {name})), None)
    if wrong is None and len(options) > 1 and works_with([]):
        wrong = next((name for name in options if not works_with([name])), None)
    if wrong is not None:
        return _correct(wrong, route)
    if route.time_limit_option and _works(solver, replace(route, time_limit_option=None), place):
        return f"It does not take the time_limit_option {route.time_limit_option}. Correct that in the solvers file"
    return f"It is not installed properly. Repair or remove it (to get it again: {solver.how_to_get})"


def _failure(error: Broken, solver: Solver, route: Route, place: str, cure: str) -> SolverError:
    hung = isinstance(error, Hung)
    return (SolverTimeout if hung else SolverError)(
        f"The solver {solver.name} ({place}) {error}. {'Raise --time-limit' if hung else cure or 'Try again'}, or "
        "choose another solver: `newsvar solvers` shows which work here, and --debug shows the log."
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
    return ask_worker(
        vars(route) | job | {"wants_duals": program.wants_duals and not program.kind.startswith("mi")},
        _environment(route, []),
    )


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
    if status in ("unbounded", "infeasible_or_unbounded"):
        if_bounded = "failed" if status == "unbounded" else "infeasible"
        return Run("unbounded" if program.open_ended() else if_bounded, version=answer.get("version"))
    bound = None if answer.get("bound") is None else answer["bound"] / program.goal.scale
    if route.kind == "executable" and status == "optimal" and value is not None:  # its answer holds no other bound
        bound = value + _EXECUTABLE_GAP * abs(value)
    bound = None if bound is None or not math.isfinite(bound) else bound
    return Run(status, value, bound, answer.get("version"), _duals(program, handoff, answer))


def _judged(said: Run, solver: Solver, route: Route, *, is_early: bool) -> Run:
    """With the statuses that mean one thing or another, as the solver is global and as its time is up."""
    if said.status == "feasible":  # a local solver's search has ended, and it never had a proof to give
        is_done = is_early and not solver.is_global and said.value is not None
        said = said._replace(status="optimal" if is_done else "limit")
    # Pyomo's interface to MAiNGO calls any plan optimal, and has no word for a time limit.
    is_open = said.value is None or said.bound is None or said.bound - said.value > _OPEN_GAP * abs(said.value)
    if route.kind == "pyomo" and is_open and not is_early and said.status in ("optimal", "failed"):
        said = said._replace(status="limit")
    return said._replace(stopped_early=is_early and said.status == "limit")


def _run(program: Program, solver: Solver, route: Route, place: str, seconds: float) -> Run:
    clock = Clock(min(seconds, 1e6))
    program.take_start()
    with scratch_folder() as folder:
        handoff = write_for(route.kind, program, folder)
        try:
            answer = _ask(program, handoff, route, place, max(clock.remaining, 0.01))
        finally:
            written = (folder / _LOG).read_text(errors="replace") if (folder / _LOG).exists() else ""
            log.debug("%s (%s):\n%s", solver.name, place, written[-_LOG_END:])
    if option := logs.refused_option(written[:_LOG_END], route.options):
        raise Broken(f"ignored the option {option}")
    bound = logs.bound_in(written[-_LOG_END:], was_cut_short=answer["status"] == "limit")
    nodes = answer.get("nodes")
    said = _loaded(program, handoff, route, answer)._replace(
        seconds=answer["seconds"],
        nodes=logs.nodes_in(written[-_LOG_END:]) if nodes is None else nodes,
        logged_bound=None if bound is None else bound / program.goal.scale,
    )
    return _judged(said, solver, route, is_early=clock.elapsed < _EARLY * seconds)


def run(program: Program, solver: Solver, route: Route, place: str, seconds: float, *, diagnose: bool = True) -> Run:
    """The solver starts from the model's values, and leaves its own there. Raises SolverError if it breaks down."""
    try:
        return _run(program, solver, route, place, seconds)
    except Broken as error:
        cure = ""
        if diagnose and not isinstance(error, Hung):
            is_sound = _works(solver, route, place)
            cure = _FAILS_ON_MODEL if is_sound else _not_installed(solver, route, place)
        raise _failure(error, solver, route, place, cure) from error
