"""Demand as a list of weighted scenarios. A history, a forecast and a sample are three ways to make one."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import special

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.demand.kind import Demand
from newsvar.model.laws.marginals import Marginals
from newsvar.model.laws.tables import Tables
from newsvar.model.profit.distribution import Plan, Profit
from newsvar.model.profit.scenarios import ScenarioProfit

_TAIL = 0.025  # on each side of an interval


class Scenarios(Demand):
    """``values`` has a row a scenario. Without ``weights``, which add up to 1, all are equally likely.

    Scenarios that stand for laws are given those laws' ``marginals``.
    """

    computed_by = "enumeration"
    has_laws = False

    def __init__(self, values: Array, weights: Array | None = None, marginals: Marginals | None = None) -> None:
        self.values = values
        self._laws = marginals
        self.weights = np.full(len(values), 1 / len(values)) if weights is None else weights
        self.periods = values if weights is None else None

    @cached_property
    def marginals(self) -> Marginals:
        weights = self.weights if self.periods is None else self.counts  # counts add up exactly
        return self._laws or Marginals([(Tables(list(self.values.T), weights), np.arange(self.values.shape[1]))])

    @property
    def outcomes(self) -> "Scenarios":
        return self

    @cached_property
    def counts(self) -> Array:
        """How many equally likely periods each scenario counts for: exactly 1, unless there are weights."""
        return self.weights * len(self.values) if self.periods is None else np.ones(len(self.values))

    def samples(self, purpose: int, count: int) -> Iterator[Array]:
        yield self.values[np.random.default_rng(purpose).choice(len(self.values), count, p=self.weights)]

    def profit(self, items: Catalogue, orders: Array, limit: float | None) -> Profit:
        return ScenarioProfit(Plan(items, self.marginals, orders, limit), self.values, self.weights, self.computed_by)

    def assumptions(self) -> list[str]:
        return [f"Demand is one of {len(self.values):,} scenarios."]


class Drawn(Scenarios):
    """Scenarios that are a sample of demand. ``evidence`` is how many independent draws stand behind them."""

    def __init__(self, values: Array, evidence: int | None = None) -> None:
        super().__init__(values)
        self.evidence = len(values) if evidence is None else evidence

    def mean_interval(self, mean: float, std: float) -> tuple[float, float] | None:
        if self.evidence < 2:
            return None
        error = float(special.stdtrit(self.evidence - 1, 1 - _TAIL)) * std / math.sqrt(self.evidence - 1)
        return mean - error, mean + error

    def chance_interval(self, chance: float) -> tuple[float, float]:
        """Clopper and Pearson's."""
        misses = round(chance * self.evidence, 6)
        low = 1 - risk_on_new_periods(self.evidence - misses, self.evidence, 1 - _TAIL)
        return low, risk_on_new_periods(misses + self.hidden(misses), self.evidence, 1 - _TAIL)

    def hidden(self, misses: float) -> float:
        """The further misses that a plan with so many would have, had it not been fitted to these draws."""
        return 0.0


def risk_on_new_periods(misses: float, periods: int, confidence: float) -> float:
    """The upper Clopper-Pearson bound on the risk of a plan that missed this many periods."""
    return float(special.betaincinv(misses + 1, periods - misses, confidence)) if misses < periods else 1.0


class Sample(Drawn):
    """Draws from laws that stand in for them, where nothing else can value a plan."""

    computed_by = "sample"

    def assumptions(self) -> list[str]:
        return [f"Demand is one of {len(self.values):,} draws from its laws."]
