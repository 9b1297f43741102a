"""A bound that falls apart by product. It holds for any charges that come from valid rows and non-negative prices."""

from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.rules import Rules
from newsvar.model.laws.marginals import Marginals
from newsvar.model.profit import moments

_BISECTIONS = 40


class Lagrangian(NamedTuple):
    """No plan that keeps the limits earns more than its expected profit + income + ``net``.

    ``doubt`` is the error in the charges, which each order may take its own way on each side of ``centre``.
    """

    charge: Array
    income: float
    doubt: Array | float = 0.0
    centre: Array | float = 0.0

    def net(self, orders: Array) -> Array:
        """What the charges add to each product's worth at these orders."""
        return self.doubt * np.abs(orders - self.centre) - self.charge * orders

    def _peaks(self, items: Catalogue, marginals: Marginals, rules: Rules) -> tuple[Array, Array]:
        """On each side, a row: the best orders, and what each product is worth there."""
        ways = (-1, 1) if np.any(self.doubt) else (0,)
        peaks = np.array([moments.best_orders(items, marginals, rules, self.charge + way * self.doubt) for way in ways])
        return peaks, moments.expected(items, marginals, peaks) + self.net(peaks)

    def bound(self, items: Catalogue, marginals: Marginals, rules: Rules) -> float:
        """On the expected profit of every plan that keeps the limits."""
        return float(self._peaks(items, marginals, rules)[1].max(axis=0).sum()) + self.income

    def span(self, items: Catalogue, marginals: Marginals, rules: Rules, profit: float) -> tuple[Array, Array]:
        """Each product's least and greatest order in a plan that earns this much. Past its peaks, worth falls."""
        peaks, worth = self._peaks(items, marginals, rules)
        floor = worth.max(axis=0) - (worth.max(axis=0).sum() + self.income - profit)
        inside = np.stack([peaks.min(axis=0), peaks.max(axis=0)])
        outside = np.stack([rules.low, rules.high])
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            good = (moments.expected(items, marginals, middle) + self.net(middle) >= floor) | (items.mismatch < 0)
            inside = np.where(good, middle, inside)
            outside = np.where(good, outside, middle)
        return outside[0], outside[1]
