"""What the pooled learner sees of a product on a day. Amounts are in the forecast's own errors, so products compare."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.forecast.series import Series, zero_runs

_RECENT = 28  # periods
_ALIKE = 6  # earlier days of the same weekday
_YEAR = 364  # days


def _squashed(values: Array) -> Array:
    return np.arcsinh(values)


def _mean(values: Array, weights: Array) -> Array:
    return (values * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1)


@dataclass(frozen=True, eq=False)
class Cues:
    """``mean``, ``scale`` and ``origin`` have a row for each of the series' dates, and ``demand`` one less."""

    series: Series
    demand: Array
    mean: Array
    scale: Array
    origin: Array
    ahead: int

    @cached_property
    def _runs(self) -> Array:
        return zero_runs(self.demand)

    @cached_property
    def _first_sale(self) -> Array:
        return (self.demand > 0).argmax(axis=0)

    @cached_property
    def _same_weekdays(self) -> Array:
        """For each row, the last known rows of its weekday, latest first, with -1 for none."""
        slots = self.series.slots
        rows = np.full((len(slots), _ALIKE), -1)
        for slot in np.unique(slots).tolist():
            own = np.flatnonzero(slots == slot)
            places = own.searchsorted(self.origin[own])[:, None] - 1 - np.arange(_ALIKE)
            rows[own] = np.where(places >= 0, own[np.maximum(places, 0)], -1)
        return rows

    @cached_property
    def _shop(self) -> Array:
        """For each row, what is the same for all products."""
        series = self.series
        sold, expected = (
            np.append(0, np.cumsum(values.sum(axis=1))) for values in (self.demand, self.mean[:-1] * series.on_sale)
        )
        columns = []
        for span in (1, 3, 14):
            start = np.maximum(self.origin - span, 0)
            ratio = (sold[self.origin] - sold[start] + 5) / (expected[self.origin] - expected[start] + 5)
            columns.append(_squashed(4 * np.log(ratio)))
        columns += [series.slots == slot for slot in range(7 * series.daily)]
        return np.column_stack(columns)

    def _window(self, rows: Array, products: Array) -> tuple[Array, Array, Array]:
        """The demand and the forecast in these rows, and whether the product had begun by then."""
        cells = np.maximum(rows, 0), products[:, None]
        known = rows >= self._first_sale[products, None]
        return self.demand[cells], self.mean[cells], known

    def _own(self, rows: Array, products: Array) -> Iterator[Array]:
        origin = self.origin[rows]
        mean = self.mean[rows, products]
        scale = self.scale[rows, products]
        yield from (np.log(mean + 0.1) / 2, np.log(scale / np.sqrt(mean + 0.3)), _squashed(mean / scale) - 1)
        yield np.log1p(self._runs[origin - 1, products])
        yield 3 / np.sqrt(np.maximum(origin - self._first_sale[products], 0) + 2)
        for earlier, spans in (
            (origin[:, None] - 1 - np.arange(_RECENT), (1, 2, 4, 7, 14, _RECENT)),
            (self._same_weekdays[rows], (1, 3, _ALIKE)),
        ):
            sold, expected, known = self._window(earlier, products)
            above = (sold - mean[:, None]) / scale[:, None]
            errors = _squashed((sold - expected) / scale[:, None])
            for span in spans:
                yield _squashed(_mean(above[:, :span], known[:, :span]))
                yield _mean(errors[:, :span], known[:, :span]) * span**0.25
            for span in spans[-3::2]:
                yield 2 * _mean(sold[:, :span] == 0, known[:, :span])
                yield _mean(np.abs(errors[:, :span]), known[:, :span]) - 0.8
                yield _mean(np.tanh(2 * above[:, :span]), known[:, :span])

    def _last_year(self, rows: Array, products: Array) -> Iterator[Array]:
        """How demand went on from here a year ago."""
        dates = self.series.dates
        origin = self.origin[rows]
        then = dates.searchsorted(dates[rows] - _YEAR)
        found = (dates[rows] - dates[0] > np.timedelta64(_YEAR + 7)) & (then + 4 < origin)
        coming = self._window(np.where(found[:, None], then[:, None] + np.arange(-1, 4), -1), products)
        gone = self._window(then[:, None] - self.ahead - np.arange(7), products)
        yield found * np.log((_mean(coming[0], coming[2]) + 1) / (_mean(gone[0], gone[2]) + 1))
        yield found * coming[2][:, 1] * _squashed((coming[0][:, 1] - coming[1][:, 1]) / self.scale[then, products])

    def at(self, rows: Array, products: Array) -> Array:
        """A row of cues for each of these cells."""
        known = [np.broadcast_to(values, self.mean.shape)[rows, products] for values in self.series.known]
        columns = [*self._own(rows, products), *self._last_year(rows, products), *known, self._shop[rows]]
        return np.column_stack(columns).astype(np.float32)
