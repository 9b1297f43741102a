"""Days that come back with the same surprise: each month, each year, or with each mark of an event."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.forecast.censoring import root
from newsvar.shop.sales.periods import DAY, weekday

_MOST_SCORE = 3.5  # standard deviations that one day can count for
_CLEAR = 4.5  # the sum of those over the root of their count; so it takes two days
_NOTABLE = 1.2  # times as much, or as little
_APART = 1.5  # times a day of the month's factor, from which a date has one of its own
_SHOP_BELIEF = 10.0  # units' worth of belief that a product follows the shop on such a day
_YEARS = 4
_MONTHS = 12
_EVENTS = 4
_SATURDAY = 5
_NEVER = np.datetime64("NaT")


class Seen(NamedTuple):
    """``means`` has a row more than the others: the day to forecast. ``noise`` is the spread of the root."""

    units: Array
    means: Array
    noise: Array
    on_sale: Array


def _same_dates(dates: Array, back: Array) -> Array:
    """(times back, days) of the same day of the month, so many months earlier."""
    months = dates.astype("datetime64[M]")
    day = dates - months.astype(DAY)
    is_last = (dates + 1).astype("datetime64[M]") > months
    start, end = ((months - back[:, None] + shift).astype(DAY) for shift in (0, 1))
    return np.where(is_last, end - 1, np.where(start + day < end - 1, start + day, _NEVER))


def _same_weekdays(dates: Array, back: Array) -> Array:
    """Likewise for the same weekday in the same week of the month, as its fourth Friday."""
    months = dates.astype("datetime64[M]")
    weeks = (dates - months.astype(DAY)).astype(int) // 7
    start = (months - back[:, None]).astype(DAY)
    return start + (weekday(dates) - weekday(start)) % 7 + 7 * weeks


def _rows_of(wanted: Array, dates: Array, origins: Array) -> Array:
    rows = dates[:-1].searchsorted(wanted).clip(max=len(dates) - 2)
    return np.where((dates[rows] == wanted) & (rows < origins), rows, -1)


def _on_like_days(rows: Array, dates: Array) -> Array:
    """Pay often moves off a weekend, so a weekend goes by earlier weekends where there are some."""
    is_weekend = weekday(dates) >= _SATURDAY
    on_weekends = is_weekend[rows] & (rows >= 0)
    return np.where(is_weekend & (on_weekends.sum(axis=0) > 1) & ~on_weekends, -1, rows)


def _earlier_marks(event: Array, origins: Array) -> Array:
    """(times back, days) of the rows on which a flag was up before, for the days on which it is."""
    marked = np.flatnonzero(event)
    places = marked.searchsorted(origins) - np.arange(1, _EVENTS + 1)[:, None]
    return np.where(event & (places >= 0), marked[places.clip(min=0)], -1)


def _is_clear(scores: Array, counted: Array, rows: Array) -> Array:
    """For each day and column, whether the scores of its earlier ``rows`` lean one way beyond doubt."""
    scores, counted = (
        np.pad(x, ((0, 1), (0, 0))) for x in (np.clip(scores, -_MOST_SCORE, _MOST_SCORE) * counted, counted)
    )
    total = sum(scores.astype(np.float32)[own] for own in rows)
    count = sum(counted.astype(np.int8)[own] for own in rows)
    return np.abs(total) > _CLEAR * np.sqrt(np.maximum(count, 1))


def _shop_factor(units: Array, means: Array, others: Array) -> float:
    """By the products that do not show a surprise alone, so that one product's peak is not lent to them."""
    of_all = (units.sum(axis=1) + 1) / (means.sum(axis=1) + 1)
    return float(np.median((units[:, others].sum(axis=1) + of_all) / (means[:, others].sum(axis=1) + 1)))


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
        shop = _shop_factor(units[own], means[own], ~alone[day]) if in_shop[day] else 1.0
        belief = np.where(alone[day], 1, _SHOP_BELIEF) / len(own)
        factor = np.median((units[own] + belief * shop) / (means[own] + belief), axis=0)
        factors[day] = np.where((in_shop[day] | alone[day]) & (np.abs(np.log(factor)) > np.log(_NOTABLE)), factor, 1)
    return factors


def recurring_factors(seen: Seen, dates: Array, origins: Array, events: Sequence[Array]) -> Array:
    """For each of the dates, the factor on its mean that its earlier returns clearly show; mostly 1."""
    monthly = _rows_of(_same_dates(dates, np.arange(1, _MONTHS + 1)), dates, origins)
    each_month = _factors(seen, monthly)
    factors = _factors(seen, _on_like_days(monthly, dates))
    years = 12 * np.arange(1, _YEARS + 1)
    yearly = [_rows_of(same(dates, years), dates, origins) for same in (_same_weekdays, _same_dates)]
    for rows in [*yearly, *(_earlier_marks(event, origins) for event in events)]:
        # Several ways can point to one peak, which must count once.
        found = _factors(seen, rows)
        is_more = (each_month == 1) | (np.abs(np.log(found / each_month)) > np.log(_APART))
        factors = np.where((found != 1) & is_more, found, factors)
    return factors
