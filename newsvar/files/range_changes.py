"""Where the exports and the price list disagree: products that are new, renamed or repriced."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from difflib import SequenceMatcher

import numpy as np

from newsvar.base.fields import Checker
from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, some
from newsvar.files.edits.prices import TILL_PRICE, Row
from newsvar.files.exports.evidence import whole
from newsvar.files.exports.rows import as_flag
from newsvar.files.exports.survey import Survey
from newsvar.files.tables.names import fold, matcher
from newsvar.files.tables.numbers import typed_number
from newsvar.model.catalogue.aliases import with_aliases

_RECENT = 28  # open periods, in which a product must have sold to be asked about
_REGULAR = 0.4  # of the periods before another began, in which a product sold that may have been renamed
_FEWEST_ALIKE = 0.5  # of two names, where the old one has no sales to go by
_MOST_CANDIDATES = 3
_REPRICED = 0.015  # of the price


def is_ordered(row: Row) -> bool:
    return "on_sale" not in row.cells or as_flag(row.cells["on_sale"]) is not False


def finder(rows: Sequence[Row], found: Survey) -> Callable[[str], str | None]:
    """Finds the listed name of a product by the till's, as the model will."""
    aliases: dict[str, list[str]] = {}
    for row in rows:
        aliases.setdefault(row.name, []).append(str(row.cells.get("aliases", "")))
    names = with_aliases(list(aliases), ["|".join(own) for own in aliases.values()], Checker())
    find = matcher(names) if found.export is None else found.export.finder(names)
    return lambda name: None if (place := find(name)) is None else names[place]


def unlisted(rows: Sequence[Row], found: Survey) -> list[str]:
    """The products that sell, and have no row."""
    find = finder(rows, found)
    return [name for name in found.names if find(name) is None]


def sales_by_listed_name(rows: Sequence[Row], found: Survey) -> dict[str, Array]:
    """In each of the survey's periods, under all of a product's names."""
    find = finder(rows, found)
    dates, units = found.together
    sold = {row.name: np.zeros(len(dates)) for row in rows}
    for name, own in zip(found.names, units.T):
        if (listed := find(name)) is not None:
            sold[listed] += own
    return sold


def _former_names(name: str, first: int, sold: dict[str, Array]) -> list[str]:
    """The listed products whose sales ended when this one's began, in period ``first``; the likeliest first."""
    likeness = {}
    for other, units in sold.items():
        alike = SequenceMatcher(None, fold(name), fold(other)).ratio()
        before = units[max(first - _RECENT // 2, 0) : first] > 0
        has_handed_over = len(before) and before.mean() >= _REGULAR and not units[first + 1 :].any()
        is_both_at_once = units[first] > 0 and first == len(units) - 1
        if (has_handed_over and not is_both_at_once) or (not units.any() and alike >= _FEWEST_ALIKE):
            likeness[other] = alike
    return sorted(likeness, key=lambda other: -likeness[other])[:_MOST_CANDIDATES]


def _on_unlisted(rows: Sequence[Row], found: Survey) -> Iterator[Notice]:
    sold = sales_by_listed_name(rows, found)
    units = dict(zip(found.names, found.together[1].T))
    not_ordered = Cure("products.on_sale", False)
    new = []
    for name in [name for name in unlisted(rows, found) if units[name][-_RECENT:].any()]:
        if former := _former_names(name, int(np.argmax(units[name] > 0)), sold):
            said = (
                f"The till has begun to sell {name}, and no longer sells {some(former, mark=' or ')}. Is it the same?"
            )
            cures = [Cure("products.aliases", {other: name}) for other in former]
            yield Notice("renamed", said, products=[name], cures=[*cures, not_ordered])
        else:
            new.append(name)
    if new:
        said = f"Sold, and not ordered, since the price list lacks {'them' if new[1:] else 'it'}: {some(new)}."
        yield Notice("unlisted", said, products=new, cures=[not_ordered])


def till_prices(rows: Sequence[Row], found: Survey) -> dict[str, float]:
    """By the listed name. Of a product's several names, that which sold last holds."""
    find = finder(rows, found)
    units = found.together[1]
    last_sale = (np.arange(len(units))[:, None] * (units > 0)).max(axis=0, initial=0)
    names = [found.names[place] for place in np.argsort(last_sale, kind="stable").tolist()]
    return {own: found.prices[fold(name)] for name in names if (own := find(name)) and fold(name) in found.prices}


def _is_settled(row: Row, till: float) -> bool:
    known = [row.cells.get("price", till)]
    with suppress(ValueError):
        known.append(typed_number(str(row.cells.get(TILL_PRICE, ""))))
    return any(isinstance(price, float) and abs(price - till) <= _REPRICED * till for price in known)


def _on_prices(rows: Sequence[Row], found: Survey) -> Iterator[Notice]:
    """The till's latest price may be any store's, so a product with prices by store is not asked about."""
    till = till_prices(rows, found)
    by_store = {row.name for row in rows if row.stores}
    differing = [
        row
        for row in rows
        if row.name in till.keys() - by_store and is_ordered(row) and not _is_settled(row, till[row.name])
        if isinstance(row.cells["price"], float)
    ]
    if differing:
        listed = [
            f"{row.name} at {amount(till[row.name])}, not {amount(float(row.cells['price']))}" for row in differing
        ]
        prices = {row.name: till[row.name] for row in differing}
        cures = [Cure("products.price", prices), Cure(f"products.{TILL_PRICE}", prices)]
        yield Notice("repriced", f"The till sells {some(listed, mark='; ')}.", products=list(prices), cures=cures)


def range_changes(rows: Sequence[Row], found: Survey) -> list[Notice]:
    """Each is gone once one of its cures is in the price list."""
    return [*_on_unlisted(rows, found), *_on_prices(rows, found)]


def has_held(price: float, new_price: float, takings: Array) -> bool:
    """Whether a product's takings were made at this price, so that the new one is a change, and no correction."""

    def whole_multiples(own: float) -> int:
        return int(whole(takings[takings > 0] / own, 0.011 / own).sum()) if own > 0 else 0

    return price > 0 and bool(takings.any()) and whole_multiples(price) >= whole_multiples(new_price)
