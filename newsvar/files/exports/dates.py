"""Which columns say when a row sold, and the day of each of their cells."""

import re
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.files.exports.headings import CALENDAR, heading
from newsvar.files.exports.layout import ask, place_of, with_role
from newsvar.files.exports.options import Options
from newsvar.files.tables.dates import in_week, is_utc, month_of, read_dates, valid, weekday_of
from newsvar.files.tables.names import as_text, says_total
from newsvar.files.tables.table import Column, Table
from newsvar.shop.sales.periods import DAY

_LOOKED_AT = 40  # cells of a column
_DAY_NUMBER = re.compile(r"d_\d+")  # as in the M5 data
_STAMP = re.compile(r"\d:\d\d|\d{7}|\d+\D+\d+\D+\d|(?<![\d\w])\d\d?\.? *[^\W\d]{3}")  # no mere label of a period


class Stamps(NamedTuple):
    """``readings`` holds the day of each distinct cell: none for labels, two if day and month could be either way."""

    column: Column
    readings: list[Array]
    titles: tuple[str, ...]
    utc: bool = False


def _sample(table: Table, place: int) -> list[Any]:
    cells = [row[place] for row in table.rows[: 10 * _LOOKED_AT]]
    return [cell for cell in cells if cell is not None and not says_total(cell)][:_LOOKED_AT]


def _holds_dates(table: Table, place: int, *, stated: bool = False) -> bool:
    """A plain number is a date only under a heading that says so, or if it is as long as a time stamp."""
    role = heading(table.header[place]).role
    cells = _sample(table, place)
    shortest = 0 if stated or role in ("date", "time", *CALENDAR) else 8 if role is None else 99
    long_enough = [
        cell
        for cell in cells
        if not (text := as_text(cell)).replace(".", "", 1).isdigit() or len(text.partition(".")[0]) >= shortest
    ]
    return 2 * sum(day is not None for day in read_dates(long_enough)[0]) > len(cells)


def date_places(table: Table, options: Options, taken: Collection[int]) -> list[int]:
    """One column of dates; or those of year, month, week and day; or one of labels; or none."""
    if "date" in options.columns:
        return [place_of(table, title) for title in options.columns["date"]]
    headed = [place for place in with_role(table, "date", "time", *reversed(CALENDAR)) if place not in taken]
    others = [place for place in range(len(table.header)) if place not in taken and place not in headed][:30]
    dated = [place for place in headed + others if _holds_dates(table, place)]
    parts = {heading(table.header[place]).role: place for place in reversed(headed) if place not in dated}
    calendar = [parts[role] for role in CALENDAR if role in parts]
    if dated and heading(table.header[dated[0]]).role not in ("month", "week"):
        first = dated[0]
        days = read_dates(table.column(dated[0])[:_LOOKED_AT])[0]
        rivals = [
            place
            for place in dated[1:]
            if heading(table.header[place]) == heading(table.header[first]) and table.header[place]
            if read_dates(table.column(place)[:_LOOKED_AT])[0] != days
        ]
        if rivals:
            raise ask(table, "date", [first, *rivals], "the day of the sale")
        return [first]
    if dated:
        return [dated[0], *(parts[role] for role in ("weekday", "day") if role in parts)][:2]
    if numbered := [
        place for place in others if all(_DAY_NUMBER.fullmatch(as_text(cell)) for cell in _sample(table, place) or [""])
    ]:
        return numbered[:1]
    if "date" in parts:
        return [parts["year"], parts["date"]] if "year" in parts else [parts["date"]]
    return (
        calendar
        or [place for place in headed if any(_STAMP.search(as_text(cell)) for cell in _sample(table, place))][:1]
    )


def _number(cell: Any) -> int | None:
    return int(match[1]) if (match := re.fullmatch(r"\D{0,10}(\d{1,4})\.?", as_text(cell))) else None


def _from_parts(parts: dict[str | None, Any]) -> date | None:
    year = _number(parts.get("year"))
    week = _number(parts.get("week"))
    month = _number(parts.get("month")) or month_of(as_text(parts.get("month")))
    day = _number(parts.get("day"))
    named = weekday_of(as_text(parts.get("weekday") or parts.get("day")))
    if None in parts.values():
        return None
    if year is None:  # a month or a week that holds its own year, beside a day
        start = read_dates([parts.get("month") or parts.get("week")])[0][0]
        if start and "week" in parts:
            return None if named is None else date.fromordinal(start.toordinal() + (named - start.weekday()) % 7)
        return valid(start.year, start.month, day) if start and day else None
    if "date" in parts:
        return read_dates([f"{as_text(parts['date'])} {year}"])[0][0]
    if month and day:
        return valid(year, month, day)
    if week is not None:
        return in_week(year, week, named or 0) if named is not None or not {"day", "weekday"} & parts.keys() else None
    return valid(year, month, 1) if month and not {"day", "weekday"} & parts.keys() else None


def _as_days(readings: list[list[date | None]]) -> list[Array]:
    return [np.array(reading, dtype=DAY) for reading in readings]


def read_stamps(table: Table, options: Options, titles: Sequence[str], columns: Sequence[Column]) -> Stamps:
    column = columns[0]
    roles = [heading(title).role for title in titles]
    if len(columns) > 1:
        sizes = [len(part.values) for part in columns]
        distinct, codes = np.unique(np.ravel_multi_index([part.codes for part in columns], sizes), return_inverse=True)
        cells = [[part.values[code] for code in own] for part, own in zip(columns, np.unravel_index(distinct, sizes))]
        roles = roles if len(set(roles) - {None}) == len(roles) else ["year", "month", "day"]
        readings = [[_from_parts(dict(zip(roles, row))) for row in zip(*cells)]]
        column = Column([" ".join(map(as_text, row)).strip() or None for row in zip(*cells)], codes)
    else:
        monthly = roles == ["month"] and all(re.fullmatch(r"(19|20)\d{4}", as_text(cell)) for cell in column.values[:9])
        days = [f"{as_text(cell)}01" for cell in column.values] if monthly else column.values
        readings = read_dates(days, options.date_order, options.timezone)
    counts = np.bincount(column.codes, minlength=len(column.values))
    if 2 * counts @ [day is not None for day in readings[0]] > counts @ [cell is not None for cell in column.values]:
        utc = options.timezone is None and all(
            is_utc(cell) for cell, day in zip(column.values[:500], readings[0]) if day
        )
        return Stamps(column, _as_days(readings), tuple(titles), utc)
    unread = [
        code for code, cell in enumerate(column.values) if readings[0][code] is None and _STAMP.search(as_text(cell))
    ]
    if unread and len(columns) == 1:
        raise table.error(
            int(np.argmax(column.codes == unread[0])),
            f"'{as_text(column.values[unread[0]])[:40]}' in the column '{titles[0]}' cannot be read as a date. Write "
            "dates as 2025-03-01, or name another column with columns: {date: ...}.",
        )
    return Stamps(column, [], tuple(titles))
