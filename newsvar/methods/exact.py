"""A search on the true profit distribution, with its proofs."""

from newsvar.methods.job import Job, Outcome
from newsvar.methods.method import NO_HISTORY, Method
from newsvar.problem.instance import Instance


class Exact(Method):
    name = "exact"

    def obstacle(self, problem: Instance) -> str | None:
        if problem.demand.periods is not None:
            return NO_HISTORY
        return "takes a dependence between two products only" if problem.demand.sampled else None

    def solve(self, job: Job) -> Outcome:
        return Outcome.of(job.base if job.constraint is None else job.searched(job.constraint, job.clock.limit))


METHOD = Exact()
