"""The scenario method: a fast search finds the plan, and the MILP proves or improves it."""

from dataclasses import replace
from typing import Any

from newsvar.algebra.method import OWN_SHARE, without_solver
from newsvar.algebra.methods.on_solver import OnSolver
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.risk import seeks_target
from newsvar.optimise.methods import sampled
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.scenario import Scenario, searched
from newsvar.optimise.proof import periods
from newsvar.optimise.search import annealing
from newsvar.optimise.search.pipeline import keep_annealing

SAMPLES = 500  # periods drawn for the model of a problem that has laws
_TERMS_A_SECOND = 2000  # beyond this many periods x products for each second left, a MILP gets nowhere
_TERMS_BUILT_A_SECOND = 25_000  # with more, Pyomo cannot even build and write it


def _periods(problem: Instance) -> Array:
    return sampled.sample(problem, SAMPLES) if problem.demand.periods is None else problem.demand.periods


def _screened(problem: Instance, rules: Rules, keep_all: bool) -> periods.Screened | None:
    if problem.risk is None or problem.risk.measure == "cvar" or seeks_target(problem.risk):
        return None
    return periods.screen(problem.catalogue, rules, _periods(problem), problem.limit, keep_all=keep_all)


class ScenarioMilp(OnSolver, Scenario):
    takes_settings = True

    def is_exact(self, problem: Instance) -> bool:
        return problem.demand.periods is not None

    def build(self, problem: Instance, rules: Rules, *, keep_all: bool = False) -> Any:
        from newsvar.algebra.formulations import scenario

        return scenario.build(problem, rules, _periods(problem), _screened(problem, rules, keep_all))

    def build_to_sweep(self, problem: Instance, rules: Rules) -> Any:
        return self.build(problem, rules, keep_all=True)

    def update(self, model: Any, problem: Instance, rules: Rules) -> None:
        from newsvar.algebra.formulations import scenario

        scenario.update(model, problem, _screened(problem, rules, keep_all=True))

    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        from newsvar.algebra.formulations import scenario

        scenario.start_at(model, problem, rules, orders)

    def solve(self, job: Job) -> Outcome:
        constraint = job.constraint
        demand = job.problem.demand.periods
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

    def safest_affordable(self, job: Job) -> Outcome:
        if job.solver is None:
            return super().safest_affordable(job)
        from newsvar.algebra import models
        from newsvar.algebra.affordable import solve_for_bad_days

        return solve_for_bad_days(job, models.build(job.problem, self, job.rules))

    def _on_periods(self, job: Job, constraint: RiskConstraint, demand: Array) -> Outcome:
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
        terms = demand[:, rules.free].size
        if job.solver is None and terms > _TERMS_A_SECOND * job.clock.remaining:
            if annealing.covers(constraint, rules):
                keep_annealing(search, constraint)
            return Outcome.of(search)
        if job.solver is not None and terms > _TERMS_BUILT_A_SECOND * job.clock.with_grace().limit:
            return without_solver(job, search, "milp" if constraint.counts_periods or rules.lumpy.any() else "lp")
        if constraint.counts_periods:
            rules = periods.shave(search.items, rules, demand, constraint.risk)
        from newsvar.algebra import attempt, models

        # What the limit costs is weighed afterwards.
        assert job.problem.risk is not None
        model = models.build(job.problem.changed(risk=replace(job.problem.risk, give_up=None)), self, rules)
        if search.orders is not None:
            models.start_at(model, search.orders)
        return attempt.Attempt(job, model, search).solve()


METHOD = ScenarioMilp()
