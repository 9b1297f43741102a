"""The bounds for large problems, tried by themselves on small ones, where boxes would settle the answer first."""

import math

import numpy as np

import newsvar
from benchmarks.soundness import cases, truth
from newsvar.api.problem import instance_of
from newsvar.base.clock import Clock
from newsvar.model.problem.conflicts import conflicts
from newsvar.optimise.methods.job import Job
from newsvar.optimise.proof import stages
from newsvar.optimise.proof.period_bound import bound_by_many_periods, bound_by_periods
from newsvar.optimise.proof.periods import misses_allowed
from newsvar.optimise.search.pipeline import start_from
from newsvar.optimise.search.proving import cap_by_larger_demand

SECONDS = 0.5


def _bounds(job, plan, floor):
    """From a search that believes its plan to earn only ``floor``, so that nothing lifts a false bound."""
    constraint = job.constraint
    periods = job.problem.demand.periods
    search = start_from(job.base, constraint, Clock(10))
    if periods is not None:
        allowed = misses_allowed(constraint.risk, len(periods))
        yield (
            "conflicts, no plan",
            bound_by_periods(search, job.rules, periods, allowed, Clock(SECONDS), enough=0, thorough=True),
        )
    search.orders = plan
    search.profit = floor
    rules = search.narrowed()
    if periods is not None:
        yield "conflicts", bound_by_periods(search, rules, periods, allowed, Clock(SECONDS), enough=1e-4, thorough=True)
        yield "one packing", bound_by_many_periods(search, rules, periods, allowed, Clock(SECONDS))
    elif stages.covers(constraint, rules):
        yield "stages", stages.bound_by_stages(search, constraint, rules, Clock(SECONDS))
        if not constraint.concave(rules):
            cap_by_larger_demand(search, constraint)
            yield "larger demand", search.bound


def relaxation_faults(kind, seed):
    """How many bounds were compared with a plan that keeps the limit, and those that lie under it."""
    case = cases.case(kind, seed)
    known = case.truth
    problem = instance_of(newsvar.Problem(**case.model))
    target = case.model["risk"]["target"]
    listed = isinstance(known, truth.Listed)
    plans = [
        plan
        for plan in case.witnesses
        if truth.keeps_rules(case.model, plan) and known.value(plan) >= target + (0 if listed else known.slack(plan))
    ]
    job = Job(problem, Clock(10))
    if not plans or conflicts(problem) or any((plan > job.rules.high).any() for plan in plans):
        return 0, []
    best = max(plans, key=known.mean)
    worst = min(plans, key=known.mean)
    most = known.mean(best) - known.slack(best) / 10
    floor = most - np.random.default_rng(seed).choice([0.003, 0.03, 0.3]) * max(abs(most), 1)
    bounds = [(name, bound) for name, bound in _bounds(job, worst, floor) if bound < math.inf]
    return len(bounds), [
        f"{kind} {seed}: {name} gives {bound}, and {best} earns {most}" for name, bound in bounds if bound < most
    ]
