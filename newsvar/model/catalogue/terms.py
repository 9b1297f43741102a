"""The terms of purchase, and what orders cost under them. Products run along the last axis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import ROUNDING

NO_SUPPLIER = -1
_NEAR = 2e-6  # what a solver's tolerance explains


class Suppliers(NamedTuple):
    """A supplier's ``order_cost`` is waived from goods of ``free_from`` on, which is inf if it never is."""

    names: tuple[str, ...]
    order_cost: Array
    free_from: Array
    min_value: Array


class Lots(NamedTuple):
    """Where stock carries over: what the worth of an order falls short of its units' salvage. None of it is paid.

    That is ``toll`` for any order, and ``surplus_cost`` for each unit past the economic lot, ``size``.
    """

    size: Array
    toll: Array
    surplus_cost: Array


class Bill(NamedTuple):
    """Each product's goods and order cost; and each supplier's goods, and the charge that it adds."""

    goods: Array
    order_cost: Array
    supplier_goods: Array
    supplier_charge: Array

    @property
    def total(self) -> Array:
        return (self.goods + self.order_cost).sum(axis=-1) + self.supplier_charge.sum(axis=-1)


def reaches(value: Array, threshold: Array) -> Array:
    """Whether a value is at a threshold or above, but for rounding."""
    return value >= threshold * (1 - ROUNDING)


@dataclass(frozen=True, eq=False)
class PurchaseTerms:
    """``breaks`` and ``break_costs`` have a row for each break, with inf and 0 where a product has fewer.

    ``supplier`` is a place among the ``suppliers``. The cost under the first break is the catalogue's.
    """

    breaks: Array
    break_costs: Array
    incremental: Array
    order_cost: Array
    supplier: Array
    suppliers: Suppliers
    max_products: int | None = None
    lots: Lots | None = None

    @cached_property
    def has_supplier_terms(self) -> Array:
        """For each supplier, whether it ties its products' orders together."""
        return (self.suppliers.order_cost > 0) & (self.suppliers.free_from > 0) | (self.suppliers.min_value > 0)

    @cached_property
    def matter(self) -> bool:
        """False where suppliers only group the products."""
        limits_count = self.max_products is not None and self.max_products < len(self.supplier)
        return bool(len(self.breaks) or self.order_cost.any() or self.has_supplier_terms.any() or limits_count)

    def lines(self, cost: Array) -> tuple[Array, Array]:
        """In each tier the goods cost base + unit x order. Returns the bases and the units, a row a tier."""
        is_real = np.isfinite(self.breaks)
        unit = [cost]
        for own, real in zip(self.break_costs, is_real):
            unit.append(np.where(real, own, unit[-1]))
        units = np.array(unit)
        before = -np.diff(units, axis=0) * np.where(is_real, self.breaks, 0) * self.incremental
        return np.cumsum(np.vstack([0 * cost, before]), axis=0), units

    def tier(self, orders: Array) -> Array:
        """How many breaks each order reaches."""
        return sum((reaches(orders, own) for own in self.breaks), np.zeros(orders.shape, dtype=int))

    def goods(self, cost: Array, orders: Array) -> Array:
        """What each product's order costs after its discount."""
        bases, units = self.lines(cost)
        at = self.tier(orders), np.arange(len(cost))
        return bases[at] + units[at] * orders

    def by_supplier(self, values: Array) -> Array:
        """The sums over each supplier's products."""
        count = len(self.suppliers.names)
        if values.ndim == 1:
            return np.bincount(self.supplier + 1, values, count + 1)[1:]
        return values @ (self.supplier[:, None] == np.arange(count))

    def of_supplier(self, values: Array, otherwise: float) -> Array:
        """For each product, its supplier's value."""
        return np.append(values, otherwise)[self.supplier]

    def bill(self, cost: Array, orders: Array) -> Bill:
        """For one plan, or for a row each of many."""
        goods = self.goods(cost, orders)
        totals = self.by_supplier(goods)
        is_charged = (self.by_supplier(orders) > 0) & ~reaches(totals, self.suppliers.free_from)
        return Bill(goods, self.order_cost * (orders > 0), totals, self.suppliers.order_cost * is_charged)

    def unpaid(self, orders: Array) -> Array:
        """What each order's worth falls short by, under the `lots`."""
        if (lots := self.lots) is None:
            return np.zeros(orders.shape)
        return lots.toll * (orders > 0) + lots.surplus_cost * np.maximum(orders - lots.size, 0)

    def extra_cost(self, cost: Array, orders: Array) -> Array:
        """What the terms take off a plan's profit at list prices. A discount makes it negative."""
        return self.bill(cost, orders).total - orders @ cost + self.unpaid(orders).sum(axis=-1)

    def under_minimum(self, cost: Array, orders: Array) -> Array:
        """For each supplier, whether something is ordered, and less than its `min_value`."""
        totals = self.by_supplier(self.goods(cost, orders))
        return (self.by_supplier(orders) > 0) & ~reaches(totals, self.suppliers.min_value)

    def allow(self, cost: Array, orders: Array) -> Array:
        """Whether a plan keeps the suppliers' minimums and `max_products`."""
        is_few = (orders > 0).sum(axis=-1) <= (len(cost) if self.max_products is None else self.max_products)
        return is_few & ~self.under_minimum(cost, orders).any(axis=-1)

    def snapped(self, cost: Array, is_divisible: Array, orders: Array) -> Array:
        """Orders that a solver has left just under a break, a minimum or a waiver, put on it."""
        for start in self.breaks:
            orders = np.where(is_divisible & (orders < start) & (orders > start * (1 - _NEAR)), start, orders)
        goods = self.by_supplier(self.goods(cost, orders))
        movable = self.by_supplier(is_divisible * orders * self.lines(cost)[1][self.tier(orders), np.arange(len(cost))])
        growth = np.zeros(len(goods))
        for threshold in self.suppliers.min_value, self.suppliers.free_from:
            is_near = ~reaches(goods, threshold) & (goods > threshold * (1 - _NEAR))
            growth = np.maximum(growth, ratio(np.where(is_near, threshold - goods, 0), movable))
        return orders * (1 + is_divisible * self.of_supplier(growth, 0))

    def take(self, index: Array) -> "PurchaseTerms":
        """Those of the products at these places, with just their suppliers."""
        kept, places = np.unique(np.append(NO_SUPPLIER, self.supplier[index]), return_inverse=True)
        names, *numbers = self.suppliers
        return replace(
            self,
            breaks=self.breaks[:, index],
            break_costs=self.break_costs[:, index],
            incremental=self.incremental[index],
            order_cost=self.order_cost[index],
            supplier=places[1:] - 1,
            suppliers=Suppliers(tuple(names[place] for place in kept[1:]), *(own[kept[1:]] for own in numbers)),
            lots=self.lots and Lots(*(own[index] for own in self.lots)),
        )

    def with_one_more(self) -> "PurchaseTerms":
        """For a catalogue with one more product at its end, which has no terms."""
        return replace(
            self,
            breaks=np.pad(self.breaks, ((0, 0), (0, 1)), constant_values=np.inf),
            break_costs=np.pad(self.break_costs, ((0, 0), (0, 1))),
            incremental=np.append(self.incremental, False),
            order_cost=np.append(self.order_cost, 0.0),
            supplier=np.append(self.supplier, NO_SUPPLIER),
            lots=self.lots and Lots(*(np.append(own, 0.0) for own in self.lots)),
        )
