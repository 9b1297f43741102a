"""A search on the true profit distribution, with its proofs."""

from newsvar.base.numerics import Array
from newsvar.model.problem.instance import Instance
from newsvar.optimise.methods import affordable
from newsvar.optimise.methods.goals.ascent import ascend
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import NO_HISTORY, Method


class Exact(Method):
    name = "exact"
    takes_give_up = True
    takes_goals = True

    def obstacle(self, problem: Instance) -> str | None:
        if not problem.demand.has_laws:
            return NO_HISTORY
        return "takes a dependence between two products only" if problem.demand.sampled else None

    def solve(self, job: Job) -> Outcome:
        return Outcome.of(job.base if job.constraint is None else job.searched(job.constraint, job.clock.limit))

    def safest_affordable(self, job: Job) -> Outcome:
        return affordable.on_laws(job)

    def best_for_goal(self, job: Job, start: Array, floor: float) -> Outcome:
        return ascend(job, start, floor)


METHOD = Exact()
