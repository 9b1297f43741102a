"""Any objective under terms of purchase. It takes the place of the method that the problem would have without them."""

import math
from dataclasses import replace

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.goal import Goal
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.risk import Risk
from newsvar.optimise.methods import affordable
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method, as_asked
from newsvar.optimise.methods.terms.seeking import seek
from newsvar.optimise.proof.terms.state import TermsSearch
from newsvar.optimise.search import reach

_REACH_SHARE = 0.4  # of the time that is left, for each of two searches


def _outcome(search: TermsSearch) -> Outcome:
    return Outcome(search.orders, search.bound, notes=search.failures[:1])


def _for_tail(job: Job, risk: Risk) -> Job:
    """The job with this limit's value as its objective, and no limit."""
    goal = Goal(risk.measure, Risk(), risk.probability)
    return replace(job, problem=job.problem.changed(risk=None, goal=goal), unconstrained=job.base)


class UnderTerms(Method):
    """``plain`` gives it its name, and says what bad days are."""

    takes_give_up = True
    takes_goals = True

    def __init__(self, plain: Method) -> None:
        self.name = plain.name
        self._plain = plain

    def obstacle(self, problem: Instance) -> str | None:
        return self._plain.obstacle(problem)

    def bad_days(self, problem: Instance) -> Risk:
        return self._plain.bad_days(problem)

    def solve(self, job: Job) -> Outcome:
        if job.constraint is None:
            return Outcome.of(job.base)
        search = seek(replace(job, problem=job.problem.changed(goal=None), unconstrained=job.base), job.base.cutoff)
        return replace(_outcome(search), bound=min(max(search.bound, job.base.cutoff), job.free_bound))

    def safest_affordable(self, job: Job) -> Outcome:
        search = seek(_for_tail(job, self.bad_days(job.problem)), affordable.least_profit(job))
        return replace(_outcome(search), orders=affordable.with_no_lower_target(job, search.plans, None))

    def best_for_goal(self, job: Job, start: Array, floor: float) -> Outcome:
        return _outcome(seek(job, floor, start))

    def reachable(self, job: Job, clock: Clock) -> reach.Reach:
        constraint = RiskConstraint.of(job.problem)

        def best_for(sought: Job) -> Array:
            orders = seek(replace(sought, clock=clock.share(_REACH_SHARE).with_grace(), quick=True)).orders
            return job.free_plan.orders if orders is None else orders

        def safest_at(eased: RiskConstraint) -> Array:
            return best_for(_for_tail(job, eased.risk))

        safest = safest_at(constraint)
        lowest, plan = reach.lowest_probability(
            constraint, [safest, job.free_plan.orders], safest_at, clock.share(_REACH_SHARE)
        )
        lowest = as_asked(job.problem, lowest if math.isfinite(lowest) else 1.0)
        return reach.Reach(lowest, plan, reach.target_to_ask(constraint, safest), safest)
