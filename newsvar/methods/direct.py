"""The methods that need no algebraic model: closed form, exact, and the normal approximation's own search."""

import math

import numpy as np

from newsvar.errors import InputError
from newsvar.methods.job import Job, Outcome
from newsvar.profit import moments
from newsvar.profit.normal import NormalProfit
from newsvar.search import normal_dual
from newsvar.search.bundle import nudge
from newsvar.search.gauge import Gauge
from newsvar.search.pipeline import find_plan, prove_plan, start_from
from newsvar.search.state import Search


def closed_form(job: Job) -> Outcome:
    """Eqs. 9 and 10: the critical-ratio order, moved into the interval of orders that keep the limit."""
    if job.gauge is None:
        return Outcome.of(job.base)
    search, risk, rules = start_from(job.base, job.gauge, job.clock), job.gauge.risk, job.rules
    items, demand = search.items, search.demand
    # Where the distribution function is flat at the limit, the far end of that stretch counts.
    poor_demand = demand.ppf(risk.probability * (1 + np.where(demand.discrete, 1e-9, 1e-13)))[0]
    # Profit at that demand is the lesser of two lines in the order: all stock sold, or only that demand.
    lines = (
        (items.underage[0], items.price[0] * items.on_hand[0]),
        (-items.overage[0], items.swing[0] * poor_demand + items.salvage[0] * items.on_hand[0]),
    )
    low, high = rules.low[0], rules.high[0]
    for slope, height in lines:
        lacking = risk.target - height - 1e-13 * (abs(risk.target) + abs(height))
        if slope:
            low, high = (max(low, lacking / slope), high) if slope > 0 else (low, min(high, lacking / slope))
        elif lacking > 0:
            high = -math.inf
    first, last = rules.up(np.array([low])), rules.down(np.array([high]))
    if low > high or first[0] > last[0]:
        return Outcome(None, -math.inf)
    best = moments.best_orders(items, demand, rules.within(first, last))
    hair = 0.0 if rules.step[0] else min(1e-10 * best[0], (high - low) / 2)
    inside = np.clip(best, low + hair * (low > rules.low[0]), high - hair * (high < rules.high[0])) if hair else best
    search.cap(float(search.expected(best).sum()))
    nudge(search, rules.nearest(inside))
    return Outcome.of(search)


def searched(job: Job, gauge: Gauge, patience: float) -> Search:
    """The best plan under a gauge. ``patience`` is how long a proof by branching may take."""
    search = find_plan(job.base, gauge, job.clock)
    if not job.quick:
        prove_plan(search, gauge, patience)
    return search


def exact(job: Job) -> Outcome:
    return Outcome.of(job.base if job.gauge is None else searched(job, job.gauge, job.clock.limit))


def normal_gauge(job: Job) -> Gauge:
    items, demand = job.problem._catalogue, job.problem._marginals
    if not np.isfinite(demand.variance[items.shortage_penalty > 0]).all():
        raise InputError(
            "The normal approximation needs every product's profit to have a finite variance. Use --method exact."
        )
    return Gauge(job.problem, job.problem._limit, approximation=NormalProfit)


def normal(job: Job) -> Outcome:
    base = job.base
    if job.problem.risk is None:
        return Outcome.of(base)
    gauge = normal_gauge(job)
    assert base.orders is not None
    if gauge.keeps(base.orders):
        return Outcome(base.orders)
    if normal_dual.covers(job.problem, job.rules, gauge.risk):
        orders = normal_dual.solve(job.problem, job.rules, gauge.risk, base.orders)
        if orders is not None and gauge.keeps(orders):
            return Outcome(orders)
    return Outcome(searched(job, gauge, 1.0 if job.rules.lumpy.any() else 0.0).orders)
