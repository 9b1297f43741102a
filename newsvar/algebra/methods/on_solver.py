"""A formulation that is solved by handing its model to a solver."""

from newsvar.algebra.method import Formulation
from newsvar.optimise.methods.job import Job, Outcome


class OnSolver(Formulation):
    def solve(self, job: Job) -> Outcome:
        from newsvar.algebra import models
        from newsvar.algebra.attempt import asking

        return asking.solve_built(job, models.build(job.problem, self, job.rules))
