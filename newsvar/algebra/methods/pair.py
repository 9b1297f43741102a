"""What the methods for the paper's exponential products share."""

from typing import Any

import numpy as np

from newsvar.algebra.methods.on_solver import OnSolver
from newsvar.algebra.swing import Swing
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.optimise.methods import exact
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import NO_CVAR, NO_HISTORY
from newsvar.optimise.proof import pair_cover
from newsvar.optimise.proof.state import OPTIMAL_GAP, Search
from newsvar.optimise.search import pair_grid
from newsvar.optimise.search.proving import prove_plan

_OWN_SHARE = 0.5  # of the time: the proof for two products is newsvar's own, as a rule


class PairFormulation(OnSolver):
    restarts = True
    first_guess = 0.5

    def obstacle(self, problem: Instance) -> str | None:
        if problem.risk and problem.risk.measure == "cvar":
            return NO_CVAR
        return self.obstacle_in_products(problem) if problem.demand.has_laws else NO_HISTORY

    def obstacle_in_products(self, problem: Instance) -> str | None:
        """Why its closed form does not cover these products and their laws; None if it does."""
        return problem.pair_obstacle

    def is_exact(self, problem: Instance) -> bool:
        return True

    def needs_bounds(self, problem: Instance) -> Array:
        return np.full(len(problem.names), problem.risk is not None)

    def has_limit(self, model: Any) -> bool:
        from newsvar.algebra.formulations import parameters

        return "probability" in parameters.given_of(model)

    def update(self, model: Any, problem: Instance, rules: Rules, swing: Swing) -> None:
        from newsvar.algebra.formulations import pair

        pair.update(model, problem, rules, swing)

    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        from newsvar.algebra.formulations import pair

        pair.start_at(model, rules, orders)

    def solve(self, job: Job) -> Outcome:
        return exact.METHOD.solve(job) if job.quick else super().solve(job)

    def own_search(self, job: Job) -> Search:
        search = self.search_within(job, job.clock.share(_OWN_SHARE).with_grace())
        constraint = job.constraint
        divisible = not job.rules.lumpy.any()
        may_lack_interior = (job.rules.rows < 0).any()  # boxes would then look for a plan without end
        if constraint is None:
            return search
        is_pair = pair_cover.covers(constraint)
        if is_pair and search.orders is None and divisible and job.base.orders is None:
            pair_grid.find(search, constraint)
        if search.orders is not None or not divisible or not may_lack_interior:
            prove_plan(search, constraint, 1.0 if is_pair else search.clock.remaining)
        if is_pair and search.orders is not None and divisible:
            pair_cover.prove(search, constraint, OPTIMAL_GAP / 2)  # leaves the solver half of the gap
        return search
