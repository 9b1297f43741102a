"""Profit over a table of demand scenarios: a history, a sample, or every outcome of two discrete laws."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsvar.catalogue import Catalogue
from newsvar.numerics import Array
from newsvar.problem import Problem, Risk
from newsvar.profit.distribution import Estimate, ProfitDistribution, Tail


class Scenarios(NamedTuple):
    """``demand`` has a row a scenario; ``weights`` add up to 1."""

    demand: Array
    weights: Array
    source: str

    @staticmethod
    def equally_likely(demand: Array, source: str) -> "Scenarios":
        return Scenarios(demand, np.full(len(demand), 1 / len(demand)), source)


def total_profits(items: Catalogue, orders: Array, demand: Array) -> Array:
    stock = orders + items.on_hand
    profits = np.minimum(demand, stock) @ items.swing + (items.salvage @ stock - items.cost @ orders)
    return profits - demand @ items.shortage_penalty if items.shortage_penalty.any() else profits


def pair_outcomes(problem: Problem) -> Scenarios:
    """Every outcome of two discrete products under their copula."""
    assert problem._copula is not None
    owner, values, chances = problem._marginals.atoms
    first, second = (np.minimum(np.append(0, np.cumsum(chances[owner == place])), 1) for place in (0, 1))
    weights = np.diff(np.diff(problem._copula.joint(first[:, None], second), axis=0)).ravel()
    demand = np.stack(np.meshgrid(values[owner == 0], values[owner == 1], indexing="ij"), axis=-1).reshape(-1, 2)
    return Scenarios(demand[weights > 1e-15], weights[weights > 1e-15], "enumeration")


def tail_weights(weights: Array, share: float) -> Array:
    """How much of each outcome, worst first, lies in the worst ``share``; as shares of that."""
    return np.diff(np.minimum(np.cumsum(weights, axis=-1), share), prepend=0) / share


def quantile_place(weights: Array, share: float) -> Array:
    """Which outcome, worst first, is the quantile: the first that no longer fits within ``share``."""
    return np.minimum((np.cumsum(weights, axis=-1) <= share * (1 + 1e-9)).sum(axis=-1), weights.shape[-1] - 1)


class OutcomeProfit(ProfitDistribution):
    """Finitely many profits with their probabilities."""

    def __init__(self, problem: Problem, orders: Array, profits: Array, weights: Array) -> None:
        super().__init__(problem, orders)
        self._profits, self._weights = profits, weights

    @cached_property
    def _ranks(self) -> Array:
        return np.argsort(self._profits)

    @cached_property
    def std(self) -> float:
        return math.sqrt((self._profits - self._profits @ self._weights) ** 2 @ self._weights)

    @property
    def top(self) -> float:
        return float(self._profits.max())

    def _below(self, profit: float) -> Estimate:
        chance = float(self._weights[self._profits < profit - self._tie(profit)].sum())
        return Estimate(min(float(f"{chance:.14g}"), 1.0), 0.0)  # so that 29 periods of 100 are 0.29

    def _density(self, profit: float) -> float:
        return 0.0

    def _quantile(self, share: float) -> Estimate:
        return Estimate(float(self._profits[self._ranks[quantile_place(self._weights[self._ranks], share)]]), 0.0)

    def _tail_mean(self, share: float) -> Estimate:
        return Estimate(float(self._profits[self._ranks] @ tail_weights(self._weights[self._ranks], share)), 0.0)

    def _tail(self, risk: Risk) -> Tail:
        raise TypeError("profits without their demand have no gradient")


class ScenarioProfit(OutcomeProfit):
    """A quantile's gradient is smoothed over about as many scenarios as its own noise spans."""

    def __init__(self, problem: Problem, orders: Array, scenarios: Scenarios) -> None:
        super().__init__(
            problem, orders, total_profits(problem._catalogue, orders, scenarios.demand), scenarios.weights
        )
        self._scenarios, self.computed_by = scenarios, scenarios.source

    def _tail(self, risk: Risk) -> Tail:
        weights, share = self._weights[self._ranks], risk.probability
        if risk.measure == "cvar":
            mix = tail_weights(weights, share)
        else:
            noise = math.sqrt((share * (1 - share) + 1 / len(weights)) / len(weights))
            width = max(1.5 * noise, 0.1 * min(share, 1 - share))
            reached = np.clip((np.append(0, np.cumsum(weights)) - share) / (2 * width), -1, 1)
            mix = np.diff(reached * (3 - reached**2))
            mix = mix / mix.sum()
        rows, mix = self._ranks[mix > 0], mix[mix > 0]
        sold_out = mix @ (self._scenarios.demand[rows] > self._orders + self._items.on_hand)
        return Tail(float(self._profits[rows] @ mix), 0.0, sold_out)
