"""Laws given as tables of values: one table, or a table for each of many products at once."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.laws.family import Family


def _keys(owner: Array, values: Array) -> Array:
    """Complex numbers sort by their real part first, so one search serves every table, with no rounding."""
    keys = np.empty(np.broadcast_shapes(np.shape(owner), np.shape(values)), dtype=complex)
    keys.real = owner
    keys.imag = values
    return keys


class Tables(Family):
    """``columns`` are each table's values, and ``weights`` theirs. A single table may serve several products."""

    discrete = True
    label = "a table of values"

    def __init__(self, columns: Sequence[Array], weights: Array) -> None:
        tables = [np.unique(column[weights > 0], return_inverse=True) for column in columns]
        values = [own for own, _ in tables]
        chances = [np.bincount(place, weights[weights > 0]) / weights.sum() for _, place in tables]
        self._sizes = np.array(list(map(len, values)))
        self._starts = np.cumsum(self._sizes) - self._sizes
        owner = np.repeat(np.arange(len(values)), self._sizes)
        self._values = np.concatenate(values)
        self._chances = np.concatenate(chances)
        # Sums of p, p d and p d ** 2 up to each value, with d measured from the least value to keep digits.
        sums = [np.zeros((3, size + 1)) for size in self._sizes]
        for own, d, p in zip(sums, values, chances):
            own[:, 1:] = np.cumsum(p * (d - d[0]) ** np.arange(3)[:, None], axis=1)
            own[0, -1] = 1
        self._sums = np.concatenate(sums, axis=1)
        self._beyond = np.concatenate([np.append(np.cumsum(p[::-1])[::-1], 0) for p in chances])
        self._by_value = _keys(owner, self._values)
        self._by_chance = _keys(owner, np.concatenate([np.append(own[0, 1:-1], np.inf) for own in sums]))
        self._means = np.array([d @ p for d, p in zip(values, chances)])
        self._variances = np.array([(d - mean) ** 2 @ p for d, p, mean in zip(values, chances, self._means)])
        self._wholes = np.array([np.all(d == np.round(d)) for d in values])
        self._own: Any = np.arange(len(values)) if len(values) > 1 else 0  # each product's table

    def take(self, rows: Array) -> Self:
        taken = copy.copy(self)
        vars(taken)["_own"] = self._own[rows] if np.ndim(self._own) else 0
        return taken

    @property
    def whole(self) -> Any:  # type: ignore[override]
        return self._wholes[self._own]

    @property
    def mean(self) -> Any:
        return self._means[self._own]

    @property
    def variance(self) -> Any:
        return self._variances[self._own]

    @property
    def sizes(self) -> Any:
        return self._sizes[self._own]

    def atoms(self, places: Array) -> tuple[Array, Array]:
        """The value at this place in each product's table, and its probability."""
        return self._values[self._starts[self._own] + places], self._chances[self._starts[self._own] + places]

    def _count(self, x: Array) -> Array:
        """Where the sums up to x are."""
        if not np.ndim(self._own):
            return self._values.searchsorted(x, side="right")
        return self._by_value.searchsorted(_keys(self._own, x), side="right") + self._own

    def cdf(self, x: Array) -> Array:
        return self._sums[0][self._count(x)]

    def sf(self, x: Array) -> Array:
        return self._beyond[self._count(x)]

    def ppf(self, p: Array) -> Array:
        return self._values[self._by_chance.searchsorted(_keys(self._own, p * (1 - 1e-14)))]

    def leftover(self, x: Array) -> Array:
        count = self._count(x)
        return (x - self._values[self._starts[self._own]]) * self._sums[0][count] - self._sums[1][count]

    def leftover_squared(self, x: Array) -> Array:
        share, first, second = self._sums[:, self._count(x)]
        x = x - self._values[self._starts[self._own]]
        return np.maximum(x * (x * share - 2 * first) + second, 0)
