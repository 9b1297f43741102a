"""Which column counts the units sold: by heading and by contents, from the first rows. Money is never units."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import ask, place_of, question, quoted, with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.stores import hints_at_stores
from newsvar.files.tables.names import as_text, matcher, plain_words
from newsvar.files.tables.numbers import as_numbers, is_number, shows_currency
from newsvar.files.tables.table import Column, Table

A_UNIT_A_ROW = "1"  # as the heading of the quantity
_BY_CHANCE = 1e-3  # whole multiples of the price that are less likely than this show money
_NEARLY_ALL = 0.9
_SOME_ROWS = 0.3
_TELLING_ROWS = 8


class Quantity(NamedTuple):
    """With no ``place``, a row is a unit. ``money`` is divided by the column ``price``, or else by the model's."""

    place: int | None
    money: bool = False
    price: int | None = None
    note: Notice | None = None
    unit_price: int | None = None  # a column that only its numbers show to be one


def first_numbers(table: Table, place: int, rows: int | None = None) -> Array | None:
    """A column's first rows as numbers, if that is what they mostly are."""
    column = Column.of(table.column(place))
    filled = column.where(lambda cell: cell is not None).sum()
    numbers = as_numbers(table, [column])[0][column.codes]
    return numbers[:rows] if 2 * column.where(is_number).sum() > filled else None


def whole(values: Array, tolerance: Array | float = 1e-9) -> Array:
    """For each value, whether it is a whole number."""
    return np.abs(values - np.round(values)) <= tolerance


def _in_packs(counts: Array, products: Array) -> bool:
    """Whether most products' counts share a divisor. Then the column counts packs of units, and not money."""
    distinct = [np.unique(counts[products == product]).astype(np.int64) for product in np.unique(products)]
    telling = [np.gcd.reduce(own) > 1 for own in distinct if len(own) >= 4]
    return 2 * sum(telling) > len(telling)


def _multiples(values: Array, prices: Array, products: Array) -> bool:
    """Whether these are whole multiples of the prices, more often than chance explains."""
    known = np.isfinite(values) & (values != 0) & (prices > 0)
    values = values[known]
    prices = prices[known]
    fits = whole(values / prices, 0.006 / prices)
    if not len(values) or fits.mean() < _NEARLY_ALL:
        return False
    if not whole(values).all():
        return True
    if _in_packs(np.round(values / prices), products[known]):
        return False
    cents = np.round(100 * prices[fits]).astype(np.int64)
    distinct = np.unique(np.column_stack([values[fits], cents]), axis=0)[:, 1].astype(np.int64)
    return float(np.prod(np.gcd(distinct, 100) / np.maximum(distinct, 1))) < _BY_CHANCE


