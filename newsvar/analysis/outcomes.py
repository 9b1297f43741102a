"""A plan's profit outcome by outcome, for pictures, and which products carry its bad outcomes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from newsvar.numerics import Array, ratio
from newsvar.problem import Problem
from newsvar.profit import moments
from newsvar.profit.sampling import Purpose, draw
from newsvar.profit.scenarios import tail_weights, total_profits

_CROWD = 300


class Outcomes(NamedTuple):
    """``shortfall`` is how much less than usual each product earns in the worst outcomes."""

    profits: Array
    other_profits: Array
    shortfall: Array


def outcomes(problem: Problem, orders: Array, other: Array, share: float) -> Outcomes:
    """Over the history, or over a seeded simulation; for a plan and another to compare it with."""
    items, count = problem._catalogue, int(np.clip(12_000_000 // len(orders), 1000, 200_000))

    def demand() -> Iterable[Array]:
        return draw(problem, Purpose.CHECK, count) if problem._history is None else [problem._history.demand]

    profits, others = np.hstack([[total_profits(items, plan, chunk) for plan in (orders, other)] for chunk in demand()])
    weights = np.empty(len(profits))
    weights[np.argsort(profits)] = tail_weights(np.full(len(profits), 1 / len(profits)), share)
    if problem._history is None and problem._copula is None and len(orders) > _CROWD:
        # Too few simulated outcomes fall in the tail to rank so many products. Their sum is near normal,
        # and there each carries its share of the variance.
        variance = np.minimum(moments.variance(items, problem._marginals, orders), 1e200)
        shares = ratio(variance, variance.sum())
        return Outcomes(profits, others, shares * (profits.mean() - weights @ profits))
    in_tail, start = np.zeros(len(orders)), 0
    for chunk in demand():
        part, start = weights[start : start + len(chunk)], start + len(chunk)
        in_tail += part[part > 0] @ moments.realised(items, orders, chunk[part > 0])
    return Outcomes(profits, others, moments.expected(items, problem._marginals, orders) - in_tail)
