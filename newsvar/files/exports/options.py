"""The keys of `history`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, tzinfo
from pathlib import Path
from typing import Any

from newsvar.base.errors import Key, suggest
from newsvar.base.fields import Checker, has_columns
from newsvar.files.tables.dates import DATE_ORDERS, read_dates
from newsvar.files.tables.names import as_text
from newsvar.files.tables.table import SOURCE_KEYS, Source
from newsvar.shop.sales.periods import PERIODS, WEEKDAYS

STOCK_ROLES = ("stocked", "left_over", "sold_out")
ROLES = ("date", "product", "quantity", "revenue", *STOCK_ROLES)
HISTORY_KEYS = SOURCE_KEYS | {
    "where": "keep only the rows with these values, such as {Store: North}; a list keeps several",
    "by": "a column, such as Store: make a plan for each of its values",
    "period": "day, week or month: add the rows up",
    "since": "leave out the days before this one",
    "until": "leave out the days after this one",
    "skip_zero_rows": "leave out periods in which nothing sold, such as closed days",
    "weekdays": "keep only these days, such as [fri, sat]; needs a date column",
    "date_order": "day_first or month_first, where the dates do not show it",
    "timezone": "the shop's, such as Europe/Berlin, where time stamps are in another",
    "columns": f"the headings of the columns, where they are not found: {', '.join(ROLES)}",
}
_KEY = ("history",)


@dataclass(frozen=True, eq=False)
class Options:
    source: Source
    frame: Any = None  # read in place of the source
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    by: str | None = None
    period: str | None = None
    since: date | None = None
    until: date | None = None
    skip_zero_rows: bool | None = None
    weekdays: frozenset[int] = frozenset()
    date_order: str | None = None
    timezone: tzinfo | None = None


def _texts(value: Any, key: tuple[str, ...], check: Checker, *, several: bool) -> tuple[str, ...]:
    listed = list(value) if isinstance(value, list | tuple | set) else [value]
    if not listed or (len(listed) > 1 and not several) or any(isinstance(part, Mapping | list) for part in listed):
        check.fault(key, "must be one value" + ", or a list of them" * several + ".")
    return tuple(map(as_text, listed))


def read_day(value: Any, key: Key, check: Checker, order: str | None = None) -> date | None:
    readings = read_dates([value if isinstance(value, date) else str(value)], order)
    if len(readings) > 1 or readings[0][0] is None:
        check.fault(key, f"'{str(value)[:40]}' is not one clear date. Write it as 2025-03-01.")
    return readings[0][0]


def _weekdays(days: Any, check: Checker) -> frozenset[int]:
    key = (*_KEY, "weekdays")
    short = [name[:3].lower() for name in WEEKDAYS]
    if not days:
        check.fault(key, "lists no day. Write days such as [fri, sat], or remove the key.")
    words = [str(day).strip().casefold() for day in (days if isinstance(days, list | tuple) else str(days).split(","))]
    known = [word[:3] if any(name.lower().startswith(word) for name in WEEKDAYS) else word for word in words]
    return frozenset(short.index(day) for word in known if (day := check.choice(word, key, short)))


def _zone(name: Any, check: Checker) -> tzinfo | None:
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        known = ["Europe/Berlin", *sorted(zoneinfo.available_timezones())]
        check.fault((*_KEY, "timezone"), f"'{str(name)[:40]}' is not a time zone. {suggest(str(name), known)}")
        return None


def read_options(value: Any, folder: Path, check: Checker) -> Options:
    """From Python, `file` may hold a DataFrame."""
    given = check.mapping({"file": value} if isinstance(value, str) else value, _KEY, HISTORY_KEYS)
    file = given.get("file")
    is_frame = has_columns(file) or hasattr(file, "to_frame")
    for name in SOURCE_KEYS.keys() - {"file"} & given.keys() if is_frame else ():
        check.fault((*_KEY, name), "applies to a file, not to a DataFrame. Remove it.")
    path = {"file": str(file)} if isinstance(file, Path) else {}
    source = Source(Path("history")) if is_frame else Source.read(given | path, folder, _KEY, check)
    order = check.choice(given["date_order"], (*_KEY, "date_order"), DATE_ORDERS) if "date_order" in given else None
    columns = check.mapping(given.get("columns", {}), (*_KEY, "columns"), ROLES)
    for group in (("quantity", "revenue"), STOCK_ROLES):
        if len(both := [role for role in group if role in columns]) > 1:
            check.fault((*_KEY, "columns", both[1]), f"cannot stand beside '{both[0]}'. Keep one.")
    readers = {
        "by": lambda by: "".join(_texts(by, (*_KEY, "by"), check, several=False)),
        "period": lambda period: check.choice(period, (*_KEY, "period"), PERIODS),
        "since": lambda day: read_day(day, (*_KEY, "since"), check, order),
        "until": lambda day: read_day(day, (*_KEY, "until"), check, order),
        "skip_zero_rows": lambda flag: check.flag(flag, (*_KEY, "skip_zero_rows")),
        "weekdays": lambda days: _weekdays(days, check),
        "timezone": lambda name: _zone(name, check),
    }
    keys: dict[str, Any] = {key: read(given[key]) for key, read in readers.items() if key in given}
    where = check.mapping(given.get("where", {}), (*_KEY, "where"))
    if isinstance(given.get("where"), Mapping) and len(where) < len(given["where"]):
        check.fault((*_KEY, "where"), "names a column with no value. Give the one to keep.")
    return Options(
        source,
        file if is_frame else None,
        {
            role: _texts(title, (*_KEY, "columns", role), check, several=role == "date")
            for role, title in columns.items()
        },
        {title: _texts(kept, (*_KEY, "where", title), check, several=True) for title, kept in where.items()},
        date_order=order,
        **keys,
    )
