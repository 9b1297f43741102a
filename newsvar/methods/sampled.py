"""Demand known only through samples: fit on one, calibrate on a second, and check on a third."""

import math
from dataclasses import replace

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.demand.scenarios import Scenarios
from newsvar.laws.sampling import Purpose
from newsvar.methods.job import Job, Outcome
from newsvar.problem.constraint import RiskConstraint
from newsvar.problem.instance import Instance
from newsvar.profit.distribution import Profit
from newsvar.profit.sampled import Z, check_size
from newsvar.proof.out_of_reach import out_of_reach
from newsvar.search import reach
from newsvar.search.pipeline import find_plan, start_from
from newsvar.search.safest import safest_plan

# The calibration aims this many errors inside the limit, so that the check, with its own noise, seldom fails.
_CAUTION = 1 + 1.5 * math.sqrt(2) / Z
_QUICK_CHECK = 3e7  # numbers in a sample; with more, one calibration is all that there is time for
_FIRST_ROOM = 3e-3  # of the limit, given up after a failed check; it triples with each further one


def sample(problem: Instance, count: int) -> Array:
    return np.concatenate(list(problem.demand.samples(Purpose.FIT, count)))


def fit_constraint(problem: Instance) -> RiskConstraint:
    size, share = len(problem.names), problem.limit.probability
    count = max(min(3_000_000 // size, 100_000), min(int(200 / share), 20_000_000 // size, 1_000_000), 500)
    return RiskConstraint(problem, problem.limit, Scenarios(sample(problem, count), marginals=problem.marginals))


def _recalibrated(
    fit: RiskConstraint, true: RiskConstraint, orders: Array, judge: Profit, caution: float
) -> RiskConstraint:
    """The fitted sample's limit, shifted by how far that sample misjudges this plan."""
    risk, fitted = true.risk, fit.distribution(orders)
    if risk.measure == "cvar":
        mean, error = judge.tail_mean(risk.probability)
        return fit.at(target=risk.target + fitted.tail_mean(risk.probability).value - mean + caution * error)
    chance, error = judge.chance_below(risk.target)
    level = risk.probability + fitted.chance_below(risk.target).value - chance - caution * error
    return fit.at(probability=min(max(level, 1e-9), 1 - 1e-9))


def solve(job: Job) -> Outcome:
    problem, true = job.problem, job.constraint
    if true is None:
        return Outcome.of(job.base)
    search = start_from(job.base, true, job.clock)
    assert job.base.orders is not None
    if search.offer(job.base.orders):
        return Outcome.of(search)
    if out_of_reach(search, true):
        return Outcome(None, -math.inf)

    size = len(problem.names)
    first = fit = fit_constraint(problem)
    calibrations = 1 if job.quick or check_size(size, true.risk.probability) * size > _QUICK_CHECK else 2
    for attempt in range(calibrations + 5):
        orders = find_plan(job.base, fit, job.clock.share(1 / 3).at_least(1.0)).orders
        if orders is None:
            break
        if attempt < calibrations:
            judge = problem.demand.profit_apart_from_check(problem.catalogue, orders, true.risk.probability)
            fit = _recalibrated(fit, true, orders, judge, _CAUTION)
        elif search.offer(orders):
            return Outcome.of(search)
        else:
            fit = _recalibrated(fit, true, orders, true.distribution(orders), 1.0)
            fit = _tightened(fit, orders, attempt - calibrations)
    search.offer(safest_plan(job.base, first, job.clock.at_least(1.0)))
    return Outcome.of(search)


def _tightened(fit: RiskConstraint, failed: Array, failures: int) -> RiskConstraint:
    """Each failed check asks for more room than the one before."""
    room, risk = _FIRST_ROOM * 3**failures, fit.risk
    if risk.measure == "var":
        return fit.at(probability=risk.probability * (1 - room))
    return fit.at(target=risk.target + room * fit.distribution(failed).std / 3)


def reachable(job: Job, clock: Clock) -> reach.Reach:
    assert job.constraint and job.base.orders is not None
    fit, unhurried = fit_constraint(job.problem), clock.at_least(1.0)

    def safest_at(constraint: RiskConstraint) -> Array:
        return safest_plan(job.base, replace(fit, risk=constraint.risk), unhurried)

    safest = safest_at(fit)
    lowest, plan = reach.lowest_probability(job.constraint, [safest, job.base.orders], safest_at, unhurried, room=0.02)
    return reach.Reach(lowest, plan, reach.highest_target(job.constraint, safest), safest)
