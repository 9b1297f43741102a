"""The record of deliveries, and the counts: a row for each date and product, and perhaps store."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from newsvar.base.errors import file_error
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.files.exports.dates import date_places, read_stamps
from newsvar.files.exports.layout import open_table, with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.rows import require_numbers
from newsvar.files.output import as_csv
from newsvar.files.sheet import tidy_numbers
from newsvar.files.tables.names import as_key, as_text, fold, matcher, says_total
from newsvar.files.tables.numbers import as_numbers
from newsvar.files.tables.table import Source, Table
from newsvar.files.text import locked, write_text

HEADER = ("date", "name", "quantity")
_NEW_FOR = 7  # recorded days, in which a name that the model lacks may be a slip


class Line(NamedTuple):
    """``store`` has the store's value by the heading of its column."""

    date: np.datetime64
    name: str
    quantity: float
    store: Mapping[str, str]


def _same(one: str, other: str) -> bool:
    return fold(one).lstrip("0") == fold(other).lstrip("0")


def _is_blank(path: Path) -> bool:
    """Whether there is no file, or one of text with at most a header."""
    if not path.exists():
        return True
    is_small_text = path.is_file() and path.suffix.lower() in (".csv", ".tsv") and path.stat().st_size < 1000
    return is_small_text and len(path.read_bytes().strip().splitlines()) < 2


