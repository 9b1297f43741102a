"""Demand known only through samples: fit on one, calibrate on a second, and check on a third."""

import math
from dataclasses import replace

import numpy as np

from newsvar.clock import Clock
from newsvar.methods.job import Job, Outcome
from newsvar.numerics import Array
from newsvar.problem import Problem
from newsvar.profit.choose import needs_sampling
from newsvar.profit.distribution import ProfitDistribution
from newsvar.profit.sampling import Purpose, SampledProfit, Z, check_size, draw
from newsvar.profit.scenarios import Scenarios
from newsvar.search import reach
from newsvar.search.cautious import safest_plan
from newsvar.search.gauge import Gauge
from newsvar.search.pipeline import find_plan, out_of_reach, start_from

# The calibration aims this many errors inside the limit, so that the check, with its own noise, seldom fails.
_CAUTION = 1 + 1.5 * math.sqrt(2) / Z


def sample(problem: Problem, count: int) -> Array:
    return np.concatenate(list(draw(problem, Purpose.FIT, count)))


def fit_gauge(problem: Problem) -> Gauge:
    size, share = len(problem.names), problem._limit.probability
    count = max(min(3_000_000 // size, 100_000), min(int(200 / share), 20_000_000 // size, 1_000_000), 500)
    return Gauge(problem, problem._limit, Scenarios.equally_likely(sample(problem, count), "sample"))


def _recalibrated(fit: Gauge, true: Gauge, orders: Array, judge: ProfitDistribution, caution: float) -> Gauge:
    """The fitted sample's limit, shifted by how far that sample misjudges this plan."""
    risk, fitted = true.risk, fit.distribution(orders)
    if risk.measure == "cvar":
        mean, error = judge._tail_mean(risk.probability)
        return fit.at(target=risk.target + fitted._tail_mean(risk.probability).value - mean + caution * error)
    chance, error = judge._below(risk.target)
    level = risk.probability + fitted._below(risk.target).value - chance - caution * error
    return fit.at(probability=min(max(level, 1e-9), 1 - 1e-9))


def solve(job: Job) -> Outcome:
    problem, true = job.problem, job.gauge
    if true is None:
        return Outcome.of(job.base)
    search = start_from(job.base, true, job.clock)
    assert job.base.orders is not None
    if search.offer(job.base.orders):
        return Outcome.of(search)
    if out_of_reach(search, true):
        return Outcome(None, -math.inf)

    first = fit = fit_gauge(problem)
    calibrations = 1 if job.quick or check_size(problem) * len(problem.names) > 3e7 else 2
    for attempt in range(calibrations + 5):
        orders = find_plan(job.base, fit, job.clock.share(1 / 3).at_least(1.0)).orders
        if orders is None:
            break
        if attempt < calibrations:
            judge = (
                SampledProfit(problem, orders, Purpose.CALIBRATE)
                if needs_sampling(problem)
                else true.distribution(orders)
            )
            fit = _recalibrated(fit, true, orders, judge, _CAUTION)
        elif search.offer(orders):
            return Outcome.of(search)
        else:
            fit = _recalibrated(fit, true, orders, true.distribution(orders), 1.0)
            fit = _tightened(fit, orders, attempt - calibrations)
    search.offer(safest_plan(job.base, first, job.clock.at_least(1.0)))
    return Outcome.of(search)


def _tightened(fit: Gauge, failed: Array, failures: int) -> Gauge:
    """Each failed check asks for more room than the one before."""
    room, risk = 3e-3 * 3**failures, fit.risk
    if risk.measure == "var":
        return fit.at(probability=risk.probability * (1 - room))
    return fit.at(target=risk.target + room * fit.distribution(failed).std / 3)


def reachable(job: Job, clock: Clock) -> reach.Reach:
    assert job.gauge and job.base.orders is not None
    fit, unhurried = fit_gauge(job.problem), clock.at_least(1.0)

    def safest_at(gauge: Gauge) -> Array:
        return safest_plan(job.base, replace(fit, risk=gauge.risk), unhurried)

    safest = safest_at(fit)
    lowest, plan = reach.lowest_probability(job.gauge, [safest, job.base.orders], safest_at, unhurried, room=0.02)
    return reach.Reach(lowest, plan, reach.highest_target(job.gauge, safest), safest)
