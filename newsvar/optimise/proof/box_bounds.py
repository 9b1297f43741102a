"""The best that any plan in a box of orders could do. Valid for every demand law, and exact for a single plan."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import atoms, exponential_pair, moments
from newsvar.model.profit.distribution import TIE
from newsvar.model.profit.normal import safety_factor
from newsvar.model.profit.scenarios import quantile_place, tail_weights


def with_hindsight(items: Catalogue, low: Array, high: Array, demand: Array) -> Array:
    """Each product's profit if its order were chosen from [low, high] with demand known."""
    best = moments.realised(items, np.clip(demand - items.on_hand, low, high), demand)
    if (items.overage < 0).any() or (items.underage < 0).any():
        best = np.maximum(best, np.maximum(moments.realised(items, low, demand), moments.realised(items, high, demand)))
    return best


def with_bad_luck(items: Catalogue, low: Array, high: Array, demand: Array) -> Array:
    """Each product's profit at the worst order in [low, high]."""
    matched = moments.realised(items, np.clip(demand - items.on_hand, low, high), demand)
    return np.minimum(matched, np.minimum(moments.realised(items, low, demand), moments.realised(items, high, demand)))


class BoxBound:
    """For boxes within ``rules``, one a row. Profit in a box is at most that of one plan in it plus a constant."""

    seconds = 0.0  # about what a box costs; budgets are counted in these so that runs repeat exactly

    def __init__(self, constraint: RiskConstraint, rules: Rules) -> None:
        self.constraint = constraint
        self.rules = rules
        self.risk = constraint.risk
        self.items = constraint.problem.catalogue
        self.seconds = self.seconds or 4e-3 + 2e-7 * int(constraint.problem.marginals.atom_counts.sum())
        self.tie = 2 * TIE * (moments.turnover(self.items, rules.high) + abs(self.risk.target))

    def _pivots(self, low: Array, high: Array) -> tuple[Array, Array]:
        falling = np.maximum(np.maximum(self.items.overage, -self.items.underage), 0)
        rising = np.maximum(np.maximum(self.items.underage, -self.items.overage), 0)
        pivot = low + ratio(rising, rising + falling) * (high - low)
        return pivot, (pivot - low) @ falling

    def value(self, low: Array, high: Array) -> Array:
        """A bound on the limited value."""
        pivots, bonuses = self._pivots(low, high)
        return (
            np.array([sum(self.constraint.distribution(pivot).limited_value(self.risk)) for pivot in pivots]) + bonuses
        )

    def may_keep(self, low: Array, high: Array) -> Array:
        """For each box, False only if no plan in it keeps the limit."""
        limits = (
            (pivot, self.constraint.at(target=self.risk.target - bonus))
            for pivot, bonus in zip(*self._pivots(low, high))
        )
        return np.array(
            [self.constraint.distribution(pivot).keeps(eased.risk, surely=False) for pivot, eased in limits], bool
        )


class _ByValue(BoxBound):
    def may_keep(self, low: Array, high: Array) -> Array:
        return self.value(low, high) >= self.risk.target - self.tie


class _OfScenarios(_ByValue):
    """Hindsight in each scenario, leaving out the scenarios that no plan in the rules makes matter."""

    def __init__(self, constraint: RiskConstraint, rules: Rules) -> None:
        super().__init__(constraint, rules)
        assert constraint.scenarios
        self.demand = constraint.scenarios.values
        self.weights = constraint.scenarios.weights
        best = with_hindsight(self.items, rules.low, rules.high, self.demand)
        self.fixed = best[:, ~rules.free].sum(axis=1)
        self.best = best.sum(axis=1)
        self.worst = with_bad_luck(self.items, rules.low, rules.high, self.demand).sum(axis=1)
        self.products = {place: self.items.take(np.array([place])) for place in np.flatnonzero(rules.free)}
        self.may_miss = np.flatnonzero(self.worst < self.risk.target)
        self.seconds = 2e-6 + 1e-9 * len(self.may_be_low) * (len(self.products) + 3)

    @cached_property
    def may_be_low(self) -> Array:
        ranks = np.argsort(self.best)
        return np.flatnonzero(
            self.worst <= self.best[ranks[quantile_place(self.weights[ranks], self.risk.probability)]]
        )

    def _profits(self, low: Array, high: Array, rows: Array) -> Array:
        profits = np.tile(self.fixed[rows], (len(low), 1))
        for place, product in self.products.items():
            ranges, which = np.unique(low[:, place] + 1j * high[:, place], return_inverse=True)
            profits += with_hindsight(product, ranges.real[:, None], ranges.imag[:, None], self.demand[rows, place])[
                which
            ]
        return profits

    def value(self, low: Array, high: Array) -> Array:
        profits = self._profits(low, high, self.may_be_low)
        weights = self.weights[self.may_be_low]
        share = self.risk.probability
        if np.ptp(weights) == 0:
            profits = np.sort(profits)
            weights = weights[None]
        else:
            ranks = np.argsort(profits)
            profits = np.take_along_axis(profits, ranks, 1)
            weights = weights[ranks]
        if self.risk.measure == "cvar":
            return (profits * tail_weights(weights, share)).sum(axis=1)
        return profits[np.arange(len(profits)), quantile_place(weights, share)]

    def may_keep(self, low: Array, high: Array) -> Array:
        if self.risk.measure == "cvar":
            return super().may_keep(low, high)
        missed = self._profits(low, high, self.may_miss) < self.risk.target - self.tie
        return missed @ self.weights[self.may_miss] <= self.risk.probability * (1 + 1e-9)


