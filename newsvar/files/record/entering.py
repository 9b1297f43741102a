"""Entering orders or counts in their table."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np

from newsvar.base.errors import file_error
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.files.exports.export import Account
from newsvar.files.output import as_csv
from newsvar.files.record.keys import HEADER, TableKeys
from newsvar.files.record.ledger import Entries, Ledger, Whose
from newsvar.files.record.reading import is_blank, open_record
from newsvar.files.tables.cells import Cells, date_form
from newsvar.files.tables.names import as_text
from newsvar.files.tables.numbers import decimal_mark, written_number
from newsvar.files.text import locked, replacing, write_text
from newsvar.shop.sales.periods import as_date

_EXAMPLES = 200  # dates, which show how the file writes them


class Orders(NamedTuple):
    """One store's quantities as the table counts them, by day and product name. ``store`` is by its heading."""

    names: Sequence[str]
    store: Mapping[str, str]
    quantities: Mapping[np.datetime64, Mapping[str, float]]


def _start(keys: TableKeys, entered: Sequence[Orders]) -> None:
    """Write the file anew, with the headings that the model names."""
    options = keys.options
    path = options.source.path
    titles = list(dict.fromkeys(title for own in entered for title in own.store))
    header = [options.columns.get(role, (usual,))[0] for role, usual in zip(("date", "product", "quantity"), HEADER)]
    kept = {title: values[0] for title, values in options.where.items() if title not in titles}
    empty = [*options.columns.get("expires", ()), *(options.voided or ()), *(options.refunds or ())]
    rows = [
        [
            str(day),
            name,
            written_number(quantity, options.source.decimal or "."),
            *map(own.store.get, titles),
            *kept.values(),
        ]
        + [""] * len(empty)
        for own in entered
        for day, quantities in own.quantities.items()
        for name, quantity in quantities.items()
    ]
    text = as_csv(
        [*header, *(options.columns.get("store", titles) if len(titles) == 1 else titles), *kept, *empty],
        sorted(rows, key=lambda row: str(row[0])),
        "\t" if path.suffix.lower() == ".tsv" else ",",
    )
    if options.source.encoding:
        with replacing(path) as scratch:
            scratch.write_bytes(text.lstrip("\ufeff").encode(options.source.encoding, errors="replace"))
    else:
        write_text(path, text)


class _Editor:
    """It writes dates, numbers and names as the file has them."""

    def __init__(self, ledger: Ledger, names: Sequence[str]) -> None:
        assert ledger.stamps
        table = self._table = ledger.table
        self._ledger = ledger
        self._cells = Cells(table.source, table.separator or ",", names)
        self._mark = decimal_mark(table)
        dated = [
            (cell, day)
            for cell, day in zip(ledger.stamps.column.values, ledger.stamps.readings[0])
            if not np.isnat(day)
        ]
        self._date_form = date_form({as_text(cell): as_date(day) for cell, day in dated[-_EXAMPLES:]})
        self._new: list[list[str]] = []
        self.replaced = 0
        self.has_come = False  # whether an order was changed of which the record says what was received

    def _line(self, row: int) -> int:
        """A long file's lines are counted only if some of them are no rows."""
        first = self._table.lines[0]
        lines = self._cells.lines
        is_even = len(lines) - (not lines[-1].strip()) - first + 1 == self._ledger.count
        return first + row if is_even else self._table.line(row) or 0

    @property
    def _quantity_place(self) -> int:
        """An order goes under what was ordered, and leaves what was received alone."""
        chosen = self._ledger.chosen
        return chosen.stand_ins.get(chosen.quantity, chosen.quantity)

    def _change(self, rows: Array, written: Array, quantity: float) -> None:
        """The last of a product's rows on one day takes the whole quantity, and so does any copy of that row."""
        ledger = self._ledger
        self.replaced += len(rows)
        if np.isclose(written.sum(), quantity, rtol=1e-9) and not (ledger.keys.is_counts and len(rows) > 1):
            return
        if self._quantity_place != ledger.chosen.quantity:
            pending = ledger.stood_in.get(ledger.chosen.quantity)
            self.has_come |= pending is None or not pending[rows].all()
        for row, old, new in zip(rows.tolist(), written.tolist(), [*[0.0] * (len(rows) - 1), quantity]):
            for own in (row, *ledger.copies.get(row, ())) if old != new else ():
                self._cells.change(self._line(own), self._quantity_place, written_number(new, self._mark))

    def _add(self, day: np.datetime64, name: str, quantity: float, store: Mapping[str, str]) -> None:
        ledger = self._ledger
        row = [""] * len(self._table.header)
        for place, values in ledger.where.items():
            row[place] = values[0]
        for title, value in store.items():
            if (own := ledger.store_place(title, [value])) is not None:
                row[own] = value
        (when,) = ledger.chosen.when
        is_planned = when in ledger.stood_in
        row[ledger.chosen.stand_ins[when] if is_planned else when] = as_date(day).strftime(self._date_form)
        row[ledger.product_place] = name
        row[self._quantity_place] = written_number(quantity, self._mark)
        self._new.append(row)

    def enter(self, orders: Orders, entries: Entries) -> None:
        """``entries`` are those of the same store."""
        product = self._ledger.product
        latest = np.full(len(orders.names) + 1, -1)
        latest[entries.owners] = entries.rows
        places = {name: place for place, name in enumerate(orders.names)}
        for day, quantities in orders.quantities.items():
            that_day = Entries(*(column[(entries.days == day) & ~entries.is_return] for column in entries))
            for name, quantity in quantities.items():
                if (own := that_day.owners == places[name]).any():
                    self._change(that_day.rows[own], that_day.quantities[own], quantity)
                else:
                    row = latest[places[name]]
                    self._add(day, name if row < 0 else as_text(product.cell(row)), quantity, orders.store)

    def withdraw(self, day: np.datetime64, entries: Entries) -> int:
        """Remove that day's rows of one store's products, and say how many they were."""
        rows = entries.rows[(entries.days == day) & (entries.owners >= 0) & ~entries.is_return].tolist()
        self._cells.remove([self._line(own) for row in rows for own in (row, *self._ledger.copies.get(row, ()))])
        return len(rows)

    def name_store(self, title: str, store: str) -> None:
        """Add a column that says this store in every row."""
        place = len(self._table.header)
        self._cells.change(self._table.header_line or 1, place, title)
        for row in range(self._ledger.count):
            self._cells.change(self._line(row), place, store)

    def save(self) -> None:
        stamps = self._ledger.stamps
        assert stamps
        last = np.flatnonzero(~np.isnat(stamps.readings[0])[stamps.column.codes])[-1]
        if self._new:
            self._cells.add_after(self._line(int(last)), self._new)
        with replacing(self._table.source.path) as scratch:
            scratch.write_bytes(self._cells.as_bytes())


