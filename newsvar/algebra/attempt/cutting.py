"""The steps for `exact`: solve the relaxation, cut its answer off, and again, until a checked plan meets the bound."""

import math
from typing import Any

import numpy as np

from newsvar.algebra import models
from newsvar.algebra.attempt import settling
from newsvar.algebra.attempt.cutter import Cutter, switches_of
from newsvar.algebra.attempt.inspector import Candidate, Inspector, load_values
from newsvar.algebra.attempt.panel import Panel
from newsvar.algebra.attempt.question import Question
from newsvar.algebra.attempt.steps import Attempt, Known
from newsvar.algebra.expressions import number
from newsvar.algebra.formulations import cuts, ordering
from newsvar.algebra.solvers.registry import Way
from newsvar.algebra.solvers.run import Run
from newsvar.base.clock import Clock
from newsvar.base.errors import SolverError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.optimise.methods.job import Outcome
from newsvar.optimise.referee import Claim

_FEW = 12  # products, up to which the lines around the first plan cost nothing worth saving
_FINDING_ROUNDS = 12
_FINDING_SHARE = 0.4  # of the time, for rounds that prove nothing
_SETTLING_SHARE = 0.15
_PROVING_SHARE = 0.35  # where that search is the proof
_NEAR = 2e-3  # of `model.money`: a plan further from the limit is not worth a check
_MARGINS = (1e-6, 1e-4)  # of `model.money`, on the target: cuts close in on the limit from outside


class _Round(Panel):
    """One solve of the relaxation. It keeps the solver's own answer, which the check overwrites."""

    mends = False

    def __init__(self, inspector: Inspector, cutter: Cutter) -> None:
        super().__init__(inspector)
        self._cutter = cutter
        self.answer: tuple[Array, Array, list[tuple[Any, float]]] | None = None

    def _take_plan(self, case: int, said: Run, way: Way) -> Candidate | None:
        orders = np.maximum(models.orders_in(self.question.model), 0)
        values = [(variable, variable.value) for variable in self.question.change.variables]
        self.answer = orders, self._cutter.overrated(orders), values
        limit = self.question.constraint
        if limit is not None:
            short = limit.risk.target + number(ordering.extra_cost_of(self.question.model)) - limit.value(orders)
            if short > _NEAR * self.question.model.money:
                return None
        return super()._take_plan(case, said, way)


