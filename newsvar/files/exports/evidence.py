"""What the numbers in an export's first rows say of its columns, whatever their headings."""

import itertools
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from newsvar.base.numerics import Array
from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import with_role
from newsvar.files.exports.stores import hints_at_stores
from newsvar.files.tables.names import as_text, matcher
from newsvar.files.tables.numbers import as_numbers, is_number, shows_currency
from newsvar.files.tables.table import Column, Table

NEARLY_ALL = 0.9
TELLING_ROWS = 8
_BY_CHANCE = 1e-3  # whole multiples of the price that are less likely than this show money
_SOME_ROWS = 0.3
_STEADIER = 0.6  # of another column's spread
_MOST_COLUMNS = 10  # among which a product of two is sought


def first_numbers(table: Table, place: int, rows: int | None = None) -> Array | None:
    """A column's first rows as numbers, if that is what they mostly are."""
    column = Column.of(table.column(place))
    filled = column.where(lambda cell: cell is not None).sum()
    numbers = as_numbers(table, [column])[0][column.codes]
    return numbers[:rows] if 2 * column.where(is_number).sum() > filled else None


def whole(values: Array, tolerance: Array | float = 1e-9) -> Array:
    """For each value, whether it is a whole number."""
    return np.abs(values - np.round(values)) <= tolerance


def codes_of(table: Table, places: Sequence[int]) -> Array:
    """A number for each of the first rows, which is the same where these columns are."""
    return Column.of(tuple(row[place] for place in places) for row in table.rows).codes


def settles(codes: Array, others: Array) -> bool:
    """Whether rows with the same one of the ``codes`` always have the same one of the ``others``."""
    return len(np.unique(codes + 1j * others)) == len(np.unique(codes))


def spread_within(codes: Array, values: Array) -> float:
    """The root mean square of the positive values' logarithms, around the mean of those with the same code."""
    positive = values > 0
    codes = codes[positive]
    logs = np.log(values[positive])
    means = np.bincount(codes, logs) / np.maximum(np.bincount(codes), 1)
    return float(np.sqrt(np.mean((logs - means[codes]) ** 2))) if len(logs) else 0.0


def _decimals(values: Array) -> int:
    """0, 2, or 3 for more than cents have."""
    values = values[np.isfinite(values)]
    return 0 if whole(values).all() else 2 if whole(100 * values, 1e-6).all() else 3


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
    if not len(values) or fits.mean() < NEARLY_ALL:
        return False
    if not whole(values).all():
        return True
    if _in_packs(np.round(values / prices), products[known]):
        return False
    cents = np.round(100 * prices[fits]).astype(np.int64)
    distinct = np.unique(np.column_stack([values[fits], cents]), axis=0)[:, 1].astype(np.int64)
    return float(np.prod(np.gcd(distinct, 100) / np.maximum(distinct, 1))) < _BY_CHANCE