def _require_text(keys: TableKeys) -> Path:
    path = keys.options.source.path
    if keys.options.patterns or path.suffix.lower() not in (".csv", ".tsv"):
        raise file_error(path, "can be read, but only one .csv or .tsv file can be added to. Save it as one.")
    return path


def _ledger(keys: TableKeys, names: Sequence[str], zone: tzinfo | None) -> Ledger:
    ledger = open_record(keys, names, zone)
    if not isinstance(ledger, Ledger) or ledger.chosen.when[1:] or keys.options.columns.get("product", ())[1:]:
        said = "can be read, but adding to it needs one column each for date, name and quantity."
        raise file_error(keys.options.source.path, said)
    return ledger


def _entries_of(ledger: Ledger, orders: Orders, *, several_stores: bool) -> Entries:
    whose = Whose({title: [value] for title, value in orders.store.items()}, several_stores)
    return ledger.entries(orders.names, whose, Account())


def enter(
    keys: TableKeys, entered: Sequence[Orders], zone: tzinfo | None, *, several_stores: bool
) -> tuple[int, list[Notice]]:
    """Add these to the file, or make it; one command at a time. Returns how many rows they replace, and warnings."""
    path = _require_text(keys)
    with locked(path):
        if is_blank(path):
            _start(keys, entered)
            return 0, []
        ledger = _ledger(keys, entered[0].names, zone)
        editor = _Editor(ledger, entered[0].names)
        for orders in entered:
            editor.enter(orders, _entries_of(ledger, orders, several_stores=several_stores))
        editor.save()
    title = ledger.table.header[ledger.chosen.quantity]
    said = f"{path.name} already says under '{title}' what came of these orders. That was left as it is, and counts."
    return editor.replaced, [Notice("already_received", said, files=[path.name])] * editor.has_come


def withdraw(keys: TableKeys, orders: Orders, zone: tzinfo | None, *, several_stores: bool) -> int:
    """Remove the rows of this store on the one day of these orders. Returns how many they were."""
    with locked(_require_text(keys)):
        ledger = _ledger(keys, orders.names, zone)
        editor = _Editor(ledger, orders.names)
        (day,) = orders.quantities
        count = editor.withdraw(day, _entries_of(ledger, orders, several_stores=several_stores))
        editor.save()
    return count


def first_day_without_store(keys: TableKeys, names: Sequence[str], title: str) -> np.datetime64 | None:
    """None if the table has no rows, or says which store each is for."""
    ledger = open_record(keys, names, None)
    if not isinstance(ledger, Ledger) or ledger.store_place(title, ()) is not None:
        return None
    assert ledger.stamps
    days = ledger.stamps.readings[0]
    return days[~np.isnat(days)].min()


def name_store(keys: TableKeys, names: Sequence[str], title: str, store: str) -> None:
    """Say in a new column that all its rows are this store's."""
    with locked(_require_text(keys)):
        editor = _Editor(_ledger(keys, names, None), names)
        editor.name_store(title, store)
        editor.save()
