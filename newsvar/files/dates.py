"""Dates in the usual spellings. 01/02/2024 is read both ways until the column shows which is meant."""

import re
import warnings
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any

from newsvar.files.names import as_text

DATE_ORDERS = ("day_first", "month_first")
_TIME = r"(?:[T ,]+\d{1,2}[:.h]\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?{_TIME}|((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d){_TIME}")
_WEEKDAY = re.compile(r"^[^\W\d]{2,10}\.?,? +(?=\d+[-/.]\d)")
_SERIAL = re.compile(r"[2-6]\d{4}([.,]\d+)?")  # a spreadsheet's day count, from 1954 to 2091


def _valid(year: Any, month: Any, day: Any) -> date | None:
    year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    try:
        return date(year, int(month), int(day))
    except ValueError:
        return None


def _with_month_name(text: str) -> date | None:
    from dateutil import parser

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # A text that leaves out the day or the year gives different answers under different defaults.
            found = {parser.parse(text, default=datetime(2000 + 4 * n, n, n), dayfirst=True).date() for n in (1, 3)}
    except (ValueError, OverflowError):
        return None
    return found.pop() if len(found) == 1 else None


def _readings(cell: Any) -> tuple[date | None, date | None]:
    """The date if the day comes first, and if the month does."""
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell,) * 2
    text = _WEEKDAY.sub("", " ".join(as_text(cell).removeprefix("'").split()))
    if match := _YEAR_LAST.fullmatch(text):
        day_first = _valid(match[4], match[3], match[1])
        return day_first, day_first if match[2] == "." and day_first else _valid(match[4], match[1], match[3])
    if match := _YEAR_FIRST.fullmatch(text):
        found = _valid(*filter(None, match.groups()))
    elif _SERIAL.fullmatch(text):
        found = date(1899, 12, 30) + timedelta(int(text[:5]))
    else:
        found = (
            _with_month_name(text)
            if re.search("[A-Za-z]{3}", text) and re.search(r"\d", text) and len(text) < 60
            else None
        )
    return found, found


def read_dates(cells: Sequence[Any], order: str | None = None) -> list[list[date | None]]:
    """One reading of the column, or two if both are possible. A cell that is no date gives None."""
    known = {cell: _readings(cell) for cell in set(cells)}
    ways = [DATE_ORDERS.index(order)] if order else [0, 1]
    failures = [sum(pair[way] is None for pair in known.values()) for way in ways]
    ways = [way for way, count in zip(ways, failures) if count == min(failures)]
    if all(first == second for first, second in known.values()):
        ways = ways[:1]
    return [[known[cell][way] for cell in cells] for way in ways]
