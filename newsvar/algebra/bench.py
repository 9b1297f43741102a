"""Formulations x solvers on a set of problems, each answer judged against the best checked plan."""

import os
import platform
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple

from newsvar import __version__
from newsvar.algebra.method import Formulation
from newsvar.algebra.methods.choice import choose_method, formulations_for
from newsvar.algebra.methods.registry import method_named
from newsvar.algebra.solvers.registry import load_solvers, named_solver
from newsvar.base.clock import Clock
from newsvar.base.errors import InputError, SolverError, SolverTimeout
from newsvar.base.record import Record
from newsvar.model.problem.instance import Instance
from newsvar.optimise import solving
from newsvar.optimise.methods.job import SolversFile, SolverTrial
from newsvar.optimise.proof.state import OPTIMAL_GAP, relative_gap

VERDICTS = ("solved", "restarted", "unproved", "wrong", "timeout", "crash")
SHIFT_SECONDS = 1.0  # of the geometric mean, so that the shortest runs do not decide it


@dataclass(frozen=True)
class Run(Record):
    """Up to ``message`` it is what `solve` reports. The rest is the solver's own work, from a cold start."""

    instance: str
    method: str
    solver: str | None
    status: str
    seconds: float
    verdict: str = "crash"
    solver_status: str | None = None
    objective: float | None = None
    gap_to_best: float | None = None
    true_risk: float | None = None
    limit: float | None = None
    met: bool | None = None
    message: str | None = None
    size: int = 0
    variables: int | None = None
    constraints: int | None = None
    solver_said: str | None = None
    solver_objective: float | None = None
    solver_checked: float | None = None
    solver_bound: float | None = None
    solver_seconds: float | None = None
    nodes: int | None = None
    is_global: bool = False
    proved: bool = False

    @property
    def own_seconds(self) -> float:
        """The solver's time; or newsvar's, where no solver ran."""
        return self.seconds if self.solver_seconds is None else self.solver_seconds

    @property
    def route(self) -> str:
        return f"{self.method} / {self.solver}" if self.solver else self.method


def machine() -> dict[str, Any]:
    """Versions and hardware, to stand beside any timing."""
    described = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    processor = next(
        (line.partition(":")[2].strip() for line in described if line.startswith("model name")), platform.processor()
    )
    packages = {name: version(name) for name in ("numpy", "scipy", "pyomo", "casadi", "pyscipopt", "highspy")}
    return {
        "versions": {"newsvar": __version__, "python": platform.python_version(), **packages},
        "hardware": {
            "system": platform.system(),
            "machine": platform.machine(),
            "processor": processor,
            "cores": os.cpu_count(),
        },
    }


class Task(NamedTuple):
    """One problem, by one method and solver."""

    instance: str
    problem: Instance
    method: str
    solver: str | None
    seconds: float
    solvers_file: SolversFile


def _checked(task: Task, trial: SolverTrial) -> Run:
    _, problem, method, solver, seconds, solvers_file = task
    start = time.perf_counter()
    run = Run(task.instance, method, solver, "error", 0.0, size=len(problem.names))
    try:
        way = choose_method(problem, method, solver)
        chosen = method != "auto" or solver is not None
        keys: dict[str, Any] = {"solver": solver, "solvers_file": solvers_file, "trial": trial if solver else None}
        result = solving.solve(problem, way, Clock(seconds), chosen=chosen, **keys)
    except SolverError as error:
        verdict = "timeout" if isinstance(error, SolverTimeout) else "crash"
        return replace(run, seconds=time.perf_counter() - start, verdict=verdict, message=str(error))
    run = replace(run, status=result.status, seconds=time.perf_counter() - start, verdict="unproved")
    run = replace(run, solver_status=result.solver_status, objective=result.objective.value)
    risk = result.risk
    return replace(run, true_risk=risk.probability, limit=risk.limit, met=risk.met) if risk else run


class Skipped(NamedTuple):
    """A route that cannot take a problem, and why."""

    instance: str
    method: str
    solver: str | None
    reason: str


def perform(task: Task) -> Run | Skipped:
    trial = SolverTrial(task.seconds)
    try:
        run = _checked(task, trial)
    except InputError as error:
        return Skipped(task.instance, task.method, task.solver, str(error))
    if (work := trial.work) is None:
        return run
    return replace(
        run,
        variables=work.variables,
        constraints=work.constraints,
        solver_said=work.status,
        solver_objective=work.value,
        solver_checked=work.checked,
        solver_bound=work.bound,
        solver_seconds=work.seconds,
        nodes=work.nodes,
        is_global=named_solver(load_solvers(task.solvers_file), task.solver or "").is_global,
    )


