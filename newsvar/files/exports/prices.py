"""The selling prices that an export shows."""

import re
from collections.abc import Collection

import numpy as np

from newsvar.base.numerics import Array
from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import with_role
from newsvar.files.exports.quantity import first_numbers
from newsvar.files.tables.names import as_text, plain_words
from newsvar.files.tables.numbers import as_numbers
from newsvar.files.tables.table import Column, Table

_OTHER_MONEY = re.compile(
    "tax|vat$|discount|cost|cogs|profit|margin|fee|tip|compare|ship|refund|mwst|ust$|steuer|rabatt|einkauf|^ek$|tva|remise|cout|achat|iva$|descuento|sconto|btw|korting|inkoop|custo|%"
)


def unit_prices(table: Table, product: Column, units: Array, taken: Collection[int]) -> dict[str, float]:
    """Each product's median price, from a column of prices or of takings."""
    money = [
        place
        for place in with_role(table, "money", "either")
        if place not in taken and first_numbers(table, place) is not None
    ]
    money = [place for place in money if not any(map(_OTHER_MONEY.match, plain_words(table.header[place])))]
    money.sort(key=lambda place: -heading(table.header[place]).rank)
    best: tuple[int, Array] | None = None
    for place in money[:4]:
        (column,) = table.columns([place])
        values = as_numbers(table, [column])[0][column.codes]
        for prices in (values, values / np.where(units > 0, units, np.nan)):
            prices = np.round(np.where(prices > 0, prices, np.nan), 4)
            known = np.isfinite(prices)
            spread = len(np.unique(product.codes[known] + 1j * prices[known]))  # a price is what varies least
            if known.mean() > 0.5 * np.mean(units > 0) and (best is None or spread < best[0]):
                best = spread, prices
    if best is None:
        return {}
    order = np.argsort(product.codes, kind="stable")
    parts = np.split(best[1][order], np.cumsum(np.bincount(product.codes, minlength=len(product.values)))[:-1])
    return {
        as_text(name): round(float(np.nanmedian(part)), 4)
        for name, part in zip(product.values, parts)
        if np.isfinite(part).any()
    }
