"""The paper's normal approximation, by its own search."""

import numpy as np

from newsvar.base.errors import InputError
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.normal import NormalProfit
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import NO_HISTORY, Method
from newsvar.optimise.search import normal_dual


class Normal(Method):
    name = "normal"
    approximate = True

    def obstacle(self, problem: Instance) -> str | None:
        if not problem.demand.has_laws:
            return NO_HISTORY
        correlated = "assumes independent demand, and this model's dependence makes it correlated"
        return None if problem.demand.independent else correlated

    def constraint(self, job: Job) -> RiskConstraint | None:
        problem = job.problem
        if problem.risk is None:
            return None
        if not np.isfinite(problem.marginals.variance[problem.catalogue.shortage_penalty > 0]).all():
            raise InputError(
                "The normal approximation needs every product's profit to have a finite variance. Use --method exact."
            )
        return RiskConstraint(problem, problem.limit, approximation=NormalProfit)

    def solve(self, job: Job) -> Outcome:
        base = job.base
        constraint = self.constraint(job)
        if constraint is None:
            return Outcome.of(base)
        assert base.orders is not None
        if constraint.keeps(base.orders):
            return Outcome(base.orders)
        if normal_dual.covers(job.problem, job.rules, constraint.risk):
            orders = normal_dual.solve(job.problem, job.rules, constraint.risk, base.orders)
            if orders is not None and constraint.keeps(orders):
                return Outcome(orders)
        return Outcome(job.searched(constraint, 1.0 if job.rules.lumpy.any() else 0.0).orders)


METHOD = Normal()
