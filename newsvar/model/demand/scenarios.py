"""Demand as a list of weighted scenarios. A history, a forecast and a sample are three ways to make one."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.demand.kind import Demand
from newsvar.model.laws.marginals import Marginals
from newsvar.model.laws.tables import Tables
from newsvar.model.profit.distribution import Plan, Profit
from newsvar.model.profit.scenarios import ScenarioProfit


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


class Sample(Scenarios):
    """Draws from laws that stand in for them, where nothing else can value a plan."""

    computed_by = "sample"

    def assumptions(self) -> list[str]:
        return [f"Demand is one of {len(self.values):,} draws from its laws."]