def _verdict(run: Run, is_best: Callable[[float | None], bool]) -> str:
    """``is_best`` takes a value or a bound, or None for the claim that there is no plan."""
    if run.status == "error":
        return run.verdict
    is_settled = run.status in ("optimal", "infeasible")
    if (is_settled and not is_best(run.objective)) or (run.status in ("optimal", "feasible") and run.met is False):
        return "wrong"
    if run.solver_said is None:
        return (
            "solved"
            if is_best(run.objective) and run.status in ("optimal", "infeasible", "approximate")
            else "unproved"
        )
    if run.solver_said in ("limit", "failed"):
        return "timeout" if run.solver_said == "limit" else "crash"
    if run.solver_said == "infeasible":
        is_right = is_best(None)
    else:
        is_right = run.solver_checked is not None and is_best(run.solver_checked)
    if is_right:
        return "solved"
    if run.solver_status == "restarted" and not run.is_global:
        return "restarted"
    # With a wide gap among its options, a solver may stop at a poor plan and still have said nothing false.
    claimed = run.solver_objective if run.solver_bound is None else run.solver_bound
    return "unproved" if run.solver_status != "refuted" and is_best(claimed) else "wrong"


def judged(problem: Instance, runs: list[Run]) -> list[Run]:
    """One problem's runs, each with its verdict and its gap to the best."""
    return [_judged(problem, run, runs) for run in runs]


def _judged(problem: Instance, run: Run, runs: list[Run]) -> Run:
    # The normal approximation answers another question, so its runs are compared among themselves.
    rivals = [other.objective for other in runs if (other.method == "normal") == (run.method == "normal")]
    best = max((value for value in rivals if value is not None), default=None)

    def is_best(value: float | None) -> bool:
        if value is None or best is None:
            return best is None
        return relative_gap(problem, value, best) <= OPTIMAL_GAP

    verdict = _verdict(run, is_best)
    if run.solver_said is None:
        has_proof = run.status in ("optimal", "infeasible")
    elif run.solver_checked is None or run.solver_bound is None:
        has_proof = run.solver_said == "infeasible" and run.is_global
    else:
        has_proof = (
            is_best(run.solver_bound) and relative_gap(problem, run.solver_checked, run.solver_bound) <= OPTIMAL_GAP
        )
    gap = None if run.objective is None or best is None else relative_gap(problem, run.objective, best)
    return replace(run, gap_to_best=gap, verdict=verdict, proved=has_proof and verdict in ("solved", "timeout"))


def _figures(runs: Sequence[Run], time_limit: float) -> dict[str, Any]:
    """A run that is not solved counts in the mean with the time limit."""
    times = [run.own_seconds for run in runs]
    charged = [run.own_seconds if run.verdict == "solved" else max(run.own_seconds, time_limit) for run in runs]
    return (
        {"route": runs[0].route, "runs": len(runs)}
        | {verdict: sum(run.verdict == verdict for run in runs) for verdict in VERDICTS}
        | {"proved": sum(run.proved for run in runs), "median_seconds": median(times), "max_seconds": max(times)}
        | {"shifted_mean_seconds": geometric_mean(time + SHIFT_SECONDS for time in charged) - SHIFT_SECONDS}
    )


def _grouped(runs: Sequence[Run], key: Callable[[Run], Any]) -> dict[Any, list[Run]]:
    groups: dict[Any, list[Run]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups


def summary(runs: Sequence[Run], time_limit: float) -> list[dict[str, Any]]:
    """A row for each route: its runs by verdict, and its own times in seconds."""
    return [_figures(own, time_limit) for own in _grouped(runs, lambda run: run.route).values()]


def summary_by_size(runs: Sequence[Run], time_limit: float) -> list[dict[str, Any]]:
    """As `summary`, for each number of products."""
    sizes = sorted(_grouped(runs, lambda run: run.size).items())
    return [{"size": size} | row for size, own in sizes for row in summary(own, time_limit)]


def routes_for(problem: Instance, methods: Sequence[str], solvers: Sequence[str]) -> list[tuple[str, str | None]]:
    """Each method with each solver that it can use. With no ``methods``, auto and the formulations that apply."""
    able = formulations_for(problem)
    usual = [method.name for method in able if method.is_exact(problem)] or [method.name for method in able[:1]]
    routes: list[tuple[str, str | None]] = []
    for method in methods or ["auto", *usual]:
        takes_solver = method != "auto" and isinstance(method_named(method), Formulation)
        routes += [(method, solver) for solver in (solvers if takes_solver else [None])]
    return routes
