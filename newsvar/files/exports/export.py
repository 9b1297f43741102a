"""What every layout of an export shares: its rows by store, and the way from a tally to `Sales`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from newsvar.base.errors import Fault, InputError, suggest
from newsvar.base.numerics import Array
from newsvar.base.wording import count_of, some
from newsvar.files.exports.dates import Stamps
from newsvar.files.exports.layout import place_of, quoted, with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.rows import kept_by
from newsvar.files.tables.names import as_text, fold, matcher, plain_words, says_total
from newsvar.files.tables.table import MOST_CELLS, Column, Table

_MOST_MISSING = 200
_NEAR = 0.8  # how alike two names are, for one to be taken as a slip for the other


@dataclass
class Tally:
    """Units by period and product, in any order. ``readings`` holds the periods' days, as in `Stamps`."""

    units: Array
    readings: list[Array]
    open: Array
    sold_out: Array | None = None


@dataclass
class Account:
    """What to tell the user about one reading."""

    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    notes_if_alike: list[str] = field(default_factory=list)
    misspelt: dict[int, Fault] = field(default_factory=dict)


class Export(ABC):
    """A table whose columns have been told apart. It is read once, however many stores it has."""

    layout: str
    stamps: Stamps | None

    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.options = options
        self.file = table.source.path.name
        self.roles: dict[str, str | tuple[str, ...]] = {}  # the headings used
        self.columns: dict[int, Column] = {}
        self.where = {place_of(table, title): wanted for title, wanted in options.where.items()}
        self.by = None if options.by is None else place_of(table, options.by)
        self.store: int | None = None

    def load(self, places: Sequence[int | None], stamps: Sequence[int] = ()) -> None:
        """``places`` have a role. Of the others, one may be that of the store."""
        if self.store is None:
            self.store = next((place for place in with_role(self.table, "store") if place not in places), None)
        wanted = [place for place in dict.fromkeys([*places, *self.where, self.by, self.store]) if place is not None]
        timed = dict.fromkeys(stamps if len(stamps) == 1 else (), self.options.timezone is not None)
        self.columns = dict(zip(wanted, self.table.columns(wanted, timed)))

    @cached_property
    def groups(self) -> dict[str | None, Array]:
        """The rows that `where` keeps, for each value of `by`."""
        kept = np.ones(len(next(iter(self.columns.values())).codes), dtype=bool)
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
        if "" in found and len(found[""]) > 3:
            raise self.table.error(int(found[""][0]), f"'{self.table.header[self.by]}' is empty. Fill it in.")
        return {
            name: found[name]
            for name in sorted(found, key=lambda name: (len(name) * name.isdigit(), name))
            if name and not says_total(name)
        }

    def stores_in(self, rows: Array, account: Account) -> Array | None:
        """Each row's store, if these rows have several. That they are added up is said, unless `where` asked for it."""
        if self.store is None or len((column := self.columns[self.store].take(rows)).values) < 2:
            return None
        title = self.table.header[self.store]
        named = [as_text(cell) for cell in column.values if cell is not None]
        if len(named) > 1 and self.store not in self.where and self.store != self.by:
            account.notes.append(
                f"{self.file} has {count_of(len(named), 'value')} in the column '{title}' ({some(named, 3)}), and "
                "their "
                f"sales are added up. For one store, add where: {{{quoted(title)}: {quoted(named[0])}}} to the "
                "history; "
                f"for a plan each, add by: {quoted(title)}."
            )
        return column.codes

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
        find = matcher(names)
        spelt = [as_text(cell) for cell in product.values]
        places = np.array([-1 if (place := find(name)) is None else place for name in spelt], dtype=np.int32)
        missing = sorted(set(range(len(names))) - set(places.tolist()))
        self.note_missing(names, missing, [name for name, place in zip(spelt, places) if place < 0], "row", account)
        codes = product.codes[rows]
        present = np.bincount(codes, minlength=len(spelt)) > 0
        if others := sorted(spelt[code] for code in np.flatnonzero(present & (places < 0))):
            said = f"{self.file} also has sales of products that are not in the model: {some(others)}."
            account.notes_if_alike.append(said)
            account.left_out.append(count_of(len(others), "other product"))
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

    @abstractmethod
    def names(self) -> list[str]:
        """Every product in the table."""

    @abstractmethod
    def tally(self, rows: Array, names: Sequence[str], account: Account) -> Tally: ...

    def prices(self) -> dict[str, float]:
        """The unit prices that the export shows, by product."""
        return {}


def distinct_names(cells: Sequence[object]) -> list[str]:
    """One spelling of each name, without totals."""
    spelt = {as_text(cell) for cell in cells if cell is not None and not (says_total(cell) and len(str(cell)) < 12)}
    return list({fold(name): name for name in sorted(spelt, reverse=True)}.values())[::-1]


def netted(units: Array, refunds: int, file: str, account: Account) -> Array:
    """The units with none below 0, and a note if any row was a refund."""
    if refunds:
        account.notes.append(
            f"{file} has {count_of(refunds, 'refund or negative row')}. Each is netted off the sales of its own "
            "day, which never go below 0."
        )
    return np.maximum(np.round(units, 9), 0) + 0.0 if refunds else units
