"""The best tail mean on a list of scenarios, among the plans that earn a given expected profit.

A tail mean is the least of many weighted means. Given the weights of the bad scenarios, the problem falls apart by
product. So the search weights the scenarios that are bad for its plan, picks each order again, and repeats.
"""

import math
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.profit import moments
from newsvar.model.profit.scenarios import tail_weights, total_profits
from newsvar.optimise.proof.state import OPTIMAL_GAP, Search
from newsvar.optimise.search import knapsack

_STRIDE = 0.04  # of demand's spread, between candidate orders; none is finer than a pack
_OFFSETS = np.array([-60, -40, -30, -24, -20, -17, -14, -12, -10, *range(-8, 4), 5, 8, 12, 20, 35])  # in strides
_ROUNDS = 16
_ROUNDS_WITH_ROWS = 6  # each of those may take an integer program
_PRICES = np.geomspace(1e-3, 1e4, 8)  # of expected profit, in tail mean: where the bisection starts
_BISECTIONS = 14
_MOST_STEPS = 40
_ROW_SECONDS = 1.0


class Found(NamedTuple):
    """``plans`` are affordable, the best last. The scenarios' ``weights`` and the ``price`` of profit give a bound."""

    plans: list[Array]
    weights: Array
    price: float


class _Tail:
    """The worst ``share`` of equally likely scenarios."""

    def __init__(self, items: Catalogue, demand: Array, share: float) -> None:
        self.items = items
        self.demand = demand
        weights = tail_weights(np.full(len(demand), 1 / len(demand)), share)
        self.weights = weights[weights > 1e-12]  # worst first

    def rows(self, orders: Array) -> tuple[Array, float]:
        """The plan's worst scenarios, worst first, and its tail mean."""
        profits = total_profits(self.items, orders, self.demand)
        rows = np.argsort(profits, kind="stable")[: len(self.weights)]
        return rows, float(profits[rows] @ self.weights)

    def means(self, profits: Array) -> Array:
        """The tail mean of each row of profits."""
        lowest = np.partition(profits, len(self.weights) - 1, axis=-1)[..., : len(self.weights)]
        return lowest @ self.weights  # only the last weight differs, and the partition puts its profit last

    def worth(self, rows: Array, candidates: Array) -> Array:
        """What each candidate order earns over these scenarios, but for a constant for each product."""
        items = self.items
        demand = self.demand[rows]
        sold = np.array([self.weights @ np.minimum(demand, stock) for stock in candidates + items.on_hand])
        return items.mismatch * sold - items.overage * candidates


def _step(search: Search) -> Array:
    rules = search.rules
    wanted = _STRIDE * search.marginals.spread
    return np.where(rules.step > 0, rules.step * np.maximum(np.round(ratio(wanted, rules.step)), 1), wanted)


def _candidates(base: Search) -> Array:
    """Allowed orders around the unconstrained plan: a row for each offset, a column a product."""
    assert base.orders is not None
    rules = base.rules
    wanted = base.orders + _OFFSETS[:, None] * _step(base)
    near = np.where(_OFFSETS[:, None] <= 0, rules.down(wanted), rules.up(wanted))
    return np.vstack([near, base.orders, rules.low])


def _priced_pick(worth: Array, expected: Array, floor: float) -> tuple[Array, float]:
    """A candidate for each product at the lowest price of expected profit that keeps the floor, and that price."""
    products = np.arange(worth.shape[1])

    def pick(price: float) -> Array:
        return (worth + price * expected).argmax(axis=0)

    def affordable(price: float) -> bool:
        return bool(expected[pick(price), products].sum() >= floor)

    if affordable(1e-9):
        return pick(1e-9), 0.0
    high = next(filter(affordable, _PRICES), None)
    if high is None:
        return expected.argmax(axis=0), float(_PRICES[-1])
    low = high / 10
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if affordable(middle) else (middle, high)
    return pick(high), float(high)


def _pick_within_rows(base: Search, candidates: Array, worth: Array, expected: Array, floor: float) -> Array | None:
    rules = base.rules
    loads = np.concatenate([rules.rows[:, None, :] * candidates, -expected[None]])
    room = np.append(rules.room, -floor - 1e-9 * abs(floor))
    gap = 0.5 * OPTIMAL_GAP * abs(base.profit)
    weights = knapsack.choose(worth, loads, room, rules.divisible & ~rules.skips, gap, _ROW_SECONDS)
    return None if weights is None else rules.squeeze(rules.nearest((weights * candidates).sum(axis=0)))


def _stepped(base: Search, tail: _Tail, orders: Array, floor: float) -> Iterator[Array]:
    """Better and better plans, each one order away from the last. They use up what the prices left of the allowance."""
    rules = base.rules
    items = base.items
    step = _step(base)
    size = len(orders)
    for _ in range(_MOST_STEPS):
        profits = total_profits(items, orders, tail.demand)
        rows = np.argsort(profits, kind="stable")[: 2 * len(tail.weights) + 10]
        demand = tail.demand[rows]
        moved = np.stack([rules.down(orders - step), rules.up(orders + step)])
        changes = moments.realised(items, moved[:, None], demand) - moments.realised(items, orders, demand)
        gains = tail.means(profits[rows] + np.hstack(list(changes)).T) - tail.means(profits)
        earned = base.expected(orders)
        allowed = earned.sum() + (base.expected(moved) - earned).ravel() >= floor
        loads = np.tile(rules.rows, 2) * (moved - orders).ravel()
        allowed &= (loads <= (rules.room - rules.rows @ orders)[:, None]).all(axis=0)
        best = int(np.argmax(gains * allowed))
        if not allowed[best] or gains[best] <= 1e-9 * moments.turnover(items, orders):
            return
        orders = np.where(np.arange(size) == best % size, moved.ravel()[best], orders)
        yield orders


def cheap_safety(base: Search, demand: Array, share: float, floor: float, clock: Clock) -> Found:
    """``demand`` has a row for each equally likely scenario. ``base`` has the unconstrained plan."""
    assert base.orders is not None
    tail = _Tail(base.items, demand, share)
    candidates = _candidates(base)
    expected = base.expected(candidates)
    rows, value = tail.rows(base.orders)
    plans = [(value, base.orders)]
    worth = np.zeros(candidates.shape)
    weights = np.zeros(len(demand))
    price = 0.0

    def offer(orders: Array) -> Array:
        rows, value = tail.rows(orders)
        if base.rules.fits(orders) and base.expected(orders).sum() >= floor:
            plans.append((value, orders))
        return rows

    for number in range(_ROUNDS_WITH_ROWS if base.prices.any() else _ROUNDS):
        rate = 2 / (number + 2)  # later rounds count for more, and the first is soon forgotten
        worth += rate * (tail.worth(rows, candidates) - worth)
        weights *= 1 - rate
        weights[rows] += rate * tail.weights
        picks, price = _priced_pick(worth, expected, floor)
        orders = candidates[picks, np.arange(len(picks))]
        if not base.rules.fits(orders):
            within = _pick_within_rows(base, candidates, worth, expected, floor)
            orders = orders if within is None else within
        rows = offer(orders)
        if clock.expired:
            break
    for orders in _stepped(base, tail, max(plans, key=itemgetter(0))[1], floor):
        offer(orders)
        if clock.expired:
            break
    # Of plans that tie, the earliest is the last, so that no profit is given up for nothing.
    return Found([orders for _, orders in sorted(plans, key=itemgetter(0), reverse=True)][::-1], weights, price)
