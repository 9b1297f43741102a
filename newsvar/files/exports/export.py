"""What every layout of an export shares: its rows by store, and the way from a tally to `Sales`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np

from newsvar.base.errors import Fault, InputError, suggest
from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import count_of, some
from newsvar.files.exports import overlaps, stores
from newsvar.files.exports.dates import Stamps, read_stamps, time_place
from newsvar.files.exports.layout import place_of, quoted, with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.prices import Prices
from newsvar.files.exports.rows import kept_by, leave_out
from newsvar.files.tables.joined import Joined, piece_name
from newsvar.files.tables.names import as_text, fold, matcher, plain_words, says_total
from newsvar.files.tables.table import MOST_CELLS, Column, Table
from newsvar.shop.sales.periods import DAY

_EARLIEST = np.datetime64("1700-01-01")
_LATEST = np.datetime64("2200-01-01")
_MOST_MISSING = 200
_NEAR = 0.8  # how alike two names are, for one to be taken as a slip for the other


@dataclass
class Tally:
    """Units by period and product, in any order. ``readings`` holds the periods' days, as in `Stamps`.

    Each period has so many of the table's ``rows``, one of which is its ``example``, and so many ``by_hour``.
    """

    units: Array
    readings: list[Array]
    open: Array
    sold_out: Array | None = None
    promotion: Array | None = None
    weights: Array | None = None
    rows: Array | None = None
    example: Array | None = None
    by_hour: Array | None = None


@dataclass
class Account:
    """What to tell the user about one reading."""

    notes: list[Notice] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    notes_if_alike: list[Notice] = field(default_factory=list)
    misspelt: dict[int, Fault] = field(default_factory=dict)
    used: int = 0  # rows


class Export(ABC):
    """A table whose columns have been told apart. It is read once, however many stores it has."""

    layout: str
    stamps: Stamps | None
    count: int  # of rows

    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.options = options
        self.file = table.name
        self.roles: dict[str, str | tuple[str, ...]] = {}  # the headings used
        self.columns: dict[int, Column] = {}
        self.where = {place_of(table, title): wanted for title, wanted in options.where.items()}
        self.by = None if options.by is None else place_of(table, options.by)
        self.store: int | None = None
        self.time: int | None = None  # a column of the time of day alone
        self.maybe_stores: list[int] = []
        self.guesses: dict[str, Any] = {}  # other keys of the history that would give this reading

    def load(self, places: Sequence[int | None], when: Sequence[int] = (), *, rows_are_periods: bool = False) -> None:
        """Read the columns with a role, those that may hold stores, and the dates in the columns ``when``."""
        table = self.table
        options = self.options
        taken = [*places, *when, *self.where, self.by]
        self.store = next((place for place in with_role(table, "store") if place not in (*places, *when)), None)
        self.time = time = time_place(table, [place for place in taken if place is not None]) if when else None
        self.maybe_stores = stores.candidates(table, [*taken, time])
        wanted = [place for place in dict.fromkeys([*taken, self.store, time, *self.maybe_stores]) if place is not None]
        timed = [*(when if len(when) == 1 else ()), *([] if time is None else [time])]
        self.columns = dict(zip(wanted, self.read_columns(wanted, dict.fromkeys(timed, options.needs_minutes))))
        self.count = len(self.columns[wanted[0]].codes)
        self.stamps = None
        if when:
            titles = [table.header[place] for place in when]
            cells = [self.columns[place] for place in when]
            times = None if time is None else self.columns.pop(time)
            self.stamps = read_stamps(table, options, titles, cells, times, rows_are_periods=rows_are_periods)
            if len(when) == 1 and when[0] not in (*places, *self.where, self.by):
                del self.columns[when[0]]  # the stamps hold all of it, and a long file's memory is short

    def read_columns(self, places: Sequence[int], stamps: dict[int, bool]) -> list[Column]:
        """As `Table.columns`."""
        return self.table.columns(places, stamps)

    def require_in_every_piece(self, places: Sequence[int | None]) -> None:
        """Raises InputError for a file or a sheet that lacks one of these columns."""
        for place in places if isinstance(self.table, Joined) else ():
            assert isinstance(self.table, Joined)
            for piece in [] if place is None else self.table.lacking(place):
                title = self.table.header[place or 0]
                raise piece.error(
                    None,
                    f"{piece_name(piece)} has no column '{title}', and the others have. Give them the same headings.",
                )

    def finder(self, names: Sequence[str]) -> Callable[[str], int | None]:
        """Finds a product's place among the names by the table's spelling."""
        return matcher(names)

    def _totals(self, place: int) -> Array:
        column = self.columns[place]
        if place in self.where:
            return np.zeros(len(column.values), dtype=bool)
        return stores.totals_among(column, self.sizes)

    @cached_property
    def total_of_stores(self) -> Array | bool:
        """For each row, whether its store is no store, but a total."""
        if self.store is None:
            return False
        column = self.columns[self.store]
        totals = self._totals(self.store)[column.codes]
        if self.stamps and any(map(says_total, column.values)):
            totals |= column.where(says_total) & self.stamps.column.where(lambda cell: cell is None)
        return totals

    def counted_once(self, rows: Array, keys: Sequence[int], account: Account) -> Array:
        """The rows without those of a day that stands twice. ``keys`` are the columns that say what a row is for."""
        stamps = self.stamps
        assert stamps
        if self.options.overlap == "add":
            return rows
        by_day = stamps.readings[0] if stamps.readings else np.array(list(map(as_text, stamps.column.values)))
        days, rank = np.unique(by_day, return_inverse=True)
        store = None if self.store is None else self.columns[self.store].codes[rows]
        seen = overlaps.Rows(
            rows, rank.astype(np.int32)[stamps.column.codes[rows]], days.astype(str).tolist(), store, stamps.minutes
        )
        if isinstance(self.table, Joined):
            apart = [self.columns[place] for place in self.maybe_stores]
            compared = seen
            if self.store is not None and self.table.lacking(self.store):  # such a piece may be any store's copy
                compared = seen._replace(store=None)
                apart.append(self.columns[self.store])
            copied = overlaps.copied_from_other_pieces(self.table, self.options, compared, self.sums, apart)
            if copied.any():
                account.left_out.append(
                    f"{count_of(int(copied.sum()), 'row')} of days that another file or sheet has too"
                )
                seen = seen._replace(rows=rows[~copied], day=seen.day[~copied])
        named = [self.columns[place] for place in (*keys, self.store) if place is not None]
        again = self.repeats(seen, named)
        return self._without_repeats(seen, again, account) if again.any() else seen.rows

    def repeats(self, seen: overlaps.Rows, named: Sequence[Column]) -> Array:
        """For each of these rows, whether it is a copy. The ``named`` columns say what a row is for."""
        return overlaps.repeated(seen, list(self.columns.values()), named)

    def _rows_by_piece(self, rows: Array) -> dict[str, Array]:
        """For each file or sheet that has some of these rows, a mask of them."""
        table = self.table
        if not isinstance(table, Joined):
            return {piece_name(table): np.ones(len(rows), dtype=bool)}
        pieces = table.piece_of_row[rows]
        return {piece_name(table.pieces[piece]): pieces == piece for piece in np.unique(pieces).tolist()}

    def _without_repeats(self, seen: overlaps.Rows, again: Array, account: Account) -> Array:
        repeats = np.flatnonzero(again)
        unsettled = {}
        for name, is_own in self._rows_by_piece(seen.rows[repeats]).items():
            way = self.options.overlap_in.get(frozenset([name]), self.options.overlap)
            again[repeats[is_own]] = way != "add"
            if way is None:
                unsettled[name] = repeats[is_own]
        if unsettled:
            days = [seen.days[day] for day in np.unique(seen.day[np.concatenate(list(unsettled.values()))]).tolist()]
            span = days[0] if len(days) == 1 else f"{len(days)} days from {days[0]} to {days[-1]}"
            account.notes.append(
                Notice(
                    "repeated_rows",
                    f"In {self.file}, the rows of {span} stand twice, row for row, and the repeated ones count once.",
                    f"Under {self.table.source.section}, overlap: once confirms that, and overlap: add adds them up.",
                    files=[self.file],
                    cures=overlaps.cures(self.table, list(unsettled)[:1]),
                )
            )
        return leave_out(self.table, seen.rows, again, "repeated row", account.left_out)

    def counted(self, tally: Tally, rows: Array, period: Array) -> Tally:
        """The tally with what these rows, each in its period, say of the periods."""
        count = len(tally.units)
        tally.example = np.zeros(count, dtype=np.int64)
        tally.example[period[::-1]] = rows[::-1]
        tally.rows = np.bincount(period, minlength=count)
        if self.stamps and self.stamps.minutes is not None:
            hours = self.stamps.minutes[rows] // 60 + 1  # with no time at all in the first column
            tally.by_hour = np.bincount(period * np.int32(25) + hours, minlength=25 * count).reshape(count, 25)[:, 1:]
        return tally

    def sums(self, rows: Array, groups: Array, count: int) -> Array:
        """What sold in so many groups of these rows: a row a group, and a column for each product, or one for all."""
        return np.bincount(groups, self.sizes()[rows], count)[:, None]

    @abstractmethod
    def sizes(self) -> Array:
        """For each row of the table, how much it sold in all."""

    @cached_property
    def groups(self) -> dict[str | None, Array]:
        """The rows that `where` keeps, for each value of `by`."""
        kept = np.ones(self.count, dtype=bool)
        if (stamps := self.stamps) and stamps.titles[0] in stamps.column.values:  # where exports were joined
            kept &= ~stamps.column.where(lambda cell: cell == stamps.titles[0])
        for place, wanted in self.where.items():
            kept &= kept_by(self.table, self.table.header[place], self.columns[place], wanted)
        rows = np.flatnonzero(kept).astype(np.int32)
        if not len(rows):
            raise self.table.error(None, "has no row with all the values of 'where' together. Check that key.")
        if self.by is None:
            return {None: rows}
        spelt = [as_text(cell) for cell in self.columns[self.by].values]
        folded = Column.of(map(fold, spelt))
        codes = folded.codes[self.columns[self.by].codes[rows]]
        parts = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
        found = {spelt[self.columns[self.by].codes[part[0]]]: part for part in parts if len(part)}
        totals = self._totals(self.by)
        if "" in found and len(found[""]) > 3:
            raise self.table.error(int(found[""][0]), f"'{self.table.header[self.by]}' is empty. Fill it in.")
        return {
            name: found[name]
            for name in sorted(found, key=lambda name: (len(name) * name.isdigit(), name))
            if name and not totals[self.columns[self.by].codes[found[name][0]]]
        }

    def stores_in(self, rows: Array, account: Account) -> Array | None:
        """Each row's store, if these rows have several. That they are added up is said, unless `where` asked for it."""
        if self.store is None or len((column := self.columns[self.store].take(rows)).values) < 2:
            return None
        title = self.table.header[self.store]
        named = [as_text(cell) for cell in column.values if cell is not None]
        if (
            len(named) > 1
            and self.store not in self.where
            and self.store != self.by
            and "stores" not in self.options.accept
        ):
            account.notes.append(
                Notice(
                    "stores",
                    f"{self.file} has {count_of(len(named), 'value')} in the column '{title}' ({some(named, 3)}), and "
                    "their sales are added up.",
                    f"For one store, add where: {{{quoted(title)}: {quoted(named[0])}}} to the "
                    f"history; for a plan each, add by: {quoted(title)}.",
                    files=[self.file],
                    cures=[
                        Cure("history.where", {title: named[0]}),
                        Cure("history.by", title),
                        Cure("history.accept", ("stores",)),
                    ],
                )
            )
        return column.codes

    def on_rows_left_out(self, kinds: Sequence[str]) -> list[Notice]:
        return [Notice("rows_left_out", f"Left out {what} of {self.file}.", files=[self.file]) for what in kinds]

    def note_missing(
        self, names: Sequence[str], missing: list[int], others: list[str], what: str, account: Account
    ) -> None:
        """A product with no row or column is new, unless its name is near one of the ``others`` in the table."""
        bare = [" ".join(plain_words(other)) for other in others] if missing else []
        for place in missing[:_MOST_MISSING]:
            name = names[place]
            message = f"has no {what} for the product '{name}'. {suggest(name, others or names)}"
            if len(missing) == len(names):
                account.misspelt[place] = self.table.fault(None, message)
            elif get_close_matches(" ".join(plain_words(name)), bare, 1, _NEAR):
                cure = "If it is new, give it 'like', a 'demand' or 'on_sale'."
                account.misspelt[place] = self.table.fault(None, f"{message} {cure}")
        if len(missing) == len(names):
            raise InputError(account.misspelt.values())

    def owners(self, product: Column, rows: Array, names: Sequence[str], account: Account) -> Array:
        """For each row, its product's place among the names, or -1."""
        find = self.finder(names)
        spelt = [as_text(cell) for cell in product.values]
        places = np.array([-1 if (place := find(name)) is None else place for name in spelt], dtype=np.int32)
        missing = sorted(set(range(len(names))) - set(places.tolist()))
        self.note_missing(names, missing, [name for name, place in zip(spelt, places) if place < 0], "row", account)
        codes = product.codes[rows]
        present = np.bincount(codes, minlength=len(spelt)) > 0
        if others := sorted(spelt[code] for code in np.flatnonzero(present & (places < 0))):
            said = Notice(
                "other_products",
                f"{self.file} also has sales of products that are not in the model: {some(others)}.",
                products=others,
                files=[self.file],
            )
            account.notes_if_alike.append(said)
            others_rows = count_of(int((places < 0)[codes].sum()), "row")
            account.left_out.append(f"{count_of(len(others), 'other product')} ({others_rows})")
        return places[codes]

    def periods(self, rows: Array, products: int) -> tuple[Array, list[Array], int]:
        """For each row its period, where rows of one day or label are one; their readings; and how many there are."""
        assert self.stamps
        codes = self.stamps.column.codes[rows]
        used = np.flatnonzero(np.bincount(codes, minlength=len(self.stamps.column.values)))
        keys = self.stamps.readings[0][used] if self.stamps.readings else used
        _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) * products > MOST_CELLS:
            raise self.table.error(None, f"spans more than the limit of {MOST_CELLS:,} periods x products. Keep fewer.")
        period = np.zeros(len(self.stamps.column.values), dtype=np.int32)
        period[used] = np.argsort(order := np.argsort(first))[numbers]  # in the file's order, for want of a better
        return period[codes], [reading[used[first[order]]] for reading in self.stamps.readings], len(first)

    def require_dates(self, rows: Array) -> None:
        assert self.stamps
        column = self.stamps.column
        readings = self.stamps.readings
        bad = np.isnat(readings[0]) if readings else np.array([cell is None for cell in column.values])
        for row in rows[bad[column.codes[rows]]][:1].tolist() if bad.any() else ():
            what = (
                "the date is empty"
                if column.cell(row) is None
                else f"'{as_text(column.cell(row))[:40]}' is not a date like the others"
            )
            raise self.table.error(row, f"{what}. Correct it; or if this is a totals row or a note, remove it.")
        if readings:
            self._refuse_absurd_dates(rows, readings[0])

    def _refuse_absurd_dates(self, rows: Array, days: Array) -> None:
        assert self.stamps
        options = self.options
        absurd = ((days < _EARLIEST) & (options.since is None)) | ((days > _LATEST) & (options.until is None))
        absurd &= ~np.isin(days, np.array(list(options.leave_out), DAY))
        codes = self.stamps.column.codes
        for row in rows[absurd[codes[rows]]][:1].tolist() if absurd.any() else ():
            cure = "Correct it, or leave it out with 'since' or 'until' under history."
            raise self.table.error(row, f"{days[codes[row]]} cannot be the day of a sale. {cure}")

    @abstractmethod
    def names(self) -> list[str]:
        """Every product in the table."""

    @abstractmethod
    def tally(self, rows: Array, names: Sequence[str], account: Account) -> Tally: ...

    @property
    def unused_promotion(self) -> str | None:
        """The heading of a column that seems to mark promotions, and that no key names."""
        return None

    def prices(self, *, by_units: bool = True) -> Prices:
        """The latest unit prices that the export shows; ``by_units``, also as its takings over its quantities."""
        return Prices({}, None)


def distinct_names(cells: Sequence[object]) -> list[str]:
    """One spelling of each name, without totals."""
    spelt = {as_text(cell) for cell in cells if cell is not None and not (says_total(cell) and len(str(cell)) < 12)}
    return list({fold(name): name for name in sorted(spelt, reverse=True)}.values())[::-1]


def netted(units: Array, refunds: int, file: str, account: Account) -> Array:
    """The units with none below 0, and a note if any row was a refund."""
    if refunds:
        account.notes.append(
            Notice(
                "negative_rows",
                f"{file} has {count_of(refunds, 'refund or negative row')}. Each is netted off the sales of its own "
                "day, which never go below 0.",
            )
        )
    return np.maximum(np.round(units, 9), 0) + 0.0 if refunds else units
