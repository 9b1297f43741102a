"""The `history` key: which file, and which of its periods count."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from newsvar.base.fields import Checker
from newsvar.base.wording import count_of
from newsvar.demand.history import History
from newsvar.files.dates import DATE_ORDERS
from newsvar.files.sales import HEADINGS, Sales, read_sales
from newsvar.files.tables import SOURCE_KEYS, Source

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
HISTORY_KEYS = SOURCE_KEYS | {
    "skip_zero_rows": "leave out periods in which nothing sold, such as closed days",
    "weekdays": "keep only these days, such as [fri, sat]; needs a date column",
    "date_order": "day_first or month_first, where the dates do not show it",
    "columns": "the headings of the date, product and quantity columns, where they are unusual",
}
_AMBIGUOUS = (
    "its dates are ambiguous: day and month could be either way round. Add 'date_order: "
    "day_first' or 'month_first' to the history."
)


@dataclass(frozen=True)
class HistoryOptions:
    source: Source
    skip_zero_rows: bool | None = None
    weekdays: frozenset[int] = frozenset()
    date_order: str | None = None
    headings: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def read(value: Any, folder: Path, check: Checker) -> "HistoryOptions":
        key = ("history",)
        given = check.mapping({"file": value} if isinstance(value, str) else value, key, HISTORY_KEYS)
        days = given.get("weekdays", [])
        if "weekdays" in given and not days:
            check.fault((*key, "weekdays"), "lists no day. Write days such as [fri, sat], or remove the key.")
        short = [name[:3] for name in WEEKDAYS]
        words = [str(day).strip().casefold() for day in (days if isinstance(days, list) else str(days).split(","))]
        chosen = [
            check.choice(
                word[:3] if any(name.startswith(word) for name in WEEKDAYS) else word, (*key, "weekdays"), short
            )
            for word in words
        ]
        headings = check.mapping(given.get("columns", {}), (*key, "columns"), HEADINGS)
        return HistoryOptions(
            Source.read(given, folder, key, check),
            check.flag(given["skip_zero_rows"], (*key, "skip_zero_rows")) if "skip_zero_rows" in given else None,
            frozenset(short.index(day) for day in chosen if day),
            check.choice(given["date_order"], (*key, "date_order"), DATE_ORDERS) if "date_order" in given else None,
            {role: str(title) for role, title in headings.items()},
        )


def _on_weekdays(sales: Sales, weekdays: frozenset[int]) -> list[bool]:
    if not sales.readings:
        raise sales.table.error(None, "has no column of dates, which 'weekdays' needs. Add one, or remove the key.")
    if len(sales.readings) > 1:
        raise sales.table.error(None, _AMBIGUOUS)
    return [day.weekday() in weekdays for day in sales.readings[0]]


def load_history(options: HistoryOptions, names: Sequence[str] | None) -> tuple[tuple[str, ...], History, list[str]]:
    """The products' names, their history oldest first, and notes for the user."""
    sales = read_sales(options.source, names, options.headings, options.date_order)
    path, notes = options.source.path, sales.table.notes
    kept = np.array(_on_weekdays(sales, options.weekdays) if options.weekdays else [True] * len(sales.demand))
    idle = kept & ~sales.demand.any(axis=1)
    if options.skip_zero_rows:
        kept &= ~idle
    elif idle.any():
        notes.append(
            f"In {count_of(int(idle.sum()), 'period')} of {path.name} every sale is zero. "
            "If the shop was closed then, set skip_zero_rows: true (to fit a table, pass --skip-zero-rows)."
        )
    if not kept.any():
        raise sales.table.error(None, "no period is left after 'weekdays' and 'skip_zero_rows'. Check those keys.")

    rows = np.flatnonzero(kept).tolist()
    orders = [sorted(rows, key=reading.__getitem__) for reading in sales.readings]
    if len(orders) == 2:
        unordered = None if orders[0] == orders[1] else f"{path}: {_AMBIGUOUS}"
        return sales.names, History(sales.demand[rows if unordered else orders[0]], None, unordered), notes
    rows = orders[0] if orders else rows
    return (
        sales.names,
        History(sales.demand[rows], tuple(sales.readings[0][row] for row in rows) if orders else None),
        notes,
    )
