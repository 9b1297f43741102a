"""Which column names the product: by heading and by contents, from the first rows."""

from collections.abc import Collection, Sequence

from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import ask, place_of, with_role
from newsvar.files.exports.options import Options
from newsvar.files.tables.dates import weekday_of
from newsvar.files.tables.names import as_text, matcher, says_total
from newsvar.files.tables.numbers import is_number
from newsvar.files.tables.table import Table


def _texts(table: Table, place: int) -> set[str]:
    return {as_text(cell) for cell in set(table.column(place)) if cell is not None and not says_total(cell)}


def _is_text(cells: Collection[str]) -> bool:
    return 2 * sum(
        any(map(str.isalpha, cell)) and not is_number(cell) and weekday_of(cell) is None for cell in cells
    ) > len(cells)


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
        return next(iter(headed), None)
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
    if len(unknown) > 1 and with_role(table, "units", "either"):
        raise ask(table, "product", unknown, "the product")
    return unknown[0] if len(unknown) == 1 else None
