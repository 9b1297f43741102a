"""Demand known only through samples: fit on one, refine on a second, check on a third, and bound on a fourth."""

import math
from dataclasses import replace

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.laws.sampling import Purpose
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.sampled import NUMBERS_A_SECOND, check_size
from newsvar.model.profit.scenarios import total_profits
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.proof.out_of_reach import out_of_reach
from newsvar.optimise.proof.state import Search
from newsvar.optimise.proof.statistical import statistical_bound
from newsvar.optimise.search import reach
from newsvar.optimise.search.pipeline import find_plan, plan_near, start_from
from newsvar.optimise.search.safest import safest_plan

# Limits to plan for, in standard errors of the calibration from where the check should just pass; the likeliest first.
_RUNGS = (-1.2, -3.5, 0.4, -0.4, -2.2, 1.2)
_RETREATS = (-7, -20, -60)  # if even the safest of those fails
_TAIL = 2.2  # times the limit: the share of outcomes that is kept whole
_MOST_KEPT = 6_000_000  # numbers in that tail
_MOST_ROWS = 150_000  # scenarios in it
_OTHERS = 0.15  # scenarios from outside the tail, for each one in it
_CLEARLY_OVER = 1.3  # times the limit, on the fitted sample
_FIT_SHARE = 0.15  # this and the next two are of the time that is left
_LADDER_SHARE = 0.35
_BOUND_SHARE = 0.98


def sample(problem: Instance, count: int) -> Array:
    """So many seeded draws of demand to fit a plan on, a row each."""
    return np.concatenate(list(problem.demand.samples(Purpose.FIT, count)))


def fit_sample(problem: Instance, share: float) -> Scenarios:
    """A sample that is large enough for a tail of this share."""
    size = len(problem.names)
    count = max(min(3_000_000 // size, 100_000), min(int(200 / share), 20_000_000 // size, 1_000_000), 500)
    return Scenarios(sample(problem, count), marginals=problem.marginals)


def fit_constraint(problem: Instance) -> RiskConstraint:
    """The limit as measured on such a sample."""
    return RiskConstraint(problem, problem.limit, fit_sample(problem, problem.limit.probability))


def _calibration(problem: Instance, fit: RiskConstraint, orders: Array, seconds: float) -> tuple[Scenarios, int]:
    """A large second sample, and its size. It keeps this plan's worst outcomes, and a few weighty ones of the rest."""
    size = len(orders)
    share = min(_TAIL * fit.risk.probability, 1 - 1e-9)
    most = min(_MOST_KEPT // size, _MOST_ROWS)
    count = max(min(check_size(size, fit.risk.probability, NUMBERS_A_SECOND * seconds), int(most / share)), 1000)
    threshold = fit.distribution(orders).quantile(share).value
    stride = max(int((1 - share) / share / _OTHERS), 1)
    tails = []
    others = []
    rest = 0
    for chunk in problem.demand.samples(Purpose.CALIBRATE, count):
        in_tail = total_profits(problem.catalogue, orders, chunk) < threshold
        outside = np.flatnonzero(~in_tail)
        tails.append(chunk[in_tail])
        others.append(chunk[outside[-rest % stride :: stride]])
        rest += len(outside)
    kept = sum(map(len, others))
    weights = np.append(np.ones(count - rest), np.full(kept, rest / max(kept, 1)))
    return Scenarios(np.concatenate(tails + others), weights / count, problem.marginals), count


def _rung(large: RiskConstraint, orders: Array, count: int, errors: float) -> RiskConstraint:
    """The limit, eased by so many standard errors of a sample of this size."""
    risk = large.risk
    share = large.risk.probability
    if risk.measure == "var":
        eased = share + errors * math.sqrt(share * (1 - share) / count)
        return large.at(probability=min(max(eased, 1e-3 * share), 1 - 1e-9))
    assert large.sample
    shortfall = large.distribution(orders).quantile(share).value - total_profits(
        large.problem.catalogue, orders, large.sample.values
    )
    shortfall = np.maximum(shortfall, 0)
    weights = large.sample.weights
    std = math.sqrt(weights @ (shortfall - weights @ shortfall) ** 2)
    return large.at(target=risk.target - errors * std / share / math.sqrt(count))


def _climb_ladder(job: Job, search: Search, fit: RiskConstraint, start: Array) -> None:
    """Plans of rising risk are checked in turn until one fails, which keeps the check's confidence for the last."""
    problem = job.problem
    items = job.problem.catalogue
    limit = fit.risk.probability
    sample, count = _calibration(problem, fit, start, job.clock.remaining)
    large = replace(fit, sample=sample)
    clock = job.clock.share(_LADDER_SHARE)
    centre = -problem.demand.check_error(limit) * math.sqrt(count)
    plans: list[Array] = []
    for rung in _RUNGS[: 2 if job.quick else None]:
        if len(plans) < 2 or not clock.expired:
            found = plan_near(job.base, _rung(large, start, count, centre + rung), start, clock.share(0.5))
            plans, start = (plans, start) if found is None else ([*plans, found], found)
    ladder: list[Array] = []
    for plan in sorted(plans, key=lambda plan: -large.value(plan) if fit.sharp else large.needed(plan)):
        if not ladder or search.expected(plan).sum() > search.expected(ladder[-1]).sum():
            ladder.append(plan)
    assert job.base.orders is not None
    problem.demand.will_check(items, [job.base.orders, *ladder], limit)
    all(map(search.offer, ladder))
    for rung in _RETREATS:
        if search.orders is None and ladder and not job.clock.expired:
            found = plan_near(job.base, _rung(large, start, count, centre + rung), ladder[0], job.clock.share(0.3))
            if found is None or search.offer(found):
                break


def solve(job: Job) -> Outcome:
    """A plan that passed a check on fresh draws, or none."""
    problem = job.problem
    true = job.constraint
    free = job.base.orders
    if true is None:
        return Outcome.of(job.base)
    search = start_from(job.base, true, job.clock)
    fit = fit_constraint(problem)
    assert free is not None
    assert fit.sample
    nearly = fit.at(probability=min(_CLEARLY_OVER * true.risk.probability + 10 / len(fit.sample.values), 1 - 1e-9))
    if nearly.keeps(free) and search.offer(free):
        return Outcome.of(search)
    if out_of_reach(search, true):
        return Outcome(None, -math.inf)
    start = find_plan(job.base, fit, job.clock.share(_FIT_SHARE)).orders
    start = safest_plan(job.base, fit, job.clock.share(_FIT_SHARE)) if start is None else start
    if nearly.keeps(start):
        _climb_ladder(job, search, fit, start)
    if search.orders is None and nearly.keeps(safest := safest_plan(job.base, fit, job.clock.share(0.5))):
        search.offer(safest)
    outcome = Outcome.of(search)
    if problem.demand.sampled and not job.quick and search.goes_on:
        outcome.statistical_bound = statistical_bound(search, true, job.clock.share(_BOUND_SHARE))
    return outcome


def reachable(job: Job, clock: Clock) -> reach.Reach:
    """What a sample shows to be within reach, with room left for the check."""
    assert job.constraint and job.base.orders is not None
    fit = fit_constraint(job.problem)
    unhurried = clock.with_grace()

    def safest_at(constraint: RiskConstraint) -> Array:
        return safest_plan(job.base, replace(fit, risk=constraint.risk), unhurried)

    safest = safest_at(fit)
    lowest, plan = reach.lowest_probability(job.constraint, [safest, job.base.orders], safest_at, unhurried, room=0.02)
    return reach.Reach(lowest, plan, reach.target_to_ask(job.constraint, safest), safest)
