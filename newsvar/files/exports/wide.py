"""A row a period, and a column a product."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from newsvar.base.errors import Fault, InputError, suggest
from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.files.exports import weights
from newsvar.files.exports.evidence import first_numbers
from newsvar.files.exports.export import Account, Export, Tally, netted
from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.rows import leave_out, require_numbers
from newsvar.files.tables.dates import is_time
from newsvar.files.tables.joined import Joined
from newsvar.files.tables.names import matcher, says_total
from newsvar.files.tables.numbers import as_numbers, shows_currency
from newsvar.files.tables.table import Table
from newsvar.model.catalogue.aliases import spellings

_OFF_SALE = 3  # empty cells at an end of a column; fewer may be an oversight
_MOST_OTHERS = 200  # columns beside the model's that are looked at


def product_columns(table: Table, names: Sequence[str]) -> dict[int, int]:
    """For each column that a name or an alias heads, its product's place among the names."""
    find = matcher(names)
    found = {}
    known = dict(spellings(names))
    exact = {known[title] for title in table.header if title in known}
    headed = set()
    for place, title in enumerate(table.header):
        if (product := find(title)) is not None and (title in known or product not in exact):
            heads = title if title in known else product
            if heads in headed:
                raise table.error(None, f"two columns are headed '{title}'. Remove one, or add them up.")
            headed.add(heads)
            found[place] = product
    if not found:
        raise InputError(
            table.fault(None, f"has no column for the product '{name}'. {suggest(name, table.header)}")
            for name in names[:50]
        )
    return dict(sorted(found.items(), key=lambda pair: pair[1]))


def product_like(table: Table, taken: Sequence[int]) -> list[int]:
    """Columns of numbers whose heading names nothing else, such as money, a flag or a counter."""

    def named_otherwise(title: str) -> bool:
        said = heading(title)
        several_words = (len(title.split()) > 1 or len(title) < 3) and said.role != "money"  # as in "Dish of the day"
        return (
            not title
            or says_total(title)
            or title.startswith("Unnamed")
            or not (
                said.role in (None, "units", "either", "product", "name")
                or (several_words and said.role != "other" and (said.role != "id" or title.lower() == "no"))
            )
        )

    return [
        place
        for place, title in enumerate(table.header)
        if place not in taken and not named_otherwise(title) and first_numbers(table, place) is not None
        if not any(map(shows_currency, table.column(place)[:20]))
    ]


def off_sale(blank: Array) -> Array:
    """The runs of empty cells at the start and the end: a product that was not yet, or no longer, on sale."""
    runs = np.logical_and.accumulate(blank), np.logical_and.accumulate(blank[::-1])[::-1]
    return np.any([run & (_OFF_SALE <= run.sum() < len(blank)) for run in runs], axis=0)


