"""A record of deliveries or a table of counts, as an export with a row for each date and product."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import count_of, some
from newsvar.files.exports import overlaps
from newsvar.files.exports.export import Account
from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import place_of, quoted, with_role
from newsvar.files.exports.long import Long
from newsvar.files.exports.marks import ANY, is_set
from newsvar.files.exports.rows import leave_out, require_numbers
from newsvar.files.record.columns import chosen_columns, says
from newsvar.files.record.keys import TableKeys
from newsvar.files.tables.dates import read_dates, split_time
from newsvar.files.tables.names import as_key, as_text, fold
from newsvar.files.tables.table import Column, Table
from newsvar.shop.sales.periods import DAY

_LOOKED_AT = 20  # rows
_NOON = 720  # minutes


class Entries(NamedTuple):
    """The rows that count, each with its day, its product's place or -1, and its quantity as written."""

    rows: Array
    days: Array
    owners: Array
    quantities: Array
    is_return: Array


class Whose(NamedTuple):
    """The store as the sales name it, by heading. If it is ``one_of_several``, every row must name its own."""

    where: Mapping[str, Sequence[str]]
    one_of_several: bool = False


def _same_store(one: str, other: str) -> bool:
    return fold(one).lstrip("0") == fold(other).lstrip("0")


class Ledger(Long):
    def __init__(self, table: Table, keys: TableKeys, product: int) -> None:
        self.keys = keys
        self.product_place = product
        self.chosen = chosen = chosen_columns(table, keys.options, product, is_counts=keys.is_counts)
        self.stood_in: dict[int, Array] = {}  # for a column, the rows in which its stand-in was read
        self.copies: dict[int, list[int]] = {}  # for a row, those that repeat it and do not count
        self._twins: list[Notice] = []
        columns = {**keys.options.columns, "quantity": (table.header[chosen.quantity],)}
        super().__init__(table, replace(keys.options, columns=columns), product, chosen.when, {})
        if self.stamps is None or len(self.stamps.readings) != 1:
            cure = (
                f"Write them as 2025-03-01, or add date_order: day_first or month_first under {table.source.section}."
            )
            raise table.error(None, f"the dates in '{table.header[chosen.when[0]]}' are not clear. {cure}")
        if chosen.expires is not None:
            self.roles["expires"] = table.header[chosen.expires]

    def read_columns(self, places: Sequence[int], stamps: dict[int, bool]) -> list[Column]:
        columns = super().read_columns(places, stamps)
        for number, place in enumerate(places):
            if place in self.chosen.stand_ins and None in (own := columns[number]).values:
                (other,) = self.table.columns([self.chosen.stand_ins[place]])
                self.stood_in[place] = blank = own.where(lambda cell: cell is None)
                merged = Column.of([*own.values, *other.values])
                codes = np.where(blank, other.codes + len(own.values), own.codes)
                columns[number] = Column(merged.values, merged.codes[codes]).take(np.arange(len(codes)))
        return columns

    def remarks(self) -> list[Notice]:
        """On columns that could matter and are not used."""
        return [*self._on_packs(), *self._on_other_quantities(), *self._on_statuses()]

    @property
    def unused(self) -> list[int]:
        """The headed columns that have no role."""
        marks = [title for own in self.marked.keys.values() for title in own] + [self.roles.get("store")]
        used = [
            *self.used,
            self.chosen.expires,
            self.time,
            self.store,
            *self.where,
            *map(self.chosen.stand_ins.get, self.stood_in),
        ]
        return [
            place for place, title in enumerate(self.table.header) if title and place not in used and title not in marks
        ]

    def _on_unused(self, places: Sequence[int], advice: str, *cures: Cure) -> list[Notice]:
        titles = " and ".join(f"'{self.table.header[place]}'" for place in places)
        said = f"The column{'s' * (len(places) > 1)} {titles} of {self.file} {'are' if places[1:] else 'is'} not used."
        return [Notice("record_column_unused", said, advice, files=[self.file], cures=cures)] * bool(places)

    def _on_packs(self) -> list[Notice]:
        header = self.table.header
        if self.keys.in_packs is not None:
            return []
        advice = (
            f"If the quantities count packs, write in_packs: yes under {self.table.source.section}; if units, "
            "in_packs: no."
        )
        cures = [self.table.cure("in_packs", answer) for answer in (True, False)]
        if says(title := header[self.chosen.quantity], "packs"):
            said = f"'{title}' in {self.file} is taken as units."
            return [Notice("record_column_guessed", said, advice, files=[self.file], cures=cures)]
        places = [
            place
            for place in self.unused
            if heading(header[place]).role != "money" and as_key(header[place]) != "packs"
            if says(header[place], "packs")
            or (
                says(header[place], "unit")
                and any(says(as_text(cell), "packs") for cell in set(self.table.column(place)))
            )
        ]
        return self._on_unused(places, advice, *cures)

    def _on_other_quantities(self) -> list[Notice]:
        header = self.table.header
        if "quantity" in self.keys.options.columns:
            return []
        lost = [
            place for place in self.unused if says(header[place], "lost") and any(map(is_set, self.table.column(place)))
        ]
        title = header[self.chosen.quantity]
        advice = (
            f"'{title}' is taken as the quantity. To confirm that or name another, write columns: "
            f"{{quantity: {quoted(title)}}} under {self.table.source.section}."
        )
        cures = [
            self.table.cure("columns.quantity", header[own]) for own in (self.chosen.quantity, *self.chosen.rivals)
        ]
        return self._on_unused([*self.chosen.rivals, *lost], advice, *cures)

    def _on_statuses(self) -> list[Notice]:
        notes = []
        for place in with_role(self.table, "status") if self.options.voided is None else ():
            title = self.table.header[place]
            marks = [value for own in self.marked.keys.values() for value in own.get(title, ())]
            values = sorted({as_text(cell) for cell in self.table.column(place) if cell is not None} - set(marks))
            if len(values) > 1 and place not in (*self.used, *self.where) and marks != [ANY]:
                said = f"The rows of {self.file} count whether '{title}' says {some(values, mark=' or ')}."
                advice = (
                    f"Under {self.table.source.section}, voided: {{{quoted(title)}: [...]}} lists any that do not, "
                    "refunds any that are returns, and voided: none confirms it."
                )
                notes.append(
                    Notice(
                        "record_column_unused",
                        said,
                        advice,
                        files=[self.file],
                        cures=[self.table.cure("voided", "none")],
                    )
                )
        return notes

    def repeats(self, seen: overlaps.Rows, named: Sequence[Column]) -> Array:
        """A row is a copy if it equals another in every cell, a document's number among them."""
        header = self.table.header
        again = np.zeros(len(seen.rows), dtype=bool)
        cells = seen.day.astype(np.int64) * len(self.product.values) + self.product.codes[seen.rows]
        cells = cells if seen.store is None else cells * (seen.store.max() + 1) + seen.store
        if self.keys.is_counts or not np.any(np.diff(np.sort(cells)) == 0):
            return again
        codes = np.column_stack([column.codes[seen.rows] for column in self.table.columns(range(len(header)))])
        _, firsts, kinds = np.unique(codes, axis=0, return_index=True, return_inverse=True)
        originals = seen.rows[firsts[kinds.ravel()]]
        again = originals != seen.rows
        has_reference = any(heading(title).role == "id" or says(title, "reference") for title in header)
        if has_reference or self.options.overlap == "once" or not again.any():
            for original, row in zip(originals[again].tolist(), seen.rows[again].tolist()):
                self.copies.setdefault(original, []).append(row)
            return again
        where = self.table.locate(seen.rows[again].tolist())
        said = f"{self.file} has {count_of(int(again.sum()), 'row')} equal to another ({where}), and both count."
        advice = (
            f"Under {self.table.source.section}, overlap: add confirms that, and overlap: once counts such rows once."
        )
        self._twins = [Notice("rows_added_up", said, advice, files=[self.file], cures=overlaps.cures(self.table))]
        return again & False

    def store_place(self, title: str, wanted: Sequence[str]) -> int | None:
        """The column for the store that the sales have under this heading: by a key, its heading, or its cells."""
        if "store" in self.options.columns:
            return place_of(self.table, self.options.columns["store"][0])
        header = self.table.header
        places = [place for place in range(len(header)) if place not in self.used]
        by_heading = [place for place in places if as_key(header[place]) == as_key(title)] + with_role(
            self.table, "store"
        )
        by_cells = (
            place
            for place in places
            if any(
                _same_store(as_text(cell), own)
                for cell in set(self.table.column(place))
                for own in wanted
                if not own.isdigit()
            )
        )
        return next(itertools.chain(by_heading, by_cells), None)

    def _of_store(self, whose: Whose) -> Array:
        rows = self.groups[None]
        places = {title: self.store_place(title, wanted) for title, wanted in whose.where.items()}
        if whose.one_of_several and set(places.values()) <= {None}:
            raise self.table.error(
                None,
                f"has no column '{list(places)[-1]}'. Add it, to say which store each row is for; or name it with "
                "columns: {store: ...}.",
            )
        for title, place in places.items():
            if place is not None and place not in self.used:
                self.roles["store"] = self.table.header[place]
                column = self.columns.get(place) or self.table.columns([place])[0]
                is_ours = [
                    not whose.one_of_several
                    if cell is None
                    else any(_same_store(as_text(cell), own) for own in whose.where[title])
                    for cell in column.values
                ]
                rows = rows[np.array(is_ours)[column.codes[rows]]]
        return rows

    def entries(self, names: Sequence[str], whose: Whose, account: Account) -> Entries:
        """A count that is stamped before noon is the closing stock of the day before."""
        assert self.stamps
        self._twins = []
        rows = self._of_store(whose)
        if others := self.count - len(rows):
            account.left_out.append(f"{count_of(others, 'row')} of other stores or kinds")
        is_sum = self.product.where(lambda cell: cell is None) & self.stamps.column.where(lambda cell: cell is None)
        rows = leave_out(self.table, rows, is_sum[rows], "undated row", account.left_out)
        rows = self.rows_that_count(rows, names, account) if len(rows) else rows
        find = self.finder(names)
        owners = np.array([-1 if (own := find(as_text(cell))) is None else own for cell in self.product.values])
        place = self.chosen.quantity
        quantities = self.values(place, rows)
        require_numbers(self.table, self.table.header[place], self.columns[place], rows, quantities, signed=True)
        days = self.stamps.readings[0][self.stamps.column.codes[rows]]
        if self.keys.is_counts and (minutes := self.minutes(rows)) is not None:
            days = days - ((minutes > 0) & (minutes < _NOON))
        account.notes += [*self.notes, *self._twins]
        quantities = np.where(self.marked.refunds[rows], -np.abs(quantities), quantities)
        is_return = ((quantities < 0) | self.marked.refunds[rows]) & (not self.keys.is_counts)
        return Entries(rows, days, owners[self.product.codes[rows]], quantities, is_return)

    def minutes(self, rows: Array) -> Array | None:
        """The time of day of these rows, or -1; None if the table shows none."""
        assert self.stamps
        if self.stamps.minutes is not None:
            return self.stamps.minutes[rows]
        cells = self.table.column(self.chosen.when[0] if self.time is None else self.time)
        minute = max(split_time(cell)[1] for cell in cells[:_LOOKED_AT])  # all rows have the same
        return None if minute < 0 else np.full(len(rows), minute)

    def best_before(self, rows: Array) -> Array:
        """NaT where a row has none; for a month, its last day. Raises InputError for a cell that is no date."""
        assert self.chosen.expires is not None and self.stamps
        (column,) = self.table.columns([self.chosen.expires])
        delivered = [cell for cell in self.stamps.column.values if cell is not None]  # they show the order of the parts
        readings = read_dates([*column.values, *delivered], self.options.date_order)
        dates = np.array(readings[0][: len(column.values)], dtype=DAY)
        is_month = [len(re.findall(r"\d+|[^\W\d]+", as_text(cell))) == 2 for cell in column.values]
        dates = np.where(is_month, (dates.astype("datetime64[M]") + 1).astype(DAY) - 1, dates)[column.codes[rows]]
        for row in (
            rows[np.isnat(dates) & column.where(is_set)[rows]][:1].tolist() if "expires" in self.options.columns else ()
        ):
            raise self.table.error(row, f"'{as_text(column.cell(row))[:40]}' is no best-before date. Correct the cell.")
        return dates
