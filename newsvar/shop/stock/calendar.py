"""The periods to come: which are open, and in which a delivery can come."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from newsvar.base.errors import InputError
from newsvar.shop.sales.periods import DAY, weekday
from newsvar.shop.stock.terms import Terms

_LONGEST_WAIT = 400  # periods


def later(day: np.datetime64, period: str, count: int) -> np.datetime64:
    if period == "month":
        return (day.astype("datetime64[M]") + count).astype(DAY)
    return day + count * (7 if period == "week" else 1)


def periods_between(first: np.datetime64, day: np.datetime64, period: str) -> int:
    if period == "month":
        return int((day.astype("datetime64[M]") - first.astype("datetime64[M]")).astype(int))
    return int((day - first).astype(int)) // (7 if period == "week" else 1)


@dataclass(frozen=True)
class Calendar:
    """Period 0 is the first whose sales are unknown, and starts on ``first`` if there are dates."""

    terms: Terms
    first: np.datetime64 | None = None
    period: str = "day"
    is_closed: Callable[[np.datetime64], bool] = lambda _: False

    def date(self, number: int) -> np.datetime64:
        assert self.first is not None
        return later(self.first, self.period, number)

    def number(self, day: np.datetime64) -> int:
        assert self.first is not None
        return periods_between(self.first, day, self.period)

    def is_open(self, number: int) -> bool:
        return self.first is None or not self.is_closed(self.date(number))

    def delivers(self, number: int) -> bool:
        weekdays = self.terms.weekdays
        return (weekdays is None or int(weekday(np.array(self.date(number)))) in weekdays) and self.is_open(number)

    def next_delivery(self, number: int) -> int:
        """In that period or after it."""
        for found in filter(self.delivers, range(number, number + _LONGEST_WAIT)):
            return found
        raise InputError("The shop is closed on every day of deliveries.weekdays. Add a day on which it opens.")

    @property
    def soonest(self) -> int:
        """The first period that an order placed now can reach."""
        opened = [number for number in range(7 * self.terms.lead_time) if self.is_open(number)][: self.terms.lead_time]
        return opened[-1] + 1 if opened else 0

    @property
    def first_delivery(self) -> int:
        return self.next_delivery(self.soonest)
