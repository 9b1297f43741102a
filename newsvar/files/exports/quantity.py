"""Which column counts the units sold: by heading and by contents, from the first rows. Money is never units."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.files.exports.evidence import Numbers, whole
from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import ask, place_of, question, quoted, with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.stores import hints_at_stores
from newsvar.files.tables.names import plain_words
from newsvar.files.tables.numbers import as_numbers, shows_currency
from newsvar.files.tables.table import Table

A_UNIT_A_ROW = "1"  # as the heading of the quantity


class Quantity(NamedTuple):
    """With no ``place``, a row is a unit. ``money`` is divided by the column ``price``, or else by the model's."""

    place: int | None
    money: bool = False
    price: int | None = None
    note: Notice | None = None


def _guessed(table: Table, finding: str, advice: str, *cures: Cure) -> Notice:
    return Notice("column_guessed", finding, advice, files=[table.name], cures=cures)


def _not_that(table: Table, place: int, rival: int) -> Quantity:
    """The column, with a warning that names the other."""
    title, other = table.header[place], table.header[rival]
    said = f"'{title}' is taken as the units sold, not '{other}'."
    advice = f"If that is wrong, write columns: {{quantity: {quoted(other)}}}."
    return Quantity(place, note=_guessed(table, said, advice, table.cure("columns.quantity", other)))


def _by_heading(seen: Numbers, counted: list[int]) -> Quantity:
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
        return _not_that(table, first, others[0])
    return Quantity(first)


def _from_money(seen: Numbers, money: list[int]) -> Quantity:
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
    price = place_of(table, options.columns["price"][0]) if "price" in options.columns else None
    if stated := options.columns.get("quantity"):
        a_unit_a_row = stated[0] == A_UNIT_A_ROW and A_UNIT_A_ROW not in table.header
        return Quantity(None if a_unit_a_row else place_of(table, stated[0]), price=price)
    if stated := options.columns.get("revenue"):
        return Quantity(place_of(table, stated[0]), money=True, price=price)
    return None


def _unsure(seen: Numbers) -> list[int]:
    """The columns of numbers whose heading does not say whether they are units or money."""
    either = seen.headed("either")
    places = [
        place for place in seen.headed("either", None, "name", "units") if place in either or not seen.is_counter(place)
    ]
    places = [place for place in places if not hints_at_stores(seen.table.header[place])]
    return [place for place in places if (seen.table.header[place] or len(places) == 1) and place != seen.unit_price]


def _unheaded(seen: Numbers, place: int, date_columns: int) -> Quantity:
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


def _a_unit_a_row(seen: Numbers) -> Quantity:
    table = seen.table
    if seen.one_row_each and len(table.rows) > 2 * len(seen.product.values) and not with_role(table, "id", "time"):
        raise question(
            table,
            "has no column of units sold. Name it with columns: {quantity: ...}; or if each row is one unit, write "
            "columns: {quantity: 1}.",
            [{"quantity": A_UNIT_A_ROW}],
        )
    return Quantity(None)


def _by_contents(seen: Numbers, date_columns: int) -> Quantity:
    """Where no heading says units."""
    if factors := seen.factors():
        if not seen.lead(*factors):
            raise ask(seen.table, "quantity", factors, "the units sold")
        return Quantity(factors[0])
    unsure = _unsure(seen)
    either = seen.headed("either")
    money = [place for place in unsure if seen.is_money(place) or (place in either and seen.looks_like_money(place))]
    possible = [place for place in unsure if place not in money]
    possible = [place for place in possible if seen.could_count(place)] or [
        place for place in possible if place in either
    ]
    rivals = [place for place in possible if place not in either and not seen.fixed_by_product(seen.numbers[place])]
    money += [place for place in seen.headed("money") if place != seen.unit_price]
    priced = [place for place in possible if any(seen.prices_out(place, other) for other in money)]
    possible = priced or [place for place in possible if place in either] or possible
    if possible and not priced and possible[0] not in either:  # cents alone do not rule a column out
        possible += [place for place in either if place in money and not seen.is_money(place)]
    if len(possible) > 1:
        raise ask(
            seen.table, "quantity", sorted(possible, key=lambda place: seen.looks_like_cents(place)), "the units sold"
        )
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
    if not priced and possible[0] in either and rivals:
        return _not_that(seen.table, possible[0], rivals[0])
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
    seen = Numbers(table, product, when, prices, {*taken, product, *when})
    if stated:  # the export's own prices are those of the day
        return stated._replace(price=seen.price_of(stated.place) if stated.place in seen.numbers else None)
    counted = [place for place in seen.headed("units") if not any(map(shows_currency, set(table.column(place))))]
    if counted := [place for place in counted if heading(table.header[place]).rank < 2 or seen.could_count(place)]:
        return _by_heading(seen, counted)
    for place in with_role(table, "units"):
        if place not in seen.numbers and place not in (*taken, product):
            return Quantity(place)  # its cells are at fault, and will be named
    return _by_contents(seen, len(when))


def shows_prices(table: Table, product: int, when: Sequence[int]) -> bool:
    """Whether the numbers are a quantity and its money, and not one product's sales in each column."""
    seen = Numbers(table, product, when, {}, {product, *when})
    if seen.factors():
        return True
    places = list(seen.numbers)
    has_price = any(seen.fixed_by_product(seen.numbers[place]) for place in places)
    return (
        len(places) == 2
        and len(seen.product.values) > 1
        and (has_price or seen.prices_out(*places) or seen.prices_out(*places[::-1]))
    )
