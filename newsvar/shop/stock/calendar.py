"""The periods to come: which are open, and in which a delivery can come."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from newsvar.base.errors import InputError
from newsvar.shop.sales.periods import DAY, as_date, weekday
from newsvar.shop.sales.sales import Sales
from newsvar.shop.stock.terms import Lots, Terms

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

    def slot(self, day: np.datetime64) -> int:
        """Its weekday; 0 unless the periods are days."""
        return as_date(day).weekday() if self.period == "day" else 0

    def is_delivery_day(self, number: int) -> bool:
        """Whether the supplier would come, if the shop opens."""
        if not self.terms.has_calendar:
            return True
        day = as_date(self.date(number))
        weekdays = self.terms.weekdays
        return (weekdays is None or day.weekday() in weekdays) and not self.terms.closed.closes(day)

    def delivers(self, number: int) -> bool:
        return self.is_delivery_day(number) and self.is_open(number)

    def next_open(self, number: int) -> int:
        """In that period or after it."""
        return next(filter(self.is_open, range(number, number + _LONGEST_WAIT)), number)

    @cached_property
    def short_dated(self) -> dict[int, Lots]:
        """The short-dated part of the deliveries, by period."""
        found: dict[int, Lots] = {}
        for day, lots in self.terms.short_dated.items():
            earlier = found.get(number := self.number(day), {})
            found[number] = {**earlier, **{life: units + earlier.get(life, 0) for life, units in lots.items()}}
        return found

    def next_delivery(self, number: int) -> int:
        """In that period or after it."""
        for found in filter(self.delivers, range(number, number + _LONGEST_WAIT)):
            return found
        raise InputError(
            "No delivery can come on a day when the shop opens. Check deliveries.weekdays and deliveries.closed."
        )

    @property
    def soonest(self) -> int:
        """The first period that an order placed now can reach."""
        opened = [number for number in range(7 * self.terms.lead_time) if self.is_open(number)][: self.terms.lead_time]
        return opened[-1] + 1 if opened else 0

    @property
    def first_delivery(self) -> int:
        return self.next_delivery(self.soonest)


def _is_among(weekdays: Collection[int], day: np.datetime64) -> bool:
    return as_date(day).weekday() in weekdays


def calendar_after(sales: Sales, terms: Terms, first: np.datetime64 | None = None) -> Calendar:
    """From the period after these dated sales, or from ``first``. It is closed on weekdays that never had a sale."""
    assert sales.dates is not None and sales.period is not None
    opened = weekday(sales.dates[sales.open])
    closed = set(range(7)) - set(opened.tolist()) if sales.period == "day" and len(opened) > 7 else set()
    first = later(sales.dates[-1], sales.period, 1) if first is None else first
    return Calendar(terms, first, sales.period, partial(_is_among, closed))
