"""The scenario method: a fast search finds the plan, and the MILP proves or improves it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from newsvar.algebra.method import OWN_SHARE, without_solver
from newsvar.algebra.methods.on_solver import OnSolver
from newsvar.algebra.swing import Swing
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.kind import Demand
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.laws.sampling import Purpose, users_stream
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import order_limits
from newsvar.optimise.methods import sampled
from newsvar.optimise.methods.goals.registry import objective_of
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.scenario import Scenario, searched
from newsvar.optimise.proof import periods
from newsvar.optimise.proof.state import OPTIMAL_GAP, Search
from newsvar.optimise.referee import rule
from newsvar.optimise.search import annealing
from newsvar.optimise.search.pipeline import keep_annealing, start_from
from newsvar.optimise.search.proving import prove_plan

SAMPLES = 500  # periods drawn for the model of a problem that has laws
_MOST_DRAWN = 2_000_000  # draws x products, which take some gigabytes as a model
_TERMS_A_SECOND = 2000  # beyond this many periods x products for each second left, a MILP gets nowhere
_TERMS_BUILT_A_SECOND = 25_000  # with more, Pyomo cannot even build and write it
_GOAL_SHARE = 0.6  # of the time: newsvar's own search proves most objectives, and the MILP takes a while to start
_PROOF_SECONDS = 1.0  # for boxes, before the MILP of a user's model
_NO_SOLVER = "With laws of demand, the method scenario searches large samples and uses no solver. Leave out --solver."


@lru_cache(maxsize=1)
def _sample(demand: Demand, count: int, seed: int | None) -> Scenarios:
    stream = Purpose.FIT if seed is None else users_stream(seed)
    return Scenarios(np.concatenate(list(demand.samples(stream, count))))


@dataclass(frozen=True)
class ScenarioMilp(OnSolver, Scenario):
    samples: int | None = None
    seed: int | None = None
    definitions = ("sales_within_stock", "sold_within_stock", "in_turn", "count_misses", "below_threshold")

    def on_sample(self, samples: int | None, seed: int | None, problem: Instance) -> "ScenarioMilp":
        if not problem.demand.has_laws:
            raise InputError("samples and seed are for laws of demand. A history is used whole, so leave them out.")
        if (samples or 0) * len(problem.names) > _MOST_DRAWN:
            raise InputError(
                f"samples is too many for a Pyomo model. Use at most {_MOST_DRAWN // len(problem.names):,}."
            )
        return replace(self, samples=samples or SAMPLES, seed=seed)

    def scenarios(self, problem: Instance) -> Scenarios:
        demand = problem.demand
        return demand if isinstance(demand, Scenarios) else _sample(demand, self.samples or SAMPLES, self.seed)

    def is_exact(self, problem: Instance) -> bool:
        return not problem.demand.has_laws

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import scenario

        return scenario.build(problem, rules, self.scenarios(problem))

    def build_to_change(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import scenario

        return scenario.build(problem, rules, self.scenarios(problem), order_limits(problem)[1])

    def update(self, model: Any, problem: Instance, rules: Rules, swing: Swing) -> None:
        from newsvar.algebra.formulations import scenario

        scenario.update(model, problem, rules, self.scenarios(problem), swing)

    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        from newsvar.algebra.formulations import scenario

        scenario.start_at(model, problem, rules, self.scenarios(problem), orders)

    def needs_bounds(self, problem: Instance) -> Array:
        return (problem.catalogue.overage != 0) & (problem.goal is not None and problem.goal.name == "chance")

    def seconds_to_hand_over(self, problem: Instance, rules: Rules) -> float:
        count = len(self.scenarios(problem).values)
        return count * int(rules.free.sum()) / _TERMS_BUILT_A_SECOND if problem.risk or problem.goal else 0.0

    def model_class(self, problem: Instance, rules: Rules) -> str:
        from newsvar.algebra.formulations import outcomes

        return "milp" if outcomes.needs_ms(problem) or rules.lumpy.any() else "lp"

    def tighten(self, model: Any, margin: float) -> None:
        from newsvar.algebra.formulations import outcomes

        super().tighten(model, margin)
        outcomes.tighten(model, margin)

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
            raise InputError(_NO_SOLVER)
        return sampled.solve(job)

    def safest_affordable(self, job: Job) -> Outcome:
        if job.solver is None:
            return super().safest_affordable(job)
        from newsvar.algebra import models
        from newsvar.algebra.attempt import asking
        from newsvar.algebra.changes.change import no_change

        model = models.build(job.problem, self, job.rules)
        return asking.safest_affordable(job, model, no_change(model, job.problem, job.rules))

    def best_for_goal(self, job: Job, start: Array, floor: float) -> Outcome:
        """By newsvar's own search; and by the MILP too, if a solver is named or the proof is still open."""
        if job.problem.demand.has_laws and job.solver is not None:
            raise InputError(_NO_SOLVER)
        terms = 0 if job.problem.demand.has_laws else self.scenarios(job.problem).values[:, job.rules.free].size
        if job.solver is None and (job.quick or not 0 < terms <= _TERMS_A_SECOND * job.clock.remaining / 2):
            return super().best_for_goal(job, start, floor)
        share = _GOAL_SHARE if job.solver is None else OWN_SHARE
        hurried = replace(job, clock=job.clock.share(share).with_grace(), unconstrained=job.base)
        own = super().best_for_goal(hurried, start, floor)
        objective = objective_of(job)
        assert own.plan is not None
        if job.solver is None and rule(objective, objective.value(own.plan), [own.bound]).gap <= max(
            job.gap, OPTIMAL_GAP
        ):
            return own
        if self.is_too_large(job, job.rules):
            return without_solver(job, self, own)
        from newsvar.algebra import models
        from newsvar.algebra.attempt import asking
        from newsvar.algebra.changes.change import no_change

        model = models.build(job.problem, self, job.rules)
        return asking.best_for_goal(job, model, no_change(model, job.problem, job.rules), own, floor)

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
        rules = job.rules if job.trial else search.narrowed()
        terms = demand.values[:, rules.free].size
        if job.solver is None and terms > _TERMS_A_SECOND * job.clock.remaining:
            if annealing.covers(constraint, rules):
                keep_annealing(search, constraint)
            return Outcome.of(search)
        if job.solver is not None and self.is_too_large(job, rules):
            return without_solver(job, self, Outcome.of(search))
        if constraint.risk.measure == "var" and not job.trial:
            rules = periods.shave(search.items, rules, demand, constraint.risk)
        from newsvar.algebra import models
        from newsvar.algebra.attempt import asking

        # What the limit costs is weighed afterwards.
        assert job.problem.risk is not None
        model = models.build(job.problem.changed(risk=replace(job.problem.risk, give_up=None)), self, rules)
        return asking.solve_built(job, model, search)


METHOD = ScenarioMilp()