class Wide(Export):
    layout = "wide"

    def __init__(self, table: Table, options: Options, places: list[int], when: list[int], weight: int | None) -> None:
        super().__init__(table, options)
        stated = weight if "weight" in options.columns else None
        self._places = places = [place for place in places if place != stated]
        self._weight = weight
        taken = [*places, *when, *self.where, self.by or 0, *([] if stated is None else [stated])]
        self._others = product_like(table, taken)[:_MOST_OTHERS] if len(places) + len(when) < len(table.header) else []
        self._labels = [
            place for place in range(len(table.header)) if place not in (*places, *self._others, *when, stated)
        ][:3]
        self.require_in_every_piece([*when, *self.where, self.by])
        if isinstance(table, Joined):
            table.absent = 0  # a product that was not on sale then
        labels = [
            place
            for place in self._labels
            if place not in with_role(table, "store") and not is_time(table.rows[0][place])
        ]
        self.load([*places, *self._others, *labels, weight], when, rows_are_periods=options.period is None)
        self._labels = [place for place in self._labels if place in self.columns]
        titles = [table.header[place] for place in when]
        numeric = [*places, *self._others]
        self._numbers = dict(zip(places, as_numbers(table, [self.columns[place] for place in places])))
        self._numbers |= dict(
            zip(self._others, as_numbers(table, [self.columns[place] for place in numeric[len(places) :]]))
        )
        self.roles = {"date": tuple(titles) if len(titles) > 1 else titles[0]} if any(titles) else {}

    def names(self) -> list[str]:
        return [self.table.header[place] for place in self._places]

    @cached_property
    def _rows_are_receipts(self) -> bool:
        """Whether a day has several rows, each at its own time."""
        stamps = self.stamps
        return bool(
            stamps
            and stamps.readings
            and stamps.minutes is not None
            and self.count >= 2 * len(np.unique(stamps.readings[0]))
        )

    def _sold(self, rows: Array | slice) -> Iterator[Array]:
        return (np.nan_to_num(values)[self.columns[place].codes[rows]] for place, values in self._numbers.items())

    def sizes(self) -> Array:
        return sum(self._sold(slice(None)), np.zeros(self.count))

    def sums(self, rows: Array, groups: Array, count: int) -> Array:
        return np.column_stack([np.bincount(groups, sold, count) for sold in self._sold(rows)])

    def _period_rows(self, rows: Array, account: Account) -> Array:
        stamps = self.stamps
        before = len(account.left_out)
        undated = np.isnat(stamps.readings[0])[stamps.column.codes] if stamps and stamps.readings else True
        # With dates in a column, only a row without one can be a total; a remark elsewhere in a row is just a remark.
        labels = [stamps.column] if stamps else []
        labels += [self.columns[place] for place in self._labels if stamps is None or place != self.store]
        if labels:
            remarks = np.any([label.where(says_total) for label in labels], axis=0)
            if not (stamps and stamps.readings):  # the first label names the period
                remarks &= labels[0].where(lambda cell: cell is None or says_total(cell))
            totals = undated & remarks
            totals |= self.total_of_stores
            rows = leave_out(self.table, rows, totals[rows], "totals row", account.left_out)
        if stamps and stamps.readings:
            empty = np.all([self.columns[place].where(lambda cell: cell is None) for place in self._places], axis=0)
            rows = leave_out(self.table, rows, (undated & empty)[rows], "text row", account.left_out)
        account.notes += self.on_rows_left_out(account.left_out[before:])
        if not len(rows):
            raise self.table.error(None, "has no periods. Add a row for each.")
        return rows

    def _units(self, rows: Array, places: list[int], *, signed: bool) -> Array:
        units = np.empty((len(rows), len(places)))
        faults: list[Fault] = []
        for number, place in enumerate(places):
            column = self.columns[place]
            units[:, number] = self._numbers[place][column.codes[rows]]
            if None in column.values:
                blank = column.where(lambda cell: cell is None)[rows]
                units[blank if self.options.blank or self._rows_are_receipts else off_sale(blank), number] = 0
            try:
                require_numbers(self.table, self.table.header[place], column, rows, units[:, number], signed=signed)
            except InputError as error:
                faults += error.faults
        if faults:
            faults.sort(key=lambda fault: fault.line or 0)
            blanks = [fault for fault in faults if "is empty" in fault.message]
            raise InputError(fault for fault in faults if fault not in blanks[1:])
        for row in (-1, 0) if len(rows) >= (4 if len(places) > 1 else 6) and self.options.frame is None else ():
            # By chance, a sparse column's one big day can equal the rest; several busy columns cannot.
            if np.allclose(2 * units[row], units.sum(axis=0), rtol=1e-4) and np.count_nonzero(units.any(axis=1)) > 3:
                raise self.table.error(
                    int(rows[row]), "this row is the sum of the others, so it looks like a totals row. Remove it."
                )
        return units

    def _weights(self, rows: Array, account: Account, *, adds_up: bool) -> Array | None:
        """A column that the model does not name counts only if its heading and its total both say so."""
        if self._weight is None:
            for place in (*self._others, *self._labels):
                column = self.columns[place]
                values = weights.as_weights(self.table, column)[column.codes[rows]]
                if len(rows) > 1 and values.max() < 1 and weights.adds_up_to_one(values) and values.sum() < 2:
                    account.notes.append(weights.on_unused_weights(self.table, self.table.header[place]))
            return None
        title = self.table.header[self._weight]
        column = self.columns[self._weight]
        values = weights.as_weights(self.table, column)[column.codes[rows]]
        is_stated = "weight" in self.options.columns
        if is_stated and adds_up:
            raise self.table.error(
                None, f"its rows are added up, so '{title}' cannot weigh them. Use a row a scenario."
            )
        if not is_stated:
            is_guessed = not (self.stamps and self.stamps.readings) and not adds_up and weights.adds_up_to_one(values)
            if is_guessed or weights.adds_up_to_one(values) or (self.stamps is None and (values >= 0).all()):
                account.notes.append(
                    (weights.on_guessed if is_guessed else weights.on_unused_weights)(self.table, title)
                )
            if not is_guessed:
                return None
        self.roles["weight"] = title
        return weights.checked(self.table, title, column, rows, values)

    def _on_repeated_labels(self, rows: Array) -> list[Notice]:
        """Where rows in a run share a day and a month, they are receipts or hours more likely than periods."""
        stamps = self.stamps
        if stamps is None or not {"month", "day"} <= {heading(title).role for title in stamps.titles}:
            return []
        if 2 * np.count_nonzero(np.diff(stamps.column.codes[rows])) >= len(rows) - 1:
            return []
        said = f"{self.file} has several rows for a day, and no year. Each row counts as a period of its own."
        advice = "To add up the rows of a day, add a column of dates, and write period: day in the history."
        return [Notice("rows_of_one_day", said, advice, files=[self.file])]

    def tally(self, rows: Array, names: Sequence[str], account: Account) -> Tally:
        rows = self._period_rows(rows, account)
        stamps = self.stamps
        if stamps and stamps.readings:
            self.require_dates(rows)
            rows = self.counted_once(rows, [], account)
        account.used = len(rows)
        stores = self.stores_in(rows, account) if stamps else None
        adds_up = stamps is not None and (
            stores is not None or (self.options.period is not None and bool(stamps.readings))
        )
        chances = self._weights(rows, account, adds_up=adds_up)
        found = product_columns(self.table, names)
        missing = sorted(set(range(len(names))) - set(found.values()))
        unused = [title for place, title in enumerate(self.table.header) if place not in found]
        self.note_missing(names, missing, unused, "column", account)
        units = np.zeros((len(rows), len(names)))
        for product, sold in zip(found.values(), self._units(rows, list(found), signed=adds_up).T):
            units[:, product] += sold
        others = [
            self._numbers[place][self.columns[place].codes[rows]] > 0
            for place in self._numbers
            if chances is None or place != self._weight
        ]
        any_sold = np.any(others, axis=0)
        if any_sold.all() and self.options.skip_zero_rows:  # a column that is never zero may be no product at all
            any_sold = units.any(axis=1)
        if unused := [
            title
            for place, title in enumerate(self.table.header)
            if title
            and place not in self._places
            and title not in (*(stamps.titles if stamps else ()), self.roles.get("weight"))
        ]:
            account.left_out.append(f"the column{'s' * (len(unused) > 1)} {some(unused)}")
        if stamps is None or not (stamps.readings or adds_up):
            account.notes += self._on_repeated_labels(rows)
            return self.counted(Tally(units, [], any_sold, weights=chances), rows, np.arange(len(rows)))
        self.require_dates(rows)
        period, readings, count = self.periods(rows, len(names))
        if adds_up:
            totals = np.column_stack([np.bincount(period, column, count) for column in units.T])
            totals = netted(totals, int((units < 0).any(axis=1).sum()), self.file, account)
            return self.counted(Tally(totals, readings, np.bincount(period, any_sold, count) > 0), rows, period)
        if count < len(rows):
            self.guesses["period"] = "day"
            account.notes.append(
                Notice(
                    "rows_of_one_day",
                    f"Some dates stand on more than one row of {self.file}. A forecast adds them up; without one, "
                    "each row counts as a period of its own.",
                    "To add up the rows of a day, write period: day in the history.",
                    files=[self.file],
                    cures=[Cure("history.period", "day")],
                )
            )
        tally = Tally(units, [days[period] for days in readings], any_sold, weights=chances)
        return self.counted(tally, rows, np.arange(len(rows)))
