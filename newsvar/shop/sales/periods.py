"""Days, weeks and months. A period is known by its first day, as a NumPy date."""

from datetime import date, timedelta

import numpy as np

from newsvar.base.numerics import Array

PERIODS = ("day", "week", "month")
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
DAY = "datetime64[D]"


def weekday(dates: Array) -> Array:
    """Monday is 0."""
    return (dates.astype(np.int64) + 3) % 7


def start_of(dates: Array, period: str) -> Array:
    """For each date, the first day of its day, week or month."""
    if period == "month":
        return dates.astype("datetime64[M]").astype(DAY)
    return dates - weekday(dates).astype("timedelta64[D]") if period == "week" else dates


def period_of(dates: Array) -> str:
    """What each of these dates stands for, by the gaps between them."""
    days = np.unique(dates)
    gaps = np.diff(days).astype(np.int64)
    if len(gaps) and np.median(gaps) >= 28 and len(np.unique(start_of(days, "month"))) == len(days):
        return "month" if (gaps % 7).any() or (days == start_of(days, "month")).all() else "week"
    return "week" if len(gaps) and np.mean(gaps % 7 == 0) > 0.9 else "day"


def cut_short(dates: Array, period: str) -> list[np.datetime64]:
    """The first and last period, if the dates stop inside it on days on which the shop is usually open."""
    span = np.arange(dates.min(), dates.max() + 1)
    starts = start_of(dates, period)
    usual = 2 * np.bincount(weekday(np.unique(dates)), minlength=7) > np.bincount(weekday(span), minlength=7)
    around = np.concatenate([span[0] - np.arange(1, 31), span[-1] + np.arange(1, 31)])
    new_year = around == around.astype("datetime64[Y]").astype(DAY)
    lacking = start_of(around[usual[weekday(around)] & ~new_year], period)
    return [start for start in dict.fromkeys([starts.min(), starts.max()]) if start in lacking]


def as_date(day: np.datetime64) -> date:
    """As Python has it."""
    return date(1970, 1, 1) + timedelta(int(day.astype(DAY).astype(np.int64)))
