"""A table of cells, with the place of each row in its file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from newsvar.base.errors import Fault, InputError, Key
from newsvar.base.fields import Checker
from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.files.tables.names import as_key

MOST_MEGABYTES = 200  # of a table that is held whole
MOST_CELLS = 20_000_000
MOST_STREAMED_MEGABYTES = 8000  # of one that is read by columns
MOST_ROWS = 25_000_000
MOST_DISTINCT = 2_000_000  # cells in such a column
FIRST_ROWS = 3000  # of such a table, from which its columns are told apart
ALL_SHEETS = "all"
_MOST_LOCATED = 5
SPLIT = "Split it, or keep only the columns and periods that you need."
SOURCE_KEYS = {
    "file": "the table's path, relative to the model file",
    "sheet": "which sheet of a workbook",
    "encoding": "the code page, such as cp1250, where it is guessed wrongly",
    "decimal": "the decimal mark, point or comma, where the numbers do not show it",
}

Row = tuple[int, list[Any]]  # a line, and its cells


@dataclass(frozen=True)
class Source:
    """A table's file. ``section`` is the key of the model under which its options stand."""

    path: Path
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    section: str = "history"

    @staticmethod
    def read(given: dict[str, Any], folder: Path, key: Key, check: Checker) -> "Source":
        """From the keys of a model file."""
        for name in SOURCE_KEYS:
            if (name in given or name == "file") and not (isinstance(given.get(name), str) and given[name]):
                check.fault((*key, name), f"needs a value: {SOURCE_KEYS[name]}.")
        mark = {".": "point", ",": "comma"}.get(str(given.get("decimal")), given.get("decimal"))
        decimal = mark and check.choice(mark, (*key, "decimal"), ("point", "comma"))
        path = folder / str(given.get("file")).replace("\\", "/")
        mark = {"point": ".", "comma": ","}.get(decimal or "")
        return Source(path, given.get("sheet"), given.get("encoding"), mark, ".".join(map(str, key)))


class Unsaved(str):
    """A formula that was never calculated, so that the workbook holds no value for it."""


class Column(NamedTuple):
    """The distinct cells of a column, and for each row the place of its cell among them."""

    values: list[Any]
    codes: Array

    @staticmethod
    def of(cells: Iterable[Any]) -> "Column":
        places: dict[Any, int] = {}
        codes = np.array([places.setdefault(cell, len(places)) for cell in cells], dtype=np.int32)
        return Column(list(places), codes)

    def where(self, test: Callable[[Any], Any]) -> Array:
        """For each row, whether its cell passes."""
        passes = np.array([bool(test(value)) for value in self.values], dtype=bool)
        return passes[self.codes] if passes.any() else np.zeros(len(self.codes), dtype=bool)

    def take(self, rows: Array) -> "Column":
        """These rows, without the cells that none of them has."""
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        values = [value for value, kept in zip(self.values, used.tolist()) if kept]
        return Column(values, (np.cumsum(used, dtype=np.int32) - 1)[codes])

    def cell(self, row: int) -> Any:
        """The cell in this row."""
        return self.values[self.codes[row]]


class Body(Protocol):
    """All the rows of a table that is too long to hold as cells."""

    def columns(self, places: Sequence[int], stamps: dict[int, bool]) -> list[Column]:
        """``stamps`` marks the columns of time stamps, and says of each whether more than its hour is needed."""

    def line(self, row: int) -> int | None: ...


@dataclass(eq=False)
class Table:
    """Cells are stripped text, or a workbook's numbers and dates; an empty one is None.

    With a ``body``, ``rows`` are only the first ones. ``merged`` has the line and column of cells that repeat another.
    """

    source: Source
    header: list[str]
    header_line: int | None
    lines: list[int]
    rows: list[list[Any]]
    separator: str | None
    notes: list[Notice] = field(default_factory=list)
    body: Body | None = None
    merged: set[tuple[int, int]] = field(default_factory=set)
    sheet: str | None = None
    others: list["Table"] = field(default_factory=list)  # the workbook's other sheets that have a header

    @property
    def name(self) -> str:
        """For a sentence."""
        return self.source.path.name

    def merged_rows(self, place: int) -> list[int]:
        """Those whose cell in this column repeats another."""
        return [row for row, line in enumerate(self.lines) if (line, place) in self.merged] if self.merged else []

    def locate(self, rows: Sequence[int]) -> str:
        """Where these rows stand, in words, such as "line 7, 9"."""
        lines = [self.line(row) for row in rows[:_MOST_LOCATED]]
        shown = ", ".join(str(row if line is None else line) for row, line in zip(rows, lines))
        return f"{'row' if None in lines else 'line'} {shown}{', ...' if len(rows) > _MOST_LOCATED else ''}"

    def column(self, place: int) -> list[Any]:
        """The cells of a column; with a ``body``, only of the first rows."""
        return [row[place] for row in self.rows]

    def columns(self, places: Sequence[int], stamps: dict[int, bool] | None = None) -> list[Column]:
        """These columns in all rows. ``stamps`` is as for `Body.columns`."""
        if self.body:
            return self.body.columns(places, stamps or {})
        return [Column.of(self.column(place)) for place in places]

    def line(self, row: int) -> int | None:
        """The line of the file on which a row starts; None in a DataFrame."""
        return self.body.line(row) if self.body else self.lines[row]

    def fault(self, row: int | None, message: str, *cures: Cure) -> Fault:
        """At a row; or with None, at the header."""
        line = self.header_line if row is None else self.line(row)
        where = f"row {row}: " if line is None and row is not None else ""
        return Fault(where + message, file=str(self.source.path), line=line, cures=cures)

    def error(self, row: int | None, message: str, *cures: Cure) -> InputError:
        return InputError([self.fault(row, message, *cures)])

    def cure(self, key: str, value: Any) -> Cure:
        """One of this table's options."""
        return Cure(f"{self.source.section}.{key}", value)

    def keep(self, rows: Sequence[int]) -> None:
        self.lines = [self.lines[row] for row in rows]
        self.rows = [self.rows[row] for row in rows]

    def find(self, words: Iterable[str]) -> int | None:
        """The column headed by the first of these words that heads one."""
        keys = [as_key(title) for title in self.header]
        word = next((word for word in words if word in keys), None)
        if word is not None and keys.count(word) > 1:
            raise self.error(None, f"two columns are headed '{word}'. Remove or rename one.")
        return None if word is None else keys.index(word)
