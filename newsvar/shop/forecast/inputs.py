"""What the regression sees of each period, and how large each input's effect is believed to be beforehand."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.forecast.series import Series
from newsvar.shop.forecast.smoothing import Smoothed, running
from newsvar.shop.sales.periods import DAY

# Prior standard deviations of the coefficients, as shares of the mean. benchmarks/forecasts.py measures them.
_SPEED = 0.6
_SHARED_SPEED = 0.2
_SURPRISE = 0.1
_SMALL = 0.05
_WAVE = 0.015  # a daily level follows the seasons by itself
_WAVE_IF_NOT_DAILY = 0.15
_EVENT = 0.2
_LIKE_A_WEEKEND = 0.3
_NUMBER = 0.03
_RARE = 0.1  # a flag that is up less often than this is an event
_IF_COMMON = 0.4  # other flags move demand less
_SATURDAY = 5
_SUNDAY = 6

Part = tuple[Array, float]


class Inputs(NamedTuple):
    """``values`` is (rows, products, inputs). The last ``effects`` inputs act on their own period only."""

    base: Array
    values: Array
    prior: Array
    effects: int


def _log_ratio(top: Array, bottom: Array) -> Array:
    return np.log((top + 1) / (bottom + 1))


def is_event(flag: Array) -> Array:
    """For each row and column of a flag, whether it had seldom been up by then."""
    return running(flag, 1.0, 0.002, 0.0, 30)[1:] < _RARE


def _earlier(series: Series, surprises: Array, origin: Array) -> Iterator[Part]:
    """How far the same weekday last week, and the same time in earlier years, were from their own forecasts."""
    dates = series.dates
    months = series.dates.astype("datetime64[M]")
    same_dates = [(months - 12 * years).astype(DAY) + (dates - months.astype(DAY)) for years in (1, 2)]
    for wanted in (dates - 7, dates - 364, dates - 728, *same_dates):
        place = np.minimum(dates.searchsorted(wanted), len(surprises) - 1)
        found = (dates[place] == wanted) & (place < origin)
        yield np.where(found[:, None], surprises[place], 0), _SURPRISE if series.daily else 3 * _SURPRISE


def _calendar(series: Series) -> Iterator[Part]:
    days = series.dates.astype(np.int64)[:, None]
    turn = 2 * np.pi * days / 365.25
    wave = _WAVE if series.daily else _WAVE_IF_NOT_DAILY
    yield from (
        (way(times * turn), wave / (1 if series.daily else times)) for times in (1, 2, 3) for way in (np.sin, np.cos)
    )
    if series.daily:
        in_month = (series.dates - series.dates.astype("datetime64[M]")).astype(np.int64)[:, None]
        weekend = (series.slots[:, None] >= _SATURDAY) - 2 / 7
        after_closing = np.diff(days, axis=0, prepend=days[:1]) > 1
        for way in (np.sin, np.cos):
            yield from ((way(2 * np.pi * in_month / 30.44), wave / 2), (weekend * way(turn), wave))
        yield after_closing - running(after_closing, 1.0, 0.05)[:-1], 2 * _SMALL


def _features(series: Series, week: Array, today: Array, last: Array, origin: Array) -> tuple[list[Part], list[Part]]:
    """The features' effects on later periods, which the level has picked up in part; and on their own."""
    weekend = [slot for slot in (_SATURDAY, _SUNDAY) if series.daily]
    later: list[Part] = []
    own: list[Part] = []
    for values, is_flag in zip(series.known, series.flags):
        size, spread = (np.where(is_event(values), 1, _IF_COMMON), _EVENT) if is_flag else (1.0, _NUMBER)
        own += [
            (values * size, spread),
            *((values * size * (series.slots[:, None] == slot), spread / 2) for slot in weekend),
        ]
        later.append((running(values, 1.0, 0.1)[origin], _SMALL if is_flag else _NUMBER))
        if is_flag:  # a holiday is often like a Sunday, and the day before it like a Saturday
            own += [(values * size * (np.clip(week[:, slot] / today, 0.2, 4) - 1), _LIKE_A_WEEKEND) for slot in weekend]
            goes_on = values * values[np.maximum(origin - 1, 0)]
            later += [(np.vstack([values[:1], values[:-1]]) * size, _SMALL), (goes_on * last, _SURPRISE)]
        else:
            later.append((values**2 - 1, _NUMBER / 4))
    return later, own


def inputs_of(series: Series, state: Smoothed, ahead: int) -> Inputs:
    """For each of the series' dates, what was known so many periods before it."""
    origin = series.origins(ahead)
    size = series.units.shape[1]
    levels = state.levels[origin]
    seasons = state.seasons[origin, :, series.slots].astype(float)
    level = levels.mean(axis=1)
    season = seasons.mean(axis=1)
    surprises = np.where(series.on_sale & (state.means > 0), np.clip(_log_ratio(state.demand, state.means), -1, 1), 0)
    padded = np.vstack([np.zeros((2, size)), surprises])
    last = padded[origin + 1]
    parts: list[Part] = [(np.ones(1), _SMALL), (last, _SURPRISE), (padded[origin], _SURPRISE / 2)]
    shared: list[Part] = [(last, _SURPRISE), (running(surprises, 1.0, 0.3)[origin], _SURPRISE)]
    for speed in (0, 2):
        parts.append((_log_ratio(levels[:, speed], level), _SPEED))
        if series.daily:
            parts.append((weekday := np.log(seasons[:, speed] / season), _SPEED))
            shared.append((weekday, _SHARED_SPEED))
    later, own = _features(series, state.seasons[:, 1][origin], seasons[:, 1], last, origin)
    parts += [(values.mean(axis=1, keepdims=True), spread) for values, spread in shared]
    parts += [(np.log(season), _SMALL), *_earlier(series, surprises, origin), *_calendar(series), *later, *own]
    values = np.empty((len(origin), size, len(parts)), dtype=np.float32)
    for place, (column, _) in enumerate(parts):
        values[..., place] = column
    return Inputs((levels * seasons).mean(axis=1), values, np.array([spread for _, spread in parts]), len(own))
