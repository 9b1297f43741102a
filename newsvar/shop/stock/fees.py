"""The look-ahead for goods with a fixed cost for each order, which makes orders larger and rarer."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.terms import Lots, PurchaseTerms
from newsvar.shop.stock.packs import FutureInLots, Trials, lot_sizes
from newsvar.shop.stock.shelf import Units

LONGEST_CYCLE = 90  # periods of demand in one order, where nothing else limits it
_CYCLES = np.geomspace(0.25, LONGEST_CYCLE, 48)
_SHARES = np.array([0.15, 0.3, 0.5, 0.7, 0.85, 1.0, 1.15, 1.35, 1.7])  # of the rule's order
_LEAST_SURPLUS_COST = 1e-3  # of a unit's cost


class Valued(NamedTuple):
    """An order above 0 of each product, what it gains over none, and what each unit past it loses."""

    order: Array
    gain: Array
    loss: Array


def fees_of(
    terms: PurchaseTerms, items: Catalogue, demand: Array, holding_cost: Array, life: Array
) -> tuple[Array, Array]:
    """Each product's own order cost, with a share of its supplier's that gives all their products one cycle.

    And the value of goods that each supplier's orders should reach: its minimum, or a waiver that is worth it.
    ``demand`` is a period's.
    """
    keeping = demand * (holding_cost + np.maximum(items.overage, 0) / np.minimum(life, 10 * LONGEST_CYCLE) ** 2)
    keeping = keeping * (items.max_order > 0) * (items.underage > 0)
    total = terms.by_supplier(keeping)
    _, order_cost, free_from, least = terms.suppliers
    cycle_to_waive = ratio(free_from, terms.by_supplier(demand * items.cost), np.inf)
    to_waive = np.where(cycle_to_waive > 1, total * np.minimum(cycle_to_waive, 1e6) ** 2 / 2, 0)
    to_waive = np.where(np.isfinite(free_from), to_waive, np.inf)
    is_waived = to_waive < 4 * order_cost  # then a period costs less in that cycle than in the best that pays
    charge = order_cost * ~is_waived
    shares = keeping * terms.of_supplier(ratio(charge, total), 0)
    if terms.max_products:  # so few must bear all of it
        are_too_many = terms.by_supplier(1.0 * (keeping > 0)) > terms.max_products
        shares = np.maximum(shares, terms.of_supplier(are_too_many * charge / terms.max_products, 0))
    return terms.order_cost + shares, np.maximum(least, np.where(is_waived, free_from, 0))


@dataclass(frozen=True, eq=False)
class FutureWithFees(FutureInLots):
    """Later orders are of an economic lot between the ``least`` and the ``most``, and each pays the ``fee``."""

    fee: Array
    least: Array
    most: Array

    def _fees(self, order: Array) -> Units:
        return self.fee * (order > 0)

    def _cost_of_a_sale(self, lot: Array) -> Array:
        return super()._cost_of_a_sale(lot) + self.fee / np.maximum(
            self._outcome(0, lot, self.shelf.kind.life)[0], 1e-9
        )

    @cached_property
    def _lot(self) -> Array:
        """The allowed order with the least cost for each unit that sells."""
        least = lot_sizes(self.items.pack_size, self.items.moq)
        lots = np.ceil(_CYCLES[:, None] * self._rate[0] / self._packs) * self._packs
        lots = np.maximum(np.minimum(lots, self.most), self.least)
        lots = np.maximum(np.minimum(lots, self._most), least)
        return np.take_along_axis(lots, self._cost_of_a_sale(lots).argmin(axis=0)[None], 0)[0].astype(np.float32)

    @cached_property
    def trials(self) -> Trials:
        """Nothing, and orders up to more than a lot. Their profits are before today's fee."""
        pack = self._packs
        mean, spread = self._needs[self.day]
        usual = np.maximum(self._rules_order(), self._lot + np.minimum(spread, mean))
        orders = np.maximum(
            np.ceil(_SHARES[:, None] * usual / pack) * pack, lot_sizes(self.items.pack_size, self.items.moq)
        )
        orders = np.vstack([0 * usual, np.minimum(orders, self._most)]).astype(np.float32)
        return Trials(orders.astype(float), self._before_fee(orders))

    def _before_fee(self, orders: Array) -> Array:
        orders = orders.astype(np.float32)
        return self.rolled(self.rule, orders[:, None]).profit + self._fees(orders)

    @cached_property
    def best(self) -> Valued:
        """For each product by itself."""
        orders, profits = self.trials
        best = 1 + profits[1:].argmax(axis=0)
        each = np.arange(len(best))
        loss = ratio(profits[best, each] - profits[-1], orders[-1] - orders[best, each])
        least = _LEAST_SURPLUS_COST * self.items.cost + self.holding_cost
        return Valued(orders[best, each], profits[best, each] - profits[0], np.maximum(loss, least))

    def best_order(self) -> Array:
        return self.best.order

    def valued(self, orders: Array, further: Array) -> Valued:
        """These orders, or the least that is allowed. The loss holds as far as so many ``further`` units."""
        orders = np.maximum(orders, lot_sizes(self.items.pack_size, self.items.moq))
        if np.array_equal(orders, self.best.order) and not further.any():
            return self.best
        at, beyond = self._before_fee(np.array([orders, orders + further]))
        return Valued(orders, at - self.trials.profits[0], np.maximum(ratio(at - beyond, further), self.best.loss))


def _gain(items: Catalogue, order: Array, unmet: Array, worth: Array) -> Array:
    """Of an order in one period's problem, with this demand and this salvage."""
    left = np.maximum(order - unmet, 0).mean(axis=0)
    return items.underage * (order - left) + (worth - items.cost) * left


def worth_for(items: Catalogue, valued: Valued, unmet: Array) -> Array:
    """The salvage at which one period's problem gains as much from that order, and wants no less of it."""
    order, gain, _ = valued
    left = np.maximum(order - unmet, 0).mean(axis=0)
    alike = items.cost + ratio(gain - _gain(items, order, unmet, items.cost), left)
    covered = np.maximum((unmet < order - 1e-6).mean(axis=0), 1e-6)
    least = items.cost * (1 + 1e-6) - items.underage * (1 - covered) / covered
    return np.minimum(np.maximum(alike, least), items.price + items.shortage_penalty)


def lots_for(items: Catalogue, valued: Valued, unmet: Array, worth: Array) -> Lots:
    """What one period's problem, with this salvage, overrates an order by."""
    order, gain, loss = valued
    beyond = (unmet > order).mean(axis=0)
    next_unit = items.underage * beyond + (worth - items.cost) * (1 - beyond)
    return Lots(order, np.maximum(_gain(items, order, unmet, worth) - gain, 0), np.maximum(next_unit + loss, 0))
