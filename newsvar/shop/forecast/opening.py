"""The days on which the shop opens: as the model says, and as its open weeks and its holidays show."""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.shop.forecast.features import holidays_between, holidays_of
from newsvar.shop.sales.periods import DAY, WEEKDAYS, as_date, weekday

_RECENT_WEEKS = 8  # open ones
_FEWEST_WEEKS = 3
_LONGEST_BREAK = 7  # days between two open ones; a longer break says nothing of weekdays
_LONGEST_HOLIDAY = 21  # and a longer one than this says nothing of the holidays in it
_YEARS = 2  # in which a date was closed, for that to be a habit
_MOST_HOLIDAYS = 0.8  # of the past ones; with so many closed, one that has not been seen is closed too
_CHANGED_HOLIDAYS = 3
_TOKEN = 0.1  # of a usual day's sales: so little on a closed weekday is a correction, and no day of trade
_USUAL_DAYS = 28


@dataclass(frozen=True)
class Days:
    """Some days, as `closed` and `open` list them."""

    weekdays: frozenset[int] = frozenset()
    holidays: bool = False
    dates: frozenset[date] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.weekdays or self.holidays or self.dates)


@dataclass(frozen=True)
class Stated:
    """What the model says. ``region`` is that of its holidays."""

    closed: Days = Days()
    open: Days = Days()
    region: str | None = None

    def closes(self, day: date) -> bool:
        """Whether `closed` names this day."""
        days = self.closed
        is_holiday = days.holidays and self.region is not None and day in holidays_of(self.region, day.year)
        return day in days.dates or day.weekday() in days.weekdays or is_holiday


def _within(open_dates: Array, days: Array, longest: int) -> Array:
    """For each day, whether it lies between two open days that are at most so far apart, or is open itself."""
    after = open_dates.searchsorted(days).clip(max=len(open_dates) - 1)
    before = (open_dates.searchsorted(days, side="right") - 1).clip(min=0)
    inside = (days >= open_dates[0]) & (days <= open_dates[-1])
    return inside & (open_dates[after] - open_dates[before] <= np.timedelta64(longest))


def closed_weekdays(open_dates: Array, holidays: Collection[date] = ()) -> set[int]:
    """Those that were closed in the last three open weeks; or in the last, and in all recent ones but one."""
    if not len(open_dates):
        return set()
    days = np.arange(open_dates[-7 * _RECENT_WEEKS :][0], open_dates[-1] + 1)
    was_open = np.isin(days, open_dates)
    telling = _within(open_dates, days, _LONGEST_BREAK) & (was_open | ~np.isin(days, np.array(list(holidays), DAY)))
    long_enough = telling.sum() >= 7 * _FEWEST_WEEKS - 1
    closed = set()
    for slot in range(7) if long_enough else ():
        seen = was_open[telling & (weekday(days) == slot)][-_RECENT_WEEKS:]
        nearly_never = len(seen) > _FEWEST_WEEKS and not seen[-1] and seen.sum() <= 1
        if nearly_never or not seen[-_FEWEST_WEEKS:].any():
            closed.add(slot)
    return closed


def days_of_trade(dates: Array, totals: Array) -> Array:
    """For each day with sales, False if it was a token amount on a weekday that had been closed."""
    trade = np.ones(len(dates), dtype=bool)
    for row in np.flatnonzero(totals <= _TOKEN * np.maximum.accumulate(totals)).tolist():
        earlier = np.flatnonzero(trade[:row])
        alike = weekday(dates[earlier[-3 * _FEWEST_WEEKS :]]) == weekday(dates[row : row + 1])
        if len(earlier) and not alike.any() and totals[row] <= _TOKEN * np.median(totals[earlier[-_USUAL_DAYS:]]):
            trade[row] = dates[row].item().weekday() not in closed_weekdays(dates[earlier])
    return trade


class Opening:
    """``open_dates`` are the days of trade so far. With none, only what is stated counts."""

    def __init__(self, stated: Stated, open_dates: Array, around: np.datetime64) -> None:
        self._stated = stated
        self._open_dates = open_dates
        self._open = set(open_dates.tolist())
        first = open_dates[0] if len(open_dates) else around
        self._holidays = holidays_between(stated.region, first, around) if stated.region else {}
        self.weekdays = closed_weekdays(open_dates, self._holidays)  # that are learnt to be closed

    def _were_closed(self, days: Iterable[date]) -> list[bool]:
        """For those of these days that tell: on a weekday when the shop opens, and not in a long closure."""
        usual = np.array([day for day in days if day.weekday() not in self.weekdays or day in self._open], dtype=DAY)
        if not len(usual) or not self._open:
            return []
        return [day not in self._open for day in usual[_within(self._open_dates, usual, _LONGEST_HOLIDAY)].tolist()]

    def _has_begun_to_close(self) -> bool:
        """Whether it has closed on every holiday for a while, and on several that it opened on the time before."""
        told = [(name, own[0]) for day, name in self._holidays.items() if (own := self._were_closed([day]))]
        since = len(list(itertools.takewhile(lambda holiday: holiday[1], reversed(told))))
        before = dict(told[: len(told) - since])
        return sum(before.get(name) is False for name in dict(told[len(told) - since :])) >= _CHANGED_HOLIDAYS

    def _by_habit(self, day: date) -> str | None:
        if name := self._holidays.get(day):
            same = self._were_closed(other for other, called in self._holidays.items() if called == name)
            if self._has_begun_to_close():
                return f"this is {name}, and it has closed on all recent holidays"
            if same and all(same[-_YEARS:]):
                return f"it was closed on {name} before"
            every = self._were_closed(self._holidays)
            if not same and len(every) >= _YEARS and np.mean(every) >= _MOST_HOLIDAYS:
                return f"this is {name}, and it closes on holidays"
        elif (day.month, day.day) != (2, 29):
            same = self._were_closed(day.replace(year=day.year - back) for back in range(_YEARS + 1, 0, -1))
            if len(same) >= _YEARS and all(same):
                return f"it was closed on {day.day} {day:%B} in earlier years"
        if day.weekday() in self.weekdays:
            return f"it has not been open on a {WEEKDAYS[day.weekday()]} lately"
        return None

    def _said(self, day: date) -> Days | None:
        """The key that names this day most exactly: by its date, as a holiday, or by its weekday."""
        keys = (self._stated.closed, self._stated.open)
        by_date = [days for days in keys if day in days.dates]
        as_holiday = [days for days in keys if days.holidays and day in self._holidays]
        by_weekday = [days for days in keys if day.weekday() in days.weekdays]
        return next(iter(by_date + as_holiday + by_weekday), None)

    def is_closed(self, day: np.datetime64) -> bool:
        said = self._said(as_date(day))
        return self._by_habit(as_date(day)) is not None if said is None else said is self._stated.closed

    def notes(self, day: np.datetime64) -> tuple[Notice, ...]:
        """On a day that is closed by a guess, or open against the shop's habit."""
        said = self._said(as_date(day))
        why = self._by_habit(as_date(day))
        if said is None and why:
            return (
                Notice(
                    "taken_as_closed",
                    f"The shop is taken as closed, since {why}.",
                    "If it opens, list the day under forecast: {open: [...]}.",
                    cures=[Cure("forecast.open", (str(day),))],
                ),
            )
        if said is self._stated.open and as_date(day).weekday() in self.weekdays:
            return (
                Notice("rough_weekday", "The shop has not been open on this weekday lately, so its forecast is rough."),
            )
        return ()
