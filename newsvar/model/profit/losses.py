"""Profit as a ceiling less one loss a product: W = markdown * (stock - D)+ + penalty * (D - stock)+."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.laws.marginals import Atoms, Marginals
from newsvar.model.profit import moments


@dataclass(frozen=True, eq=False)
class Losses:
    """One loss a product, along the last axis. Each is split in two: demand `under` the stock, and `over` it."""

    markdown: Array
    penalty: Array
    stock: Array
    demand: Marginals
    mean: Array
    square: Array

    @staticmethod
    def of(items: Catalogue, demand: Marginals, orders: Array) -> tuple[float, "Losses"]:
        """The ceiling and the losses. Stock outside the range of demand adds a certain loss to the ceiling."""
        stock = orders + items.on_hand
        markdown = items.price - items.salvage
        inside = np.clip(stock, *demand.support)
        ceiling = float(moments.realised(items, orders, inside).sum())
        return ceiling, Losses(
            markdown, items.shortage_penalty, inside, demand, *moments.loss_moments(items, demand, inside)
        )

    def __len__(self) -> int:
        return len(self.stock)

    def take(self, index: Array) -> "Losses":
        columns = {name: getattr(self, name)[index] for name in ("markdown", "penalty", "stock", "mean", "square")}
        return replace(self, demand=self.demand.take(index), **columns)

    def at(self, demand: Array) -> Array:
        return self.markdown * np.maximum(self.stock - demand, 0) + self.penalty * np.maximum(demand - self.stock, 0)

    @cached_property
    def low(self) -> Array:
        return np.minimum(self.at(self.demand.support[0]), 0)

    @cached_property
    def high(self) -> Array:
        return np.maximum(self.at(self.demand.support).max(axis=0), 0)

    @cached_property
    def variance(self) -> Array:
        return np.maximum(self.square - self.mean**2, 0)

    @cached_property
    def covered(self) -> Array:
        """P[D <= stock]"""
        return self.demand.cdf(self.stock)

    @cached_property
    def flat(self) -> Array:
        """The chance that a loss is zero over a whole range of demand."""
        return self.covered * (self.markdown == 0) + (1 - self.covered) * (self.penalty == 0)

    @property
    def sold_out_at_ceiling(self) -> Array:
        """The slope of the ceiling, as a chance of selling out. No outcome's profit is above that line."""
        return np.clip(ratio(self.markdown, self.markdown + self.penalty), 0, 1)

    def demand_at(self, loss: Array | float) -> tuple[Array, Array]:
        """The demands under and over the stock at which the loss is this; the stock itself if there is none."""
        under = self.stock - np.maximum(ratio(loss, self.markdown), 0)
        return under, self.stock + np.maximum(ratio(loss, self.penalty), 0)

    def beyond(self, loss: Array | float, given: Callable[[Array], Array] = lambda p: p) -> tuple[Array, Array]:
        """P[W > loss, under] and P[W > loss, over]. ``given`` turns P[D <= d] into a conditional chance."""
        under_at, over_at = self.demand_at(loss)
        covered = given(self.covered)
        negative = np.less(loss, 0)
        rising = self.markdown > 0
        reached = given(self.demand.cdf(np.where(rising, np.nextafter(under_at, -np.inf), under_at)))
        under = np.where(negative, covered - reached * (self.markdown < 0), reached * rising)
        over = (self.penalty > 0) * (1 - given(self.demand.cdf(over_at))) if self.penalty.any() else 0.0
        return under, np.where(negative, 1 - covered, over)

    def density(self, loss: Array | float) -> tuple[Array, Array]:
        under_at, over_at = self.demand_at(loss)
        under = ratio(self.demand.pdf(under_at), np.abs(self.markdown)) * (under_at < self.stock)
        return under, ratio(self.demand.pdf(over_at), self.penalty) * np.greater(loss, 0)

    def excess(self, loss: Array | float) -> tuple[Array, Array]:
        """E[(W - loss)+; under] and E[(W - loss)+; over]."""
        under_at, over_at = self.demand_at(loss)
        under = np.abs(self.markdown) * self.demand.leftover(under_at)
        over = np.zeros(under_at.shape)
        if (self.markdown < 0).any():
            under = under + np.minimum(self.markdown, 0) * self.demand.leftover(self.stock)
        if self.penalty.any():
            over = self.penalty * np.maximum(self.demand.mean - over_at + self.demand.leftover(over_at), 0)
        if np.any(np.less(loss, 0)):
            under = under - self.covered * np.minimum(loss, 0)
            over = over - (1 - self.covered) * np.minimum(loss, 0)
        return under, over

    def atoms(self) -> Atoms:
        """The losses of discrete products, value by value."""
        owner, demand, probabilities = self.demand.atoms
        short = demand - self.stock[owner]
        return Atoms(owner, np.where(short > 0, self.penalty[owner], -self.markdown[owner]) * short, probabilities)
