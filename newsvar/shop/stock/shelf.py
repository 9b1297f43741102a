"""Stock by age. A period goes: receive, sell, close."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.stock.terms import FOREVER, Kind, Terms

Units = Any  # an array whose last axis is the products, or a plain 0


class Shelf:
    """Of one kind of goods. ``batches`` are by their last period on sale; all that last past ``end`` are one."""

    def __init__(self, kind: Kind, left: Mapping[int, Array], end: int = FOREVER // 2) -> None:
        self.kind = kind
        self.end = end
        self.batches: dict[int, Array] = {}
        for periods, units in left.items():
            if units[kind.places].any():
                self.add(periods - 1, units[kind.places])

    def copy(self) -> "Shelf":
        other = Shelf(self.kind, {}, self.end)
        other.batches = dict(self.batches)
        return other

    def add(self, last: int, units: Array) -> None:
        last = min(last, self.end)
        self.batches[last] = self.batches[last] + units if last in self.batches else units

    def receive(self, period: int, units: Array) -> None:
        self.add(period + self.kind.life - 1, units)

    def sell(self, demand: Array) -> Array:
        """Returns the demand that is not met."""
        for last in sorted(self.batches, reverse=self.kind.newest_first):
            sold = np.minimum(self.batches[last], demand)
            self.batches[last] = self.batches[last] - sold
            demand = demand - sold
        return demand

    def close(self, period: int) -> Units:
        """Returns what expires."""
        return self.batches.pop(period, 0)

    @property
    def total(self) -> Units:
        return sum(self.batches.values())


class Store:
    """The shelves of all products, as they really stand, at the start of ``period``."""

    def __init__(self, terms: Terms) -> None:
        self._size = len(terms.life)
        self._shelves = [Shelf(kind, {}) for kind in terms.kinds()]
        self.period = 0

    def _gathered(self, parts: list[Units]) -> Array:
        units = np.zeros(self._size)
        for shelf, part in zip(self._shelves, parts):
            units[shelf.kind.places] = part
        return units

    @property
    def total(self) -> Array:
        return self._gathered([shelf.total for shelf in self._shelves])

    def receive(self, units: Array) -> None:
        for shelf in self._shelves:
            shelf.receive(self.period, units[shelf.kind.places])

    def sell(self, demand: Array) -> Array:
        """Returns the demand that is not met."""
        return self._gathered([shelf.sell(demand[shelf.kind.places]) for shelf in self._shelves])

    def correct(self, counted: Array) -> None:
        """To these totals, where they are not NaN. What is missing went as sales do, and what is extra is fresh."""
        extra = np.nan_to_num(counted - self.total)
        self.sell(np.maximum(-extra, 0))
        self.receive(np.maximum(extra, 0))

    def close(self) -> Array:
        """Ends the period, and returns what expires."""
        self.period += 1
        return self._gathered([shelf.close(self.period - 1) for shelf in self._shelves])

    def by_life_left(self) -> dict[int, Array]:
        left: dict[int, Array] = {}
        for shelf in self._shelves:
            for last, units in shelf.batches.items():
                left.setdefault(last - self.period + 1, np.zeros(self._size))[shelf.kind.places] = units
        return left
