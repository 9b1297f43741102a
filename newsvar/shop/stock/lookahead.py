"""The order that is best for each product alone, when later ones follow a simple rule that is tuned on the same paths.

Arrays are (trials, paths, products), and broadcast.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.shop.stock.shelf import Shelf, Units

_SAFETIES = np.array([-0.6, 0.0, 0.6, 1.2, 1.8, 2.6])  # standard deviations
_CREDITS = np.array([0.35, 0.85])
_FINER = np.array([[0, -0.3, 0.3, -0.2, 0.2, 0, 0], [0, 0, 0, -0.2, 0.15, -0.2, 0.15]])
_TUNING_SHARE = 5  # one path in so many
_FEWEST_TUNING = 60
_STEP = 0.35  # standard deviations between the first orders tried


class Rule(NamedTuple):
    """Order the mean demand, plus ``safety`` deviations, less ``credit`` times the stock expected at delivery."""

    safety: Array
    credit: Array


class Rolled(NamedTuple):
    """``waste`` is what expires when the planned delivery does."""

    profit: Array
    waste: Units


class Left(NamedTuple):
    """The ``worth`` of the stock at the paths' end, and the ``waste`` that the planned delivery has still to come."""

    worth: Units
    waste: Units


@dataclass(frozen=True, eq=False)
class Future:
    """For one kind of goods. ``demand`` is (periods, paths, products).

    ``covers`` has, for each delivery that is still to be ordered, the next one; ``day`` is the one being planned.
    Each is ordered ``lag`` periods before it comes.
    """

    items: Catalogue
    holding_cost: Array
    shelf: Shelf
    coming: Mapping[int, Array]
    demand: Array
    covers: Mapping[int, int]
    day: int
    lag: int

    @cached_property
    def whole(self) -> Array:
        return (self.demand == np.round(self.demand)).all(axis=(0, 1))

    @cached_property
    def _means(self) -> Array:
        return self.demand.mean(axis=1)

    @cached_property
    def _needs(self) -> dict[int, tuple[Array, Array]]:
        """For each delivery, the mean demand that it can meet, and the spread of all demand until then."""
        ends = {start: min(end, start + self.shelf.kind.life) for start, end in self.covers.items()}
        return {
            start: (
                self._means[start:end].sum(axis=0),
                self.demand[max(start - self.lag // 2, 0) : end].sum(axis=0).std(axis=0),
            )
            for start, end in ends.items()
        }

    def ruled(self, rule: Rule, shelf: Shelf, coming: Mapping[int, Array], now: int, start: int) -> Array:
        """The rule's order, at the start of the period ``now``, for the delivery in ``start``."""
        shelf = shelf.copy()
        for period in range(now, start):
            if period in coming:
                shelf.receive(period, coming[period])
            shelf.sell(self._means[period])
            shelf.close(period)
        mean, spread = self._needs[start]
        stock = shelf.total + coming.get(start, 0)
        return self._allowed(mean + rule.safety * spread - rule.credit * stock)

    @cached_property
    def _packs(self) -> Array:
        return np.where(self.items.pack_size > 0, self.items.pack_size, 1e-4).astype(np.float32)

    def _allowed(self, wanted: Array) -> Array:
        """The nearest order in whole packs."""
        order = np.round(np.maximum(wanted, 0) / self._packs) * self._packs
        return np.minimum(order, self.items.max_order.astype(np.float32))

    def _left(self, shelf: Shelf) -> Left:
        return Left(self.items.cost * shelf.total, 0)

    def _fees(self, order: Array) -> Units:
        return 0

    def _order(
        self, rule: Rule, first: Array | None, shelf: Shelf, coming: dict[int, Array], now: int
    ) -> tuple[Units, Units]:
        """Adds the orders that are placed now to ``coming``, and returns their sum and their fees."""
        ordered: Units = 0
        fees: Units = 0
        for start in [start for start in self.covers if max(start - self.lag, 0) == now]:
            order = first if start == self.day and first is not None else self.ruled(rule, shelf, coming, now, start)
            coming[start] = coming.get(start, 0) + order
            ordered = ordered + order
            fees = fees + self._fees(order)
        return ordered, fees

    def rolled(self, rule: Rule, first: Array | None, paths: slice = slice(None)) -> Rolled:
        """With the order ``first`` for the day planned, or else the rule's."""
        items = self.items
        shelf = self.shelf.copy()
        coming = dict(self.coming)
        nothing: Units = 0
        ordered = fees = lost = expired = held = waste = nothing
        for period, demand in enumerate(self.demand[:, paths]):
            units, paid = self._order(rule, first, shelf, coming, period)
            ordered = ordered + units
            fees = fees + paid
            if period in coming:
                shelf.receive(period, coming.pop(period))
            lost = lost + shelf.sell(demand)
            gone = shelf.close(period)
            waste = gone if period == shelf.expiry(self.day) else waste
            expired = expired + gone
            held = held + shelf.total
        left = self._left(shelf)
        lost, expired, held, ordered, worth = map(_mean, (lost, expired, held, ordered, left.worth))
        profit = items.salvage * expired + worth - items.cost * ordered - self.holding_cost * held - _mean(fees)
        return Rolled(profit - (items.price + items.shortage_penalty) * lost, _mean(waste + left.waste))

    def _best_rule(self, trials: Rule) -> Rule:
        stride = max(min(_TUNING_SHARE, self.demand.shape[1] // _FEWEST_TUNING), 1)
        trials = Rule(*(np.asarray(values, dtype=np.float32) for values in trials))
        profit = self.rolled(trials, None, slice(None, None, stride)).profit
        return Rule(*(_at_best(values, profit) for values in trials))

    def _coarse_rules(self) -> Rule:
        return Rule(*(values.reshape(-1, 1, 1) for values in np.meshgrid(_SAFETIES, _CREDITS)))

    @cached_property
    def rule(self) -> Rule:
        coarse = self._best_rule(self._coarse_rules())
        return self._best_rule(Rule(*(centre + steps[:, None, None] for centre, steps in zip(coarse, _FINER))))

    def _best_near(self, centre: Array, step: Array, reach: int) -> Array:
        step = np.where(self.whole, np.maximum(np.round(step), 1), step)
        trials = centre + np.arange(-reach, reach + 1)[:, None, None] * step
        trials = np.clip(trials, 0, self.items.max_order).astype(np.float32)
        return _at_best(trials, self.rolled(self.rule, trials).profit)

    def _rules_order(self) -> Array:
        """What the rule would order for the day planned, if demand until then is as expected."""
        shelf = self.shelf.copy()
        coming = dict(self.coming)
        for period in range(max(self.day - self.lag, 0) + 1):
            self._order(self.rule, None, shelf, coming, period)
            if period in coming:
                shelf.receive(period, coming[period])
            shelf.sell(self._means[period])
            shelf.close(period)
        return np.ravel(coming[self.day] - self.coming.get(self.day, 0))

    def best_order(self) -> Array:
        """Whole where demand is, and else of any size: packs are left to the optimiser."""
        start = self._rules_order()
        step = _STEP * self._needs[self.day][1]
        near = self._best_near(np.where(self.whole, np.round(start), start), step, 2)
        return self._best_near(near, 0.4 * step, 2)


def _mean(units: Units) -> Units:
    """Over the paths."""
    return units.mean(axis=-2, dtype=float) if np.ndim(units) > 1 else units


def _at_best(values: Array, profit: Array) -> Array:
    """For each product, the value of the first trial with the most profit."""
    values, profit = np.broadcast_arrays(values[:, 0], profit)
    return np.take_along_axis(values, np.round(profit, 7).argmax(axis=0)[None], 0)[0]
