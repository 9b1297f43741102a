"""What every source of forecasts gives: scenarios for a period to come, and for past ones as they looked beforehand."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.shop.sales.periods import start_of
from newsvar.shop.sales.sales import Sales


class Prediction(NamedTuple):
    """``errors`` is how many independent periods or draws stand behind the ``scenarios``.

    A product that has ``stopped`` selling has the scenarios that it would have if it were back.
    """

    day: np.datetime64
    scenarios: Array
    errors: int
    basis: str
    notes: tuple[Notice, ...] = ()
    closed: bool = False
    stopped: Array = np.zeros(1, dtype=bool)  # for each product, or for all
    horizon: int = 1  # open periods after the last sales


def closed_day(day: np.datetime64, products: int, notes: tuple[Notice, ...]) -> Prediction:
    return Prediction(day, np.zeros((1, products)), 1, "that of a closed day", notes, closed=True)


class Past(NamedTuple):
    """Periods with what sold in them. From row ``first`` on, ``prediction`` gives each one's forecast."""

    dates: Array
    units: Array
    first: int
    prediction: Callable[[int], Prediction]


class Outlook(ABC):
    period: str
    has_every_product = False  # even those with no sales yet

    @property
    @abstractmethod
    def next_period(self) -> np.datetime64:
        """The first that is still to come."""

    @abstractmethod
    def predict(self, day: np.datetime64) -> Prediction:
        """For the period that starts on this day, from what was known before it."""

    @abstractmethod
    def past(self, before: np.datetime64 | None = None, horizon: int = 1) -> Past:
        """With each period forecast so many open ones ahead. Raises InputError if there is none."""

    @abstractmethod
    def is_closed(self, day: np.datetime64) -> bool: ...

    def retold(self, sales: Sales) -> "Outlook":
        """The same kind of forecast from other sales."""
        raise InputError("Another tool's forecast cannot be made again from earlier sales. Plan a day after the sales.")

    def period_at(self, day: np.datetime64) -> np.datetime64:
        """The period that holds this day."""
        if self.period == "week":
            return day - (day - self.next_period).astype(int) % 7
        return start_of(np.array([day]), self.period)[0]