class Numbers:
    """The numeric columns of the first rows, beside each row's product and day."""

    def __init__(
        self, table: Table, product: int, when: Sequence[int], prices: Mapping[str, float], taken: Collection[int]
    ) -> None:
        self.table = table
        self._days = codes_of(table, when)
        self.product = Column.of(map(as_text, table.column(product)))
        find = matcher(list(prices))
        listed = list(prices.values())
        self.prices = np.array([np.nan if (n := find(name)) is None else listed[n] for name in self.product.values])[
            self.product.codes
        ]
        stores = [place for place, title in enumerate(table.header) if hints_at_stores(title)]
        owners = (product, *when, *[*with_role(table, "store"), *stores][:1])
        keys = [tuple(row[place] for place in owners) for row in table.rows]
        self.one_row_each = len(set(keys)) == len(keys) >= TELLING_ROWS and not any(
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
            or any(
                np.allclose(self.numbers[one] + self.numbers[other], values, atol=0.011)
                for one, other in itertools.combinations(self.headed("money")[:_MOST_COLUMNS], 2)
            )
        )

    def prices_out(self, units: int, money: int) -> bool:
        """Whether one column is the other times a price that is fixed for each product, or nearly so."""
        counts = self.numbers[units]
        sums = self.numbers[money]
        known = np.isfinite(counts) & np.isfinite(sums) & (counts != 0)
        if known.sum() < TELLING_ROWS or not self.could_count(units) or not self.could_count(money):
            return False
        rates = np.where(known, sums / np.where(known, counts, 1), np.nan)
        if np.allclose(rates[known], 1) or np.mean((counts == 0) & (sums > 0)) > 1 - NEARLY_ALL:
            return False
        if (
            _decimals(counts) == 0
            and whole(100 * rates[known], 1e-6).mean() >= NEARLY_ALL
            and self.fixed_by_product(rates)
        ):
            return True
        is_steady = self._spread(rates) < _STEADIER * min(self._spread(counts), self._spread(sums))
        return is_steady and _decimals(sums) == 2 != _decimals(counts) and known.sum() >= 4 * TELLING_ROWS

    def _spread(self, values: Array) -> float:
        return spread_within(self.product.codes, values)

    def could_count(self, place: int) -> bool:
        """False for a column that goes with the product or the day alone, or that numbers the stores."""
        values = self.numbers[place]
        cells = self._days.astype(np.int64) * len(self.product.values) + self.product.codes
        if len(values) < 4 * TELLING_ROWS or np.all(values[np.isfinite(values)] == 1):
            return True
        own = np.unique(values, return_inverse=True)[1]
        days, kinds, crossed = (len(np.unique(codes)) for codes in (self._days, own, cells))
        is_weather = 2 * days <= len(values) and settles(self._days, own)
        is_store = crossed < len(values) == len(np.unique(cells + 1j * own)) and crossed * kinds <= 1.2 * len(values)
        return not (is_weather or is_store or settles(self.product.codes, own))

    def price_of(self, money: int) -> int | None:
        """The column of unit prices, which may change over time, of which this one holds whole multiples."""
        prices = [place for place in self.headed("money") if heading(self.table.header[place]).rank and place != money]
        return next(
            (place for place in prices if _multiples(self.numbers[money], self.numbers[place], self.product.codes)),
            None,
        )

    def factors(self) -> tuple[int, int] | None:
        """The two columns whose product best matches a third, if any does: the likelier units, and then the price."""
        fits: dict[tuple[int, int], float] = {}
        for first, second, total in itertools.permutations(list(self.numbers)[:_MOST_COLUMNS], 3):
            one, other, money = (self.numbers[place] for place in (first, second, total))
            known = np.isfinite(one * other * money) & (money != 0)
            if first < second and known.sum() >= TELLING_ROWS and np.any(one[known] != 1) and np.any(other[known] != 1):
                match = np.isclose(one * other, money, rtol=0.002, atol=0.011)[known].mean()
                fits[first, second] = max(match, fits.get((first, second), 0))
        if not fits or fits[best := max(fits, key=fits.__getitem__)] < NEARLY_ALL:
            return None
        return best if self.lead(*best) >= 0 else best[::-1]

    def lead(self, units: int, price: int) -> int:
        """By how many signs the first is more like units than the second, which is a price if it is not."""

        def is_often_one(values: Array) -> bool:
            return bool(np.mean(values == 1) > _SOME_ROWS)

        def signs(one: int, other: int) -> int:
            own, others = self.numbers[one], self.numbers[other]
            return (
                (self._spread(others) < _STEADIER * self._spread(own))
                + (self.fixed_by_product(others) and not is_often_one(others))
                + (is_often_one(own) and not is_often_one(others))
                + (_decimals(others) == 2 != _decimals(own))
                + 2 * (heading(self.table.header[other]).role == "money")
            )

        return signs(units, price) - signs(price, units)

    def looks_like_money(self, place: int) -> bool:
        """For a column with cents: unless enough rows show that they have nothing to do with the prices."""
        values = self.numbers[place]
        known = np.isfinite(values) & (values != 0) & (self.prices > 0)
        if known.sum() < TELLING_ROWS:
            return self.looks_like_cents(place)
        fits = whole(values[known] / self.prices[known], 0.006 / self.prices[known])
        if whole(4 * values[known]).all():  # halves and quarters often fit a price by chance
            return self.looks_like_cents(place) and fits.mean() >= NEARLY_ALL and self.prices[known].max() > 1
        return self.looks_like_cents(place) and fits.mean() > _SOME_ROWS

    def looks_like_cents(self, place: int) -> bool:
        values = self.numbers[place][np.isfinite(self.numbers[place])]
        texts = [cell for cell in self.table.column(place) if isinstance(cell, str)]
        two_places = bool(texts) and all(cell[-3:-2] in (".", ",") for cell in texts)
        return two_places or bool(not whole(values).all() and whole(100 * values, 1e-6).all())

    def is_counter(self, place: int) -> bool:
        values = self.numbers[place][np.isfinite(self.numbers[place])]
        steps = np.diff(values)
        return len(values) >= TELLING_ROWS and bool((steps >= 0).all() or (steps <= 0).all()) and bool(steps.any())