class _Evidence:
    """The numeric columns of the first rows, beside each row's product and day."""

    def __init__(
        self, table: Table, product: int, when: Sequence[int], prices: Mapping[str, float], taken: Collection[int]
    ) -> None:
        self.table = table
        self.product = Column.of(map(as_text, table.column(product)))
        find = matcher(list(prices))
        listed = list(prices.values())
        self.prices = np.array([np.nan if (n := find(name)) is None else listed[n] for name in self.product.values])[
            self.product.codes
        ]
        stores = [place for place, title in enumerate(table.header) if hints_at_stores(title)]
        owners = (product, *when, *[*with_role(table, "store"), *stores][:1])
        keys = [tuple(row[place] for place in owners) for row in table.rows]
        self.one_row_each = len(set(keys)) == len(keys) >= _TELLING_ROWS and not any(
            ":" in as_text(keys[0][n]) for n in range(1, 1 + len(when))
        )
        candidates = [
            place for place in with_role(table, "units", "either", "money", None, "name") if place not in taken
        ]
        self.numbers = {place: values for place in candidates if (values := first_numbers(table, place)) is not None}
        unit_prices = [place for place in self.headed("money") if heading(table.header[place]).rank]
        unit_prices += [
            place
            for place in self.headed(None)
            if self.looks_like_cents(place) or np.array_equal(self.numbers[place], self.prices)
        ]
        self.unit_price = next((place for place in unit_prices if self.fixed_by_product(self.numbers[place])), None)

    def headed(self, *roles: str | None) -> list[int]:
        return [place for place in with_role(self.table, *roles) if place in self.numbers]

    def fixed_by_product(self, values: Array) -> bool:
        known = np.isfinite(values)
        pairs = set(zip(self.product.codes[known].tolist(), np.round(np.abs(values[known]), 2).tolist()))
        return bool(known.any()) and len(pairs) <= max(
            len(self.product.values), min(2 * len(self.product.values), int(known.sum()) / 4)
        )

    def is_money(self, place: int) -> bool:
        values = self.numbers[place]
        others = [other for other in self.numbers if other != place]
        return (
            any(map(shows_currency, set(self.table.column(place))))
            or _multiples(values, self.prices, self.product.codes)
            or (
                self.unit_price in others and _multiples(values, self.numbers[self.unit_price or 0], self.product.codes)
            )
            or any(self.prices_out(other, place) for other in others)
        )

    def prices_out(self, units: int, money: int) -> bool:
        """Whether one column is the other times a price for each product."""
        counts = self.numbers[units]
        sums = self.numbers[money]
        known = np.isfinite(counts) & np.isfinite(sums) & (counts != 0)
        if known.sum() < _TELLING_ROWS or not whole(counts[known]).all() or self.fixed_by_product(counts):
            return False
        rates = np.where(known, sums / np.where(known, counts, 1), np.nan)
        in_cents = whole(100 * rates[known], 1e-6).mean() >= _NEARLY_ALL
        return bool(in_cents) and self.fixed_by_product(rates) and not np.allclose(rates[known], 1)

    def price_of(self, money: int) -> int | None:
        """The column of unit prices, which may change over time, of which this one holds whole multiples."""
        prices = [place for place in self.headed("money") if heading(self.table.header[place]).rank and place != money]
        return next(
            (place for place in prices if _multiples(self.numbers[money], self.numbers[place], self.product.codes)),
            None,
        )

    def factors(self) -> tuple[int, int] | None:
        """The units and the price, where a third column is their product. The price is the steadier of the two."""
        for first, second, total in itertools.permutations(list(self.numbers)[:8], 3):
            units, price, money = (self.numbers[place] for place in (first, second, total))
            known = np.isfinite(units * price * money) & (money != 0)
            if known.sum() < _TELLING_ROWS or self.variety(units) <= self.variety(price):
                continue
            if np.isclose(units * price, money, rtol=0.002, atol=0.011)[known].mean() >= _NEARLY_ALL and np.any(
                price[known] != 1
            ):
                return first, second
        return None

    def variety(self, values: Array) -> int:
        """How often a product's value differs from that in its row before."""
        order = np.argsort(self.product.codes, kind="stable")
        return int(np.count_nonzero((np.diff(values[order]) != 0) & (np.diff(self.product.codes[order]) == 0)))

    def looks_like_money(self, place: int) -> bool:
        """For a column with cents: unless enough rows show that they have nothing to do with the prices."""
        values = self.numbers[place]
        known = np.isfinite(values) & (values != 0) & (self.prices > 0)
        if known.sum() < _TELLING_ROWS:
            return self.looks_like_cents(place)
        fits = whole(values[known] / self.prices[known], 0.006 / self.prices[known])
        if whole(4 * values[known]).all():  # halves and quarters often fit a price by chance
            return self.looks_like_cents(place) and fits.mean() >= _NEARLY_ALL and self.prices[known].max() > 1
        return self.looks_like_cents(place) and fits.mean() > _SOME_ROWS

    def looks_like_cents(self, place: int) -> bool:
        values = self.numbers[place][np.isfinite(self.numbers[place])]
        texts = [cell for cell in self.table.column(place) if isinstance(cell, str)]
        two_places = bool(texts) and all(cell[-3:-2] in (".", ",") for cell in texts)
        return two_places or bool(not whole(values).all() and whole(100 * values, 1e-6).all())

    def is_counter(self, place: int) -> bool:
        values = self.numbers[place][np.isfinite(self.numbers[place])]
        steps = np.diff(values)
        return len(values) >= _TELLING_ROWS and bool((steps >= 0).all() or (steps <= 0).all()) and bool(steps.any())


