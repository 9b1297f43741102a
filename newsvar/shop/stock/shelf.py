"""Stock by age. A period goes: receive, sell, close."""

import copy
import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.stock.terms import FOREVER, Kind, Lots, Terms

Units = Any  # an array whose last axis is the products, or a plain 0
_MOST_BATCHES = 30  # of a life that is over twice as long, whose batches then expire together every few periods


class Shelf:
    """Of one kind of goods. ``short_dated`` has, by period, the part of a delivery that keeps less long than usual.

    All units that ever came stand in a line, the oldest first. Those from ``_gone`` to ``_top`` are still there, and
    ``_batches`` has each batch's last period on sale, and the place at which it ends.
    """

    def __init__(self, kind: Kind, left: Lots, short_dated: Mapping[int, Lots], nothing: Units = 0) -> None:
        self.kind = kind
        self._short_dated = short_dated
        self._gone = self._top = nothing
        self._batches: list[tuple[int, Array]] = []  # never changed in place, so that copies can share it
        for life in sorted(left):
            if left[life][kind.places].any():
                self._add(life - 1, left[life][kind.places])

    def copy(self) -> "Shelf":
        return copy.copy(self)

    def _add(self, last: int, units: Array) -> None:
        last = 2 * FOREVER if last > FOREVER // 2 else last  # all that never expires is one batch
        self._top = self._top + units
        is_same = bool(self._batches) and self._batches[-1][0] == last
        self._batches = [*self._batches[: len(self._batches) - is_same], (last, self._top)]

    def receive(self, period: int, units: Array) -> None:
        for life, lot in sorted(self._short_dated.get(period, {}).items()):
            if lot[self.kind.places].any():
                short = np.minimum(lot[self.kind.places], units)
                self._add(period + life - 1, short)
                units = units - short
        self.add_fresh(period, units)

    def expiry(self, period: int) -> int:
        """The last period on sale of what comes fresh in this one."""
        last = period + self.kind.life - 1
        together = self.kind.life // _MOST_BATCHES
        return last - last % together if together > 2 else last

    def add_fresh(self, period: int, units: Array) -> None:
        self._add(self.expiry(period), units)

    def take_oldest(self, wanted: Array) -> Array:
        """Returns how many are lacking."""
        reach = self._gone + wanted
        self._gone = np.minimum(reach, self._top)
        return reach - self._gone

    def take_newest(self, wanted: Array) -> Array:
        """Returns how many are lacking."""
        reach = self._top - wanted
        self._top = np.maximum(reach, self._gone)
        self._batches = [(last, np.minimum(end, self._top)) for last, end in self._batches]
        return self._top - reach

    def sell(self, demand: Array) -> Array:
        """Returns the demand that is not met."""
        return self.take_newest(demand) if self.kind.newest_first else self.take_oldest(demand)

    def close(self, period: int) -> Units:
        """Returns what expires."""
        expired: Units = 0
        for number in reversed([number for number, (last, _) in enumerate(self._batches) if last <= period]):
            before = self._batches[:number]
            (_, end), *after = self._batches[number:]
            start = np.maximum(before[-1][1], self._gone) if before else self._gone
            units = np.maximum(end - start, 0)
            expired = expired + units
            if before:  # a short-dated batch leaves a gap, which those behind it close
                after = [(last, later - units) for last, later in after]
                self._top = self._top - units
            else:
                self._gone = np.maximum(self._gone, end)
            self._batches = before + after
        return expired

    @property
    def total(self) -> Units:
        return self._top - self._gone

    def batches(self) -> Iterator[tuple[int, Array]]:
        """The units of each batch that has any, with its last period on sale, the oldest first."""
        start = self._gone
        for last, end in self._batches:
            units = np.maximum(end - start, 0)
            start = np.maximum(start, end)
            if units.any():
                yield last, units

    def rearrange(self, picked: Callable[[Array], Array]) -> None:
        """Apply one choice of cells to all its arrays, and forget the oldest batches if they are used up."""
        kept = itertools.dropwhile(lambda batch: (batch[1] <= self._gone).all(), self._batches)
        self._batches = [(last, picked(end)) for last, end in kept]
        self._gone = picked(self._gone)
        self._top = picked(self._top)


class Store:
    """The shelves of all products at the start of ``period``, in several versions. Arrays are (versions, products)."""

    def __init__(self, terms: Terms, short_dated: Mapping[int, Lots]) -> None:
        self._shape = (1, len(terms.life))
        self._shelves = [Shelf(kind, {}, short_dated, np.zeros((1, len(kind.places)))) for kind in terms.kinds()]
        self.period = 0

    def _gathered(self, parts: list[Units]) -> Array:
        units = np.empty(self._shape)
        for shelf, part in zip(self._shelves, parts):
            units[:, shelf.kind.places] = part
        return units

    def _parts(self, units: Array) -> Iterator[tuple[Shelf, Array]]:
        """Each shelf that these units concern, with its own."""
        concerned = np.logical_or.reduce(np.atleast_2d(units != 0))
        return ((shelf, units[..., shelf.kind.places]) for shelf in self._shelves if concerned[shelf.kind.places].any())

    @property
    def total(self) -> Array:
        return self._gathered([shelf.total for shelf in self._shelves])

    @property
    def expiring(self) -> Array:
        return self._gathered([shelf.copy().close(self.period) for shelf in self._shelves])

    def receive(self, units: Array) -> None:
        for shelf, own in self._parts(units):
            shelf.receive(self.period, own)

    def sell(self, units: Array) -> None:
        """As many of these as there are."""
        for shelf, own in self._parts(units):
            shelf.sell(own)

    def take_oldest(self, units: Array) -> None:
        for shelf, own in self._parts(units):
            shelf.take_oldest(own)

    def take_newest(self, units: Array) -> None:
        for shelf, own in self._parts(units):
            shelf.take_newest(own)

    def add_fresh(self, units: Array) -> None:
        for shelf, own in self._parts(units):
            shelf.add_fresh(self.period, own)

    def is_after_binning(self, counted: Array) -> Array:
        """Whether each count is nearer to the stock without what expires today."""
        return counted < self.total - self.expiring / 2

    def correct(self, counted: Array) -> None:
        """To these totals, where they are not NaN. What is missing was binned or went as sales do; extras are fresh."""
        extra = np.nan_to_num(counted - self.total)
        missing = np.maximum(-extra, 0)
        binned = np.minimum(missing, self.expiring) * self.is_after_binning(counted)
        self.take_oldest(binned)
        self.sell(missing - binned)
        self.add_fresh(np.maximum(extra, 0))

    def close(self) -> Array:
        """Ends the period, and returns what expires."""
        self.period += 1
        return self._gathered([shelf.close(self.period - 1) for shelf in self._shelves])

    def branch(self, parents: Array) -> None:
        """Each version of each product becomes a copy of the one that ``parents`` names."""
        self._shape = parents.shape
        for shelf in self._shelves:
            size = len(shelf.kind.places)
            shelf.rearrange(partial(np.take, indices=parents[:, shelf.kind.places] * size + np.arange(size)))

    def by_life_left(self, versions: Array) -> dict[int, Array]:
        """For each product, the units of one version."""
        left: dict[int, Array] = {}
        for shelf in self._shelves:
            places = shelf.kind.places
            for last, units in shelf.batches():
                own = np.round(units[versions[places], np.arange(len(places))], 9)
                left.setdefault(min(last - self.period + 1, FOREVER), np.zeros(self._shape[1]))[places] += own
        return {life: units for life, units in left.items() if units.any()}
