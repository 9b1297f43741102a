"""A price list in which single cells are changed, and rows are added and removed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from newsvar.base.errors import InputError, file_error
from newsvar.base.fields import Checker
from newsvar.files.edits.model import as_list, as_mapping
from newsvar.files.output import as_csv
from newsvar.files.products import PriceList, read_products
from newsvar.files.record.reading import is_blank
from newsvar.files.tables.cells import Cells
from newsvar.files.tables.names import as_key, as_text
from newsvar.files.tables.numbers import decimal_mark, written_number
from newsvar.files.tables.table import Source
from newsvar.files.text import replacing, write_text

TILL_PRICE = "till_price"  # a column that the model ignores: the till's price, where the owner keeps another
_HEADER = ("name", "price", "cost", "salvage")

Cell = float | str


@dataclass(eq=False)
class Row:
    """``cells`` are the filled ones, by the model's keys; ``stores``, by heading. A new row has no ``line``."""

    cells: dict[str, Cell]
    stores: dict[str, str]
    line: int | None = None

    @property
    def name(self) -> str:
        return str(self.cells.get("name", ""))

    @property
    def store(self) -> str:
        """Empty for a row that holds in every store."""
        return ", ".join(self.stores.values())

    def put(self, key: str, value: Cell | None) -> None:
        """None, or no text, empties the cell."""
        if value is None or value == "":
            self.cells.pop(key, None)
        else:
            self.cells[key] = value


def _rows_of(prices: PriceList) -> list[Row]:
    """A cell that should be a number and is none stays text."""
    rows = []
    for number, (line, typed) in enumerate(zip(prices.table.lines, prices.table.rows)):
        row = Row({}, {title: own[number] for title, own in prices.stores.items() if own[number]}, line)
        for key, place in prices.places.items():
            value = prices.columns[key][number]
            row.put(key, as_text(typed[place]) if value is None else value)
        rows.append(row)
    return rows


def _as_compared(rows: Sequence[Row]) -> list[Any]:
    def plain(cell: Cell) -> str:
        return cell.strip().removeprefix("'") if isinstance(cell, str) else written_number(cell)

    return [({key: plain(cell) for key, cell in row.cells.items()}, row.stores) for row in rows]


class PriceEditor:
    """Change the ``rows``, and `save`. New ones go last. Raises InputError unless the products are a table of text."""

    def __init__(self, document: Mapping[str, Any], model: Path) -> None:
        given = as_mapping(document.get("products"))
        if not str(given.get("file")).lower().endswith((".csv", ".tsv")):
            raise file_error(model, "keeps its products in no .csv file, so change them where they are.")
        check = Checker()
        self._source = Source.read(given, model.parent, ("products",), check)
        check.raise_faults()
        self.path = self._source.path
        history = as_mapping(document.get("history"))
        self._ignored = [str(title) for title in as_list(given.get("ignore")) if title != TILL_PRICE]
        self._capacities = list(as_mapping(document.get("capacities")))
        self._store_titles = [*as_mapping(history.get("where")), *map(str, as_list(history.get("by")))]
        self._list = None if is_blank(self.path) else self._read(self.path)
        self._before = [] if self._list is None else _rows_of(self._list)
        self.rows = [Row(dict(row.cells), dict(row.stores), row.line) for row in self._before]

    def _read(self, path: Path) -> PriceList:
        return read_products(replace(self._source, path=path), self._ignored, self._capacities, self._store_titles)

    @property
    def store_columns(self) -> list[str]:
        """The headings by which it parts its rows."""
        return [] if self._list is None else list(self._list.stores)

    def _written(self, row: Row, mark: str) -> dict[str, str]:
        cells = {key: own if isinstance(own, str) else written_number(own, mark) for key, own in row.cells.items()}
        return cells | row.stores

    def _edited(self, prices: PriceList) -> bytes:
        table = prices.table
        cells = Cells(table.source, table.separator or ",", ())
        mark = decimal_mark(table)
        places = dict(prices.places) | prices.store_places
        written = [self._written(row, mark) for row in self.rows]
        width = len(table.header)
        for key in dict.fromkeys(key for own in written for key in own if key not in places):
            if key in map(as_key, self._ignored):
                raise file_error(self.path, f"has a column '{key}' that the model ignores. Take that back first.")
            places[key] = width
            width += 1
            for line in [table.header_line or 1, *table.lines]:
                cells.change(line, places[key], key if line == table.header_line else "")
        after = {row.line: own for row, own in zip(self.rows, written)}
        for row in self._before:
            assert row.line is not None
            before = self._written(row, mark)
            for key, place in places.items() if row.line in after else ():
                if after[row.line].get(key) != before.get(key):
                    cells.change(row.line, place, after[row.line].get(key, ""))
        by_place = {place: key for key, place in places.items()}
        new = [own for row, own in zip(self.rows, written) if row.line is None]
        if new:
            cells.add_after(table.lines[-1], [[own.get(by_place.get(i, ""), "") for i in range(width)] for own in new])
        cells.remove([line for line in table.lines if line not in after])
        return cells.as_bytes()

    def save(self) -> None:
        """It writes nothing if nothing has changed, or if the new list would not read as these rows."""
        if _as_compared(self.rows) == _as_compared(self._before):
            return
        if self._list is None or not self.rows:
            written = [self._written(row, self._source.decimal or ".") for row in self.rows]
            header = list(dict.fromkeys([*_HEADER, *(key for own in written for key in own)]))
            separator = "\t" if self.path.suffix.lower() == ".tsv" else ","
            write_text(self.path, as_csv(header, [[own.get(key) for key in header] for own in written], separator))
            return
        with replacing(self.path) as scratch:
            scratch.write_bytes(self._edited(self._list))
            try:
                reads_alike = _as_compared(_rows_of(self._read(scratch))) == _as_compared(self.rows)
            except InputError:
                reads_alike = False
            if not reads_alike:
                raise file_error(self.path, "would not read back as typed, so it was left. Edit it in a spreadsheet.")