def _guessed(table: Table, finding: str, advice: str, *cures: Cure) -> Notice:
    return Notice("column_guessed", finding, advice, files=[table.name], cures=cures)


def _by_heading(seen: _Evidence, counted: list[int]) -> Quantity:
    table = seen.table
    first = counted[0]
    if plain_words(table.header[first]) in (["y"], ["target"]):  # a forecaster's word for whatever is forecast
        price = seen.price_of(first)
        values = seen.numbers[first]
        if price is not None or (not whole(values[np.isfinite(values)]).all() and seen.is_money(first)):
            return Quantity(first, money=True, price=price) if len(counted) == 1 else _by_heading(seen, counted[1:])
    numbers = seen.numbers
    if len(counted) > 1 and table.body:  # they may differ only further down
        columns = table.columns(counted)
        numbers = {
            place: values[column.codes] for place, column, values in zip(counted, columns, as_numbers(table, columns))
        }
    others = [place for place in counted if not np.array_equal(numbers[place], numbers[first], equal_nan=True)]
    if rivals := [place for place in others if heading(table.header[place]) == heading(table.header[first])]:
        raise ask(table, "quantity", [first, *rivals], "the units sold")
    if others and heading(table.header[others[0]]).rank < 2:
        other = table.header[others[0]]
        return Quantity(
            first,
            note=_guessed(
                table,
                f"'{table.header[first]}' is taken as the units sold, not '{other}'.",
                f"If that is wrong, write columns: {{quantity: {quoted(other)}}}.",
                table.cure("columns.quantity", other),
            ),
        )
    return Quantity(first)


def _from_money(seen: _Evidence, money: list[int]) -> Quantity:
    for place in money:
        if (own := seen.price_of(place)) is not None:
            return Quantity(place, money=True, price=own)
        for price, prices in ((seen.unit_price, seen.numbers.get(seen.unit_price, seen.prices)), (None, seen.prices)):  # type: ignore[arg-type]
            known = np.isfinite(seen.numbers[place]) & (prices > 0)
            if (
                place != price
                and known.any()
                and whole(seen.numbers[place][known] / prices[known], 0.011 / prices[known]).all()
            ):
                return Quantity(place, money=True, price=price)
    title = seen.table.header[money[0]]
    raise question(
        seen.table,
        f"has no column of units sold: '{title}' looks like money, and is no whole multiple of the prices. Export the "
        f"quantities too. Or say under history: columns: {{revenue: {quoted(title)}}} to divide it by each price; "
        f"columns: {{quantity: {quoted(title)}}} if it does count units; columns: {{quantity: 1}} if each row is a "
        "unit.",
        [{"revenue": title}, {"quantity": title}],
    )


def _stated(table: Table, options: Options) -> Quantity | None:
    if stated := options.columns.get("quantity"):
        a_unit_a_row = stated[0] == A_UNIT_A_ROW and A_UNIT_A_ROW not in table.header
        return Quantity(None if a_unit_a_row else place_of(table, stated[0]))
    if stated := options.columns.get("revenue"):
        price = options.columns.get("price")
        return Quantity(place_of(table, stated[0]), money=True, price=place_of(table, price[0]) if price else None)
    return None


def _unsure(seen: _Evidence) -> list[int]:
    """The columns of numbers whose heading does not say whether they are units or money."""
    either = seen.headed("either")
    places = [
        place for place in seen.headed("either", None, "name", "units") if place in either or not seen.is_counter(place)
    ]
    places = [place for place in places if not hints_at_stores(seen.table.header[place])]
    return [place for place in places if (seen.table.header[place] or len(places) == 1) and place != seen.unit_price]


