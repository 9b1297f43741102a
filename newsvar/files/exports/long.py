"""A row for each sale, receipt line, unit, or day and product."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import count_of, some
from newsvar.files.exports import stores
from newsvar.files.exports.evidence import Numbers, whole
from newsvar.files.exports.export import Account, Export, Tally, distinct_names, netted
from newsvar.files.exports.headings import heading, hints_at_promotion, stock_role
from newsvar.files.exports.layout import on_unused, place_of, question, with_role
from newsvar.files.exports.marks import Evidence, is_set, mark_places, marked
from newsvar.files.exports.options import STOCK_ROLES, Options
from newsvar.files.exports.prices import Prices, money_places, two_prices, unit_prices
from newsvar.files.exports.product import joined_names
from newsvar.files.exports.quantity import A_UNIT_A_ROW, quantity_of
from newsvar.files.exports.rows import as_flag, leave_out, require_numbers
from newsvar.files.tables.joined import Joined
from newsvar.files.tables.names import as_text, matcher, plain_words, says_total
from newsvar.files.tables.numbers import as_numbers, shows_currency
from newsvar.files.tables.table import FIRST_ROWS, Column, Table

_NEWCOMER_DAYS = 7
_EXTRAS = (*STOCK_ROLES, "promotion")
_PROMOTION_VALUES = 12
_TELLING_ROWS = 8
_NEARLY_ALL = 0.9  # of the rows are whole multiples of the export's own prices, where the rest may be any amount
_FEW_UNNAMED = 0.02  # of the rows; with more, a blank may mean "as above"


class Long(Export):
    layout = "long"

    def __init__(
        self, table: Table, options: Options, product: int, when: list[int], prices: Mapping[str, float]
    ) -> None:
        super().__init__(table, options)
        if not when:
            cure = "Add one, or name it with columns: {date: ...}."
            raise question(table, f"has products and quantities but no date column. {cure}", [])
        self._prices = prices
        self._when = when
        self._parts = [product, *(place_of(table, title) for title in options.columns.get("product", ())[1:])]
        for place in set(when) & set(self._parts):
            raise table.error(None, f"'{table.header[place]}' cannot be both the date and the product. Choose another.")
        stated = {role: place_of(table, options.columns[role][0]) for role in _EXTRAS if role in options.columns}
        self._stock = next(((role, place) for role, place in stated.items() if role in STOCK_ROLES), None)
        self._promotion = stated.get("promotion")
        taken = [place for place in (*self.where, *stated.values(), *self._parts[1:], self.by) if place is not None]
        self._quantity = quantity = quantity_of(table, options, product, when, prices, taken)
        self.used = [*self._parts, quantity.place, quantity.price, *stated.values()]
        marks = [place for place in mark_places(table, options) if place not in (*self.used, *when)]
        self.require_in_every_piece([*self._parts, quantity.place, *when, *self.where, self.by])
        self.load([*self.used, *marks], when)
        self.used += when
        self.product = joined_names([self.columns[place] for place in self._parts])
        numeric = [place for place in (quantity.place, quantity.price, *stated.values()) if place is not None]
        self._numbers = dict(zip(numeric, as_numbers(table, [self.columns[place] for place in numeric])))
        if options.blank and quantity.place is not None:
            self._numbers[quantity.place][[cell is None for cell in self.columns[quantity.place].values]] = 0
        guessed = [place for place in marks if place not in self.where or options.voided or options.refunds]
        evidence = Evidence(self.sizes, self._takings, self._rows_are_totals)
        self.marked = marked(table, options, {place: self.columns[place] for place in guessed}, self.count, evidence)
        self.guesses |= self.marked.keys
        self.notes = [*self.marked.notes, *self.remarks()]
        self._name_roles(stated)

    def remarks(self) -> list[Notice]:
        """Warnings about the table as a whole."""
        return [*self._unused(), *self._on_prices_and_stores()]

    def _name_roles(self, stated: Mapping[str, int]) -> None:
        assert self.stamps
        header = self.table.header
        place, money, price, _ = self._quantity
        for role, titles in (("date", self.stamps.titles), ("product", tuple(header[part] for part in self._parts))):
            self.roles[role] = titles if len(titles) > 1 else titles[0]
        self.roles["revenue" if money else "quantity"] = A_UNIT_A_ROW if place is None else header[place]
        if price is not None:
            self.roles["price"] = header[price]
        self.roles |= {role: header[own] for role, own in stated.items()}

    def finder(self, names: Sequence[str]) -> Callable[[str], int | None]:
        """A name from several columns may be joined by any mark."""
        return (
            matcher(names, lambda name: " ".join(plain_words(name.casefold())))
            if len(self._parts) > 1
            else matcher(names)
        )

    def sizes(self) -> Array:
        place = self._quantity.place
        return np.ones(self.count) if place is None else np.nan_to_num(self._numbers[place])[self.columns[place].codes]

    def sums(self, rows: Array, groups: Array, count: int) -> Array:
        size = len(self.product.values)
        return np.bincount(groups * size + self.product.codes[rows], self.sizes()[rows], count * size).reshape(
            count, size
        )

    def _takings(self) -> Array | None:
        for place in money_places(self.table, self.used)[-1:]:
            (column,) = self.table.columns([place])
            return as_numbers(self.table, [column])[0][column.codes]
        return None

    @cached_property
    def _sample(self) -> stores.Sample:
        assert self.stamps
        return stores.sample_of(self.stamps, self.product)

    def _rows_are_totals(self) -> bool:
        rows, _, cells, minutes = self._sample
        if self.store is not None:
            cells = cells * len(self.columns[self.store].values) + self.columns[self.store].codes[rows]
        return minutes is None and len(np.unique(cells)) == len(cells) >= _TELLING_ROWS

    def _on_prices_and_stores(self) -> list[Notice]:
        """A warning of two prices at once. Without one, a column under any heading may be taken as the stores'."""
        assert self.stamps
        table = self.table
        if "two_prices" not in self.options.accept and not self._quantity.money:
            first = np.arange(min(FIRST_ROWS - 1, len(table.rows)))
            if isinstance(table, Joined):  # only its first piece's rows are sure to stand in their places
                first = first[: len(table.pieces[0].rows)]
            place = self._quantity.place
            units = np.ones(len(first)) if place is None else self.values(place, first)
            product = Column(self.product.values, self.product.codes[first])
            taken = [*self.used, *self.where, self.by, *with_role(table, "store")]
            notes = two_prices(table, product, self.stamps.column.codes[first], units, taken)
            if notes and not any(map(stores.hints_at_stores, table.header)):
                return notes
        for place in self.maybe_stores if self.store is None else ():
            column = self.columns[place]
            unique = heading(table.header[place]).role != "id" and stores.parts_each_row(column, self._sample)
            if unique or stores.splits_as_stores(table.header[place], column, self._sample):
                self.store = place
                break
        return []

    @cached_property
    def unused_promotion(self) -> str | None:
        """The heading of a column that seems to mark promotions, and that no key names."""
        for place, title in enumerate(self.table.header if self._promotion is None else ()):
            cells = set(self.table.column(place)) if hints_at_promotion(title) and place not in self.used else ()
            if cells and len(cells) <= _PROMOTION_VALUES and not any(map(shows_currency, cells)):
                return title
        return None

    def _unused(self) -> list[Notice]:
        titles = [title for place, title in enumerate(self.table.header) if place not in (*self.used, *self.where)]
        return [
            on_unused(
                self.table,
                title,
                role,
                "it shows when a product sold out",
                ", and such days count as at least that much",
            )
            for title in titles
            if (role := stock_role(title)) and not self._stock
        ][:1]

    def names(self) -> list[str]:
        rows = np.concatenate(list(self.groups.values()))
        return distinct_names(self.product.take(rows).values)

    def prices(self, *, by_units: bool = True) -> Prices:
        assert self.stamps
        quantity = self._quantity
        factors = Numbers(self.table, self._parts[0], self._when, {}, {*self._parts, *self._when}).factors() or ()
        proved = [place for place in factors if place != quantity.place and quantity.place in factors]
        known = proved if quantity.price is None else [quantity.price]
        places = known or money_places(self.table, [] if quantity.money else [quantity.place])
        places = [place for place in places if by_units or known or heading(self.table.header[place]).rank]
        units = 1.0 * (self.sizes() > 0) if quantity.money else self.sizes()
        order = (
            self.stamps.readings[0].view(np.int64)
            if self.stamps.readings
            else np.arange(len(self.stamps.column.values))
        )
        return unit_prices(
            self.table,
            places,
            self.product,
            units,
            order[self.stamps.column.codes],
            is_proved=known == proved != [],
        )

    def values(self, place: int, rows: Array | slice) -> Array:
        return self._numbers[place][self.columns[place].codes[rows]]

    def rows_that_count(self, rows: Array, names: Sequence[str], account: Account) -> Array:
        assert self.stamps
        table = self.table
        product = self.product
        when = self.stamps.column
        find = self.finder(names)
        totals = product.where(lambda cell: says_total(cell) and find(cell) is None) | when.where(says_total)
        totals |= self.total_of_stores
        unnamed = product.where(lambda cell: cell is None)
        before = len(account.left_out)
        rows = leave_out(table, rows, totals[rows], "totals row", account.left_out)
        rows = leave_out(table, rows, self.marked.voided[rows], "voided row", account.left_out)
        if unnamed.any():
            place = self._quantity.place
            empty = unnamed[rows] & (True if place is None else ~(np.abs(self.values(place, rows)) > 0))
            few = unnamed[rows].mean() <= _FEW_UNNAMED and not when.where(lambda cell: cell is None)[rows].any()
            rows = leave_out(table, rows, unnamed[rows] if few else empty, "unnamed row", account.left_out)
        for row in rows[unnamed[rows]][:1].tolist():
            more = f", and in {count_of(count, 'more row')}" if (count := int(unnamed[rows].sum()) - 1) else ""
            raise table.error(row, f"the product is empty{more}. Fill it in; or if this is a totals row, remove it.")
        account.notes += self.on_rows_left_out(account.left_out[before:])
        self.require_dates(rows)
        return self.counted_once(rows, self._parts, account) if len(rows) else rows

    def _units(self, rows: Array, owners: Array, names: Sequence[str], account: Account) -> Array:
        table = self.table
        place, money, _, note = self._quantity
        account.notes += [note] if note else []
        if place is None:
            if "quantity" not in self.options.columns:
                account.notes.append(
                    Notice(
                        "unit_a_row", f"{self.file} has no column of quantities, so each row counts as one unit sold."
                    )
                )
            return np.ones(len(rows))
        title = table.header[place]
        values = self.values(place, rows)
        require_numbers(table, title, self.columns[place], rows, values, signed=True)
        if merged := table.merged_rows(place):
            for row in np.intersect1d(rows, merged)[:1].tolist():
                raise table.error(
                    row, f"the cell for '{title}' is merged with another. Give each row its own quantity."
                )
        if not money:
            return values
        return self._from_takings(rows, values, self._listed_prices(rows, owners, names), account)

    def _listed_prices(self, rows: Array, owners: Array, names: Sequence[str]) -> Array:
        """Each row's price in the model: the product's, or one of the `earlier_prices`."""
        assert self.stamps
        listed = np.array([self._prices.get(name, np.nan) for name in names])[owners]
        earlier = self.options.earlier_prices
        if earlier and len(self.stamps.readings) != 1:
            raise self.table.error(None, "has no clear dates, which 'earlier_prices' needs. Add 'date_order'.")
        find = self.finder(names)
        for last_day in sorted(earlier, reverse=True):
            by_then = self.stamps.readings[0][self.stamps.column.codes[rows]] <= np.datetime64(last_day)
            for name, price in earlier[last_day].items():
                listed[by_then & (owners == find(name))] = price
        return listed

    def _from_takings(self, rows: Array, takings: Array, listed: Array, account: Account) -> Array:
        """``listed`` is each row's price in the model."""
        table = self.table
        place, _, price, _ = self._quantity
        title = table.header[place or 0]
        own = listed if price is None else self.values(price, rows)
        prices = np.where(takings == 0, 1, np.where(own > 0, own, listed))
        for row in rows[~(prices > 0)][:1].tolist() if self._prices or price is None else ():
            raise table.error(
                row, f"'{title}' is money, and this product has no price to divide it by. Export the quantities too."
            )
        prices = np.where(prices > 0, prices, np.inf)  # with no model yet, such a row counts for nothing
        units = takings / prices
        exact = whole(units, 0.011 / prices)
        is_sure = "revenue" in self.options.columns or (price is not None and exact.mean() >= _NEARLY_ALL)
        for row in () if is_sure else rows[~exact][:1].tolist():
            raise table.error(
                row,
                f"'{title}' is money, and here no whole multiple of the price. Export the quantities too, or write "
                f"columns: {{revenue: ...}} to divide all the same.",
            )
        if "price" not in self.options.columns:
            by = "each product's price" if price is None else f"'{table.header[price]}'"
            account.notes.append(
                Notice(
                    "units_from_takings",
                    f"'{title}' in {self.file} is money, so it was divided by {by} to get the units sold.",
                )
            )
        return np.where(exact, np.round(units), units)

    def _promoted(self, rows: Array, cells: Array, size: int) -> Array:
        """A product is on promotion in a period if most of its rows are. With no row, that is NaN."""
        assert self._promotion is not None
        flags = self.columns[self._promotion].where(is_set)[rows]
        counts = np.bincount(cells, minlength=size)
        return np.where(counts > 0, 2 * np.bincount(cells, flags, size) > counts, np.nan)

    def _newcomers(self, rows: Array, period: Array, readings: list[Array]) -> list[Notice]:
        """Of these sales outside the model, those of products that began lately. The rest are left out on purpose."""
        if len(readings) != 1:
            return []
        product = self.product
        since = readings[0].max() - _NEWCOMER_DAYS
        known = np.bincount(product.codes[rows], readings[0][period] <= since, len(product.values)) > 0
        new = sorted(as_text(product.values[code]) for code in np.unique(product.codes[rows]) if not known[code])
        if not new or readings[0].min() > since:
            return []
        said = f"New in {self.file}, and not in the model: {some(new)}."
        return [Notice("new_products", said, "Add them to order them.", products=new, files=[self.file])]

    def _sold_out(self, rows: Array, cells: Array, shops: Array | None, units: Array, size: int) -> Array:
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
        values = self.values(place, rows)
        filled = column.where(lambda cell: cell is not None)[rows]
        require_numbers(self.table, self.table.header[place], column, rows[filled], values[filled], signed=False)
        if role == "left_over":
            return np.bincount(cells, values == 0, size) > 0
        shelves, shelf = np.unique(cells + size * (0 if shops is None else shops.astype(np.int64)), return_inverse=True)
        stock = np.full(len(shelves), np.nan)
        np.fmax.at(stock, shelf, values)
        return np.bincount(shelves % size, np.bincount(shelf, units) >= stock - 1e-9, size) > 0

    def tally(self, rows: Array, names: Sequence[str], account: Account) -> Tally:
        rows = self.rows_that_count(rows, names, account)
        if not len(rows):
            raise self.table.error(None, "has no sales. Add a row for each.")
        shops = self.stores_in(rows, account)
        owners = self.owners(self.product, rows, names, account)
        period, readings, count = self.periods(rows, len(names))
        others_sold = np.zeros(count, dtype=bool)
        if not (ours := owners >= 0).all():
            sold = ~ours if self._quantity.place is None else ~ours & (self.values(self._quantity.place, rows) > 0)
            others_sold[period[sold]] = True
            account.notes += self._newcomers(rows[sold], period[sold], readings)
            rows = rows[ours]
            owners = owners[ours]
            period = period[ours]
            shops = None if shops is None else shops[ours]
        units = self._units(rows, owners, names, account)
        if (refunds := self.marked.refunds[rows]).any():
            units = np.where(refunds, -np.abs(units), units)
        totals = np.zeros((count, len(names)))
        tally = self.counted(Tally(totals, readings, others_sold), rows, period)
        cells = period
        cells *= len(names)  # in place, since a long file's memory is short
        cells += owners
        totals.flat[:] = np.bincount(cells, units, totals.size)
        refunded = int(np.count_nonzero(units < 0))
        tally.open |= (
            np.bincount(cells[units > 0] // len(names), minlength=count) > 0 if refunded else totals.any(axis=1)
        )
        if self._stock:
            tally.sold_out = self._sold_out(rows, cells, shops, units, totals.size).reshape(count, -1)
        if self._promotion is not None:
            tally.promotion = self._promoted(rows, cells, totals.size).reshape(count, -1)
        account.notes += self.notes
        account.used = len(rows)
        tally.units = netted(totals, refunded, self.file, account)
        return tally
