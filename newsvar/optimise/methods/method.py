"""What every method says of itself."""

from abc import ABC, abstractmethod
from dataclasses import replace

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array, last_at_most_zero, round_to
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.limits import LEAST_LIMIT
from newsvar.model.profit.risk import Risk
from newsvar.optimise.answer import Answer
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.search import reach

NO_HISTORY = "cannot take a history, whose products are correlated"
NO_CVAR = "cannot take risk.measure: cvar"
_SHOWN = 1e-4  # a probability to ask for has four digits, so the search for it need be no finer


class Method(ABC):
    name: str
    approximate = False  # its plans keep a stand-in for the limit, and prove nothing of the true one
    takes_give_up = False  # if so, it has `safest_affordable`
    takes_goals = False  # if so, it has `best_for_goal`

    @abstractmethod
    def obstacle(self, problem: Instance) -> str | None:
        """Why it cannot take the problem, to follow "The method NAME"; None if it can."""

    @abstractmethod
    def solve(self, job: Job) -> Outcome:
        """Nothing in the outcome is reported before the check has recomputed it."""

    def answer(self, job: Job, clock: Clock) -> Answer | None:
        """The checked answer, from a method that makes its own; else None."""
        return None

    def constraint(self, job: Job) -> RiskConstraint | None:
        """What it holds plans to."""
        return job.constraint

    def bad_days(self, problem: Instance) -> Risk:
        """The limit whose value `safest_affordable` makes as high as it can. Its target means nothing."""
        assert problem.risk is not None
        return replace(problem.risk, target=0.0)

    def safest_affordable(self, job: Job) -> Outcome:
        """The plan with the best bad days that `give_up` buys. The outcome's bound is on those, not on profit."""
        raise NotImplementedError

    def best_for_goal(self, job: Job, start: Array, floor: float) -> Outcome:
        """The best plan for the problem's objective. ``start`` keeps the job's limit, and earns ``floor``."""
        raise NotImplementedError

    def reachable(self, job: Job, clock: Clock) -> reach.Reach:
        """What it can reach, if not the limit asked for."""
        constraint = self.constraint(job)
        assert constraint
        found = reach.reachable(job.base, constraint, clock)
        return found._replace(lowest_probability=as_asked(job.problem, found.lowest_probability))


def as_asked(problem: Instance, limit: float) -> float:
    """The probability to ask for, so that plans are held to ``limit`` once demand has tightened it."""
    risk = problem.risk
    if risk is None or problem.limit == risk or limit >= 1:
        return limit

    def loose(negated: float) -> float:
        return limit - problem.demand.tightened(replace(risk, probability=-negated)).probability

    return min(round_to(-last_at_most_zero(loose, -1, -max(limit, LEAST_LIMIT), _SHOWN / 100), 4, up=True), 1.0)
