"""The keys of `history`, most of which the record and the counts take too."""

import glob
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo
from functools import partial
from pathlib import Path
from typing import Any

from newsvar.base.errors import Key, suggest
from newsvar.base.fields import Checker, Number, has_columns
from newsvar.files.tables.dates import DATE_ORDERS, read_dates
from newsvar.files.tables.names import as_text, fold
from newsvar.files.tables.table import SOURCE_KEYS, Source
from newsvar.shop.sales.periods import PERIODS, WEEKDAYS

STOCK_ROLES = ("stocked", "left_over", "sold_out")
ROLES = ("date", "product", "quantity", "revenue", "price", "promotion", *STOCK_ROLES, "weight")
OVERLAPS = ("once", "add")
FINDINGS = ("last_day", "lone_date", "freak_day", "midnight", "two_prices", "stores")
DAY_KEYS = ("leave_out", "keep", "unfinished")
AND = " + "  # between the files in a key of `overlap_in`
_EARLIER_PRICE = Number("what one unit sold for", positive=True)
CHOOSE = "?"  # what `init` writes for a key that it could not settle
HISTORY_KEYS = SOURCE_KEYS | {
    "file": "the export's path, relative to the model file; or a pattern such as exports/*.csv, or a list",
    "sheet": "which sheet of a workbook, or all",
    "where": "keep only the rows with these values, such as {Store: North}; a list keeps several",
    "by": "a column, such as Store: make a plan for each of its values",
    "period": "day, week or month: add the rows up",
    "since": "leave out the days before this one",
    "until": "leave out the days after this one",
    "skip_zero_rows": "leave out periods in which nothing sold, such as closed days",
    "weekdays": "keep only these days, such as [fri, sat]; needs a date column",
    "date_order": "day_first or month_first, where the dates do not show it",
    "timezone": "the shop's, such as Europe/Berlin, where time stamps are in another",
    "day_ends": "the time at which one day's sales end and the next begin, such as 04:00",
    "leave_out": "days that do not count: dates, and ranges A..B",
    "keep": "days that count as they are, though a check finds them cut short or far from the rest",
    "unfinished": "days that are left out until an export has all of them",
    "headings": "for a heading that some files have, the one that the others have, such as {Item name: Item}",
    "absent": "for a column that only some files have, what it holds in the others, such as {Store: North}",
    "earlier_prices": "where takings are divided by the price: those that held up to a day, by day and product",
    "blank": "0, where an empty cell means that nothing sold",
    "voided": "the values that mark a voided row, such as {Status: [Void]}; any for every filled cell; or none",
    "refunds": "the values that mark a refund, written the same way",
    "overlap": "where a day stands twice: once counts it once, and add adds it up",
    "overlap_in": "the same for one file or two alone, such as {a.csv + b.csv: add}",
    "accept": f"findings that are as they should be, and get no warning: {', '.join(FINDINGS)}",
    "columns": f"the headings of the columns, where they are not found: {', '.join(ROLES)}",
}
_LONGEST_RANGE = 366  # days
_NO_TABLE = re.compile(r"~\$.*|desktop\.ini|(eh)?thumbs\.db|icon\r?", re.IGNORECASE)
Marks = Mapping[str, tuple[str, ...]]  # values, by the heading of their column


def _is_pattern(path: Path) -> bool:
    return any(sign in path.name or sign in path.parent.name for sign in "*?") and not os.path.exists(path)


def _matching(pattern: Path) -> list[Path]:
    """Without the lock files of a workbook that is open, and what the system keeps in a folder."""
    if not _is_pattern(pattern):
        return [pattern]
    found = map(Path, sorted(glob.glob(str(pattern).replace("[", "[[]"), recursive=True)))
    return [path for path in found if path.is_file() and not _NO_TABLE.fullmatch(path.name)]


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
    patterns: tuple[Path, ...] = ()  # in place of the source's path, where there are several files
    day_ends: int | None = None  # minutes after midnight
    leave_out: frozenset[date] = frozenset()
    keep: frozenset[date] = frozenset()
    unfinished: frozenset[date] = frozenset()
    headings: Mapping[str, str] = field(default_factory=dict)
    absent: Mapping[str, str] = field(default_factory=dict)
    earlier_prices: Mapping[date, Mapping[str, float]] = field(default_factory=dict)
    blank: bool = False
    voided: Marks | None = None  # None leaves it to a guess
    refunds: Marks | None = None
    overlap: str | None = None
    overlap_in: Mapping[frozenset[str], str] = field(default_factory=dict)
    accept: frozenset[str] = frozenset()

    @property
    def paths(self) -> list[Path]:
        """The files to read, each once."""
        found = [path for pattern in self.patterns for path in _matching(pattern)]
        return list({path.resolve(): path for path in found}.values()) or [self.source.path]

    @property
    def needs_minutes(self) -> bool:
        return self.timezone is not None or bool(self.day_ends)


