"""The true limit for independent products, as a model to build on. Cutting planes solve it."""

from itertools import combinations
from typing import Any

import numpy as np

from newsvar.algebra.method import Formulation
from newsvar.algebra.swing import Swing
from newsvar.base.clock import DEFAULT_TIME_LIMIT, Clock
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.optimise.methods.exact import Exact
from newsvar.optimise.methods.job import Job
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.proving import prove_plan

_OWN_SHARE = 0.6  # of the time: under linear rows, the proof is newsvar's own


class ExactCuts(Formulation, Exact):
    definitions = ("sales_within_stock",)
    takes_cuts = True

    def obstacle(self, problem: Instance) -> str | None:
        if problem.goal is not None and problem.goal.name == "chance":
            return "has no Pyomo model for the objective chance, which tangents do not bound"
        return super().obstacle(problem)

    def is_exact(self, problem: Instance) -> bool:
        return True

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import cuts

        return cuts.build(problem, rules)

    def update(self, model: Any, problem: Instance, rules: Rules, swing: Swing) -> None:
        from newsvar.algebra.formulations import ordering

        ordering.bound_orders(model, rules)

    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        from newsvar.algebra.formulations import cuts

        cuts.start_at(model, problem, rules, orders)

    def settled_by_orders(self, model: Any) -> set[int]:
        tail = model.component("tail_value")
        return {*map(id, model.expected_sales.values()), *([] if tail is None else [id(tail)])}

    def flatten(self, model: Any) -> None:
        """Cuts around the best plan, so that the file is a close relaxation."""
        from newsvar.algebra import models
        from newsvar.algebra.attempt.cutter import Cutter

        origin = models.origin_of(model)
        job = Job(origin.problem, Clock(DEFAULT_TIME_LIMIT), quick=True)
        found = self.own_search(job).orders
        best = np.array(job.base.orders if found is None else found)
        cutter = Cutter(model, origin.problem, origin.rules, job.constraint)
        cutter.begin(best, wide=True)
        cutter.around(best)

    def own_search(self, job: Job) -> Search:
        search = self.search_within(job, job.clock.share(_OWN_SHARE).with_grace())
        rows = job.rules.rows
        # Between the two sides of an equality, boxes would look for a plan without end.
        may_lack_interior = any(np.array_equal(row, -other) for row, other in combinations(rows, 2))
        if job.constraint and not job.quick and (search.orders is not None or not may_lack_interior):
            prove_plan(search, job.constraint, search.clock.remaining)
        return search


METHOD = ExactCuts()
