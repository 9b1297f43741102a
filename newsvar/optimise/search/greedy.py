"""A good plan for equally likely periods in a few milliseconds, by steps of one or two orders at a time."""

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import TIE
from newsvar.model.profit.scenarios import tail_weights, total_profits
from newsvar.optimise.proof.periods import misses_allowed
from newsvar.optimise.proof.state import Search

_STRIDES = (0.2, 0.07, 0.02, 0.005)  # of demand's spread; none is finer than a pack
_MOST_STEPS = 150  # for each stride
_AT_ONCE = 0.25  # of the products may step together while the plan is far from the limit
_LEADING = 14  # steps that are tried first in a pair
_PARTNERS = 20  # and second
_NEAR_THE_QUANTILE = 1.5  # the ranks that guide a step, in standard errors of the quantile's
_BISECTIONS = 3
_HIGHEST_LIMIT = 0.99


class _Walk:
    def __init__(self, search: Search, constraint: RiskConstraint, orders: Array) -> None:
        demand = search.problem.demand.periods
        risk = constraint.risk
        assert demand is not None
        self.search = search
        self.demand = demand
        self.target = risk.target - TIE * abs(risk.target)
        self.rank = min(misses_allowed(risk, len(demand)), len(demand) - 1)
        self.is_quantile = risk.measure == "var"
        self.tail = tail_weights(np.full(len(demand), 1 / len(demand)), risk.probability)[: self.rank + 1]
        width = 1 + _NEAR_THE_QUANTILE * np.sqrt(self.rank + 1)
        near = np.maximum(1 - (np.arange(len(demand)) - self.rank) ** 2 / width**2, 0)[: self.rank + int(width) + 1]
        self.guide = near / near.sum() if self.is_quantile else self.tail
        self.spread = np.maximum(demand.std(axis=0), 1e-3 * demand.mean(axis=0))
        self.go(orders)

    def go(self, orders: Array) -> None:
        self.orders = orders
        self.profits = total_profits(self.search.items, orders, self.demand)
        self.ranks = np.argsort(self.profits)
        self.guided = float(self.profits[self.ranks[: len(self.guide)]] @ self.guide)
        self.value = float(self.values(self.profits))

    def values(self, profits: Array) -> Array:
        lowest = np.partition(profits, self.rank, axis=-1)[..., : self.rank + 1]
        return lowest[..., -1] if self.is_quantile else lowest @ self.tail

    def step(self, stride: float) -> Array:
        step = self.search.rules.step
        wanted = stride * self.spread
        return np.where(step > 0, step * np.maximum(np.round(ratio(wanted, step)), 1), wanted)

    def steps(self, step: Array) -> tuple[Array, Array, Array, Array]:
        """Down then up for each product: the new order, and its change in each period, on average and in the guide."""
        items = self.search.items
        rules = self.search.rules
        orders = np.stack([rules.down(self.orders - step), rules.up(self.orders + step)])
        sold = np.minimum(self.demand, orders[:, None] + items.on_hand) - np.minimum(
            self.demand, self.orders + items.on_hand
        )
        changes = np.hstack(list(items.mismatch * sold - (items.overage * (orders - self.orders))[:, None]))
        return orders.ravel(), changes, changes.mean(axis=0), self.guide @ changes[self.ranks[: len(self.guide)]]

    def moved(self, orders: Array, chosen: Array) -> Array:
        plan = self.orders.copy()
        plan[chosen % len(plan)] = orders[chosen]
        return plan

    def to_safety(self, step: Array) -> bool:
        """Take the steps that buy safety most cheaply, if together they do buy some."""
        orders, _, earned, safety = self.steps(step)
        helps = np.flatnonzero(safety > 1e-12 * abs(self.target))
        ranked = helps[np.argsort(-earned[helps] / safety[helps])]
        before = (self.orders, self.guided)
        enough = 1 + np.cumsum(safety[ranked]).searchsorted(self.target - self.value)
        together = ranked[: min(enough, max(int(_AT_ONCE * len(self.orders)), 1))]
        for chosen in [together] * (len(together) > 1) + list(ranked[:6, None]):
            if self.search.rules.fits(plan := self.moved(orders, chosen)):
                self.go(plan)
                if self.guided > before[1]:
                    return True
                self.go(before[0])
        return False

    def in_pairs(self, step: Array) -> bool:
        """Take the best one or two steps: for profit within the limit, or from outside it for the limited value."""
        orders, changes, earned, safety = self.steps(step)
        rules = self.search.rules
        size = len(self.orders)
        inside = self.value >= self.target
        cost = np.abs(earned[safety > 0]).sum() / max(safety[safety > 0].sum(), 1e-300)
        merit = np.where(orders == np.tile(self.orders, 2), -np.inf, earned * inside + safety * (cost if inside else 1))
        leading = np.argsort(-np.where(earned > 0, merit, -np.inf) if inside else -merit)[:_LEADING]
        partners = np.argsort(-merit)[:_PARTNERS]
        low = changes[rows := self.ranks[: 3 * self.rank + 25]].T
        padded = np.vstack([low[partners], np.zeros(len(rows))])
        values = self.values(self.profits[rows] + low[leading][:, None] + padded)
        allowed = np.append(partners % size, -1) != (leading % size)[:, None]
        if len(rules.room):
            loads = np.tile(rules.rows, 2) * (orders - np.tile(self.orders, 2))
            added = loads[:, leading, None] + np.pad(loads[:, partners], ((0, 0), (0, 1)))[:, None]
            allowed &= (added <= (rules.room - rules.rows @ self.orders)[:, None, None]).all(axis=0)
        gains = (
            np.where(values >= self.target, earned[leading][:, None] + np.append(earned[partners], 0), 0)
            if inside
            else values - self.value
        )
        first, second = np.unravel_index(np.argmax(gains * allowed), gains.shape)
        if gains[first, second] * allowed[first, second] <= 1e-10 * moments.turnover(self.search.items, self.orders):
            return False
        before = self.orders, self.value
        self.go(self.moved(orders, np.array([leading[first], *partners[second : second + 1]])))
        if self.value < self.target if inside else self.value <= before[1]:  # a period left out of the rows spoilt it
            self.go(before[0])
            return False
        return True


def greedy_plan(search: Search, constraint: RiskConstraint, start: Array) -> Array:
    """A plan within the limit, or else the safest that was found. ``start`` keeps the ordering rules."""
    walk = _Walk(search, constraint, start)
    steps = list({step.tobytes(): step for step in map(walk.step, _STRIDES)}.values())
    safest = walk.value, walk.orders
    for step in steps:
        for _ in range(_MOST_STEPS):
            if walk.value >= walk.target or search.clock.expired or not walk.to_safety(step):
                break
            safest = max(safest, (walk.value, walk.orders), key=lambda pair: pair[0])
    walk.go(safest[1])
    for step in steps + steps[1:] * (walk.value < walk.target):
        for _ in range(_MOST_STEPS):
            if search.clock.expired or not walk.in_pairs(step):
                break
    return walk.orders


def least_risky_plan(search: Search, constraint: RiskConstraint, start: Array) -> Array:
    """For a limit that is out of reach: the plan of the lowest limit that greedy steps do keep."""
    best = start
    failed = constraint.risk.probability
    kept = constraint.needed(start)
    for _ in range(_BISECTIONS):
        trial = min((failed + kept) / 2, _HIGHEST_LIMIT)
        orders = greedy_plan(search, constraint.at(probability=trial), start)
        if (needed := constraint.needed(orders)) < kept:
            best = orders
            kept = needed
        failed = trial if needed > trial else failed
    return best
