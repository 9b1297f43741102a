"""The look-ahead for goods that come in lots which are large beside their demand, and so outlast the paths."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.stock.lookahead import Future, Left, Rule
from newsvar.shop.stock.shelf import Shelf, Units
from newsvar.shop.stock.terms import FOREVER

_NEVER = -1e6  # as a safety factor
_SAFETIES = np.array([_NEVER, -0.6, 0.0, 0.6, 1.2, 1.8, 2.6, 3.5])
_CREDITS = np.array([0.6, 1.0])
_LOGISTIC = 0.58  # the scale of the logistic distribution that is nearest to a standard normal one
_STEP = 0.35  # standard deviations between the orders tried, if a pack is less
_TIE = 1e-5  # of an order's cost: a larger order must earn so much more


class Trials(NamedTuple):
    """Rising ``orders`` of each product as (trials, products), and their ``profits`` up to a constant."""

    orders: Array
    profits: Array

    @property
    def best(self) -> Array:
        """For each product, the number of its best trial."""
        return self.profits.argmax(axis=0)


def lot_sizes(pack_size: Array, moq: Array) -> Array:
    """The least order that is not 0."""
    pack = np.where(pack_size > 0, pack_size, 1.0)
    return np.where(pack_size > 0, np.maximum(np.ceil(moq / pack - 1e-9), 1) * pack, moq)


@dataclass(frozen=True, eq=False)
class FutureInLots(Future):
    """Later orders follow a reorder point, and what is left at the end counts at what it will go on to earn."""

    @cached_property
    def _lot(self) -> Array:
        return lot_sizes(self.items.pack_size, self.items.moq).astype(np.float32)

    @cached_property
    def _rate(self) -> tuple[Array, Array]:
        """The mean and the variance of a period's demand."""
        return self.demand.mean(axis=(0, 1)) + np.float32(1e-6), self.demand.var(axis=1).mean(axis=0)

    @cached_property
    def _most(self) -> Array:
        """The greatest order that is allowed."""
        most = np.floor(np.minimum(self.items.max_order, 1e30) / self._packs + 1e-6) * self._packs
        least = lot_sizes(self.items.pack_size, self.items.moq).astype(np.float32)
        return np.where(most < least, 0, most).astype(np.float32)

    def _allowed(self, wanted: Array) -> Array:
        """Rounded up to what may be ordered."""
        return np.minimum(np.maximum(np.ceil(wanted / self._packs) * self._packs, self._lot), self._most) * (wanted > 0)

    def _sold_within(self, units: Units, life: int) -> Units:
        """How many of so many units at the front of the shelf will sell in that time."""
        if life > FOREVER // 2:
            return units
        mean, variance = self._rate
        scale = _LOGISTIC * np.sqrt(life * variance) + np.float32(1e-4)
        return units - scale * np.logaddexp(0, (units - life * mean) / scale)

    def _held(self, units: Units, life: int) -> Units:
        """The periods that they will spend on the shelf, added up."""
        mean, _ = self._rate
        periods = np.minimum(units / mean, min(life, FOREVER))
        return periods * (units - mean * periods / 2)

    def _outcome(self, ahead: Units, units: Units, life: int) -> tuple[Units, Units]:
        """For a batch that stands behind others: how much of it sells, and its periods on the shelf."""
        sold = self._sold_within(ahead + units, life) - self._sold_within(ahead, life)
        return sold, self._held(ahead + units, life) - self._held(ahead, life)

    def _cost_of_a_sale(self, lot: Array) -> Array:
        """From a new lot of this size, with its waste and its holding."""
        items = self.items
        sold, held = self._outcome(0, lot, self.shelf.kind.life)
        paid = items.cost * lot - items.salvage * (lot - sold) + self.holding_cost * held
        return paid / np.maximum(sold, 1e-9)

    @cached_property
    def _worth_of_a_sale(self) -> Array:
        """A unit that will sell saves what a sale from a new lot costs; or its price."""
        return np.minimum(self._cost_of_a_sale(self._lot), self.items.price + self.items.shortage_penalty)

    def _left(self, shelf: Shelf) -> Left:
        ahead: Units = 0
        worth: Units = 0
        waste: Units = 0
        for last, units in list(shelf.batches())[:: -1 if shelf.kind.newest_first else 1]:
            sold, held = self._outcome(ahead, units, last + 1 - len(self.demand))
            worth = (
                worth + self._worth_of_a_sale * sold + self.items.salvage * (units - sold) - self.holding_cost * held
            )
            waste = units - sold if last == shelf.expiry(self.day) else waste
            ahead = ahead + sold
        return Left(worth, waste)

    def _coarse_rules(self) -> Rule:
        return Rule(*(values.reshape(-1, 1, 1) for values in np.meshgrid(_SAFETIES, _CREDITS)))

    @cached_property
    def trials(self) -> Trials:
        """Nothing, one lot, and the orders around the rule's."""
        pack = self._packs
        step = np.maximum(np.round(_STEP * self._needs[self.day][1] / pack), 1) * pack
        centre = np.maximum(self._rules_order(), self._lot + 2 * step)
        wanted = np.array([0 * centre, self._lot, centre - step, centre, centre + step]) - pack / 2
        orders = self._allowed(wanted).astype(np.float32)
        profits = self.rolled(self.rule, orders[:, None]).profit - _TIE * self.items.cost * orders
        return Trials(orders.astype(float), profits)

    def best_order(self) -> Array:
        return np.take_along_axis(self.trials.orders, self.trials.best[None], axis=0)[0]

    def leftover_worth(self, unmet: Array) -> Array:
        """The salvage at which one period's problem, with this demand, ranks the orders as the trials do."""
        items = self.items
        orders, profits = self.trials
        best = self.trials.best[None]
        more = np.diff(orders, axis=0)
        left = np.diff(np.maximum(orders[:, None] - unmet, 0).mean(axis=1), axis=0)
        tells = left > 1e-6 * more
        full = items.price + items.shortage_penalty
        even = full - items.underage * more / np.where(tells, left, 1)  # at which each step neither gains nor loses
        alike = even + np.diff(profits, axis=0) / np.where(tells, left, 1)
        is_taken = np.arange(len(more))[:, None] < best
        margin = _TIE * items.cost
        least = np.where(tells & is_taken, even + margin, -np.inf).max(axis=0)
        most = np.where(tells & ~is_taken, even - margin, items.cost - margin).min(axis=0)
        step = np.where((tells & is_taken).any(axis=0), best - 1, (tells & ~is_taken).argmax(axis=0))
        wanted = np.where(tells.any(axis=0), np.take_along_axis(alike, step, axis=0)[0], items.salvage)
        return np.minimum(np.maximum(wanted, least), most)