class CuttingAttempt(Attempt):
    def __init__(self, question: Question, known: Known) -> None:
        super().__init__(question, known)
        model = question.model
        switches = switches_of(model, question.users_rows)
        self._cutter = Cutter(model, question.problem, question.model_rules, question.constraint, switches)
        self._claim: Claim | None = None
        self._tried: dict[tuple[float, ...], float] = {}  # each choice of the user's integers, and a bound with it
        self._proposed: set[tuple[float, ...]] = set()
        self._excluded: list[Any] = []
        self._best_excluded = -math.inf
        choices = [variable for variable in question.change.variables if not variable.fixed]
        self._choices = [variable for variable in choices if variable.is_integer()]
        is_searched = question.objective is not question.change.objective
        self._settles = is_searched and not question.change.is_linear
        self._enumerates = self._settles and all(variable.is_binary() for variable in choices)

    def _claims(self) -> tuple[Claim, ...]:
        return () if self._claim is None else (self._claim,)

    def _take_claim(self, claim: Claim) -> None:
        claim = claim._replace(bounds=(max(claim.bound, self._best_excluded),))
        if self._claim is None or claim.bound < self._claim.bound:
            self._claim = claim

    def _exclude(self, bound: float) -> None:
        """Rule out the present choice of binaries, for which newsvar's own search has this bound."""
        differs = sum(1 - variable if variable.value else variable for variable in self._choices)
        self._excluded.append(cuts.add(self.question.model, differs >= 1))
        self._best_excluded = max(self._best_excluded, bound)

    def _settle(self, orders: Array, *, unproved: bool) -> bool:
        """Search the orders for a choice of integers that is new. Returns whether the model has changed."""
        self.inspector.tidy()
        choice = tuple(variable.value for variable in self._choices)
        proves = self._enumerates and not self._cutter.is_concave
        if self._cutter.is_concave and choice not in self._proposed and (best := self.inspector.best) is not None:
            # A search is dear, and one tangent at the best plan, with this choice's products, often rules it out.
            self._proposed.add(choice)
            like_best = np.where((orders > 0) & (best.plan.orders > 0), best.plan.orders, orders)
            self._cutter.tangents(like_best, unproved=False)
            return True
        is_new = choice not in self._tried
        if is_new:
            values = [(variable, variable.value) for variable in self._choices]
            settled = settling.settle(
                self.inspector,
                self.question.job.clock.share(_PROVING_SHARE if proves else _SETTLING_SHARE),
                prove=proves,
            )
            self._tried[choice] = settled.bound
            load_values(values)
            if settled.orders is not None:
                self._cutter.at_plan(settled.orders, unproved=unproved)
                if len(self._tried) == 1:
                    self._cutter.without_each(settled.orders)
        if proves and not self._choices:
            self.bound = min(self.bound, self._tried[choice])
        elif proves and self._tried[choice] < math.inf:
            self._exclude(self._tried[choice])
            return True
        return is_new

    def _rounds(self, way: Way, clock: Clock, *, proves: bool, most: float = math.inf) -> None:
        """Until the verdict is settled, or the solver repeats itself."""
        unproved = not proves and not self._cutter.is_concave
        seen: set[bytes] = set()
        while len(seen) < most and not self._ruling().settled and not (seen and clock.expired):
            this = _Round(self.inspector, self._cutter)
            if not this.cases:
                return
            share = min(clock.remaining / max(self.question.job.clock.remaining, 1e-9), 1.0)
            status = this.ask(way, share)
            if proves:
                none_left = status == "infeasible" and self._best_excluded > -math.inf
                self.outcome.solver_status = "optimal" if none_left else status
                self._take_claim(this.claims[way.solver.name])
            if self.panel is not None and this.duals:
                self.panel.duals = this.duals
            if this.answer is None:
                return
            orders, overrated, values = this.answer
            if self._ruling().settled:
                return
            load_values(values)
            is_changed = self._settles and self._settle(orders, unproved=unproved)
            key = np.append(orders, [len(self._excluded)]).astype(np.float32).tobytes()
            if key in seen and not is_changed:
                return
            seen.add(key)
            self._cutter.at_answer(orders, overrated, unproved=unproved)

    def _find_plans(self, way: Way, start: Array) -> None:
        """With tangents that prove nothing, and which go again."""
        self._cutter.tangents(start, unproved=True)
        self._rounds(way, self.question.job.clock.share(_FINDING_SHARE), proves=False, most=_FINDING_ROUNDS)
        cuts.drop(self.question.model, self._cutter.unproved)

    def _with_solver(self, way: Way) -> None:
        question = self.question
        clock = question.job.clock
        self.outcome.solver = way.solver.name
        if not self._cutter.is_concave:
            self._find_plans(way, self._start)
        self._rounds(way, clock, proves=True)
        for margin in _MARGINS if question.constraint and self._cutter.is_concave else ():
            if not clock.expired:
                with models.restored(question.model):
                    question.method.tighten(question.model, margin)
                    self._rounds(way, clock, proves=False, most=_FINDING_ROUNDS)

    def _with_solvers(self, panel: Panel) -> None:
        self._try_known_plans([])
        ways = sorted(panel.ways(self.question.job.solver), key=lambda way: not way.solver.is_global)
        for way in ways:
            try:
                self._with_solver(way)
                break
            except SolverError as error:
                self.outcome.solver = None
                panel.errors.append((way.solver.name, error))
            finally:
                cuts.drop(self.question.model, [*self._excluded, *self._cutter.unproved])
        self._account_for_errors(panel)
        if not self._cutter.is_concave and not self._ruling().settled:
            panel.note(
                Notice(
                    "loose_bound",
                    "Tangents prove nothing for these laws of demand, so the bound is loose. measure: cvar has a "
                    "proof.",
                )
            )

    @property
    def _start(self) -> Array:
        base = self.question.job.base
        return next(iter(self.known.plans), base.rules.low if base.orders is None else base.orders)

    def solve(self) -> Outcome:
        """The cuts stay in the model."""
        wide = not (self.known.suffices and self.question.change.is_linear) or len(self._start) <= _FEW
        self._cutter.begin(self._start, wide=wide)
        return super().solve()