def _unheaded(seen: _Evidence, place: int, date_columns: int) -> Quantity:
    """The one column that could count units, where neither its heading nor a price says that it does."""
    table = seen.table
    title = table.header[place]
    only_number = len(table.header) == 2 + date_columns
    if not seen.looks_like_cents(place) and (seen.one_row_each or only_number):
        cure = "If that is wrong, name the column with columns: {quantity: ...}."
        return Quantity(place, note=_guessed(table, f"'{title}' is taken as the units sold.", cure))
    raise question(
        table,
        f"'{title}' could be the units sold, or each row could be one unit. Say which, under history: "
        f"columns: {{quantity: {quoted(title)}}} or columns: {{quantity: 1}}.",
        [{"quantity": title}, {"quantity": A_UNIT_A_ROW}],
    )


def _a_unit_a_row(seen: _Evidence) -> Quantity:
    table = seen.table
    if seen.one_row_each and len(table.rows) > 2 * len(seen.product.values) and not with_role(table, "id", "time"):
        raise question(
            table,
            "has no column of units sold. Name it with columns: {quantity: ...}; or if each row is one unit, write "
            "columns: {quantity: 1}.",
            [{"quantity": A_UNIT_A_ROW}],
        )
    return Quantity(None)


def _by_contents(seen: _Evidence, date_columns: int) -> Quantity:
    """Where no heading says units."""
    if factors := seen.factors():
        return Quantity(factors[0], unit_price=factors[1])
    unsure = _unsure(seen)
    either = seen.headed("either")
    money = [place for place in unsure if seen.is_money(place) or (place in either and seen.looks_like_money(place))]
    possible = [place for place in unsure if place not in money]
    if len(varying := [place for place in possible if not seen.fixed_by_product(seen.numbers[place])]) == 1:
        possible = varying if len(seen.table.rows) >= 4 * _TELLING_ROWS else possible
    money += [place for place in seen.headed("money") if place != seen.unit_price]
    priced = [place for place in possible if any(seen.prices_out(place, other) for other in money)]
    possible = priced or [place for place in possible if place in either] or possible
    if len(possible) > 1:
        raise ask(seen.table, "quantity", possible, "the units sold")
    if not possible:
        return _from_money(seen, money) if money else _a_unit_a_row(seen)
    if not priced and possible[0] in either and seen.looks_like_cents(possible[0]):
        title = quoted(seen.table.header[possible[0]])
        said = f"'{seen.table.header[possible[0]]}' is taken as the amount sold, since it is no multiple of the prices."
        cure = (
            f"Under history, columns: {{quantity: {title}}} confirms that, and {{revenue: {title}}} says "
            "that it is money."
        )
        return Quantity(possible[0], note=_guessed(seen.table, said, cure))
    if priced or possible[0] in either:
        return Quantity(possible[0])
    return _unheaded(seen, possible[0], date_columns)


def quantity_of(
    table: Table,
    options: Options,
    product: int,
    when: Sequence[int],
    prices: Mapping[str, float],
    taken: Collection[int],
) -> Quantity:
    """By a key, else by a heading, else by the numbers. Raises InputError where two readings stay possible."""
    stated = _stated(table, options)
    if stated and not (stated.money and stated.price is None):
        return stated
    seen = _Evidence(table, product, when, prices, {*taken, product, *when})
    if stated:  # the export's own prices are those of the day
        return stated._replace(price=seen.price_of(stated.place) if stated.place in seen.numbers else None)
    if counted := [place for place in seen.headed("units") if not any(map(shows_currency, set(table.column(place))))]:
        return _by_heading(seen, counted)
    for place in with_role(table, "units"):
        if place not in seen.numbers and place not in (*taken, product):
            return Quantity(place)  # its cells are at fault, and will be named
    return _by_contents(seen, len(when))


def shows_prices(table: Table, product: int, when: Sequence[int]) -> bool:
    """Whether the numbers are a quantity and its money, and not one product's sales in each column."""
    seen = _Evidence(table, product, when, {}, {product, *when})
    if seen.factors():
        return True
    places = list(seen.numbers)
    has_price = any(seen.fixed_by_product(seen.numbers[place]) for place in places)
    return (
        len(places) == 2
        and len(seen.product.values) > 1
        and (has_price or seen.prices_out(*places) or seen.prices_out(*places[::-1]))
    )
