"""The order of the steps: a solver, newsvar's own plans beside its, and more solvers while a proof is lacking."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from newsvar.algebra import models
from newsvar.algebra.attempt import repair, second_stage, settling, suffixes
from newsvar.algebra.attempt.inspector import Inspector, Values, load_values
from newsvar.algebra.attempt.panel import Panel
from newsvar.algebra.attempt.question import Question
from newsvar.algebra.method import without_solver
from newsvar.algebra.solvers.registry import Way
from newsvar.base.errors import SolverError, SolverTimeout
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise.methods.job import Outcome
from newsvar.optimise.objective import ExpectedProfit
from newsvar.optimise.proof.state import Search
from newsvar.optimise.referee import Claim, Ruling, beats, rule
from newsvar.optimise.search.proving import prove_plan

_PROGRAM_SHARE = 0.5  # of the time: a program from outside may hang, so it leaves time for the next
_PROOF_SECONDS = 1.0


@dataclass(frozen=True)
class Known:
    """What newsvar knows without a solver: plans that are yet to be checked, and a bound on the objective."""

    plans: Sequence[Array] = ()
    bound: float = math.inf
    search: Search | None = None  # that can go on to a proof from a solver's plan
    values: Values | None = None  # of the user's variables, for the last of the plans
    suffices: bool = False  # if those settle the question, no solver is asked
    is_interim: bool = False  # another question follows, which breaks the ties


class Attempt:
    """It takes a question that is posed."""

    def __init__(self, question: Question, known: Known) -> None:
        self.question = question
        self.known = known
        self.bound = known.bound
        self.inspector = Inspector(question)
        self.outcome = Outcome(None)
        self.panel: Panel | None = None

    def _ruling(self) -> Ruling:
        self.inspector.load_best()
        return rule(self.question.objective, self.inspector.value, [self.bound], self._claims())

    def _claims(self) -> tuple[Claim, ...]:
        return tuple(self.panel.claims.values()) if self.panel and self.question.is_exact else ()

    def _is_beaten_by(self, value: float) -> bool:
        self.inspector.load_best()
        best = self.inspector.value
        return beats(self.question.objective, value, -math.inf if best is None else best)

    def _own_value(self, orders: Array) -> float | None:
        """None for an objective that the orders alone do not settle."""
        question = self.question
        is_open = question.objective is question.change.objective or question.change.changes_profit
        return None if is_open else question.objective.value(Purchase(orders))

    def _restart(self, panel: Panel, way: Way, share: float) -> None:
        """Start a solver again at newsvar's own plan, if it stopped short of that."""
        question = self.question
        if not (question.method.restarts and question.change.is_linear and self.known.plans):
            return
        value = self._own_value(self.known.plans[0])
        if value is not None and self._is_beaten_by(value) and not question.job.clock.expired:
            name = way.solver.name
            panel.note(
                Notice(
                    "solver_restarted",
                    f"{name} did not find the best plan from its first starting point, and was started again near it.",
                )
            )
            self.outcome.solver_status = "restarted"
            with suppress(SolverError):
                if panel.ask(way, share, self.known.plans[0]) == "refuted":
                    self.outcome.solver_status = "refuted"

    def _ask_until_one_answers(self, panel: Panel) -> None:
        ways = panel.ways(self.question.job.solver)
        for number, way in enumerate(ways):
            share = _PROGRAM_SHARE if way.route.kind == "executable" and number + 1 < len(ways) else 1.0
            if (status := panel.try_to_ask(way, share)) is None:
                continue
            self.outcome.solver = name = way.solver.name
            self.outcome.solver_status = status
            if status == "limit":
                panel.note(panel.on_limit(name))
            else:
                self._restart(panel, way, share)
            ended = status == "infeasible" or (status == "limit" and share == 1) or self.question.job.clock.expired
            # Another solver would find the same plan of a stand-in, and that would fail the true limit again.
            ended |= status == "optimal" and not self.question.is_exact
            if ended or self.inspector.best or self.bound == -math.inf:
                return

    def _account_for_errors(self, panel: Panel) -> None:
        """As notes where there is an answer all the same; else by raising them. A named solver has no stand-in."""
        outcome = self.outcome
        if outcome.solver is not None:
            outcome.notes += [
                Notice("solver_replaced", f"{error} {_stand_in(outcome.solver, name)} was used instead.")
                for name, error in panel.errors
            ]
            return
        name, last = panel.errors[-1]
        timed_out = isinstance(last, SolverTimeout)
        answered = self.inspector.best is not None or self.bound == -math.inf
        if not timed_out and (self.question.job.solver is not None or not answered):
            raise type(last)("\n".join(str(error) for _, error in panel.errors))
        outcome.solver = name
        outcome.solver_status = "limit" if timed_out else "failed"
        outcome.notes += [Notice("solver_failed", str(error)) for _, error in panel.errors]

    def _try_known_plans(self, ways: list[Way]) -> bool:
        """Whether one noticeably beats the solver's. They are never lost, whatever a solver says."""
        inspector = self.inspector
        change = self.question.change
        before = inspector.value
        for orders in self.known.plans:
            value = self._own_value(orders)
            if inspector.value is not None and value is not None and value <= inspector.value:
                continue
            load_values(self.known.values or [])
            if change.recourse is not None and inspector.best is not None:
                continue
            needs_values = (change.variables or change.uses_inner) and (value is not None or inspector.best is None)
            if not inspector.offer(orders) and needs_values and ways:
                repair.complete(inspector, orders, ways)
        inspector.load_best()
        after = inspector.value
        return after is not None and beats(self.question.objective, after, -math.inf if before is None else before)

    def _prove_from_plan(self) -> None:
        """Rows that leave no interior, such as equalities, can be proved only once a solver has found a plan."""
        search = self.known.search
        best = self.inspector.best
        if search is None or best is None or not search.constraint or not search.goes_on:
            return
        if best.value > search.profit and search.offer(best.plan.orders):
            prove_plan(search, search.constraint, _PROOF_SECONDS)
            assert search.orders is not None
            self.inspector.offer(search.orders)
            self.bound = min(self.bound, search.bound)

    def _ask_for_proof(self, panel: Panel) -> None:
        """Other solvers, while the verdict is open. A plan of a local solver that the user has named stands alone."""
        question = self.question
        outcome = self.outcome
        named = question.job.solver is not None
        for way in sorted(panel.sound_ways(None), key=lambda way: not way.solver.is_global):
            name = way.solver.name
            claims = panel.claims.values()
            doubted = self.inspector.best is None and any(claim.bound == -math.inf for claim in claims)
            heard = [claim for claim in claims if claim.is_global]
            in_doubt = any(claim.bare_word or (claim.nonlinear and -math.inf in claim.bounds) for claim in heard)
            if question.job.clock.expired or self._ruling().settled or (heard and not in_doubt and not doubted):
                return
            wanted = (way.solver.is_global and (heard or not named)) or doubted or (in_doubt and len(claims) == 1)
            if name in panel.claims or not wanted:
                continue
            before = self.inspector.value
            status = panel.try_to_ask(way, _PROGRAM_SHARE if way.route.kind == "executable" else 1.0)
            self.inspector.load_best()
            after = self.inspector.value
            better = after is not None and beats(question.objective, after, -math.inf if before is None else before)
            if status and named and better:
                panel.note(
                    Notice("other_solvers_plan", f"The plan is from {name}, which did better than {outcome.solver}.")
                )
            elif (
                status
                and not named
                and way.solver.is_global
                and (better or not heard or outcome.solver_status == "limit")
            ):
                outcome.solver = name
                outcome.solver_status = status

    def _lacks_a_true_plan(self) -> bool:
        """A sample's plan may break the true limit, or keep it with room to spare."""
        question = self.question
        on_sample = not question.is_exact and not question.method.approximate
        return self.outcome.solver is not None and (on_sample or self.inspector.best is None)

    def _let_scenarios_earn_all(self, panel: Panel) -> None:
        """A plan with the most expected profit does so already."""
        question = self.question
        inspector = self.inspector
        is_profit = isinstance(question.objective, ExpectedProfit)
        if inspector.best is None or (is_profit and self._ruling().settled) or self.known.is_interim:
            return
        earning = second_stage.earn_all(inspector, inspector.best, panel.sound_ways(question.job.solver)[0])
        if earning is None:
            panel.note(
                Notice(
                    "recourse_not_solved",
                    "The scenarios could not be solved again one by one, so some may earn more than is reported.",
                )
            )
        elif question.change.objective and beats(question.objective, inspector.best.value, earning.value):
            panel.note(
                Notice(
                    "profit_thrown_away",
                    f"{question.objective.name} rewards throwing profit away. Here each scenario earns all that it "
                    "can.",
                )
            )
        inspector.best = earning or inspector.best

    def _with_solvers(self, panel: Panel) -> None:
        question = self.question
        has_start = (
            self.known.plans and not question.job.trial and (question.change.recourse is None or panel.kind != "lp")
        )
        if has_start and not question.method.restarts and not question.method.approximate:
            models.start_at(question.model, self.known.plans[0])
        self._ask_until_one_answers(panel)
        if question.change.extra_cost is not None and self._lacks_a_true_plan():
            settling.settle(self.inspector, question.job.clock.share(_PROGRAM_SHARE).with_grace())
        if self._try_known_plans(panel.sound_ways(question.job.solver)) and self.outcome.solver:
            panel.note(Notice("own_plan", "The plan is from newsvar's own search, which did better than the solver."))
        self._account_for_errors(panel)
        self._prove_from_plan()
        if question.is_exact or (question.change.rows and self.inspector.best is None):
            self._ask_for_proof(panel)
        if question.change.recourse is not None:
            self._let_scenarios_earn_all(panel)

    def _without_solvers(self, panel: Panel) -> None:
        """No case is left, or all of the plan is fixed."""
        question = self.question
        if panel.cases:
            self.inspector.offer(models.orders_in(question.model))
        self._try_known_plans([])
        value = self.inspector.value
        if question.is_exact and bool(panel.cases) == (value is not None):
            self.bound = -math.inf if value is None else value

    def solve(self) -> Outcome:
        """The best checked plan is also left in the model."""
        question = self.question
        job = question.job
        may_suffice = (question.is_aside or self.known.suffices) and self.bound < math.inf
        if may_suffice:
            self._try_known_plans([])
        if may_suffice and self._ruling().settled:
            pass
        elif question.change.reach is not None and question.method.is_too_large(job, question.model_rules):
            self._try_known_plans([])
            self.outcome = without_solver(job, question.method, self.outcome)
        else:
            panel = self.panel = Panel(self.inspector)
            panel.ways(job.solver)  # a solver that cannot be had is an error even where none is needed
            has_work = panel.cases and all(program.columns for program in panel.cases.values())
            (self._with_solvers if has_work else self._without_solvers)(panel)
            self.outcome.notes += panel.notes
        self.inspector.load_best()
        best = self.inspector.best
        if not question.is_aside:
            self.outcome.notes += suffixes.fill(question, best, self.panel.duals if self.panel else None)
        is_profit = isinstance(question.objective, ExpectedProfit)
        return replace(
            self.outcome.with_plan(None if best is None else best.plan),
            bound=self.bound,
            claims=self._claims(),
            objective=None if is_profit else question.objective,
        )


def _stand_in(used: str, failed: str) -> str:
    return f"Another route to {used}" if used == failed else used
