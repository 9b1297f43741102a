"""The paper's normal approximation as an NLP, for when a solver is named."""

from dataclasses import replace
from typing import Any

from newsvar.algebra.method import Formulation, without_solver
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.normal import Normal
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.pipeline import start_from

_PRODUCTS_BUILT_A_SECOND = 700  # with more, Pyomo cannot even build and write the model in time
_FEW = 200  # products, which are handed over however short the time


class NormalNlp(Formulation, Normal):
    takes_settings = True

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import normal

        return normal.build(problem, rules)

    def update(self, model: Any, problem: Instance, rules: Rules) -> None:
        from newsvar.algebra.formulations import normal

        normal.update(model, problem)

    def solve(self, job: Job) -> Outcome:
        return super().solve(job) if job.solver is None else self._by_solver(job, job.solver)

    def own_search(self, job: Job, rules: Rules, changed: bool) -> Search:
        constraint = self.constraint(job)
        clock = self.own_clock(job)
        if constraint is None or rules is not job.rules:
            return super().own_search(job, rules, changed)
        search = start_from(job.base, constraint, clock)
        if (orders := super().solve(replace(job, clock=clock, quick=True)).orders) is not None:
            search.offer(orders)
        return search

    def _by_solver(self, job: Job, solver: str) -> Outcome:
        from newsvar.algebra import attempt, models
        from newsvar.algebra.solvers.registry import load_solvers, named_solver

        rules = job.rules
        if len(rules.low) > max(_PRODUCTS_BUILT_A_SECOND * job.clock.remaining, _FEW):
            return without_solver(job, self.own_search(job, rules, changed=False), "nlp")
        only_whole_units = (rules.step <= job.problem.marginals.whole).all() and not rules.skips.any()
        if only_whole_units and "minlp" not in named_solver(load_solvers(job.solvers_file), solver).classes:
            rules = rules.relaxed()  # solve the NLP, and round it afterwards
        return attempt.solve_built(job, models.build(job.problem, self, rules))


METHOD = NormalNlp()
