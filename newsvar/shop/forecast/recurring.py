"""Days that come back with the same surprise: a date in each year, or a day in each month."""

from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.forecast.censoring import root
from newsvar.shop.sales.periods import DAY

_MOST_SCORE = 3.5  # standard deviations that one day can count for
_CLEAR = 4.5  # the sum of those over the root of their count; so it takes two days
_NOTABLE = 1.2  # times as much, or as little
_SHOP_BELIEF = 10.0  # units' worth of belief that a product follows the shop on such a day
_YEARS = 4
_MONTHS = 12


class Seen(NamedTuple):
    """``means`` has a row more than the others: the day to forecast. ``noise`` is the spread of the root."""

    units: Array
    means: Array
    noise: Array
    on_sale: Array


def _earlier_days(dates: Array) -> list[Array]:
    """For each way in which a day can recur, (times back, days) of the dates on which it was."""
    months = dates.astype("datetime64[M]")
    day = dates - months.astype(DAY)
    is_last = (dates + 1).astype("datetime64[M]") > months
    found = []
    for back in (np.arange(1, _MONTHS + 1)[:, None], 12 * np.arange(1, _YEARS + 1)[:, None]):
        start, end = ((months - back + shift).astype(DAY) for shift in (0, 1))
        found.append(np.where(is_last, end - 1, np.where(start + day < end - 1, start + day, np.datetime64("NaT"))))
    return found


def _is_clear(scores: Array, counted: Array, rows: Array) -> Array:
    """For each day and column, whether the scores of its earlier ``rows`` lean one way beyond doubt."""
    scores, counted = (
        np.pad(x, ((0, 1), (0, 0))) for x in (np.clip(scores, -_MOST_SCORE, _MOST_SCORE) * counted, counted)
    )
    total = sum(scores.astype(np.float32)[own] for own in rows)
    count = sum(counted.astype(np.int8)[own] for own in rows)
    return np.abs(total) > _CLEAR * np.sqrt(np.maximum(count, 1))


def _factors(seen: Seen, rows: Array) -> Array:
    """``rows`` is (times back, days), with -1 where there was no such day."""
    units, means = (values * seen.on_sale for values in (seen.units, seen.means[:-1]))
    errors = root(units.sum(axis=1)) - root(means.sum(axis=1))
    typical = 1.25 * (np.cumsum(np.abs(errors)) - np.abs(errors) + 2) / np.arange(1, len(errors) + 1)
    in_shop = _is_clear((errors / typical)[:, None], (means.sum(axis=1) > 0)[:, None], rows)[:, 0]
    alone = _is_clear((root(units) - root(means)) / seen.noise, seen.on_sale, rows)
    factors = np.ones(seen.means.shape)
    for day in np.flatnonzero(in_shop | alone.any(axis=1)).tolist():
        own = rows[rows[:, day] >= 0, day]
        shop = np.median((units[own].sum(axis=1) + 1) / (means[own].sum(axis=1) + 1)) if in_shop[day] else 1.0
        belief = np.where(alone[day], 1, _SHOP_BELIEF) / len(own)
        factor = np.median((units[own] + belief * shop) / (means[own] + belief), axis=0)
        factors[day] = np.where((in_shop[day] | alone[day]) & (np.abs(np.log(factor)) > np.log(_NOTABLE)), factor, 1)
    return factors


def recurring_factors(seen: Seen, dates: Array, origins: Array) -> Array:
    """For each of the dates, the factor on its mean that its earlier returns clearly show; mostly 1."""
    factors = np.ones(seen.means.shape)
    for wanted in _earlier_days(dates):
        rows = dates[:-1].searchsorted(wanted).clip(max=len(dates) - 2)
        rows = np.where((dates[rows] == wanted) & (rows < origins), rows, -1)
        factors *= _factors(seen._replace(means=seen.means * factors), rows)
    return factors
