"""Formulations x solvers on a set of problems, each answer judged against the best checked plan."""

import os
import platform
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

from newsvar import __version__
from newsvar.algebra.method import Formulation
from newsvar.algebra.methods.choice import choose_method, formulations_for
from newsvar.algebra.methods.registry import method_named
from newsvar.algebra.solvers.registry import load_solvers, named_solver
from newsvar.algebra.solvers.survey import survey
from newsvar.base.clock import Clock, counted, start_clock
from newsvar.base.errors import InputError, SolverError, SolverTimeout
from newsvar.base.record import Record
from newsvar.model.problem.instance import Instance
from newsvar.optimise import solving
from newsvar.optimise.methods.job import SolversFile
from newsvar.optimise.proof.state import OPTIMAL_GAP, relative_gap

VERDICTS = ("solved", "restarted", "unproved", "wrong", "timeout", "crash")


@dataclass(frozen=True)
class Run(Record):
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


def _run(
    name: str, problem: Instance, method: str, solver: str | None, seconds: float, solvers_file: SolversFile
) -> Run | None:
    """None if this route cannot take the problem."""
    start = time.perf_counter()
    try:
        way = choose_method(problem, method, solver)
        chosen = method != "auto" or solver is not None
        result = solving.solve(problem, way, Clock(seconds), solver=solver, solvers_file=solvers_file, chosen=chosen)
    except InputError:
        return None
    except SolverError as error:
        verdict = "timeout" if isinstance(error, SolverTimeout) else "crash"
        return Run(name, method, solver, "error", time.perf_counter() - start, verdict, message=str(error))
    elapsed = time.perf_counter() - start
    run = Run(name, method, solver, result.status, elapsed, "unproved", result.solver_status, result.expected_profit)
    risk = result.risk
    return replace(run, true_risk=risk.probability, limit=risk.limit, met=risk.met) if risk else run


def judged(problem: Instance, runs: list[Run]) -> list[Run]:
    """One problem's runs, each with its verdict and its gap to the best."""
    judged = []
    for run in runs:
        # The normal approximation answers another question, so its runs are compared among themselves.
        rivals = [
            other.objective
            for other in runs
            if other.objective is not None and (other.method == "normal") == (run.method == "normal")
        ]
        gap = None if run.objective is None else relative_gap(problem, run.objective, max(rivals))
        best = gap <= OPTIMAL_GAP if gap is not None else not rivals
        claims = run.status in ("optimal", "infeasible") or run.solver_status in ("optimal", "infeasible")
        if run.status == "error":
            verdict = run.verdict
        elif (
            (claims and not best)
            or run.solver_status == "refuted"
            or (run.status in ("optimal", "feasible") and run.met is False)
        ):
            verdict = "wrong"
        elif run.solver_status in ("limit", "restarted"):
            verdict = "timeout" if run.solver_status == "limit" else "restarted"
        elif run.solver_status == "failed":
            verdict = "crash"
        else:
            verdict = "solved" if best and run.status in ("optimal", "infeasible", "approximate") else "unproved"
        judged.append(replace(run, gap_to_best=gap, verdict=verdict))
    return judged


def summary(runs: Sequence[Run]) -> list[dict[str, Any]]:
    """A row for each route: its runs by verdict, and its median and longest time in seconds."""
    routes = {
        run.route: [other for other in runs if other.route == run.route]
        for run in {run.route: run for run in runs}.values()
    }
    return [
        {"route": route, "runs": len(own)}
        | {verdict: sum(run.verdict == verdict for run in own) for verdict in VERDICTS}
        | {"median_seconds": median(run.seconds for run in own), "max_seconds": max(run.seconds for run in own)}
        for route, own in routes.items()
    ]


def bench(
    problems: Mapping[str, Instance],
    methods: Sequence[str],
    solvers: Sequence[str],
    time_limit: float,
    solvers_file: SolversFile,
) -> tuple[list[Run], dict[str, Any]]:
    """With no ``methods`` or ``solvers``, all that apply. Returns the runs, and what they ran on."""
    seconds = start_clock(time_limit).limit
    known = load_solvers(solvers_file)
    algebraic = {name for name in methods if name != "auto" and isinstance(method_named(name), Formulation)}
    chosen = {solver.name: solver for solver in (named_solver(known, name) for name in solvers)} or known
    statuses = survey(chosen)  # also starts each solver, so that no run pays for loading it
    usable = [status.name for status in statuses if solvers or status.source]
    runs: list[Run] = []
    for name in counted("Benchmark", list(problems)):
        problem = problems[name]
        able = formulations_for(problem)
        usual = [method.name for method in able if method.is_exact(problem)] or [able[0].name]
        routes = [
            (method, solver)
            for method in methods or ["auto", *usual]
            for solver in (usable if method in (algebraic if methods else usual) else [None])
        ]
        runs += judged(
            problem, [run for route in routes if (run := _run(name, problem, *route, seconds, solvers_file))]
        )
    if not runs:
        raise InputError(
            "None of these methods and solvers can take these problems. Leave out --methods and --solvers."
        )
    return runs, machine() | {"solvers": {status.name: status.version for status in statuses}, "time_limit": seconds}