def _texts(value: Any, key: Key, check: Checker, *, several: bool) -> tuple[str, ...]:
    listed = list(value) if isinstance(value, list | tuple | set) else [value]
    if not listed or (len(listed) > 1 and not several) or any(isinstance(part, Mapping | list) for part in listed):
        check.fault(key, "must be one value" + ", or a list of them" * several + ".")
    return tuple(map(as_text, listed))


def read_day(value: Any, key: Key, check: Checker, order: str | None = None) -> date | None:
    readings = read_dates([value if isinstance(value, date) else str(value)], order)
    if len(readings) > 1 or readings[0][0] is None:
        check.fault(key, f"'{str(value)[:40]}' is not one clear date. Write it as 2025-03-01.")
    return readings[0][0]


def _weekdays(days: Any, section: Key, check: Checker) -> frozenset[int]:
    key = (*section, "weekdays")
    short = [name[:3].lower() for name in WEEKDAYS]
    if not days:
        check.fault(key, "lists no day. Write days such as [fri, sat], or remove the key.")
    words = [str(day).strip().casefold() for day in (days if isinstance(days, list | tuple) else str(days).split(","))]
    known = [word[:3] if any(name.lower().startswith(word) for name in WEEKDAYS) else word for word in words]
    return frozenset(short.index(day) for word in known if (day := check.choice(word, key, short)))


def _zone(name: Any, section: Key, check: Checker) -> tzinfo | None:
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        known = ["Europe/Berlin", *sorted(zoneinfo.available_timezones())]
        check.fault((*section, "timezone"), f"'{str(name)[:40]}' is not a time zone. {suggest(str(name), known)}")
        return None


def read_range(word: Any, key: Key, check: Checker) -> list[date]:
    """A date, or a range A..B of them."""
    ends = [word] if isinstance(word, date) else re.split(r"\s*\.\.+\s*", str(word).strip(), maxsplit=1)
    first = read_day(ends[0], key, check)
    last = read_day(ends[-1], key, check)
    if first is None or last is None:
        return []
    if not 0 <= (last - first).days <= _LONGEST_RANGE:
        check.fault(key, f"'{word}' is not a range of up to a year. Write it as 2026-12-24..2026-12-26.")
        return []
    return [first + timedelta(days) for days in range((last - first).days + 1)]


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set) else [value]


def _day_ends(value: Any, section: Key, check: Checker) -> int | None:
    match = re.fullmatch(r"([01]?\d|2[0-4])(?:[:.h]([0-5]\d)(?::00)?)?", as_text(value).strip())
    if match is None or int(match[2] or 0) % 15:
        check.fault(
            (*section, "day_ends"), f"'{str(value)[:40]}' is not a time on a quarter of an hour. Write it as 04:00."
        )
        return None
    return (60 * int(match[1]) + int(match[2] or 0)) % 1440


def _marks(value: Any, key: str, section: Key, check: Checker) -> Marks:
    if value is False or str(value).casefold() in ("none", "no", "false", "[]"):
        return {}
    given = check.mapping(value, (*section, key))
    return {title: _texts(words, (*section, key, title), check, several=True) for title, words in given.items()}


def _blank(value: Any, section: Key, check: Checker) -> bool:
    if as_text(value).casefold() not in ("0", "zero"):
        check.fault((*section, "blank"), "can only be 0. Write that, or remove the key.")
    return True


def _days(value: Any, key: Key, check: Checker) -> frozenset[date]:
    return frozenset(day for word in _listed(value) for day in read_range(word, key, check))


def _by_heading(value: Any, key: Key, check: Checker) -> dict[str, str]:
    given = check.mapping(value, key)
    return {fold(title): "".join(_texts(given[title], (*key, title), check, several=False)) for title in given}


def _earlier_prices(value: Any, key: Key, check: Checker) -> dict[date | None, dict[str, float]]:
    return {
        read_day(day, (*key, day), check): {
            name: check.number(price, (*key, day, name), _EARLIER_PRICE)
            for name, price in check.mapping(prices, (*key, day)).items()
        }
        for day, prices in check.mapping(value, key).items()
    }


def _overlap_in(value: Any, key: Key, check: Checker) -> dict[frozenset[str], str | None]:
    return {
        frozenset(files.split(AND)): check.choice(way, (*key, files), OVERLAPS)
        for files, way in check.mapping(value, key).items()
    }


