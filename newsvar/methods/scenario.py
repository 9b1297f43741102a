"""The scenario method: a fast search finds the plan, and the MILP proves or improves it."""

from dataclasses import replace
from typing import Any

from newsvar.base.clock import Clock
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.catalogue.rules import Rules
from newsvar.methods import sampled
from newsvar.methods.formulation import OWN_SHARE, Formulation, without_solver
from newsvar.methods.job import Job, Outcome
from newsvar.problem.constraint import RiskConstraint
from newsvar.problem.instance import Instance
from newsvar.proof import periods
from newsvar.search import annealing
from newsvar.search.pipeline import keep_annealing
from newsvar.search.reach import Reach

SAMPLES = 500  # periods drawn for the model of a problem that has laws
_TERMS_A_SECOND = 2000  # beyond this many periods x products for each second left, a MILP gets nowhere
_TERMS_BUILT_A_SECOND = 25_000  # with more, Pyomo cannot even build and write it
_BOXES_SECONDS = 3.0  # boxes settle a few products sooner than a solver starts; past this, the MILP does better


def _periods(problem: Instance) -> Array:
    return sampled.sample(problem, SAMPLES) if problem.demand.periods is None else problem.demand.periods


def _screened(problem: Instance, rules: Rules, keep_all: bool) -> periods.Screened | None:
    if problem.risk is None or problem.risk.measure == "cvar":
        return None
    return periods.screen(problem.catalogue, rules, _periods(problem), problem.limit, keep_all=keep_all)


class Scenario(Formulation):
    name, takes_settings = "scenario", True

    def obstacle(self, problem: Instance) -> None:
        return None

    def is_exact(self, problem: Instance) -> bool:
        return problem.demand.periods is not None

    def build(self, problem: Instance, rules: Rules, *, keep_all: bool = False) -> Any:
        from newsvar.formulations import scenario

        return scenario.build(problem, rules, _periods(problem), _screened(problem, rules, keep_all))

    def build_to_sweep(self, problem: Instance, rules: Rules) -> Any:
        return self.build(problem, rules, keep_all=True)

    def update(self, model: Any, problem: Instance, rules: Rules) -> None:
        from newsvar.formulations import scenario

        scenario.update(model, problem, _screened(problem, rules, keep_all=True))

    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        from newsvar.formulations import scenario

        scenario.start_at(model, problem, rules, orders)

    def solve(self, job: Job) -> Outcome:
        constraint, demand = job.constraint, job.problem.demand.periods
        if constraint is None:
            return Outcome.of(job.base) if job.solver is None else super().solve(job)
        if demand is not None:
            return self._on_periods(job, constraint, demand)
        if job.solver is not None:
            raise InputError(
                "With laws of demand, the method scenario searches large samples and uses no solver. "
                "Leave out --solver."
            )
        return sampled.solve(job)

    def reachable(self, job: Job, clock: Clock) -> Reach:
        return super().reachable(job, clock) if self.is_exact(job.problem) else sampled.reachable(job, clock)

    def _on_periods(self, job: Job, constraint: RiskConstraint, demand: Array) -> Outcome:
        own = (
            job
            if job.solver is None
            else replace(job, clock=job.clock.share(OWN_SHARE).with_grace(), unconstrained=job.base)
        )
        search = own.searched(constraint, 0.0 if job.chosen else min(job.clock.limit / 10, _BOXES_SECONDS))
        search.clock, content = job.clock, job.quick or (job.gap and search.orders is None)
        if job.solver is None and (content or not search.goes_on):
            return Outcome.of(search)
        rules = search.narrowed()
        terms = demand[:, rules.free].size
        if job.solver is None and terms > _TERMS_A_SECOND * job.clock.remaining:
            if annealing.covers(constraint, rules):
                keep_annealing(search, constraint)
            return Outcome.of(search)
        if job.solver is not None and terms > _TERMS_BUILT_A_SECOND * job.clock.with_grace().limit:
            return without_solver(job, search, "milp" if constraint.counts_periods or rules.lumpy.any() else "lp")
        if constraint.counts_periods:
            rules = periods.shave(search.items, rules, demand, constraint.risk)
        from newsvar.methods import algebraic, models

        model = models.build(job.problem, self, rules)
        if search.orders is not None:
            models.start_at(model, search.orders)
        return algebraic.Attempt(job, model, search).solve()


METHOD = Scenario()