class Record:
    """As read: ``cells`` has every row's texts, with dates and quantities in plain form."""

    def __init__(self, source: Source) -> None:
        self.path = source.path
        self.header = list(HEADER)
        self.cells: list[list[str]] = []
        self._places = [0, 1, 2]
        self._stores: list[int] = []
        if not _is_blank(source.path):
            options = Options(source)
            self._read(open_table(options, None, "the columns date, name and quantity"), options)

    def _read(self, table: Table, options: Options) -> None:
        when = date_places(table, options, ())
        products = with_role(table, "product", "name")
        keys = list(map(as_key, table.header))
        amounts = [
            place for place, key in enumerate(keys) if key in ("quantity", "delivered", "order", "count", "stock")
        ]
        amounts = amounts or with_role(table, "units")
        if len(when) != 1 or not products or not amounts:
            raise table.error(None, "needs the columns date, name and quantity. Give them those headings.")
        self.header = list(table.header)
        self._places = [when[0], products[0], amounts[0]]
        self._stores = [place for place in with_role(table, "store") if place not in self._places]
        columns = table.columns(range(len(table.header)), {when[0]: False})
        stamps = read_stamps(table, options, [table.header[when[0]]], [columns[when[0]]])
        if len(stamps.readings) != 1:
            raise table.error(None, f"the dates in '{table.header[when[0]]}' are not clear. Write them as 2025-03-01.")
        dates = stamps.readings[0][stamps.column.codes]
        totals = np.isnat(dates) & (columns[products[0]].where(says_total) | stamps.column.where(says_total))
        rows = np.flatnonzero(~totals)
        for row in rows[np.isnat(dates[rows])][:1].tolist():
            raise table.error(row, "has no date like the others. Write it as 2025-03-01.")
        amount = columns[amounts[0]]
        values = as_numbers(table, [amount])[0][amount.codes[rows]]
        for role, place in (("product", products[0]), ("quantity", amounts[0])):
            for row in rows[columns[place].where(lambda cell: cell is None)[rows]][:1].tolist():
                raise table.error(row, f"has no {role} under '{table.header[place]}'. Fill it in, or remove the row.")
        require_numbers(table, table.header[amounts[0]], amount, rows, values, signed=True)
        texts = [np.array(list(map(as_text, column.values)), dtype=object)[column.codes[rows]] for column in columns]
        texts[when[0]] = dates[rows].astype(str)
        texts[amounts[0]] = np.array(list(map(str, tidy_numbers(values))))
        self.cells = [list(row) for row in zip(*(column.tolist() for column in texts))]

    def _store_place(self, title: str) -> int | None:
        own = [place for place, other in enumerate(self.header) if as_key(other) == as_key(title)]
        return next(iter(own + self._stores), None)

    def _of_stores(self, where: Mapping[str, Sequence[str]], *, one_of_several: bool) -> list[list[str]]:
        rows = self.cells
        for title, wanted in where.items():
            if (place := self._store_place(title)) is not None:
                kept = {cell for cell in {row[place] for row in rows} if any(_same(cell, own) for own in wanted)}
                rows = [row for row in rows if row[place] in kept or not (row[place] or one_of_several)]
        if rows and one_of_several and all(self._store_place(title) is None for title in where):
            raise file_error(
                self.path, f"has no column '{list(where)[-1]}'. Add it, to say which store each row is for."
            )
        return rows

    def by_day(
        self, names: Sequence[str], where: Mapping[str, Sequence[str]], *, one_of_several: bool = False
    ) -> tuple[dict[np.datetime64, Array], list[Notice]]:
        """Each day's units of these products, with NaN for one that has no row; and a warning of new names."""
        find = matcher(names)
        date, name, quantity = self._places
        rows = self._of_stores(where, one_of_several=one_of_several)
        places = {cell: find(cell) for cell in {row[name] for row in rows}}
        days: dict[str, Array] = {}
        for row in rows:
            if (place := places[row[name]]) is not None:
                units = (
                    days[row[date]] if row[date] in days else days.setdefault(row[date], np.full(len(names), np.nan))
                )
                units[place] = float(row[quantity]) + (0 if np.isnan(units[place]) else units[place])
        recent = sorted({row[date] for row in rows})[-_NEW_FOR:]
        familiar = {row[name] for row in rows if row[date] not in recent}
        others = sorted(cell for cell, place in places.items() if place is None and cell not in familiar)
        notes = (
            [
                Notice(
                    "unknown_names",
                    f"In {self.path.name}, and not in the model: {some(others)}.",
                    "Check the spelling.",
                )
            ]
            if others
            else []
        )
        return {np.datetime64(day): np.maximum(units, 0) for day, units in days.items()}, notes

    def enter(self, lines: Sequence[Line]) -> int:
        """Returns how many earlier rows these replace."""
        titles = list(dict.fromkeys(title for line in lines for title in line.store))
        for title in [title for title in titles if self._store_place(title) is None]:
            self.header.append(title)
            self.cells = [[*row, ""] for row in self.cells]
        stores = [self._store_place(title) or 0 for title in titles]
        new = []
        for line in lines:
            row = [""] * len(self.header)
            given = (line.date, line.name, tidy_numbers(np.array([line.quantity]))[0], *map(line.store.get, titles))
            for place, cell in zip([*self._places, *stores], given):
                row[place] = str(cell)
            new.append(row)

        def key(row: list[str]) -> tuple[str, ...]:
            return tuple(fold(row[place]).lstrip("0") for place in (*self._places[:2], *stores))

        days = {row[self._places[0]] for row in new}
        keys = set(map(key, new))
        keys |= {(*own[:2], *[""] * len(stores)) for own in keys}
        kept = [row for row in self.cells if row[self._places[0]] not in days or key(row) not in keys]
        replaced = len(self.cells) - len(kept)
        self.cells = sorted(kept + new, key=lambda row: row[self._places[0]])
        return replaced


def enter(source: Source, lines: Sequence[Line]) -> int:
    """Add these to the file, or make it; one command at a time. Returns how many rows they replace."""
    path = source.path
    if path.suffix.lower() not in (".csv", ".tsv"):
        raise file_error(path, "can be read, but only a .csv or .tsv file can be added to. Save it as one.")
    if source.decimal == "comma" or source.encoding:
        raise file_error(path, "would be written in UTF-8 with decimal points. Save it so, and remove those options.")
    with locked(path):
        record = Record(source)
        replaced = record.enter(lines)
        write_text(path, as_csv(record.header, record.cells, "\t" if path.suffix.lower() == ".tsv" else ","))
    return replaced
