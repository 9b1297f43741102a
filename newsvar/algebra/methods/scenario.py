"""The scenario method: a fast search finds the plan, and the MILP proves or improves it."""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from newsvar.algebra.method import OWN_SHARE, without_solver
from newsvar.algebra.methods.on_solver import OnSolver
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import ENDLESS, Rules
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import order_limits
from newsvar.model.profit.risk import seeks_target
from newsvar.optimise.methods import sampled
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.scenario import Scenario, searched
from newsvar.optimise.proof import periods
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search import annealing
from newsvar.optimise.search.pipeline import keep_annealing, start_from
from newsvar.optimise.search.proving import prove_plan

SAMPLES = 500  # periods drawn for the model of a problem that has laws
_TERMS_A_SECOND = 2000  # beyond this many periods x products for each second left, a MILP gets nowhere
_TERMS_BUILT_A_SECOND = 25_000  # with more, Pyomo cannot even build and write it
_PROOF_SECONDS = 1.0  # for boxes, before the MILP of a user's model


@lru_cache(maxsize=1)
def _sample(problem: Instance) -> Scenarios:
    return Scenarios(sampled.sample(problem, SAMPLES))


def _periods(problem: Instance) -> Scenarios:
    return problem.demand if isinstance(problem.demand, Scenarios) else _sample(problem)


def _screened(problem: Instance, rules: Rules, keep_all: bool) -> periods.Screened | None:
    if problem.risk is None or problem.risk.measure == "cvar" or seeks_target(problem.risk):
        return None
    demand = _periods(problem)
    # An order is endless only where a leftover costs nothing, so that past the greatest demand no period changes.
    high = np.where(rules.high < ENDLESS, rules.high, np.maximum(demand.values.max(axis=0), rules.low))
    return periods.screen(problem.catalogue, rules.within(rules.low, high), demand, problem.limit, keep_all=keep_all)


class ScenarioMilp(OnSolver, Scenario):
    definitions = ("sales_within_stock", "in_turn", "count_misses", "below_threshold")

    def is_exact(self, problem: Instance) -> bool:
        return not problem.demand.has_laws

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import scenario

        return scenario.build(problem, rules, rules.high, _periods(problem), _screened(problem, rules, keep_all=False))

    def build_to_change(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import scenario

        most = order_limits(problem)[1]
        return scenario.build(problem, rules, most, _periods(problem), _screened(problem, rules, keep_all=True))

    def update(self, model: Any, problem: Instance, rules: Rules) -> None:
        from newsvar.algebra.formulations import scenario

        scenario.update(model, problem, rules, _screened(problem, rules, keep_all=True))

    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        from newsvar.algebra.formulations import scenario

        scenario.start_at(model, problem, rules, _periods(problem), orders)

    def seconds_to_hand_over(self, problem: Instance, rules: Rules) -> float:
        count = len(_periods(problem).values)
        return count * int(rules.free.sum()) / _TERMS_BUILT_A_SECOND if problem.risk else 0.0

    def model_class(self, problem: Instance, rules: Rules) -> str:
        counts = problem.risk is not None and problem.risk.measure == "var" and not seeks_target(problem.risk)
        return "milp" if counts or rules.lumpy.any() else "lp"

    def tighten(self, model: Any, margin: float) -> None:
        from newsvar.algebra.formulations import scenario

        super().tighten(model, margin)
        scenario.tighten(model, margin)

    def sales_of(self, model: Any) -> dict[int, str]:
        return {id(sold): name for (name, _), sold in model.sales.items()}

    def pinned(self, model: Any, problem: Instance, rules: Rules, names: Collection[str]) -> Any:
        from newsvar.algebra.formulations import sales

        return sales.pinned(model, problem, rules.low, names)

    def own_search(self, job: Job) -> Search:
        constraint = job.constraint
        clock = job.clock.share(OWN_SHARE).with_grace()
        if constraint is None or job.base.orders is None:
            return self.search_within(job, clock)
        if not job.problem.demand.sampled:
            search = self.search_within(job, clock)
            prove_plan(search, constraint, _PROOF_SECONDS)
            return search
        search = start_from(job.base, constraint, clock)
        if (orders := sampled.solve(replace(job, clock=clock, quick=True, unconstrained=job.base)).orders) is not None:
            search.offer(orders)
        return search

    def solve(self, job: Job) -> Outcome:
        constraint = job.constraint
        demand = job.problem.demand
        if constraint is None:
            return Outcome.of(job.base) if job.solver is None else super().solve(job)
        if isinstance(demand, Scenarios):
            return self._on_periods(job, constraint, demand)
        if job.solver is not None:
            raise InputError(
                "With laws of demand, the method scenario searches large samples and uses no solver. "
                "Leave out --solver."
            )
        return sampled.solve(job)

    def safest_affordable(self, job: Job) -> Outcome:
        if job.solver is None:
            return super().safest_affordable(job)
        from newsvar.algebra import models
        from newsvar.algebra.attempt import asking
        from newsvar.algebra.changes.change import no_change

        model = models.build(job.problem, self, job.rules)
        return asking.safest_affordable(job, model, no_change(model, job.problem, job.rules))

    def _on_periods(self, job: Job, constraint: RiskConstraint, demand: Scenarios) -> Outcome:
        own = (
            job
            if job.solver is None
            else replace(job, clock=job.clock.share(OWN_SHARE).with_grace(), unconstrained=job.base)
        )
        search = searched(own, constraint)
        search.clock = job.clock
        content = job.quick or (job.gap and search.orders is None)
        if job.solver is None and (content or not search.goes_on):
            return Outcome.of(search)
        rules = search.narrowed()
        terms = demand.values[:, rules.free].size
        if job.solver is None and terms > _TERMS_A_SECOND * job.clock.remaining:
            if annealing.covers(constraint, rules):
                keep_annealing(search, constraint)
            return Outcome.of(search)
        if job.solver is not None and self.is_too_large(job, rules):
            return without_solver(job, self, Outcome.of(search))
        if constraint.risk.measure == "var":
            rules = periods.shave(search.items, rules, demand, constraint.risk)
        from newsvar.algebra import models
        from newsvar.algebra.attempt import asking

        # What the limit costs is weighed afterwards.
        assert job.problem.risk is not None
        model = models.build(job.problem.changed(risk=replace(job.problem.risk, give_up=None)), self, rules)
        return asking.solve_built(job, model, search)


METHOD = ScenarioMilp()
