"""The look-ahead for goods with a fixed cost for each order, which makes orders larger and rarer."""

from dataclasses import dataclass
from functools import cached_property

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


def fees_of(terms: PurchaseTerms, items: Catalogue, demand: Array, holding_cost: Array, life: Array) -> Array:
    """Each product's own order cost, and a share of its supplier's that gives all their products one cycle.

    ``demand`` is a period's. A charge that a shorter cycle waives counts only as far as it takes to reach that cycle.
    """
    keeping = demand * (holding_cost + np.maximum(items.overage, 0) / np.minimum(life, 10 * LONGEST_CYCLE) ** 2)
    keeping = keeping * (items.max_order > 0) * (items.underage > 0)
    total = terms.by_supplier(keeping)
    cycle_to_waive = ratio(terms.suppliers.free_from, terms.by_supplier(demand * items.cost), np.inf)
    to_waive = np.where(cycle_to_waive > 1, total * np.minimum(cycle_to_waive, 1e6) ** 2 / 2, 0)
    charge = np.minimum(terms.suppliers.order_cost, to_waive)
    return terms.order_cost + keeping * terms.of_supplier(ratio(charge, total), 0)


@dataclass(frozen=True, eq=False)
class FutureWithFees(FutureInLots):
    """Later orders are of an economic lot, and each pays the ``fee``."""

    fee: Array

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
        profits = self.rolled(self.rule, orders[:, None]).profit + self._fees(orders)
        return Trials(orders.astype(float), profits)

    @cached_property
    def _best(self) -> tuple[Array, Array, Array]:
        """The best order above 0, what it gains over none, and what each unit past it loses."""
        orders, profits = self.trials
        best = 1 + profits[1:].argmax(axis=0)
        each = np.arange(len(best))
        loss = ratio(profits[best, each] - profits[-1], orders[-1] - orders[best, each])
        least = _LEAST_SURPLUS_COST * self.items.cost + self.holding_cost
        return orders[best, each], profits[best, each] - profits[0], np.maximum(loss, least)

    def best_order(self) -> Array:
        return self._best[0]

    def _gain(self, unmet: Array, worth: Array) -> Array:
        """Of the best order in one period's problem, with this demand and this salvage."""
        order = self._best[0]
        left = np.maximum(order - unmet, 0).mean(axis=0)
        return self.items.underage * (order - left) + (worth - self.items.cost) * left

    def leftover_worth(self, unmet: Array) -> Array:
        """The salvage at which one period's problem gains as much from the best order, and wants no less of it."""
        items = self.items
        order, gain, _ = self._best
        alike = items.cost + ratio(gain - self._gain(unmet, items.cost), np.maximum(order - unmet, 0).mean(axis=0))
        covered = np.maximum((unmet < order - 1e-6).mean(axis=0), 1e-6)
        least = items.cost * (1 + 1e-6) - items.underage * (1 - covered) / covered
        return np.minimum(np.maximum(alike, least), items.price + items.shortage_penalty)

    def lots(self, unmet: Array, worth: Array) -> Lots:
        """What one period's problem, with this salvage, overrates an order by."""
        items = self.items
        order, gain, loss = self._best
        beyond = (unmet > order).mean(axis=0)
        next_unit = items.underage * beyond + (worth - items.cost) * (1 - beyond)
        return Lots(order, np.maximum(self._gain(unmet, worth) - gain, 0), np.maximum(next_unit + loss, 0))
