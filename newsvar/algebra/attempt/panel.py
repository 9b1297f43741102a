"""The solvers that are asked about one question, in turn. Their plans go to the inspector, and their words are kept."""

import math
import time
from collections.abc import Sequence
from typing import Any

from newsvar.algebra import models
from newsvar.algebra.attempt import repair
from newsvar.algebra.attempt.inspector import Candidate, Inspector
from newsvar.algebra.solvers.handoff import TAKE_SUFFIXES
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.solvers.registry import Way, candidates, load_solvers, reading
from newsvar.algebra.solvers.run import Run, run
from newsvar.base.clock import Clock, announce
from newsvar.base.errors import InputError, SolverError, SolverTimeout
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.optimise.methods.job import SolverTrial, SolverWork
from newsvar.optimise.referee import Claim

_RANK = ("limit", "optimal", "failed", "infeasible")  # of several cases' runs, the first of these describes the whole
_LEAST_SECONDS = 1.0  # to tell an endless objective from a model with no plan


class Panel:
    mends = True  # a plan that just fails the check is solved for again

    def __init__(self, inspector: Inspector) -> None:
        self.inspector = inspector
        self.question = inspector.question
        programs = enumerate(self.question.programs())
        self.cases = {case: program for case, program in programs if not program.has_no_plan}
        self.claims: dict[str, Claim] = {}  # by solver: its last word
        self.errors: list[tuple[str, SolverError]] = []  # of those that crashed or hung
        self.notes: list[Notice] = []
        self._runs: list[Run] = []  # of the last solver that answered
        self.duals: tuple[Candidate, Sequence[tuple[Any, float]]] | None = None  # of the best plan that had any
        kinds = {program.kind for program in self.cases.values()}
        curved = any(kind.endswith("nlp") for kind in kinds)
        self.kind = "mi" * any(kind.startswith("mi") for kind in kinds) + ("nlp" if curved else "lp")

    def ways(self, solver: str | None) -> list[Way]:
        """In the order to try them. Raises InputError if none reads the model."""
        question = self.question
        ways = reading(
            candidates(load_solvers(question.job.solvers_file), solver, self.kind), question.change.operators
        )
        # The normal model is convex in expected sales, so a local solver is as good and far quicker.
        return sorted(ways, key=lambda way: way.solver.is_global) if question.method.approximate else ways

    def note(self, note: Notice) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def on_limit(self, name: str) -> Notice:
        """The warning for the last solver, which has stopped at a limit."""
        if all(said.stopped_early for said in self._runs if said.status == "limit"):
            finding = f"{name} stopped before its search was complete, with time to spare."
            return Notice("solver_limit", finding, "A limit among its options may be why.")
        return Notice("time_limit", f"{name} stopped at the time limit. A longer --time-limit may find or prove more.")

    def _refuse_if_endless(self, program: Program, way: Way) -> Run:
        """Solvers use one word for a model with no plan and for one with no best plan. A plan tells them apart."""
        seconds = max(self.question.job.clock.remaining, _LEAST_SECONDS)
        said = run(program.without_goal(), *way, seconds)
        if said.status == "infeasible":
            return said
        if said.value is None or program.is_broken():
            return Run("failed")
        free = some([column.source.name for column in program.open_ended()], 3)
        raise InputError(
            f"The objective {self.question.objective.name} is unbounded: {way.solver.name} finds no end to it. "
            f"Add a bound or a row that limits it. There is no bound on {free}."
        )

    def _take_plan(self, case: int, said: Run, way: Way) -> Candidate | None:
        question = self.question
        inspector = self.inspector
        orders = models.orders_in(question.model)
        found = inspector.offer(orders)
        if found and said.duals and (self.duals is None or found.value > self.duals[0].value):
            self.duals = found, said.duals
        if question.method.approximate and question.job.rules.lumpy.any() and question.change.is_linear:
            found = inspector.offer_rounded(orders) or found
        may_mend = self.mends and (question.is_exact or question.change.rows or question.change.changes_profit)
        if found is None and may_mend and not self.cases[case].is_broken():
            found = repair.mend(inspector, self.cases[case], case, way)
        return found

    def _run(self, case: int, way: Way, seconds: float) -> tuple[Run, Candidate | None]:
        program = self.cases[case]
        said = run(program, *way, seconds)
        if said.status == "unbounded":
            said = self._refuse_if_endless(program, way)
        has_plan = said.value is not None and said.status != "infeasible"
        return said, self._take_plan(case, said, way) if has_plan else None

    def _on_dropped_plan(self, name: str, is_its_fault: bool) -> None:
        if is_its_fault:
            self.note(Notice("plan_dropped", f"The plan that {name} calls optimal breaks a limit, and was dropped."))
        elif self.inspector.broken_row:
            self.note(
                Notice(
                    "plan_dropped",
                    f"The plan of {name} breaks {self.inspector.broken_row} once it is rechecked, and was dropped.",
                )
            )
        else:
            self.note(
                Notice("plan_dropped", f"The plan of {name} does not surely keep the true limit, and was dropped.")
            )

    def _open_trial(self) -> SolverTrial | None:
        trial = self.question.job.trial
        return trial if trial and trial.work is None and not self.question.is_aside else None

    def _size(self) -> tuple[int, int]:
        """The variables and the constraints of the largest case."""
        return max((len(program.columns), len(program.rows)) for program in self.cases.values())

    def _work(self, status: str, runs: list[Run], plans: list[Candidate | None], way: Way) -> SolverWork:
        """Over all cases. A local solver's bound is none."""
        solved = [said for said in runs if said.status != "infeasible"]
        bounds = [said.logged_bound if way.route.kind == "executable" else said.bound for said in solved]
        has_bound = way.solver.is_global and None not in bounds
        nodes = [said.nodes for said in runs if said.nodes is not None]
        return SolverWork(
            status,
            sum(said.seconds for said in runs),
            *self._size(),
            value=max((said.value for said in solved if said.value is not None), default=None),
            bound=max((bound for bound in bounds if bound is not None), default=None) if has_bound else None,
            nodes=sum(nodes) if nodes else None,
            checked=max((plan.value for plan in plans if plan), default=None),
        )

    def ask(self, way: Way, share: float, start: Array | None = None) -> str:
        """Have one solver take every case, in this share of the time. Returns its status, or raises SolverError."""
        question = self.question
        solver, route, _ = way
        announce(f"Solving with {solver.name}")
        trial = self._open_trial()
        clock = Clock(trial.seconds) if trial else question.job.clock.share(share)
        start = models.orders_in(question.model) if start is None else start
        runs = self._runs = []
        plans = []
        for number, case in enumerate(self.cases):
            if question.method.restarts:
                models.start_at(question.model, start)
            seconds = clock.remaining / min(2, len(self.cases) - number)
            said, plan = (Run("limit"), None) if number and clock.expired else self._run(case, way, seconds)
            runs.append(said)
            plans.append(plan)
        status = min((said.status for said in runs), key=_RANK.index)
        bounds = [_bound_of(said, way) for said in runs]
        if trial:
            trial.work = self._work(status, runs, plans, way)
        if status == "optimal" and not any(plans):
            solved = (program for program, said in zip(self.cases.values(), runs) if said.status == "optimal")
            is_its_fault = all(program.is_broken() for program in solved)
            self._on_dropped_plan(solver.name, is_its_fault)
            status = "refuted" if is_its_fault else status
            bounds = [math.inf] * len(bounds) if is_its_fault else bounds
        bare_word = route.kind == "executable"
        self.claims[solver.name] = Claim(solver.name, tuple(bounds), solver.is_global, bare_word, "nlp" in self.kind)
        if route.kind not in TAKE_SUFFIXES and (unused := next(iter(self.cases.values())).suffixes):
            self.note(
                Notice(
                    "suffix_unused",
                    f"The suffix {some([suffix.name for suffix in unused])} was not used: {solver.name} takes none.",
                )
            )
        return status

    def try_to_ask(self, way: Way, share: float) -> str | None:
        """As `ask`; None for a solver that crashed or hung, which joins the ``errors``."""
        started = time.perf_counter()
        try:
            return self.ask(way, share)
        except SolverError as error:
            if trial := self._open_trial():
                status = "limit" if isinstance(error, SolverTimeout) else "failed"
                trial.work = SolverWork(status, time.perf_counter() - started, *self._size())
            self.errors.append((way.solver.name, error))
            return None

    def sound_ways(self, solver: str | None) -> list[Way]:
        """Those that have not broken down."""
        return [way for way in self.ways(solver) if way.solver.name not in dict(self.errors)]


def _bound_of(said: Run, way: Way) -> float:
    """A local solver's is the value that it calls the best."""
    if said.status == "infeasible":
        return -math.inf
    claimed = said.bound if way.solver.is_global else said.value if said.status == "optimal" else None
    return math.inf if claimed is None else claimed
