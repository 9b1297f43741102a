"""The paper's normal approximation as an NLP, for when a solver is named."""

from dataclasses import replace
from typing import Any

import numpy as np

from newsvar.algebra.method import OWN_SHARE, Formulation, without_solver
from newsvar.algebra.swing import Swing
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.normal import Normal
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.pipeline import start_from

_PRODUCTS_A_SECOND = 700  # that Pyomo can build and write
_FEW = 200  # products, which are handed over however short the time
_FITTED_SHARE = 0.99  # of demand: a fit is good only over a modest range


class NormalNlp(Formulation, Normal):
    definitions = ("order_in_range", "variance")

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import normal

        return normal.build(problem, rules)

    def update(self, model: Any, problem: Instance, rules: Rules, swing: Swing) -> None:
        from newsvar.algebra.formulations import normal

        normal.update(model, problem, rules)

    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        from newsvar.algebra.formulations import normal

        normal.start_at(model, problem, rules, orders)

    def fitted(self, problem: Instance) -> Array:
        return ~problem.marginals.exponential

    def usual_range(self, problem: Instance, rules: Rules) -> Rules:
        """A fitted order goes up to the best one, or to the 99th percentile of demand."""
        items = problem.catalogue
        best = moments.best_orders(items, problem.marginals, rules.relaxed())
        likely = problem.marginals.ppf(_FITTED_SHARE) - items.on_hand
        roomy = rules.up(np.maximum(np.maximum(best, likely), rules.least))
        return rules.within(rules.low, np.where(self.fitted(problem), roomy, rules.high))

    def seconds_to_hand_over(self, problem: Instance, rules: Rules) -> float:
        count = len(problem.names)
        return count / _PRODUCTS_A_SECOND if count > _FEW else 0.0

    def model_class(self, problem: Instance, rules: Rules) -> str:
        return "nlp"

    def solve(self, job: Job) -> Outcome:
        return super().solve(job) if job.solver is None else self._by_solver(job, job.solver)

    def own_search(self, job: Job) -> Search:
        constraint = self.constraint(job)
        if constraint is None:
            return job.base
        clock = job.clock.share(OWN_SHARE).with_grace()
        search = start_from(job.base, constraint, clock)
        if job.base.orders is not None:
            hurried = replace(job, clock=clock, quick=True, unconstrained=job.base)
            if (orders := super().solve(hurried).orders) is not None:
                search.offer(orders)
        return search

    def _by_solver(self, job: Job, solver: str) -> Outcome:
        from newsvar.algebra import models
        from newsvar.algebra.attempt import asking
        from newsvar.algebra.solvers.registry import load_solvers, named_solver

        rules = job.rules
        if self.is_too_large(job, rules):
            return without_solver(job, self, Outcome.of(self.own_search(job)))
        only_whole_units = (rules.step <= job.problem.marginals.whole).all() and not rules.skips.any()
        if only_whole_units and "minlp" not in named_solver(load_solvers(job.solvers_file), solver).classes:
            rules = rules.relaxed()  # solve the NLP, and round it afterwards
        return asking.solve_built(job, models.build(job.problem, self, rules))


METHOD = NormalNlp()
