"""Profit over a table of demand scenarios: a history, a sample, or every outcome of two discrete laws."""

import math
from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.profit.distribution import Estimate, Plan, Profit, Tail
from newsvar.model.profit.risk import Risk


def total_profits(items: Catalogue, orders: Array, demand: Array) -> Array:
    """The plan's profit in each scenario. ``demand`` has a row a scenario and a column a product."""
    stock = orders + items.on_hand
    profits = np.minimum(demand, stock) @ items.mismatch + (items.salvage @ stock - items.cost @ orders)
    return profits - demand @ items.shortage_penalty if items.shortage_penalty.any() else profits


def tail_weights(weights: Array, share: float) -> Array:
    """How much of each outcome, worst first, lies in the worst ``share``; as shares of that."""
    return np.diff(np.minimum(np.cumsum(weights, axis=-1), share), prepend=0) / share


def quantile_place(weights: Array, share: float) -> Array:
    """Which outcome, worst first, is the quantile: the first that no longer fits within ``share``."""
    return np.minimum((np.cumsum(weights, axis=-1) <= share * (1 + 1e-9)).sum(axis=-1), weights.shape[-1] - 1)


class OutcomeProfit(Profit):
    """Finitely many profits with their probabilities."""

    def __init__(self, plan: Plan, profits: Array, weights: Array) -> None:
        super().__init__(plan)
        self._profits = profits
        self._weights = weights

    @cached_property
    def _ranks(self) -> Array:
        return np.argsort(self._profits)

    @cached_property
    def std(self) -> float:
        return math.sqrt((self._profits - self._profits @ self._weights) ** 2 @ self._weights)

    @property
    def top(self) -> float:
        return float(self._profits.max())

    def chance_below(self, profit: float) -> Estimate:
        chance = float(self._weights[self._profits < profit - self.tie(profit)].sum())
        return Estimate(min(float(f"{chance:.14g}"), 1.0), 0.0)  # so that 29 periods of 100 are 0.29

    def density(self, profit: float) -> float:
        return 0.0

    def quantile(self, share: float) -> Estimate:
        return Estimate(float(self._profits[self._ranks[quantile_place(self._weights[self._ranks], share)]]), 0.0)

    def tail_mean(self, share: float) -> Estimate:
        return Estimate(float(self._profits[self._ranks] @ tail_weights(self._weights[self._ranks], share)), 0.0)

    def tail(self, risk: Risk) -> Tail:
        raise TypeError("profits without their demand have no gradient")


class ScenarioProfit(OutcomeProfit):
    """A quantile's gradient is smoothed over about as many scenarios as its own noise spans."""

    def __init__(self, plan: Plan, values: Array, weights: Array, computed_by: str) -> None:
        super().__init__(plan, total_profits(plan.items, plan.orders, values), weights)
        self._values = values
        self.computed_by = computed_by

    def tail(self, risk: Risk) -> Tail:
        weights = self._weights[self._ranks]
        share = risk.probability
        if risk.measure == "cvar":
            mix = tail_weights(weights, share)
        else:
            noise = math.sqrt((share * (1 - share) + 1 / len(weights)) / len(weights))
            width = max(1.5 * noise, 0.1 * min(share, 1 - share))
            reached = np.clip((np.append(0, np.cumsum(weights)) - share) / (2 * width), -1, 1)
            mix = np.diff(reached * (3 - reached**2))
            mix = mix / mix.sum()
        rows = self._ranks[mix > 0]
        mix = mix[mix > 0]
        sold_out = mix @ (self._values[rows] > self._orders + self._items.on_hand)
        return Tail(float(self._profits[rows] @ mix), 0.0, sold_out)
