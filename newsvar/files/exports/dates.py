"""Which columns say when a row sold, and the day of each of their cells."""

import re
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.files.exports.headings import CALENDAR, heading
from newsvar.files.exports.layout import ask, place_of, with_role
from newsvar.files.exports.options import Options
from newsvar.files.tables.dates import (
    in_week,
    is_time,
    is_utc,
    lacks_year,
    local_minutes,
    month_of,
    read_dates,
    split_time,
    valid,
    weekday_of,
)
from newsvar.files.tables.names import as_text, says_total
from newsvar.files.tables.numbers import is_number
from newsvar.files.tables.table import Column, Table
from newsvar.shop.sales.periods import DAY

HEADER = "the header"  # as a title, where the periods stand across the top
_NOON = 720  # minutes
_FEW_SLIPS = 0.05  # of the rows; with more that are no dates, the others are labels too
_MOMENT = re.compile(r"\d:\d\d|\d{7}")
_LOOKED_AT = 40  # cells of a column
_DAY_NUMBER = re.compile(r"d_\d+")  # as in the M5 data
_STAMP = re.compile(r"\d:\d\d|\d{7}|\d+\D+\d+\D+\d|(?<![\d\w])\d\d?\.? *[^\W\d]{3}")  # no mere label of a period


class Stamps(NamedTuple):
    """``readings`` holds the day of each distinct cell: none for labels, two if day and month could be either way.

    ``minutes`` has each row's time of day where the table shows it, with -1 for none.
    """

    column: Column
    readings: list[Array]
    titles: tuple[str, ...]
    utc: bool = False
    minutes: Array | None = None
    unread: str | None = None  # why cells that look like dates are taken as labels


def _sample(table: Table, place: int) -> list[Any]:
    cells = [row[place] for row in table.rows[: 10 * _LOOKED_AT]]
    return [cell for cell in cells if cell is not None and not says_total(cell)][:_LOOKED_AT]


def holds_dates(table: Table, place: int, *, stated: bool = False) -> bool:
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
    dated = [place for place in headed + others if holds_dates(table, place)]
    parts = {heading(table.header[place]).role: place for place in reversed(headed) if place not in dated}
    calendar = [parts[role] for role in CALENDAR if role in parts]
    if "year" in parts and (parts.keys() >= {"month", "day"} or parts.keys() >= {"week", "weekday"}):
        dated = [place for place in dated if 2 * table.column(place).count(None) < len(table.rows)]
        parts.pop("date", None)  # as a column for when an order was cancelled
    spelt = [place for place in dated if not all(map(is_number, _sample(table, place)))]
    dated = [place for place in dated if place in spelt or place in headed or not spelt]  # codes can pass for stamps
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


