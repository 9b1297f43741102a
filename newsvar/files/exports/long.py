"""A row for each sale, receipt line, unit, or day and product."""

from collections.abc import Mapping, Sequence

import numpy as np

from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.files.exports.dates import read_stamps
from newsvar.files.exports.export import Account, Export, Tally, distinct_names, netted
from newsvar.files.exports.headings import stock_role
from newsvar.files.exports.layout import place_of, with_role
from newsvar.files.exports.options import STOCK_ROLES, Options
from newsvar.files.exports.prices import unit_prices
from newsvar.files.exports.quantity import A_UNIT_A_ROW, quantity_of, whole
from newsvar.files.exports.rows import as_flag, leave_out, require_numbers, status_places, statuses
from newsvar.files.tables.names import as_text, matcher, says_total
from newsvar.files.tables.numbers import as_numbers
from newsvar.files.tables.table import Table

_NEWCOMER_DAYS = 7
_FEW_UNNAMED = 0.02  # of the rows; with more, a blank may mean "as above"


class Long(Export):
    layout = "long"

    def __init__(
        self, table: Table, options: Options, product: int, when: list[int], prices: Mapping[str, float]
    ) -> None:
        super().__init__(table, options)
        if not when:
            raise table.error(
                None, "has products and quantities but no date column. Add one, or name it with columns: {date: ...}."
            )
        self._product = product
        self._prices = prices
        self._stock = next(
            ((role, place_of(table, options.columns[role][0])) for role in STOCK_ROLES if role in options.columns), None
        )
        stock = [self._stock[1]] if self._stock else []
        taken = [place for place in (*self.where, *stock, self.by) if place is not None]
        self._quantity = quantity = quantity_of(table, options, product, when, prices, taken)
        used = [product, quantity.place, quantity.price, *when, *stock]
        status = [place for place in status_places(table) if place not in used and place not in self.where]
        self.store = self._splitting_column(when, [*used, *status])
        self.load([*used, *status], when)
        self.stamps = read_stamps(
            table, options, [table.header[place] for place in when], [self.columns[place] for place in when]
        )
        numeric = [place for place in (quantity.place, quantity.price, *stock) if place is not None]
        self._numbers = dict(zip(numeric, as_numbers(table, [self.columns[place] for place in numeric])))
        self._voided, self._refunds, self._notes = statuses(
            [table.header[place] for place in status],
            [self.columns[place] for place in status],
            len(self.columns[product].codes),
        )
        self._notes += [] if self._stock else self._unused_stock([*used, *taken])
        self.roles = {
            "date": self.stamps.titles if len(when) > 1 else self.stamps.titles[0],
            "product": table.header[product],
        }
        self.roles["revenue" if quantity.money else "quantity"] = (
            A_UNIT_A_ROW if quantity.place is None else table.header[quantity.place]
        )
        self.roles |= {self._stock[0]: table.header[self._stock[1]]} if self._stock else {}

    def _unused_stock(self, used: list[int | None]) -> list[str]:
        titles = [title for place, title in enumerate(self.table.header) if place not in used]
        return [
            f"The column '{title}' of {self.file} is not used. If it shows when a product sold out, "
            f"add columns: {{{role}: {title}}} under history, and such days count as at least that much."
            for title in titles
            if (role := stock_role(title))
        ][:1]

    def _splitting_column(self, when: list[int], used: list[int | None]) -> int | None:
        """A column of stores under any heading: with it, and only with it, each day and product has one row."""
        table = self.table
        if with_role(table, "store"):
            return None
        keys = list(zip(*(table.column(place) for place in (self._product, *when))))
        for place in (
            [place for place in with_role(table, None, "name", "other") if place not in used][:10]
            if 3 * len(set(keys)) < 2 * len(keys)
            else ()
        ):
            cells = table.column(place)
            if len(set(zip(keys, cells))) == len(keys) and len(set(cells)) <= 1.5 * len(keys) / len(set(keys)):
                return place
        return None

    def names(self) -> list[str]:
        rows = np.concatenate(list(self.groups.values()))
        return distinct_names(self.columns[self._product].take(rows).values)

    def prices(self) -> dict[str, float]:
        units = (
            np.ones(len(self._voided))
            if self._quantity.place is None
            else self._values(self._quantity.place, slice(None))
        )
        if self._quantity.money:
            units = np.ones(len(units))
        return unit_prices(self.table, self.columns[self._product], units, [self._quantity.place or 0])

    def _values(self, place: int, rows: Array | slice) -> Array:
        return self._numbers[place][self.columns[place].codes[rows]]

    def _sale_rows(self, rows: Array, names: Sequence[str], account: Account) -> Array:
        assert self.stamps
        table = self.table
        product = self.columns[self._product]
        when = self.stamps.column
        find = matcher(names)
        totals = product.where(lambda cell: says_total(cell) and find(cell) is None) | when.where(says_total)
        if self.store is not None:
            totals |= self.columns[self.store].where(says_total)
        unnamed = product.where(lambda cell: cell is None)
        before = len(account.left_out)
        rows = leave_out(table, rows, totals[rows], "totals row", account.left_out)
        rows = leave_out(table, rows, self._voided[rows], "voided row", account.left_out)
        if unnamed.any():
            place = self._quantity.place
            empty = unnamed[rows] & (True if place is None else ~(np.abs(self._values(place, rows)) > 0))
            few = unnamed[rows].mean() <= _FEW_UNNAMED and not when.where(lambda cell: cell is None)[rows].any()
            rows = leave_out(table, rows, unnamed[rows] if few else empty, "unnamed row", account.left_out)
        for row in rows[unnamed[rows]][:1].tolist():
            raise table.error(row, "the product is empty. Fill it in; or if this is a totals row, remove it.")
        account.notes += [f"Left out {what} of {self.file}." for what in account.left_out[before:]]
        if not len(rows):
            raise table.error(None, "has no sales. Add a row for each.")
        self.require_dates(rows)
        return rows

    def _units(self, rows: Array, owners: Array, names: Sequence[str], account: Account) -> Array:
        table = self.table
        (place, money, price, note) = self._quantity
        account.notes += [note] if note else []
        if place is None:
            if "quantity" not in self.options.columns:
                account.notes.append(f"{self.file} has no column of quantities, so each row counts as one unit sold.")
            return np.ones(len(rows))
        require_numbers(
            table,
            title := table.header[place],
            self.columns[place],
            rows,
            values := self._values(place, rows),
            signed=True,
        )
        for row in (
            [row for row in rows.tolist() if (table.line(row), place) in table.merged][:1] if table.merged else ()
        ):
            raise table.error(row, f"the cell for '{title}' is merged with another. Give each row its own quantity.")
        if not money:
            return values
        prices = (
            np.array([self._prices.get(name, np.nan) for name in names])[owners]
            if price is None
            else self._values(price, rows)
        )
        for row in rows[~(prices > 0) & (values != 0)][:1].tolist():
            raise table.error(
                row, f"'{title}' is money, and this product has no price to divide it by. Export the quantities too."
            )
        prices = np.where(values == 0, 1, prices)
        exact = whole(units := values / prices, 0.011 / prices)
        for row in rows[~exact][:1].tolist() if "revenue" not in self.options.columns else ():
            raise table.error(
                row,
                f"'{title}' is money, and here no whole multiple of the price. Export the quantities too, or write "
                f"columns: {{revenue: ...}} to divide all the same.",
            )
        account.notes.append(
            f"'{title}' in {self.file} is money, so it was divided by each product's price to get the units sold."
        )
        return np.where(exact, np.round(units), units)

    def _newcomers(self, rows: Array, period: Array, readings: list[Array]) -> list[str]:
        """Of these sales outside the model, those of products that began lately. The rest are left out on purpose."""
        if len(readings) != 1:
            return []
        product = self.columns[self._product]
        since = readings[0].max() - _NEWCOMER_DAYS
        known = np.bincount(product.codes[rows], readings[0][period] <= since, len(product.values)) > 0
        new = sorted(as_text(product.values[code]) for code in np.unique(product.codes[rows]) if not known[code])
        if not new or readings[0].min() > since:
            return []
        return [f"New in {self.file}, and not in the model: {some(new)}. Add them to order them."]

    def _sold_out(self, rows: Array, cells: Array, stores: Array | None, units: Array, size: int) -> Array:
        """A product sold out in a period if it did in any store. Rows of one store and day each repeat its stock."""
        assert self._stock
        (role, place) = self._stock
        column = self.columns[self._stock[1]]
        if role == "sold_out":
            for row in rows[column.where(lambda cell: as_flag(cell) is None)[rows]][:1].tolist():
                raise self.table.error(
                    row,
                    f"'{as_text(column.cell(row))[:40]}' in the column '{self.table.header[place]}' is not yes or no. "
                    "Write 1 or 0.",
                )
            return np.bincount(cells, column.where(as_flag)[rows], size) > 0
        values = self._values(place, rows)
        filled = column.where(lambda cell: cell is not None)[rows]
        require_numbers(self.table, self.table.header[place], column, rows[filled], values[filled], signed=False)
        if role == "left_over":
            return np.bincount(cells, values == 0, size) > 0
        shelves, shelf = np.unique(
            cells + size * (0 if stores is None else stores.astype(np.int64)), return_inverse=True
        )
        stock = np.full(len(shelves), np.nan)
        np.fmax.at(stock, shelf, values)
        return np.bincount(shelves % size, np.bincount(shelf, units) >= stock - 1e-9, size) > 0

    def tally(self, rows: Array, names: Sequence[str], account: Account) -> Tally:
        rows = self._sale_rows(rows, names, account)
        stores = self.stores_in(rows, account)
        owners = self.owners(self.columns[self._product], rows, names, account)
        period, readings, count = self.periods(rows, len(names))
        others_sold = np.zeros(count, dtype=bool)
        if not (ours := owners >= 0).all():
            sold = ~ours if self._quantity.place is None else ~ours & (self._values(self._quantity.place, rows) > 0)
            others_sold[period[sold]] = True
            account.notes += self._newcomers(rows[sold], period[sold], readings)
            rows = rows[ours]
            owners = owners[ours]
            period = period[ours]
            stores = None if stores is None else stores[ours]
        units = self._units(rows, owners, names, account)
        if (refunds := self._refunds[rows]).any():
            units = np.where(refunds, -np.abs(units), units)
        period *= len(names)
        period += owners
        totals = np.bincount(period, units, count * len(names)).reshape(count, -1)
        any_sold = others_sold | (
            np.bincount(period[units > 0] // len(names), minlength=count) > 0
            if (units < 0).any()
            else totals.any(axis=1)
        )
        sold_out = self._sold_out(rows, period, stores, units, totals.size).reshape(count, -1) if self._stock else None
        account.notes += self._notes
        return Tally(netted(totals, int((units < 0).sum()), self.file, account), readings, any_sold, sold_out)
