"""What every source of forecasts gives: scenarios for a period to come, and for past ones as they looked beforehand."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.sales.periods import start_of, weekday
from newsvar.tables.dates import read_dates, weekday_of

_MOST_PERIODS = 366
_FRESH = 14  # days; with older sales, a weekday's name counts from the last of them and not from today


class Prediction(NamedTuple):
    """``errors`` is how many independent periods or draws stand behind the ``scenarios``."""

    day: np.datetime64
    scenarios: Array
    errors: int
    basis: str
    notes: tuple[str, ...] = ()
    closed: bool = False


class Past(NamedTuple):
    """Periods with what sold in them. From row ``first`` on, ``prediction`` gives each one's forecast."""

    dates: Array
    units: Array
    first: int
    prediction: Callable[[int], Prediction]


class Outlook(ABC):
    period: str

    @property
    @abstractmethod
    def next_period(self) -> np.datetime64:
        """The first that is still to come."""

    @abstractmethod
    def predict(self, day: np.datetime64) -> Prediction: ...

    @abstractmethod
    def past(self, before: np.datetime64 | None = None) -> Past:
        """Raises InputError if there is none."""

    def period_at(self, day: np.datetime64) -> np.datetime64:
        """The period that holds this day."""
        if self.period == "week":
            return day - (day - self.next_period).astype(int) % 7
        return start_of(np.array([day]), self.period)[0]

    def periods(self, when: Any) -> list[np.datetime64]:
        """For a date, `today`, `tomorrow`, a weekday's name, or a range A..B of them."""
        if when is None:
            return [self.next_period]
        ends = re.split(r"\s*\.\.+\s*", when.strip()) if isinstance(when, str) else [when]
        today, coming = np.datetime64(date.today()), self.next_period
        first = _day(ends[0], max(coming, today) if today - coming <= np.timedelta64(_FRESH) else coming)
        last = _day(ends[-1], first)
        if len(ends) > 2 or last < first:
            raise InputError(
                f"--for: '{when}' is not a range from one day to a later one. Write it as 2025-03-03..2025-03-09."
            )
        periods = list(dict.fromkeys(map(self.period_at, np.arange(first, min(last + 1, first + 31 * _MOST_PERIODS)))))
        if len(periods) > _MOST_PERIODS:
            raise InputError(f"--for: '{when}' spans more than {_MOST_PERIODS} periods. Choose a shorter range.")
        return periods


def _day(word: Any, after: np.datetime64) -> np.datetime64:
    text = str(word).strip().casefold()
    if text in ("today", "tomorrow"):
        return np.datetime64(date.today()) + int(text == "tomorrow")
    if text.isalpha() and (named := weekday_of(text)) is not None:
        return after + (named - int(weekday(np.array(after)))) % 7
    readings = read_dates([word if isinstance(word, date) else str(word)])
    if len(readings) > 1 or readings[0][0] is None:
        raise InputError(
            f"--for: '{str(word)[:40]}' is not one clear day. Write 2025-03-01, tomorrow, friday, or a range A..B."
        )
    return np.datetime64(readings[0][0])
