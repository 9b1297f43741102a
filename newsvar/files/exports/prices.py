"""The selling prices that an export shows."""

import re
from collections.abc import Collection, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.files.exports.evidence import first_numbers
from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import quoted, with_role
from newsvar.files.tables.names import as_text, plain_words
from newsvar.files.tables.numbers import as_numbers, is_number
from newsvar.files.tables.table import Column, Table

_OTHER_MONEY = re.compile(
    "tax|vat$|discount|cost|cogs|profit|margin|fee|tip|compare|ship|refund|mwst|ust$|steuer|rabatt|einkauf|^ek$|tva|remise|cout|achat|iva$|descuento|sconto|btw|korting|inkoop|custo|%"
)
_ROUGHLY = 0.12  # of a price: what a discount takes off
_EXACTLY = 0.002
_STEADY = 0.6  # of the rows
_RECENT_ROWS = 7
_FAR_APART = 1.25  # times the lower price
_OFTEN = 0.3  # of a product's rows


class Prices(NamedTuple):
    """By product, and where they came from in words."""

    by_name: dict[str, float]
    origin: str | None


def money_places(table: Table, taken: Collection[int | None]) -> list[int]:
    """The columns that may hold prices or takings, prices first."""
    places = [
        place
        for place in with_role(table, "money", "either")
        if place not in taken and not any(map(_OTHER_MONEY.match, plain_words(table.header[place])))
        if first_numbers(table, place) is not None
    ]
    return sorted(places, key=lambda place: -heading(table.header[place]).rank)[:4]


def _steadiness(prices: Array, products: Array, tolerance: float) -> float:
    """The share of rows whose price is that of the same product's row before. They are sorted by product."""
    same_product = np.diff(products) == 0
    steady = np.abs(np.diff(prices)) <= tolerance * prices[1:]
    return float(steady[same_product].mean()) if same_product.any() else 1.0


def _latest(prices: Array, days: Array, *, exact: bool) -> float:
    """Of one product's rows, oldest first. Takings that were divided vary, so a few of them are taken together."""
    recent = prices[days == days[-1]] if exact else prices[-_RECENT_ROWS:]
    if exact and np.count_nonzero(prices == prices[-1]) == 1 and len(prices) > _RECENT_ROWS:  # one odd sale
        recent = prices[-_RECENT_ROWS:]
    values, counts = np.unique(recent, return_counts=True)
    return float(values[::-1][counts[::-1].argmax()] if 2 * counts.max() >= len(recent) else np.median(recent))


def unit_prices(
    table: Table, places: Sequence[int], product: Column, units: Array, days: Array, *, is_proved: bool
) -> Prices:
    """From the column of prices or takings that is steadiest within a product. A receipt's total is not steady.

    A price that ``is_proved`` by the arithmetic of its row need not be steady.
    """
    order = np.lexsort((days, product.codes))
    found: list[tuple[float, float, float, str, Array, Array]] = []
    for place, column in zip(places, table.columns(places) if places else ()):
        values = as_numbers(table, [column])[0][column.codes]
        title = table.header[place]
        for origin, prices in (
            (f"'{title}'", values),
            (f"'{title}' over the units", values / np.where(units > 0, units, np.nan)),
        ):
            rows = order[prices[order] > 0]
            if not (is_proved and found) and len(rows) > 0.5 * np.count_nonzero(units > 0):
                prices = np.round(prices[rows], 4)
                roughly, exactly = (_steadiness(prices, product.codes[rows], within) for within in (_ROUGHLY, _EXACTLY))
                found.append((roughly + exactly, roughly, exactly, origin, rows, prices))
    if not found or (best := max(found, key=itemgetter(0)))[1] < _STEADY * (not is_proved):
        return Prices({}, None)
    _, _, exactly, origin, rows, prices = best
    starts = np.flatnonzero(np.diff(product.codes[rows])) + 1
    return Prices(
        {
            as_text(product.cell(own[0])): round(_latest(part, days[own], exact=exactly >= _STEADY), 4)
            for own, part in zip(np.split(rows, starts), np.split(prices, starts))
        },
        origin,
    )


def _at_once(prices: Array, cells: Array) -> Array:
    """For each row, whether its day and product has prices that are far apart."""
    low = np.full(cells.max() + 1, np.inf)
    high = np.zeros(cells.max() + 1)
    np.minimum.at(low, cells, prices)
    np.maximum.at(high, cells, prices)
    return (high >= _FAR_APART * low)[cells]


def _explaining(table: Table, rows: Array, products: Array, prices: Array, taken: Collection[int | None]) -> int | None:
    """A column of words that, with the product, settles the price."""
    for place in [place for place in range(min(len(table.header), 60)) if place not in taken]:
        column = Column.of(table.rows[row][place] for row in rows.tolist())
        worded = sum(cell is not None and not is_number(cell) for cell in column.values)
        if 1 < len(column.values) <= min(len(rows) / 3, 3 * worded) and heading(table.header[place]).role != "id":
            kinds = products * len(column.values) + column.codes
            if np.mean(_at_once(prices, np.unique(kinds, return_inverse=True)[1])) < 0.05:
                return place
    return None


def two_prices(table: Table, product: Column, days: Array, units: Array, taken: Collection[int | None]) -> list[Notice]:
    """A warning where a product sells at two prices at once, as sizes do. All but the table have its first rows."""
    for place in money_places(table, taken)[:1]:
        values = first_numbers(table, place, len(days))
        assert values is not None
        prices = values if heading(table.header[place]).rank else values / np.where(units > 0, units, np.nan)
        rows = np.flatnonzero(prices > 0)
        if len(rows) < _RECENT_ROWS:
            return []
        prices = np.round(prices[rows], 2)
        products = product.codes[rows].astype(np.int64)
        _, cells = np.unique(days[rows] + 1j * products, return_inverse=True)
        split = _at_once(prices, cells)
        shares = np.bincount(products, split) / np.maximum(np.bincount(products), 1)
        mixed = (shares[products] >= _OFTEN) & (np.bincount(products, split)[products] >= _RECENT_ROWS)
        if mixed.any() and (size := _explaining(table, rows[mixed], products[mixed], prices[mixed], taken)) is not None:
            names = some([as_text(product.values[code]) for code in np.unique(products[mixed]).tolist()], 3)
            return [
                Notice(
                    "two_prices",
                    f"In {table.name}, {names} sold at two prices at once "
                    f"({table.locate(rows[mixed & split][:2].tolist())}), and '{table.header[size]}' tells them apart. "
                    "They are added up.",
                    "For a product each, list both columns under columns: {product: [..., "
                    f"{quoted(table.header[size])}]}}; else add accept: [two_prices].",
                    cures=[Cure("history.accept", ("two_prices",))],
                )
            ]
    return []
