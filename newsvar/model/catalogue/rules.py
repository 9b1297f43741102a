"""The ordering rules as numbers: which orders are allowed, and what they use up."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array, ratio

ROUNDING = 1e-9  # what floating point may add to a sum or a quotient, relative to it
ENDLESS = 1e99  # a greatest order from here on stands for none


def in_packs(orders: Array, step: Array, up: bool) -> Array:
    """Orders rounded up or down to a multiple of ``step``, where that is positive."""
    count = ratio(orders, step)
    count = np.ceil(count - ROUNDING) if up else np.floor(count + ROUNDING)
    # Rounding makes three packs of 0.1 come to 0.3.
    return np.where(step > 0, np.where(step > 1e-4, np.round(count * step, 10), count * step) + 0.0, orders)


@dataclass(frozen=True, eq=False)
class Rules:
    """An order lies in [low, high], is a multiple of ``step`` if that is positive, and is 0 or at least ``least``.

    A plan also keeps ``rows @ orders <= room``. ``low`` and ``high`` are finite, and allowed orders themselves.
    """

    low: Array
    high: Array
    step: Array
    least: Array
    rows: Array
    room: Array

    @cached_property
    def free(self) -> Array:
        """For each product, whether it has more than one allowed order."""
        return self.high > self.low

    @cached_property
    def skips(self) -> Array:
        """Products that jump from nothing to a minimum order quantity."""
        return self.free & (self.low == 0) & (self.least > self.step)

    @cached_property
    def lumpy(self) -> Array:
        """Products whose allowed orders are not an interval."""
        return self.skips | (self.free & (self.step > 0))

    @cached_property
    def divisible(self) -> Array:
        """For each product, whether it is free and has no packs."""
        return self.free & (self.step == 0)

    def down(self, orders: Array) -> Array:
        """The nearest allowed orders at or below these, or the least allowed."""
        orders = in_packs(np.clip(orders, self.low, self.high), self.step, up=False)
        return np.where(orders < self.least * (1 - ROUNDING), self.low, np.maximum(orders, self.least))

    def up(self, orders: Array) -> Array:
        """The nearest allowed orders at or above these, or the greatest allowed."""
        orders = in_packs(np.clip(orders, self.low, self.high), self.step, up=True)
        return np.where(orders > 0, np.maximum(orders, self.least), 0.0)

    def nearest(self, orders: Array) -> Array:
        """The nearest allowed order for each product. Together they may break a row."""
        below, above = self.down(orders), self.up(orders)
        return np.where(orders - below <= above - orders, below, above)

    def fits(self, low: Array, high: Array | None = None) -> Array:
        """Whether a plan keeps the rows; or with ``high``, whether one between the two might."""
        used = low @ self.rows.T
        if high is not None:
            used = used + (high - low) @ np.minimum(self.rows, 0).T
        return np.all(used <= self.room + ROUNDING * (np.abs(self.room) + low @ np.abs(self.rows).T) / 4, axis=-1)

    def squeeze(self, orders: Array) -> Array:
        """The plan with its divisible orders trimmed until it keeps the rows with no rounding to spare."""
        for row, room in zip(self.rows, self.room):
            excess = row @ orders - room + 1e-13 * abs(room)
            if excess > 0 and row.min() >= 0:
                floor = np.where(self.skips & (orders > 0), self.least, self.low)
                spare = np.where(self.divisible & (row > 0), orders - floor, 0)
                if row @ spare > 0:
                    orders = np.maximum(orders - spare * min(excess / (row @ spare), 1), floor)
        return orders

    def within(self, low: Array, high: Array) -> "Rules":
        """The same rules with other bounds, which must be allowed orders."""
        return replace(self, low=low, high=high)

    def in_whole_units(self, chosen: Array) -> "Rules":
        step = np.where(chosen, 1.0, self.step)
        low = in_packs(self.low, step, up=True)
        least = in_packs(self.least, step, up=True)
        return replace(self, step=step, low=low, least=least, high=in_packs(self.high, step, up=False))

    def snapped(self, orders: Array, nearness: Array) -> Array:
        """Orders with those that a solver left this near to their bounds put on them."""
        orders = np.where(self.high - orders <= nearness, self.high, orders)
        return np.where(orders - self.low <= nearness, self.low, orders)

    def relaxed(self) -> "Rules":
        """Without packs and minimum order quantities."""
        return replace(self, step=np.zeros_like(self.step), least=np.zeros_like(self.least))

    def settled_at(self, orders: Array) -> "Rules":
        """What is left free once this plan's packs, and its choice of what to order at all, are fixed."""
        fixed = (self.step > 0) | (self.skips & (orders == 0))
        low = np.where(fixed, orders, np.maximum(self.low, self.least * self.skips))
        return self.within(low, np.where(fixed, orders, self.high)).relaxed()

    def with_rows(self, rows: Array, room: Array) -> "Rules":
        """With further limits, ``rows @ orders <= room``."""
        return replace(self, rows=np.vstack([self.rows, rows]), room=np.concatenate([self.room, room]))
