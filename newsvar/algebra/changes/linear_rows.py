"""Linear rows as sparse arrays, and the bounds that follow from them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from newsvar.base.numerics import Array

_ROUNDS = 20
_ROUNDING = 1e-13  # of the other terms of a row
_SETTLED = 1e-12


@dataclass(frozen=True)
class LinearRows:
    """Each row's terms add up to at most its ``room``. A term is ``weight`` times the variable of its ``column``."""

    row: Array
    column: Array
    weight: Array
    room: Array

    def only(self, chosen: Array) -> "LinearRows":
        """The rows that a mask chooses."""
        kept = chosen[self.row]
        numbers = np.cumsum(chosen) - 1
        return LinearRows(numbers[self.row[kept]], self.column[kept], self.weight[kept], self.room[chosen])

    def totals(self, terms: Array) -> Array:
        """For each row, the sum of a figure that each term has."""
        return np.bincount(self.row, terms, len(self.room))

    def most(self, low: Array, high: Array) -> Array:
        """The most that each row can come to between these bounds."""
        return self.totals(self.weight * np.where(self.weight > 0, high[self.column], low[self.column]))

    def dense(self, width: int) -> Array:
        """A row for each, over the first columns, which must be all that they use."""
        matrix = np.zeros((len(self.room), width))
        np.add.at(matrix, (self.row, self.column), self.weight)
        return matrix

    def _left_for(self, at: Array) -> tuple[Array, Array]:
        """For each term: the value at which its row is full while the others' are ``at``, and that value's error."""
        terms = self.weight * at
        endless = np.isinf(terms)
        finite = np.where(endless, 0.0, terms)
        others = self.totals(finite)[self.row] - finite
        # Such terms all have one sign, as each stands at the same end of its range.
        others = np.where(self.totals(endless)[self.row] > endless, terms[endless].sum(), others)
        sizes = self.totals(np.abs(finite))[self.row]
        error = _ROUNDING * np.where(sizes > np.abs(finite), sizes, 0.0) / np.abs(self.weight)
        return (self.room[self.row] - others) / self.weight, error

    def implied(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Bounds that every point within these bounds and rows keeps. They cross if there is no such point."""
        rising = self.weight > 0
        for _ in range(_ROUNDS):
            limit, error = self._left_for(np.where(rising, low[self.column], high[self.column]))
            tighter_low = low.copy()
            tighter_high = high.copy()
            np.minimum.at(tighter_high, self.column[rising], (limit + error)[rising])
            np.maximum.at(tighter_low, self.column[~rising], (limit - error)[~rising])
            settled = np.array_equal(tighter_low, low) and np.array_equal(tighter_high, high)
            low = tighter_low
            high = tighter_high
            if settled or (low > high).any():
                break
        return low, high

    def enough(self, low: Array, start: Array, high: Array, allowed: Callable[[Array], Array]) -> Array:
        """Values from ``start`` up to ``high``, such that a point that keeps the rows still does when cut down to them.

        A row that pushes a variable up asks for no more than it does with every other variable at its worst.
        Rows that push each other in a circle may never settle, and their variables then go to ``high``.
        ``allowed`` rounds values up to those that can be taken.
        """
        falling = self.weight < 0
        top = np.minimum(allowed(np.maximum(start, low)), high)
        for attempt in range(3 * _ROUNDS):
            asked, _ = self._left_for(np.where(falling, low[self.column], top[self.column]))
            needed = top.copy()
            np.maximum.at(needed, self.column[falling], asked[falling])
            needed = np.minimum(allowed(needed), high)
            rises = needed > top + _SETTLED * np.abs(top)
            if not rises.any():
                return top
            top = np.where(rises, high if attempt >= _ROUNDS else needed, top)
        top[self.column[falling]] = high[self.column[falling]]
        return top
