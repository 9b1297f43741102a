"""A plan's profit outcome by outcome, for pictures, and which products carry its bad outcomes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.laws.sampling import Purpose
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.model.profit.scenarios import tail_weights, total_profits

_MOST_RANKED_BY_SIMULATION = 300


class Outcomes(NamedTuple):
    """``shortfall`` is how much less than usual each product earns in the worst outcomes."""

    profits: Array
    other_profits: Array
    shortfall: Array


def outcomes(problem: Instance, orders: Array, other: Array, share: float) -> Outcomes:
    """Over the history, or over a seeded simulation; for a plan and another to compare it with."""
    items = problem.catalogue
    count = int(np.clip(12_000_000 // len(orders), 1000, 200_000))

    def demand() -> Iterable[Array]:
        periods = problem.demand.periods
        return problem.demand.samples(Purpose.CHECK, count) if periods is None else [periods]

    profits, others = np.hstack([[total_profits(items, plan, chunk) for plan in (orders, other)] for chunk in demand()])
    profits, others = profits - problem.terms_cost(orders), others - problem.terms_cost(other)
    weights = np.empty(len(profits))
    weights[np.argsort(profits)] = tail_weights(np.full(len(profits), 1 / len(profits)), share)
    if problem.demand.independent and len(orders) > _MOST_RANKED_BY_SIMULATION:
        # Too few simulated outcomes fall in the tail to rank so many products. Their sum is near normal,
        # and there each carries its share of the variance.
        variance = np.minimum(moments.variance(items, problem.marginals, orders), 1e200)
        shares = ratio(variance, variance.sum())
        return Outcomes(profits, others, shares * (profits.mean() - weights @ profits))
    in_tail = np.zeros(len(orders))
    start = 0
    for chunk in demand():
        part = weights[start : start + len(chunk)]
        start = start + len(chunk)
        in_tail += part[part > 0] @ moments.realised(items, orders, chunk[part > 0])
    return Outcomes(profits, others, moments.expected(items, problem.marginals, orders) - in_tail)
