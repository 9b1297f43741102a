"""The paper's normal approximation: by its own search, or with a solver through Pyomo."""

from dataclasses import replace
from typing import Any

import numpy as np

from newsvar.base.errors import InputError
from newsvar.catalogue.rules import Rules
from newsvar.methods.formulation import Formulation, without_solver
from newsvar.methods.job import Job, Outcome
from newsvar.methods.method import NO_HISTORY
from newsvar.problem.constraint import RiskConstraint
from newsvar.problem.instance import Instance
from newsvar.profit.normal import NormalProfit
from newsvar.proof.state import Search
from newsvar.search import normal_dual
from newsvar.search.pipeline import start_from

_PRODUCTS_BUILT_A_SECOND, _FEW = 700, 200  # with more, Pyomo cannot even build and write the model in time


class Normal(Formulation):
    name, approximate, takes_settings = "normal", True, True

    def obstacle(self, problem: Instance) -> str | None:
        if problem.demand.periods is not None:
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

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.formulations import normal

        return normal.build(problem, rules)

    def update(self, model: Any, problem: Instance, rules: Rules) -> None:
        from newsvar.formulations import normal

        normal.update(model, problem)

    def solve(self, job: Job) -> Outcome:
        return self._by_search(job) if job.solver is None else self._by_solver(job, job.solver)

    def own_search(self, job: Job, rules: Rules, changed: bool) -> Search:
        constraint, clock = self.constraint(job), self.own_clock(job)
        if constraint is None or rules is not job.rules:
            return super().own_search(job, rules, changed)
        search = start_from(job.base, constraint, clock)
        if (orders := self._by_search(replace(job, clock=clock, quick=True)).orders) is not None:
            search.offer(orders)
        return search

    def _by_search(self, job: Job) -> Outcome:
        base, constraint = job.base, self.constraint(job)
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

    def _by_solver(self, job: Job, solver: str) -> Outcome:
        from newsvar.methods import algebraic, models
        from newsvar.solvers.registry import load_solvers, named_solver

        rules = job.rules
        if len(rules.low) > max(_PRODUCTS_BUILT_A_SECOND * job.clock.remaining, _FEW):
            return without_solver(job, self.own_search(job, rules, changed=False), "nlp")
        only_whole_units = (rules.step <= job.problem.marginals.whole).all() and not rules.skips.any()
        if only_whole_units and "minlp" not in named_solver(load_solvers(job.solvers_file), solver).classes:
            rules = rules.relaxed()  # solve the NLP, and round it afterwards
        return algebraic.solve_built(job, models.build(job.problem, self, rules))


METHOD = Normal()
