"""Which column names the product: by heading and by contents, from the first rows."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import ask, place_of, with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.quantity import first_numbers
from newsvar.files.exports.stores import hints_at_stores
from newsvar.files.tables.dates import weekday_of
from newsvar.files.tables.names import as_text, matcher, says_total
from newsvar.files.tables.numbers import is_number
from newsvar.files.tables.table import Column, Table

_MOST_READ = 6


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


def _with_a_price(table: Table, places: list[int]) -> list[int]:
    """Of these columns of words, those whose every value has its own number in some other column."""
    numeric = [place for place in range(len(table.header)) if all(map(is_number, table.column(place)[:20]))]

    def settles(place: int, other: int) -> bool:
        pairs = set(zip(table.column(place), table.column(other)))
        return len(set(table.column(other))) > 1 and len(pairs) <= min(
            1.5 * len(_texts(table, place)), len(table.rows) / 3
        )

    return [place for place in places if any(settles(place, other) for other in numeric)]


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
    if headed:
        coded = heading(table.header[headed[0]]).rank > 2
        described = [
            place
            for place in headed
            if heading(table.header[place]).role == "name" and "desc" in table.header[place].lower()
        ]
        return described[0] if coded and described and None not in table.column(described[0]) else headed[0]
    unknown = [place for place in with_role(table, None) if place not in taken and _is_text(_texts(table, place))]
    unknown = [place for place in unknown if not hints_at_stores(table.header[place])]
    if len(unknown) > 1 and len(priced := _with_a_price(table, unknown)) == 1:
        return priced[0]
    counts = [
        place
        for place in with_role(table, None)
        if place not in (*taken, *unknown) and first_numbers(table, place) is not None
    ]
    if len(unknown) > 1 and (with_role(table, "units", "either") or len(counts) == 1):
        raise ask(table, "product", sorted(unknown, key=lambda place: -len(_texts(table, place))), "the product")
    return unknown[0] if len(unknown) == 1 else None