def _plain_keys(given: Mapping[str, Any], order: str | None, section: Key, check: Checker) -> dict[str, Any]:
    """Those that become one field of `Options` each."""
    readers: dict[str, Callable[[Any], Any]] = {
        "by": lambda by: "".join(_texts(by, (*section, "by"), check, several=False)),
        "period": lambda period: check.choice(period, (*section, "period"), PERIODS),
        "since": lambda day: read_day(day, (*section, "since"), check, order),
        "until": lambda day: read_day(day, (*section, "until"), check, order),
        "skip_zero_rows": lambda flag: check.flag(flag, (*section, "skip_zero_rows")),
        "weekdays": lambda days: _weekdays(days, section, check),
        "timezone": lambda name: _zone(name, section, check),
        "day_ends": lambda time: _day_ends(time, section, check),
        **{key: partial(_days, key=(*section, key), check=check) for key in DAY_KEYS},
        **{key: partial(_by_heading, key=(*section, key), check=check) for key in ("headings", "absent")},
        "earlier_prices": lambda prices: _earlier_prices(prices, (*section, "earlier_prices"), check),
        "overlap_in": lambda ways: _overlap_in(ways, (*section, "overlap_in"), check),
        "blank": lambda value: _blank(value, section, check),
        "voided": lambda marks: _marks(marks, "voided", section, check),
        "refunds": lambda marks: _marks(marks, "refunds", section, check),
        "overlap": lambda word: check.choice(word, (*section, "overlap"), OVERLAPS),
        "accept": lambda words: frozenset(
            check.choice(word, (*section, "accept"), FINDINGS) for word in _listed(words)
        ),
    }
    return {key: read(given[key]) for key, read in readers.items() if key in given}


def _columns(value: Any, roles: Sequence[str], section: Key, check: Checker) -> dict[str, tuple[str, ...]]:
    key = (*section, "columns")
    columns = check.mapping(value, key, roles)
    for group in (("quantity", "revenue"), STOCK_ROLES):
        if len(both := [role for role in group if role in columns]) > 1:
            check.fault((*key, both[1]), f"cannot stand beside '{both[0]}'. Keep one.")
    if "price" in columns and not columns.keys() & {"quantity", "revenue"}:
        check.fault((*key, "price"), "goes with 'quantity' or 'revenue'. Add one of those, or remove this.")
    return {
        role: _texts(title, (*key, role), check, several=role in ("date", "product")) for role, title in columns.items()
    }


def _source(given: dict[str, Any], folder: Path, section: Key, check: Checker) -> tuple[Source, tuple[Path, ...]]:
    """The first file, and the patterns if there are or may be more."""
    files = [os.fspath(file) if isinstance(file, os.PathLike) else file for file in _listed(given.get("file"))] or [
        None
    ]
    sources = [Source.read(given | {"file": file}, folder, section, check) for file in files]
    paths = tuple(source.path for source in sources)
    for number, path in enumerate(paths):
        if not _matching(path):
            check.fault((*section, "file"), f"no file matches '{files[number]}'. It is relative to the model file.")
    return sources[0], paths if len(paths) > 1 or _is_pattern(paths[0]) else ()


def _refuse_open_choices(given: Mapping[str, Any], key: Key, check: Checker) -> None:
    for name, value in given.items():
        if isinstance(value, Mapping) and name == "columns":
            _refuse_open_choices(value, (*key, name), check)
        elif isinstance(value, str) and value == CHOOSE:
            check.fault((*key, name), f"is a choice that is still to make. Put one in place of '{CHOOSE}'.")


def read_options(
    value: Any, folder: Path, check: Checker, section: Key = ("history",), roles: Sequence[str] = ROLES
) -> Options:
    """From Python, `file` may hold a DataFrame."""
    given = check.mapping({"file": value} if isinstance(value, str | list) else value, section, HISTORY_KEYS)
    _refuse_open_choices(given, section, check)
    title = ".".join(map(str, section))
    file = given.get("file")
    is_frame = has_columns(file) or hasattr(file, "to_frame")
    for name in {*SOURCE_KEYS, "headings", "absent"} - {"file"} & given.keys() if is_frame else ():
        check.fault((*section, name), "applies to a file, not to a DataFrame. Remove it.")
    source, patterns = (Source(Path(title), section=title), ()) if is_frame else _source(given, folder, section, check)
    order = check.choice(given["date_order"], (*section, "date_order"), DATE_ORDERS) if "date_order" in given else None
    where = check.mapping(given.get("where", {}), (*section, "where"))
    if isinstance(given.get("where"), Mapping) and len(where) < len(given["where"]):
        check.fault((*section, "where"), "names a column with no value. Give the one to keep.")
    return Options(
        source,
        file if is_frame else None,
        _columns(given.get("columns", {}), roles, section, check),
        {title: _texts(kept, (*section, "where", title), check, several=True) for title, kept in where.items()},
        date_order=order,
        patterns=patterns,
        **_plain_keys(given, order, section, check),
    )
