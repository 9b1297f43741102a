"""Orders of goods that keep, where one supplier's minimum or a budget binds them together: they get equal cover."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.terms import PurchaseTerms, reaches

_LONGEST_COVER = 5000.0  # periods
_HALVINGS = 30


def _turning_point(holds: Callable[[Array], Array], count: int) -> tuple[Array, Array]:
    """For so many conditions that hold from some cover on: a cover just under that, and one at it."""
    low = np.zeros(count)
    high = np.full(count, _LONGEST_COVER)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_enough = holds(middle)
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return low, high


@dataclass(frozen=True, eq=False)
class Shelves:
    """Each product's ``demand`` in a period, its ``stock`` when the delivery comes, and its ``life``."""

    items: Catalogue
    terms: PurchaseTerms
    demand: Array
    stock: Array
    life: Array

    def _covering(self, periods: Array, *, up: bool) -> Array:
        """The orders that last so long. One outlasts its life only when all of its supplier's would."""
        longest = np.zeros(len(self.terms.suppliers.names) + 1)
        np.maximum.at(longest, self.terms.supplier, self.life * (self.demand > 0))
        cover = np.minimum(periods, self.life) + np.maximum(periods - longest[self.terms.supplier], 0)
        pack = np.where(self.items.pack_size > 0, self.items.pack_size, 1e-4)
        packs = np.maximum(cover * self.demand - self.stock, 0) / pack
        orders = pack * (np.ceil(packs) if up else np.floor(packs))
        orders = np.where(orders < self.items.moq, up * (orders > 0) * pack * np.ceil(self.items.moq / pack), orders)
        return np.minimum(orders, self.items.max_order)

    def _shortest(self) -> Array:
        """For each product, whether `max_products` leaves room for it among its supplier's."""
        most = self.terms.max_products
        if most is None:
            return np.ones(len(self.demand), dtype=bool)
        cover = np.where(self.demand > 0, self.stock / np.maximum(self.demand, 1e-9), np.inf)
        order = np.lexsort((cover, self.terms.supplier))
        suppliers = self.terms.supplier[order]
        rank = np.empty(len(order), dtype=int)
        rank[order] = np.arange(len(order)) - suppliers.searchsorted(suppliers)
        return rank < most

    def raised(self, orders: Array, value: Array) -> Array:
        """The orders, raised until each supplier's goods reach its ``value``."""
        terms = self.terms
        is_open = self._shortest() & (self.demand > 0) & (terms.supplier >= 0)

        def at(periods: Array) -> Array:
            return np.maximum(orders, is_open * self._covering(terms.of_supplier(periods, 0), up=True))

        def is_enough(periods: Array) -> Array:
            counted = at(periods) * self._shortest()
            return reaches(terms.by_supplier(terms.goods(self.items.cost, counted)), value)

        periods = _turning_point(is_enough, len(value))[1]
        return at(periods * (is_enough(periods) & ~is_enough(0 * periods)))

    def trimmed(self, orders: Array, may_be_cut: Array, budget: float) -> Array:
        """The orders, with those that may be cut lowered until the budget pays for all."""

        def at(periods: Array) -> Array:
            return np.where(may_be_cut, np.minimum(orders, self._covering(periods, up=False)), orders)

        def is_too_dear(periods: Array) -> Array:
            return self.terms.bill(self.items.cost, at(periods) * self._shortest()).total > budget

        if self.terms.bill(self.items.cost, orders * self._shortest()).total <= budget:
            return orders
        return at(_turning_point(is_too_dear, 1)[0])
