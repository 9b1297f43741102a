"""The keys `closed` and `open` of `forecast`."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from newsvar.base.errors import Key
from newsvar.base.fields import Checker
from newsvar.base.wording import some
from newsvar.files.exports.options import read_range
from newsvar.files.tables.dates import weekday_of
from newsvar.shop.forecast.opening import Days, Stated
from newsvar.shop.sales.periods import WEEKDAYS


def read_days(value: Any, key: Key, check: Checker) -> Days:
    """From a list, or from text with commas."""
    words = (
        value
        if isinstance(value, list | tuple | set)
        else [value]
        if isinstance(value, date)
        else str(value).split(",")
    )
    weekdays = set()
    holidays = False
    dates = []
    for number, word in enumerate(words):
        text = str(word).strip().casefold()
        if text in ("holidays", "holiday"):
            holidays = True
        elif (
            text.isalpha()
            and (slot := weekday_of(text.removesuffix("s") if text.endswith("days") else text)) is not None
        ):
            weekdays.add(slot)
        elif not any(map(str.isdigit, text)):
            check.fault(
                (*key, number), f"'{text[:40]}' is not a weekday, a date or holidays. Write sun, or 2026-12-24."
            )
        else:
            dates += read_range(word, (*key, number), check)
    return Days(frozenset(weekdays), holidays, frozenset(dates))


def read_opening(given: Mapping[str, Any], region: str | None, check: Checker) -> Stated:
    """``given`` holds the keys of `forecast`."""
    closed, opened = (read_days(given.get(key, []), ("forecast", key), check) for key in ("closed", "open"))
    both = [WEEKDAYS[slot] for slot in closed.weekdays & opened.weekdays] + sorted(
        map(str, closed.dates & opened.dates)
    )
    if closed.holidays and opened.holidays:
        both.append("holidays")
    if both:
        check.fault(("forecast", "open"), f"lists what 'closed' lists too: {some(both)}. Keep each in one of the two.")
    if region is None and (closed.holidays or opened.holidays):
        key = ("forecast", "closed" if closed.holidays else "open")
        check.fault(key, "names holidays. Say whose under forecast, such as holidays: DE-BY.")
    return Stated(closed, opened, region)