class _OfAtoms(BoxBound):
    """Hindsight for independent discrete products, whose outcomes are added up exactly."""

    def __init__(self, constraint: RiskConstraint, rules: Rules) -> None:
        super().__init__(constraint, rules)
        self.owner, self.demand, self.chances = constraint.problem.marginals.atoms
        self.each = self.items.take(self.owner)
        whole = self._losses(rules.high, rules.high)
        self.seconds = 5e-5 * len(rules.low) ** 2 + (7e-8 * whole.stored if whole else 1.0)

    def _losses(self, low: Array, high: Array) -> atoms.AtomSum | None:
        profits = with_hindsight(self.each, low[self.owner], high[self.owner], self.demand)
        return atoms.add_up(atoms.split(self.owner, -profits, self.chances), 200_000, 4_000_000)

    def _value(self, low: Array, high: Array) -> float:
        if (losses := self._losses(low, high)) is None:
            return float(super().value(low[None], high[None])[0])
        loss = losses.threshold(self.risk.probability)
        return -loss - (losses.excess(loss) / self.risk.probability if self.risk.measure == "cvar" else 0)

    def _may_keep(self, low: Array, high: Array) -> bool:
        if self.risk.measure == "var" and (losses := self._losses(low, high)):
            return losses.exceeds(self.tie - self.risk.target) <= self.risk.probability + 2e-12
        return self._value(low, high) >= self.risk.target - self.tie

    def value(self, low: Array, high: Array) -> Array:
        return np.array([self._value(*box) for box in zip(low, high)])

    def may_keep(self, low: Array, high: Array) -> Array:
        return np.array([self._may_keep(*box) for box in zip(low, high)], dtype=bool)


class OfExponentialPair(BoxBound):
    seconds = 2e-6

    @cached_property
    def law(self) -> exponential_pair.ExponentialPair:
        return self.constraint.problem.exponential_pair

    def may_keep(self, low: Array, high: Array) -> Array:
        risk, top = self.law.least_risk(low, high, self.risk.target)
        return (risk <= self.risk.probability + 1e-14) & (top >= self.risk.target - 1e-11 * abs(self.risk.target))

    def value(self, low: Array, high: Array) -> Array:
        missed = self.law.least_risk(low, high, 0.0)[1]
        met = with_bad_luck(self.items, low, high, np.zeros(2)).sum(axis=-1)
        for _ in range(44):
            middle = (met + missed) / 2
            kept = self.law.least_risk(low, high, middle)[0] <= self.risk.probability
            met = np.where(kept, middle, met)
            missed = np.where(kept, missed, middle)
        return missed


class _OfNormal(_ByValue):
    """A product's standard deviation moves by at most half its mismatch for each unit ordered."""

    seconds = 1e-5

    def value(self, low: Array, high: Array) -> Array:
        items = self.items
        demand = self.constraint.problem.marginals
        z = safety_factor(self.risk)
        middle = (low + high) / 2
        half = (high - low) / 2
        slope = items.mismatch * demand.sf(middle + items.on_hand) - items.overage
        mean = moments.expected(items, demand, middle) + (np.abs(slope) + np.maximum(-items.mismatch, 0)) * half
        std = np.sqrt(moments.variance(items, demand, middle)) - math.copysign(0.5, z) * np.abs(items.mismatch) * half
        return mean.sum(axis=1) - z * np.linalg.norm(np.maximum(std, 0), axis=1)


class _OfMix(_ByValue):
    """The tail mean's bound, mixed with the most expected profit in the box."""

    def __init__(self, constraint: RiskConstraint, rules: Rules) -> None:
        self.of_tail = box_bound_for(replace(constraint, mean_share=0.0), rules)
        self.seconds = self.of_tail.seconds
        super().__init__(constraint, rules)
        self.peak = moments.best_orders(self.items, constraint.problem.marginals, rules.relaxed())

    def value(self, low: Array, high: Array) -> Array:
        demand = self.constraint.problem.marginals
        tops = [moments.expected(self.items, demand, top) for top in (np.clip(self.peak, low, high), low, high)]
        share = self.constraint.mean_share
        return share * np.max(tops, axis=0).sum(axis=1) + (1 - share) * self.of_tail.value(low, high)


class _OfBoth(BoxBound):
    def __init__(self, constraint: RiskConstraint, rules: Rules) -> None:
        assert constraint.second is not None
        self.first = box_bound_for(replace(constraint, second=None), rules)
        self.second = box_bound_for(constraint.second, rules)
        self.seconds = self.first.seconds + self.second.seconds
        super().__init__(constraint, rules)

    def value(self, low: Array, high: Array) -> Array:
        spare = self.second.value(low, high) - self.second.risk.target
        return np.minimum(self.first.value(low, high), self.risk.target + spare)

    def may_keep(self, low: Array, high: Array) -> Array:
        return self.first.may_keep(low, high) & self.second.may_keep(low, high)


def box_bound_for(constraint: RiskConstraint, rules: Rules) -> BoxBound:
    """The tightest kind of bound that holds for this demand."""
    problem = constraint.problem
    if not constraint.is_plain:
        return (_OfMix if constraint.second is None else _OfBoth)(constraint, rules)
    if constraint.approximation:
        return _OfNormal(constraint, rules)
    if constraint.scenarios:
        return _OfScenarios(constraint, rules)
    if constraint.risk.measure == "var" and problem.pair_obstacle is None:
        return OfExponentialPair(constraint, rules)
    counts = problem.marginals.atom_counts
    if problem.demand.independent and counts.all() and len(counts) <= 10 and counts.max() <= 5000:
        return _OfAtoms(constraint, rules)
    return BoxBound(constraint, rules)
