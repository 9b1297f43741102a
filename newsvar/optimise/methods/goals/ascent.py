"""The best plan for an objective, by the searches and proofs of the limit: each asks for a little more of it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise.methods import sampled
from newsvar.optimise.methods.goals.registry import objective_of
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.search.rising_target import RisingTarget

_SEARCH_SHARE = 0.9  # of the time; the rest is for ties
_USUAL_LEVEL = 0.05  # sizes the sample for the chance of a target
_MOST_POLISHED = 12  # products
_CORNERS = 12  # levels of demand on each side of an order
_SAFER = 0.95  # of the limit, on a sample: the check on fresh draws counts its error against a plan


def _onto_corners(job: Job, rising: RisingTarget) -> None:
    """On a list of scenarios, the best order often equals a demand. Tangents only come near it."""
    scenarios = job.problem.demand.outcomes
    rules = job.rules
    if scenarios is None or rules.free.sum() > _MOST_POLISHED:
        return
    for place in np.flatnonzero(rules.divisible):
        corners = np.unique(scenarios.values[:, place]) - job.problem.catalogue.on_hand[place]
        before = None
        while before is not rising.orders and not job.clock.expired:
            before = rising.orders
            middle = int(np.searchsorted(corners, before[place]))
            for corner in corners[max(middle - _CORNERS, 0) : middle + _CORNERS]:
                rising.offer(rules.nearest(np.where(np.arange(len(before)) == place, corner, before)))


def _on_a_sample(job: Job, start: Array, floor: float) -> Outcome:
    """For laws whose profit is known only by simulation. Nothing is proved."""
    objective = objective_of(job)
    goal = objective.goal
    level = goal.level or _USUAL_LEVEL
    sample = sampled.fit_sample(job.problem, level)
    ladder = objective.ladder(sample)
    if (limit := job.constraint) is not None:
        ladder = replace(ladder, limit=replace(limit.at(probability=_SAFER * limit.risk.probability), sample=sample))
    rising = RisingTarget(job.base, ladder, floor, start, job.clock.share(0.6), objective.size(ladder.value(start)))
    rising.climb()
    is_kept = limit is None or limit.keeps(rising.orders)
    return Outcome(rising.orders if is_kept else start, objective.ceiling, objective=objective)


def ascend(job: Job, start: Array, floor: float, size: Callable[[float], float] | None = None) -> Outcome:
    """``start`` keeps the job's limit, if it has one, and earns ``floor``. The outcome's bound is on the objective.

    ``size`` says what the gap at a value is a share of, where that is not the objective's own.
    """
    if job.problem.demand.sampled:
        return _on_a_sample(job, start, floor)
    objective = objective_of(job)
    ladder = replace(objective.ladder(None), limit=job.constraint)
    rising = RisingTarget(job.base, ladder, floor, start, job.clock.share(_SEARCH_SHARE), objective.size(0.0))
    rising.bound = objective.ceiling
    rising.climb(from_safest=True)
    _onto_corners(job, rising)
    rising.scale = (size or objective.size)(rising.value)
    if not job.quick:
        rising.settle(job.gap)
        _onto_corners(job, rising)
    rising.break_ties(job.clock.with_grace())
    # A bound passes over plans within 0.01% of the floor, and one of those may have been found since.
    value = objective.value(Purchase(rising.orders))
    bound = math.inf if floor > -math.inf and objective.refutes(value, rising.bound) else rising.bound
    return Outcome(rising.orders, bound, notes=rising.failures[:1], objective=objective)
