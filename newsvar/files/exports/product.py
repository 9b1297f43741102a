"""Which column names the product: by heading and by contents, from the first rows."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from newsvar.base.numerics import Array
from newsvar.files.exports.evidence import TELLING_ROWS, codes_of, first_numbers, settles, spread_within
from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import ask, place_of, with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.stores import hints_at_stores
from newsvar.files.tables.dates import weekday_of
from newsvar.files.tables.names import as_text, matcher, plain_words, says_total
from newsvar.files.tables.numbers import is_number
from newsvar.files.tables.table import Column, Table

_MOST_READ = 6
_CLEARLY_LESS = 0.8
_RECURS = 5  # rows for each value
_LEAST_CODE = 1_000_000  # no price or quantity is so large
_PRICE_SPREAD = 0.35  # within a product, as a share of that over all


def _texts(table: Table, place: int) -> set[str]:
    return {as_text(cell) for cell in set(table.column(place)) if cell is not None and not says_total(cell)}


def _is_text(cells: Collection[str]) -> bool:
    return 2 * sum(
        any(map(str.isalpha, cell)) and not is_number(cell) and weekday_of(cell) is None for cell in cells
    ) > len(cells)


def _further_down(table: Table, places: list[int], find: Callable[[str], int | None]) -> int | None:
    """In a long table whose first rows have none of the products."""
    places = [place for place in places if _is_text(_texts(table, place))][:_MOST_READ]
    for place, column in zip(places, table.columns(places) if places else ()):
        if any(find(as_text(cell)) is not None for cell in column.values):
            return place
    return None


def joined_names(columns: Sequence[Column]) -> Column:
    """One name from the cells of several columns, such as an item and its size."""
    if len(columns) == 1:
        return columns[0]
    sizes = [len(column.values) for column in columns]
    distinct, codes = np.unique(np.ravel_multi_index([column.codes for column in columns], sizes), return_inverse=True)
    parts = [[column.values[code] for code in own] for column, own in zip(columns, np.unravel_index(distinct, sizes))]
    names = Column.of(" ".join(as_text(cell) for cell in row if cell is not None) or None for row in zip(*parts))
    return Column(names.values, names.codes[codes])


def _with_a_price(table: Table, places: list[int], groups: Array | None = None) -> list[int]:
    """Of these columns, those that nearly settle some column of numbers, as a product does its price.

    With ``groups`` of rows, they need only do so clearly better than those do.
    """
    numbers = [
        values
        for place in range(min(len(table.header), 40))
        if place not in places and (values := first_numbers(table, place)) is not None
    ]
    numbers = [
        values for values in numbers if np.nanmax(values, initial=0) < _LEAST_CODE and len(np.unique(values)) > 2
    ]
    together = np.zeros(len(table.rows), dtype=int) if groups is None else groups
    share = _PRICE_SPREAD if groups is None else _CLEARLY_LESS

    def has_prices(codes: Array) -> bool:
        return any(spread_within(codes, values) + 1e-9 < share * spread_within(together, values) for values in numbers)

    return [
        place
        for place in places
        if 3 * len(_texts(table, place)) <= len(table.rows) and has_prices(codes_of(table, [place]))
    ]


def _finer_codes(table: Table, place: int, taken: Collection[int]) -> list[int]:
    """Columns of codes that recur, and settle a price better than this column does."""
    coded = [
        other
        for other in with_role(table, "id")
        if other not in taken
        and not hints_at_stores(table.header[other])
        and len(_texts(table, place)) < len(_texts(table, other)) <= len(table.rows) / _RECURS
    ]
    return _with_a_price(table, coded, codes_of(table, [place]))


def _candidates(table: Table, places: Sequence[int], when: Collection[int]) -> list[int]:
    """Of these columns, those of names or long codes that recur. One that a finer one settles is a category."""
    days = codes_of(table, list(when))
    found: dict[int, Array] = {}
    for place in sorted(places, key=lambda place: (-len(_texts(table, place)), not _is_text(_texts(table, place)))):
        cells = _texts(table, place)
        is_coded = (
            all(cell.isdigit() and int(cell) >= _LEAST_CODE for cell in cells) and 1 < len(cells) <= len(days) / 3
        )
        if (_is_text(cells) or is_coded) and not hints_at_stores(table.header[place]):
            codes = codes_of(table, [place])
            is_telling = len(days) >= 4 * TELLING_ROWS and 3 * len(cells) <= len(days)
            is_one_days = is_coded and settles(codes, days)  # as a receipt is
            if not (
                is_one_days
                or (
                    is_telling and any(settles(finer, codes) for finer in found.values() if 3 * finer.max() < len(days))
                )
            ):
                found[place] = codes
    return list(found)


def product_place(table: Table, options: Options, names: Sequence[str] | None, taken: Collection[int]) -> int | None:
    """The column that names the products, if one does."""
    if "product" in options.columns:
        return place_of(table, options.columns["product"][0])
    headed = [place for place in with_role(table, "product", "name") if place not in taken and _texts(table, place)]
    if names is None:
        return _likeliest_product(table, headed, taken)
    find = matcher(names)
    found: dict[int, int] = {}
    for place in headed + [place for place in with_role(table, None, "id", "other", "status") if place not in taken]:
        cells = (
            table.columns([place])[0].values
            if table.body and place in headed[1:] and not any(found.values())
            else _texts(table, place)
        )
        matched = {cell for cell in map(as_text, cells) if find(cell) is not None}
        # Small numbers turn up in any column of counts, so they say nothing where a heading speaks.
        by_chance = place not in headed and any(found.get(other) for other in headed) and all(map(is_number, matched))
        found[place] = 0 if by_chance else len({find(cell) for cell in matched})
    best = [place for place, count in found.items() if count == max(found.values()) > 0]
    if not best:
        return next(iter(headed), None) if headed or not table.body else _further_down(table, list(found), find)
    owners = [[find(as_text(cell)) for cell in table.column(place)] for place in best]
    rivals = [
        place
        for place, own in zip(best, owners)
        if own != owners[0]
        and (best[0] not in headed or heading(table.header[place]) == heading(table.header[best[0]]))
    ]
    if rivals:
        raise ask(table, "product", [best[0], *rivals], "the product")
    return best[0]


def _likeliest_product(table: Table, headed: list[int], taken: Collection[int]) -> int | None:
    headed = [place for place in headed if len(_texts(table, place)) > 1] or headed
    first = table.header[headed[0]] if headed else ""
    if headed and (heading(first).role == "product" or len(plain_words(first)) == 1):
        described = [
            place
            for place in headed
            if heading(table.header[place]).role == "name" and "desc" in table.header[place].lower()
        ]
        coded = heading(first).rank > 2
        return described[0] if coded and described and None not in table.column(described[0]) else headed[0]
    unknown = _candidates(table, [place for place in (*headed, *with_role(table, None)) if place not in taken], taken)
    if headed and headed[0] in unknown:
        return headed[0]
    likeliest = _with_a_price(table, unknown) if len(unknown) > 1 else unknown
    if len(likeliest) == 1 and (finer := _finer_codes(table, likeliest[0], taken)):
        raise ask(table, "product", [*finer, *likeliest], "the product")
    if len(unknown) > 1 and len(likeliest) == 1:
        return likeliest[0]
    counts = [
        place
        for place in with_role(table, None)
        if place not in (*taken, *unknown) and first_numbers(table, place) is not None
    ]
    has_amounts = bool(with_role(table, "units", "either"))
    dates_repeat = bool(taken) and 2 * codes_of(table, list(taken)).max() < len(table.rows)
    if len(unknown) > 1 and (has_amounts or len(counts) == 1 or dates_repeat):
        raise ask(table, "product", unknown, "the product")
    kinds = with_role(table, "other")
    finest = _candidates(table, [*unknown, *kinds], taken)
    if has_amounts and dates_repeat and finest and not set(unknown) & set(finest):  # as where products are families
        raise ask(table, "product", [*finest, *unknown], "the product")
    return unknown[0] if len(unknown) == 1 else None
