"""Every method on every solver over some problems, with each run recorded as it ends."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from newsvar.algebra import bench
from newsvar.algebra.bench import Run, Skipped, Task
from newsvar.algebra.solvers.registry import carried, load_solvers, named_solver
from newsvar.algebra.solvers.survey import survey
from newsvar.api.bench import record
from newsvar.api.problem import Problem, shop_of
from newsvar.base.clock import start_clock
from newsvar.base.errors import InputError, NewsvarError
from newsvar.optimise.methods.job import SolversFile
from newsvar.shop.shop import Shop, prepared


class Design(NamedTuple):
    """With no ``methods`` or ``solvers``, all that apply."""

    problems: Mapping[str, Problem]
    methods: Sequence[str]
    solvers: Sequence[str]
    time_limit: float
    solvers_file: SolversFile


def _fingerprint(shop: Shop) -> str:
    problem = shop.problem
    digest = hashlib.sha256(f"{problem.names} {problem.risk} {shop.date}".encode())
    for file in shop.files:
        if file.is_file():
            with file.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()[:16]


class Study:
    """``runs`` are those so far, in the order of the tasks."""

    def __init__(self, design: Design, folder: Path, *, resume: bool) -> None:
        seconds = start_clock(design.time_limit).limit
        known = load_solvers(design.solvers_file)
        chosen = {solver.name: solver for solver in (named_solver(known, name) for name in design.solvers)} or known
        shops = {name: prepared(shop_of(problem)) for name, problem in design.problems.items()}
        self._problems = {name: shop.problem for name, shop in shops.items()}
        usable = [name for name, solver in chosen.items() if design.solvers or solver.found()]
        file = carried(design.solvers_file)
        self.tasks = [
            Task(name, problem, *route, seconds, file)
            for name, problem in self._problems.items()
            for route in bench.routes_for(problem, list(dict.fromkeys(design.methods)), usable)
        ]
        self._order = {(task.instance, task.method, task.solver): place for place, task in enumerate(self.tasks)}
        routes = {name: solver.found()[0][0] for name, solver in chosen.items() if solver.found()}
        self.setting = bench.machine() | {
            "solvers": {status.name: status.version for status in survey(chosen)},
            "solver_options": {name: {"kind": route.kind, "options": route.options} for name, route in routes.items()},
            "time_limit": seconds,
            "instances": {name: _fingerprint(shop) for name, shop in shops.items()},
        }
        self._folder = folder
        self._design = design
        self._skipped: list[Skipped] = []
        self.runs: list[Run] = []
        if resume:
            self.setting, self.runs = record.resumed(folder, self.setting)

    def _add(self, run: Run | Skipped) -> None:
        if isinstance(run, Skipped):
            self._skipped.append(run)
            return
        others = [other for other in self.runs if other.instance != run.instance]
        own = [other for other in self.runs if other.instance == run.instance]
        runs = others + bench.judged(self._problems[run.instance], [*own, run])
        self.runs = sorted(runs, key=lambda one: self._order.get((one.instance, one.method, one.solver), -1))
        record.write(self._folder, self.setting, self.runs, finished=False)

    def warnings(self) -> list[str]:
        """Why a problem, or a method or solver that was named, has no run; and why a solver failed."""
        said = []
        named = {"instance": self._design.problems, "method": self._design.methods, "solver": self._design.solvers}
        for key, names in named.items():
            ran = {run[key] for run in self.runs}
            reasons = {getattr(skipped, key): skipped.reason for skipped in self._skipped}
            said += [f"{name} has no run. {reasons[name]}" for name in names if name in reasons and name not in ran]
        return list(dict.fromkeys([*said, *(run.message for run in self.runs if run.message)]))

    def run(self, workers: Callable[..., list[Any]]) -> dict[str, Any]:
        """Make the runs that are missing, and return the record. ``workers`` is one of those in `batch.workers`."""
        done = {(run.instance, run.method, run.solver) for run in self.runs}
        missing = [task for task in self.tasks if (task.instance, task.method, task.solver) not in done]
        answers = workers(bench.perform, missing, each=self._add) if missing else []
        if lost := [answer for answer in answers if isinstance(answer, Exception)]:
            raise NewsvarError(f"{len(lost):,} of the runs were lost ({lost[0]}). Add --resume to make just those.")
        if not self.runs:
            reason = f" {self._skipped[0].reason}" if self._skipped else ""
            raise InputError(f"None of these methods and solvers can take these problems.{reason}")
        return record.write(self._folder, self.setting, self.runs, finished=True)
