"""The scenario method's own search: on equally likely periods, or on samples from laws."""

from newsvar.base.clock import Clock
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.optimise.methods import sampled
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.reach import Reach

_BOXES_SECONDS = 3.0  # boxes settle a few products sooner than a solver starts; past this, the MILP does better


def searched(job: Job, constraint: RiskConstraint) -> Search:
    """On equally likely periods. Boxes are tried only where the user has not asked for the MILP."""
    patience = 0.0 if job.chosen else min(job.clock.limit / 10, _BOXES_SECONDS)
    return job.searched(constraint, patience)


class Scenario(Method):
    name = "scenario"

    def obstacle(self, problem: Instance) -> None:
        return None

    def solve(self, job: Job) -> Outcome:
        if job.constraint is None:
            return Outcome.of(job.base)
        if job.problem.demand.periods is None:
            return sampled.solve(job)
        return Outcome.of(searched(job, job.constraint))

    def reachable(self, job: Job, clock: Clock) -> Reach:
        return sampled.reachable(job, clock) if job.problem.demand.periods is None else super().reachable(job, clock)


METHOD = Scenario()
