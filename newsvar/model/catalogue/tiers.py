"""The ranges of each product's order within which its cost is linear."""

from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.rules import Rules, in_packs
from newsvar.model.catalogue.terms import PurchaseTerms, reaches

_SLIVER = 1e-7  # of a break: a tier ends so far under the next, since an order at the break gets the next one's cost
_FAR = 1e100


class Tiers(NamedTuple):
    """Each is (tiers, products). Ordering nothing lies in no tier, though a first one may start at 0.

    The goods cost ``base`` + ``unit`` x order. The `Lots` take ``unpaid_base`` + ``unpaid_unit`` x order off profit.
    """

    low: Array
    high: Array
    base: Array
    unit: Array
    unpaid_base: Array
    unpaid_unit: Array

    @property
    def is_open(self) -> Array:
        """Whether the tier holds an allowed order."""
        return (self.high >= self.low) & (self.high > 0)

    def holding(self, orders: Array) -> "Tiers":
        """For each product, the tier that holds its order, or its first."""
        within = self.is_open & reaches(orders, self.low)
        last = len(within) - 1 - within[::-1].argmax(axis=0)
        at = np.where(within.any(axis=0), last, 0), np.arange(len(orders))
        return Tiers(*(own[at] for own in self))


def tiers_of(terms: PurchaseTerms, items: Catalogue, rules: Rules) -> Tiers:
    """With lots, which have no price breaks beside them, an order past its lot lies in a second tier."""
    base, unit = terms.lines(items.cost)
    breaks = terms.breaks
    unpaid_base = unpaid_unit = np.zeros(base.shape)
    if (lots := terms.lots) is not None:
        base, unit = np.tile(base, (2, 1)), np.tile(unit, (2, 1))
        breaks = np.where(lots.surplus_cost > 0, lots.size, np.inf)[None]
        unpaid_base = np.array([lots.toll, lots.toll - lots.surplus_cost * lots.size])
        unpaid_unit = np.array([0 * lots.toll, lots.surplus_cost])
    step = rules.step
    ends = in_packs(np.minimum(np.vstack([breaks, np.full(len(step), np.inf)]), 10 * _FAR), step, up=True)
    first = in_packs(np.max([rules.low, rules.least, step], axis=0), step, up=True)
    low = np.maximum(np.vstack([first, ends[:-1]]), first)
    high = np.minimum(np.where(step > 0, in_packs(ends - step, step, up=True), ends * (1 - _SLIVER)), rules.high)
    return Tiers(low, high, base, unit, unpaid_base, unpaid_unit)


def greatest_worth_ordering(terms: PurchaseTerms, items: Catalogue, enough: Array) -> Array:
    """Past ``enough`` nothing more sells. More may still pay: to reach a break, a minimum, or a free delivery."""
    bases, units = terms.lines(items.cost)
    base, unit = bases[-1], units[-1]
    past_breaks = np.maximum(np.where(np.isfinite(terms.breaks), terms.breaks, 0).max(axis=0, initial=0), enough)
    if terms.lots is not None:
        past_breaks = np.maximum(past_breaks, terms.lots.size)
    _, charge, free_from, min_value = terms.suppliers
    waste = unit - items.salvage + (0 if terms.lots is None else terms.lots.surplus_cost)
    for_minimum = ratio(terms.of_supplier(min_value, 0) - base, unit)
    for_waiver = ratio(terms.of_supplier(np.where(np.isfinite(free_from), free_from, 0), 0) - base, unit)
    # A surplus that costs more than the charge, in profit and in spend, is better dropped.
    worth_it = ratio(terms.of_supplier(charge, 0), np.maximum(np.minimum(unit, waste), 0), np.inf)
    needed = in_packs(np.max([past_breaks, for_minimum, items.moq, items.min_order], axis=0), items.pack_size, up=True)
    return np.where(waste < 0, _FAR, np.maximum(needed, np.minimum(for_waiver, needed + worth_it)))
