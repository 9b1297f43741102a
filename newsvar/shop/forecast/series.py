"""The periods that a forecast learns from: the open ones, and in each the products that were on sale."""

from dataclasses import dataclass

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.sales.periods import weekday
from newsvar.shop.sales.sales import Sales

_BUSY = 8.0  # units in a period; a shop that sells this many has a blank one by chance 1 time in 3,000
_RARELY = 0.1  # of the periods start a run of blank ones; more often, and demand is just lumpy
_BY_CHANCE = 1e-4  # a run of zeros that is less likely than this is taken as time off sale
_RECENT_GAPS = 8  # between a product's sales, which show how long it goes without one
_LONG_RUN = {True: 10, False: 4}  # periods with no sale that may end a product's time on sale: days, and others
_SALES_MISSED = 6  # periods with a sale that such a run would usually have had
_FEWEST_WEEKS = 3


@dataclass(frozen=True, eq=False)
class Series:
    """A row a period, oldest first. ``dates`` and ``known`` have one more: the period to forecast."""

    units: Array
    on_sale: Array
    sold_out: Array  # a chance
    dates: Array
    daily: bool
    known: list[Array]  # the features, each with a column for every product or one for all
    flags: list[bool]  # which of them are yes or no

    @property
    def slots(self) -> Array:
        """Each date's weekday; all 0 unless the periods are days."""
        return weekday(self.dates) * self.daily

    def origins(self, ahead: int) -> Array:
        """For each row, how many rows were known when it lay this many periods ahead. The last knows them all."""
        count = len(self.units)
        return np.append(np.maximum(np.arange(count) - ahead + 1, 0), count)


def _before(values: Array) -> Array:
    return np.cumsum(values, axis=0) - values


def open_periods(sales: Sales, zero_is_demand: bool) -> Array:
    """A period in which nothing sold was closed, unless the earlier ones show that this happens by chance."""
    assert sales.dates is not None
    blank = ~sales.open
    if zero_is_demand or not blank.any():
        return np.ones(len(sales), dtype=bool)
    same = weekday(sales.dates)[:, None] == np.arange(7)
    regular = ((_before(same & blank[:, None]) + 0.5) / (_before(same) + 0.5))[same] > 0.75
    busy = _before(sales.units.sum(axis=1)) >= _BUSY * _before(sales.open)
    broad = _before((sales.units > 0).sum(axis=1)) >= 2.5 * _before(sales.open)
    runs = _before(blank & ~regular & ~np.append(False, blank[:-1]))
    rare = runs <= 1 + _RARELY * np.arange(len(blank))
    often_seen = _before(same)[same] >= _FEWEST_WEEKS
    return ~(blank & ((regular & (busy | often_seen) & (sales.period == "day")) | (busy & (rare | broad))))


def zero_runs(units: Array, empty: Array | None = None) -> Array:
    """For each cell, how many periods up to it have had no sale. Those with an ``empty`` shelf do not count."""
    rows = np.arange(1, len(units) + 1)[:, None] if empty is None else np.cumsum(~empty, axis=0)
    return rows - np.maximum.accumulate(rows * (units > 0), axis=0)


def highest_lately(values: Array, span: int) -> Array:
    """For each cell, the highest of its column's last ``span`` rows, its own included."""
    highest = values.copy()
    covered = 1
    while covered < span:
        step = min(covered, span - covered)
        highest[step:] = np.maximum(highest[step:], highest[:-step])
        covered += step
    return highest


def _longest_recent_gap(units: Array, runs: Array) -> Array:
    """For each cell, the longest of the last few runs of zeros that ended in a sale."""
    longest = np.zeros(units.shape, dtype=np.int32)
    for product in range(units.shape[1]):
        sales = np.flatnonzero(units[:, product] > 0)
        if len(sales) > 1:
            gaps = np.pad(runs[sales[1:] - 1, product], (_RECENT_GAPS, 0))
            recent = np.lib.stride_tricks.sliding_window_view(gaps, _RECENT_GAPS).max(axis=1)
            longest[sales[0] :, product] = np.repeat(recent, np.diff(sales, append=len(units)))
    return longest


def on_sale(units: Array, daily: bool, empty: Array | None = None) -> Array:
    """From a product's first sale, except in a run of zeros that its earlier sales make unlikely.

    ``empty`` says, where that is known, when there was nothing on the shelf.
    """
    runs = zero_runs(units, empty)
    started = np.cumsum(units > 0, axis=0) > 0
    last_sale = np.maximum(np.arange(len(units))[:, None] - zero_runs(units), 0)
    sold, total, starts = (
        np.take_along_axis(np.cumsum(values, axis=0), last_sale, axis=0)
        for values in (units > 0, units, started & (runs == 1) & (True if empty is None else ~empty))
    )
    # The chance of a zero is the greater of what was seen, generously, and what a spread-out count would give.
    chance = np.maximum(2 * starts / (sold + 1), np.exp(-np.sqrt(np.maximum(2 * total / np.maximum(sold, 1) - 2, 0))))
    unlikely = np.minimum(chance, 1) ** runs < _BY_CHANCE * (sold >= 5)
    # That test never ends a product that sells on some weekdays only, or has sold just a few times.
    is_long = (runs >= _LONG_RUN[daily]) & (runs > 2 * _longest_recent_gap(units, runs))
    if empty is not None:  # a shop that follows its orders would never sell it again, so this takes more
        stocked = np.take_along_axis(np.cumsum(started & ~empty, axis=0), last_sale, axis=0)
        is_long &= runs * sold / np.maximum(stocked, 1) >= _SALES_MISSED
    return started & ~(unlikely | is_long)
