"""The scenario method's own search: on a list of scenarios, or on samples from laws."""

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.risk import Risk
from newsvar.optimise.methods import affordable, sampled
from newsvar.optimise.methods.goals.ascent import ascend
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.reach import Reach

_BOXES_SECONDS = 3.0  # boxes settle a few products sooner than a solver starts; past this, the MILP does better


def searched(job: Job, constraint: RiskConstraint) -> Search:
    """On a list of scenarios. Boxes are tried only where the user has not asked for the MILP."""
    patience = 0.0 if job.chosen else min(job.clock.limit / 10, _BOXES_SECONDS)
    return job.searched(constraint, patience)


class Scenario(Method):
    name = "scenario"
    takes_give_up = True
    takes_goals = True

    def obstacle(self, problem: Instance) -> str | None:
        return None

    def solve(self, job: Job) -> Outcome:
        if job.constraint is None:
            return Outcome.of(job.base)
        if job.problem.demand.has_laws:
            return sampled.solve(job)
        return Outcome.of(searched(job, job.constraint))

    def bad_days(self, problem: Instance) -> Risk:
        assert problem.risk is not None
        return affordable.wide_tail(problem.risk)

    def safest_affordable(self, job: Job) -> Outcome:
        return affordable.on_a_sample(job) if job.problem.demand.has_laws else affordable.on_periods(job)

    def reachable(self, job: Job, clock: Clock) -> Reach:
        return sampled.reachable(job, clock) if job.problem.demand.has_laws else super().reachable(job, clock)

    def best_for_goal(self, job: Job, start: Array, floor: float) -> Outcome:
        return ascend(job, start, floor)


METHOD = Scenario()
