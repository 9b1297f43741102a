"""A row a product, with the periods across the top."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.files.exports.dates import HEADER, read_stamps
from newsvar.files.exports.export import Account, Export, Tally, distinct_names, netted
from newsvar.files.exports.headings import heading
from newsvar.files.exports.options import Options
from newsvar.files.exports.rows import leave_out, require_numbers
from newsvar.files.exports.wide import off_sale
from newsvar.files.tables.dates import with_years
from newsvar.files.tables.joined import Joined, piece_name
from newsvar.files.tables.names import matcher, says_total
from newsvar.files.tables.numbers import as_numbers, shows_currency
from newsvar.files.tables.table import Column, Table


class Across(Export):
    layout = "across"

    def __init__(self, table: Table, options: Options, product: int, periods: list[int]) -> None:
        super().__init__(table, options)
        self._product = product
        self._periods = periods
        for place in sorted(set(range(periods[0], periods[-1])) - {*periods, product}):
            if table.header[place] and not says_total(table.header[place]):
                raise table.error(
                    None,
                    f"'{table.header[place]}' stands among the periods, and is not one like the others. Correct it, "
                    "or remove the column.",
                )
        for place in set(range(periods[0])) - {product, *self.where}:
            measures = {heading(cell).role for cell in table.column(place)[:50] if isinstance(cell, str)}
            if "units" in measures and measures & {"money", "either"}:
                cure = f"Keep the units with where: {{{table.header[place]}: ...}}."
                raise table.error(None, f"mixes units and money in its rows. {cure}")
        if any(map(shows_currency, table.column(periods[0]))):
            raise table.error(None, "holds money, not units sold. Export the quantities.")
        if isinstance(table, Joined):
            table.absent = 0
            self._refuse_shared_periods(table)
        self.load([product, *periods])
        titles = [table.header[place] for place in periods]
        dated = with_years(titles, date.today())
        if dated:
            table.notes.append(
                Notice(
                    "year_guessed",
                    f"The headings of {self.file} lack a year. By their weekdays, they end on {dated[-1]}.",
                )
            )
        self.stamps = read_stamps(table, options, [HEADER], [Column.of(dated or titles)], rows_are_periods=True)
        self._numbers = as_numbers(table, [self.columns[place] for place in periods])
        self.roles = {"product": table.header[product]} if table.header[product] else {}

    def _refuse_shared_periods(self, table: Joined) -> None:
        for place in self._periods if self.options.overlap != "add" else ():
            if len(having := [piece for piece in table.pieces if piece not in table.lacking(place)]) > 1:
                both = " and ".join(map(piece_name, having[:2]))
                cure = "Remove it from one; or if they are of different stores, write overlap: add under history."
                raise table.error(None, f"{both} both have a column '{table.header[place]}'. {cure}")

    def sizes(self) -> Array:
        columns = (
            np.nan_to_num(values)[self.columns[place].codes] for place, values in zip(self._periods, self._numbers)
        )
        return sum(columns, np.zeros(self.count))

    def names(self) -> list[str]:
        return distinct_names(self.columns[self._product].take(np.concatenate(list(self.groups.values()))).values)

    def tally(self, rows: Array, names: Sequence[str], account: Account) -> Tally:
        assert self.stamps
        product = self.columns[self._product]
        find = matcher(names)
        totals = product.where(lambda cell: cell is None or (says_total(cell) and find(cell) is None))
        if self.store is not None:
            totals |= self._totals(self.store)[self.columns[self.store].codes]
        before = len(account.left_out)
        rows = leave_out(self.table, rows, totals[rows], "totals or unnamed row", account.left_out)
        account.notes += self.on_rows_left_out(account.left_out[before:])
        stores = self.stores_in(rows, account)
        owners = self.owners(product, rows, names, account)
        if (
            stores is None
            and not isinstance(self.table, Joined)
            and len(set(owners[owners >= 0].tolist())) < (owners >= 0).sum()
        ):
            account.notes.append(
                Notice(
                    "rows_added_up",
                    f"Some products stand on several rows of {self.file}, which are added up. 'where' keeps one kind "
                    "of row, and 'by' parts stores.",
                )
            )
        columns = [self.columns[place] for place in self._periods]
        ours = owners >= 0
        any_sold = np.array([(values[column.codes[rows]] > 0).any() for values, column in zip(self._numbers, columns)])
        rows = rows[ours]
        owners = owners[ours]
        account.used = len(rows)
        units = np.array([values[column.codes[rows]] for values, column in zip(self._numbers, columns)])
        if np.isnan(units).any():
            blank = np.array([column.where(lambda cell: cell is None)[rows] for column in columns])
            units[blank if self.options.blank else np.column_stack([off_sale(cells) for cells in blank.T])] = 0
        for place, column, values in zip(self._periods, columns, units):
            require_numbers(self.table, self.table.header[place], column, rows, values, signed=True)
        by_product = np.array([np.bincount(owners, values, len(names)) for values in units])
        if self.stamps.readings:
            period, readings, count = self.periods(np.arange(len(columns)), len(names))
            by_product = np.column_stack([np.bincount(period, column, count) for column in by_product.T])
            any_sold = np.bincount(period, any_sold, count) > 0
        return Tally(
            netted(by_product, int((units < 0).sum()), self.file, account),
            readings if self.stamps.readings else [],
            any_sold,
        )
