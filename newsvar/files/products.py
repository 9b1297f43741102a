"""Tables with a row a product: the products themselves, and their correlation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from newsvar.base.errors import Fault, InputError, suggest
from newsvar.catalogue.products import COLUMN_NAMES
from newsvar.files.names import as_key, as_text, matcher, says_total
from newsvar.files.numbers import read_numbers
from newsvar.files.tables import Source, Table, read_table

NAME_HEADINGS = ("name", "product", "product_name", "item", "sku")
_TEXT = ("name", "distribution", "values", "probabilities", "demand.name")


def _column_key(title: str, capacities: Sequence[str]) -> str:
    prefix, _, rest = title.partition(".")
    if as_key(prefix) == "uses":
        known = matcher(capacities)(rest.strip())
        return f"uses.{rest.strip() if known is None else capacities[known]}"
    key = as_key(title)
    return key.removeprefix("demand.") if key.removeprefix("demand.") in COLUMN_NAMES[1:] else key


def read_products(
    source: Source, ignore: Sequence[str], capacities: Sequence[str]
) -> tuple[Table, dict[str, list[Any]], list[Fault]]:
    """The table, its columns by key, and the cells that should be numbers and are not."""
    known = {*COLUMN_NAMES, *NAME_HEADINGS}
    table = read_table(
        source, lambda cells: len({as_key(cell) for cell in cells} & known), "the columns name, price and cost"
    )
    ignored = {as_key(title) for title in ignore}
    keys = [None if as_key(title) in ignored else _column_key(title, capacities) for title in table.header]
    if (
        "name" not in keys
        and (place := table.find([word for word in NAME_HEADINGS if word not in ignored])) is not None
    ):
        keys[place] = "name"
    places: dict[str, int] = {}
    for place, key in enumerate(keys):
        if key == "" and (place == 0 or not any(table.column(place))):  # a blank margin, or a row counter
            continue
        if key is not None and places.setdefault(key, place) != place:
            raise table.error(None, f"two columns are headed '{key}'. Remove one.")
    if missing := [key for key in ("name", "price", "cost") if key not in places]:
        raise InputError(
            table.fault(None, f"has no column '{key}'. Add it, or rename one of: {', '.join(table.header)}.")
            for key in missing
        )
    last = table.rows[-1][places["name"]]
    if says_total(last) and as_key(last).rstrip(":") in ("total", "totals", "grand_total", "sum", "summe", "gesamt"):
        raise table.error(-1, "this looks like a totals row, not a product. Remove it.")

    has_scipy = "distribution" in places and "scipy" in {
        as_key(as_text(cell)) for cell in set(table.column(places["distribution"]))
    }
    numeric = [key for key in places if key not in _TEXT and (key in COLUMN_NAMES or "." in key or has_scipy)]
    numbers, faults = read_numbers(table, [places[key] for key in numeric])
    columns: dict[str, list[Any]] = {
        key: [as_text(cell) or None for cell in table.column(place)]
        for key, place in places.items()
        if key not in numeric
    }
    return table, columns | dict(zip(numeric, numbers)), faults


def read_correlation(source: Source, names: Sequence[str]) -> tuple[Table, Any]:
    """A matrix in the products' order, from a table headed by their names. One triangle is enough."""
    find = matcher(names)
    table = read_table(
        source, lambda cells: len({find(cell) for cell in cells} - {None}), "a header of product names", names
    )
    columns = [find(title) for title in table.header]
    labels = next(
        (
            place
            for place in range(len(columns))
            if columns[place] is None and any(find(as_text(cell)) is not None for cell in table.column(place))
        ),
        None,
    )
    rows = (
        [number for number in columns if number is not None]
        if labels is None
        else [find(as_text(cell)) for cell in table.column(labels)]
    )
    for number, name in enumerate(names):
        if columns.count(number) != 1:
            raise table.error(None, f"needs exactly one column for '{name}'. {suggest(name, table.header)}")
        if rows.count(number) != 1 or len(rows) != len(table.rows):
            raise table.error(None, f"needs exactly one row for '{name}', with its name in the first column.")
    table.keep([rows.index(number) for number in range(len(names))])
    numbers, faults = read_numbers(table, [columns.index(number) for number in range(len(names))])
    matrix = np.array(numbers, dtype=float).T
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    for row, column in np.argwhere(np.isnan(matrix))[:1] if not faults else ():
        faults.append(table.fault(row, f"the cell for '{names[row]}' and '{names[column]}' is empty. Fill it in."))
    if faults:
        raise InputError(faults)
    return table, matrix
