"""A bound that holds with 99% confidence, for demand that is known only by sampling. It is never a proof.

It rests on samples that no plan was fitted to, and needs profit to be concave in every order that can vary.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from newsvar.base.clock import Clock, announce
from newsvar.base.numerics import Array, last_at_most_zero
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.laws.sampling import Purpose
from newsvar.model.problem.constraint import RiskConstraint, Tangent
from newsvar.model.profit.sampled import CONFIDENCE
from newsvar.optimise.proof.lagrangian import Lagrangian
from newsvar.optimise.proof.period_bound import bound_by_many_periods
from newsvar.optimise.proof.state import Search

_MISSES_A_SECOND = 330  # in the sample: each second packs the conflicts that so many call for
_MOST_MISSES = 5000
_MOST_NUMBERS = 12_000_000
_BATCHES = 20
_FEWEST_IN_TAIL = 20  # of a batch, for its tail mean to be near normal


def _sample(search: Search, misses: float, share: float) -> Array:
    count = min(int(misses / share), _MOST_NUMBERS // len(search.rules.low))
    return np.concatenate(list(search.problem.demand.samples(Purpose.BOUND, count)))


def _under_var(search: Search, constraint: RiskConstraint, clock: Clock) -> float:
    """The best plan misses in at most the binomial quantile of the sample's periods (Luedtke and Ahmed, 2008)."""
    share = constraint.risk.probability
    demand = _sample(search, min(max(_MISSES_A_SECOND * clock.remaining, 200), _MOST_MISSES), share)
    counts = np.arange(len(demand) + 1)
    allowed = int(special.bdtr(counts, len(demand), share).searchsorted(CONFIDENCE))
    return bound_by_many_periods(search, search.narrowed(), demand, allowed, clock)


def _under_cvar(search: Search, constraint: RiskConstraint) -> float:
    """A sample's tail mean is too high on average, so each batch's Lagrangian bound is (Mak, Morton and Wood, 1999)."""
    share = constraint.risk.probability
    rules = search.narrowed()
    orders = search.orders
    batches = np.array_split(_sample(search, _BATCHES * _MOST_MISSES, share), _BATCHES + 2)
    if orders is None or len(batches[-1]) * share < _FEWEST_IN_TAIL:
        return math.inf
    pilot, *cuts = (
        replace(constraint, sample=Scenarios(batch, marginals=search.marginals)).tangent(orders)
        for batch in (np.concatenate(batches[:2]), *batches[2:])
    )

    def bound(cut: Tangent, price: float) -> float:
        slope, height = cut.plane(rules.low, rules.high)
        income = float(search.prices @ rules.room) + price * (height - constraint.risk.target)
        return Lagrangian(search.prices @ rules.rows - price * slope, income).bound(
            search.items, search.marginals, rules
        )

    price = math.exp(
        last_at_most_zero(lambda x: bound(pilot, math.exp(x + 0.05)) - bound(pilot, math.exp(x)), -8, 5, 0.02)
    )
    bounds = np.array([bound(cut, price) for cut in cuts])
    return float(bounds.mean() + special.stdtrit(_BATCHES - 1, CONFIDENCE) * bounds.std(ddof=1) / math.sqrt(_BATCHES))


def statistical_bound(search: Search, constraint: RiskConstraint, clock: Clock) -> float:
    """With 99% confidence, no plan that keeps the limit has more expected profit."""
    if search.orders is None or clock.expired or (search.items.mismatch[search.rules.free] < 0).any():
        return math.inf
    announce("Bounding the best profit")
    return (
        _under_var(search, constraint, clock) if constraint.risk.measure == "var" else _under_cvar(search, constraint)
    )