def is_part_of_date(table: Table, place: int, when: Sequence[int]) -> bool:
    """Whether a column only repeats the month, the day or the like."""
    days = read_dates(table.column(when[0])[: 10 * _LOOKED_AT])[0] if len(when) == 1 else []
    pairs = [(as_text(cell).lstrip("0"), day) for cell, day in zip(table.column(place), days) if day]
    return len(pairs) > 9 and any(
        all(cell == day.strftime(part).lstrip("0") for cell, day in pairs)
        for part in ("%Y", "%m", "%d", "%j", "%V", "%u", "%w")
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


def time_place(table: Table, taken: Collection[int]) -> int | None:
    """A column that holds the time of day alone."""
    for place in range(min(len(table.header), 60)):
        if place not in taken and (cells := _sample(table, place)) and all(map(is_time, cells)):
            return place
    return None


def _in_parts(titles: Sequence[str], columns: Sequence[Column]) -> tuple[Column, list[list[date | None]]]:
    """One column and its reading, from those of year, month, week or day."""
    roles = [heading(title).role for title in titles]
    sizes = [len(part.values) for part in columns]
    distinct, codes = np.unique(np.ravel_multi_index([part.codes for part in columns], sizes), return_inverse=True)
    cells = [[part.values[code] for code in own] for part, own in zip(columns, np.unravel_index(distinct, sizes))]
    roles = roles if len(set(roles) - {None}) == len(roles) else ["year", "month", "day"]
    reading = [_from_parts(dict(zip(roles, row))) for row in zip(*cells)]
    return Column([" ".join(map(as_text, row)).strip() or None for row in zip(*cells)], codes), [reading]


def _by_row(minutes: Sequence[int], column: Column) -> Array | None:
    """None unless they show different times."""
    return np.array(minutes, dtype=np.int16)[column.codes] if len(set(minutes) - {-1}) > 1 else None


def _whole(title: str, column: Column, options: Options) -> tuple[Column, list[list[date | None]], Array | None]:
    """The column with a cell for each day where that is possible, its readings, and each row's minutes."""
    if heading(title).role == "month" and all(
        re.fullmatch(r"(19|20)\d{4}", as_text(cell)) for cell in column.values[:9]
    ):
        return column, read_dates([f"{as_text(cell)}01" for cell in column.values], options.date_order), None
    if options.timezone is not None:
        readings = read_dates(column.values, options.date_order, options.timezone)
        minutes = [local_minutes(cell, options.timezone, day) for cell, day in zip(column.values, readings[0])]
        return column, readings, _by_row(minutes, column)
    split = list(map(split_time, column.values))
    days = Column.of(day for day, _ in split)
    readings = read_dates(days.values, options.date_order)
    # A cell that is no date keeps its own words, for the error.
    first = dict(zip(days.codes[::-1].tolist(), column.values[::-1]))
    cells = [cell if day else first[code] for code, (cell, day) in enumerate(zip(days.values, readings[0]))]
    return Column(cells, days.codes[column.codes]), readings, _by_row([minute for _, minute in split], column)


def _to_trading_days(table: Table, stamps: Stamps, day_ends: int) -> Stamps:
    """Sales before a morning's ``day_ends`` belong to the day before, and those after an evening's to the next."""
    if stamps.minutes is None:
        raise table.error(None, "shows no times of day, which 'day_ends' needs. Export them, or remove the key.")
    in_morning = day_ends <= _NOON
    moved = (stamps.minutes >= 0) & ((stamps.minutes < day_ends) == in_morning)
    column = Column([cell for cell in stamps.column.values for _ in range(2)], 2 * stamps.column.codes + moved)
    shift = np.tile([0, -1 if in_morning else 1], len(stamps.column.values))
    minutes = np.where(stamps.minutes < 0, -1, (stamps.minutes - day_ends) % 1440)
    return stamps._replace(
        column=column, readings=[np.repeat(days, 2) + shift for days in stamps.readings], minutes=minutes
    )


def read_stamps(
    table: Table,
    options: Options,
    titles: Sequence[str],
    columns: Sequence[Column],
    times: Column | None = None,
    *,
    rows_are_periods: bool = False,
) -> Stamps:
    """``times`` is a column of the time of day alone. Where ``rows_are_periods``, any label will do for a date."""
    minutes = None
    if len(columns) > 1:
        column, readings = _in_parts(titles, columns)
    else:
        column, readings, minutes = _whole(titles[0], columns[0], options)
    if minutes is None and times is not None:
        minutes = _by_row([split_time(cell)[1] for cell in times.values], times)
    counts = np.bincount(column.codes, minlength=len(column.values))
    dated = counts @ [day is not None for day in readings[0]]
    filled = counts @ [cell is not None for cell in column.values]
    unread = [
        code for code, cell in enumerate(column.values) if readings[0][code] is None and _STAMP.search(as_text(cell))
    ]
    other_labels = rows_are_periods and counts[unread].sum() > max(_FEW_SLIPS * filled, 2)
    if 2 * dated > filled and not other_labels:
        utc = options.timezone is None and all(
            is_utc(cell) for cell, day in zip(column.values[:500], readings[0]) if day
        )
        stamps = Stamps(column, _as_days(readings), tuple(titles), utc, minutes)
        return _to_trading_days(table, stamps, options.day_ends) if options.day_ends else stamps
    if not unread or len(columns) > 1:
        return Stamps(column, [], tuple(titles))
    cell = as_text(column.values[unread[0]])
    why = "lacks a year" if lacks_year(cell) else "cannot be read as a date"
    cure = "Write dates as 2025-03-01, or name another column with columns: {date: ...}."
    message = f"'{cell[:40]}' in the column '{titles[0]}' {why}. {cure}"
    fault = table.fault(None if titles[0] == HEADER else int(np.argmax(column.codes == unread[0])), message)
    if _MOMENT.search(cell) and not rows_are_periods:  # each would be a period of its own
        raise InputError([fault])
    return Stamps(columns[0], [], tuple(titles), unread=str(fault))
