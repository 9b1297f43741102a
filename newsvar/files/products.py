"""Tables with a row a product: the products themselves, and their correlation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from newsvar.base.errors import Fault, InputError, suggest
from newsvar.base.wording import some
from newsvar.files.stock import is_list
from newsvar.files.tables.names import as_key, as_text, matcher, says_total, without_table
from newsvar.files.tables.numbers import complaint, read_numbers
from newsvar.files.tables.reading import read_table
from newsvar.files.tables.table import Source, Table, Unsaved
from newsvar.model.catalogue.keys import TERM_KEYS, TEXT_KEYS
from newsvar.model.catalogue.products import COLUMN_NAMES

NAME_HEADINGS = ("name", "product", "product_name", "item", "sku")
_TEXT = (*TEXT_KEYS, "distribution", "values", "probabilities", "demand.name")


def _column_key(title: str, capacities: Sequence[str]) -> str:
    prefix, _, rest = title.partition(".")
    if as_key(prefix) == "uses":
        known = matcher(capacities)(rest.strip())
        return f"uses.{rest.strip() if known is None else capacities[known]}"
    key = as_key(title)
    return key.removeprefix("demand.") if key.removeprefix("demand.") in COLUMN_NAMES[1:] else key


def _unclear(key: str, cell: Any, title: str, numeric: bool) -> str | None:
    if isinstance(cell, Unsaved) and not numeric:
        return complaint(cell, title)
    if cell in ("-", "–", "—") and key in ("price", "cost", "max_order", "pack_size", "high"):
        return f"'{cell}' in the column '{title}' could mean zero, or no value. Write 0, or empty the cell."
    return None


@dataclass(frozen=True)
class PriceList:
    """``columns`` go by the model's keys. ``stores`` holds those by which the history parts its rows, by heading."""

    table: Table
    columns: dict[str, list[Any]]
    faults: list[Fault]  # cells that should be numbers and are not
    stores: dict[str, list[str]]
    places: dict[str, int]  # of the keys' columns in the table
    store_places: dict[str, int]

    def where(self, wanted: Mapping[str, Sequence[str]]) -> "PriceList":
        """The rows for these stores. A row with no store holds wherever a product has none of its own."""
        prices = self
        for title in [title for title in self.stores if title in wanted]:
            find = matcher(wanted[title])
            stores = prices.stores[title]
            names = prices.columns["name"]
            own = {name for name, store in zip(names, stores) if store and find(store) is not None}
            rows = [
                row for row, store in enumerate(stores) if (find(store) is not None if store else names[row] not in own)
            ]
            if not rows:
                raise self.table.error(None, f"has no row where '{title}' is {some(wanted[title])}. Add its products.")
            table = replace(prices.table)
            table.keep(rows)
            prices = replace(
                prices,
                table=table,
                columns={key: [cells[row] for row in rows] for key, cells in prices.columns.items()},
                faults=[fault for fault in prices.faults if fault.line in table.lines],
                stores={
                    other: [cells[row] for row in rows] for other, cells in prices.stores.items() if other != title
                },
            )
        return prices

    def of_store(self, store: str) -> "PriceList":
        return self.where(dict.fromkeys(self.stores, (store,)))


def _places(table: Table, ignored: set[str], capacities: Sequence[str]) -> dict[str, int]:
    """The column of each of the model's keys."""
    keys = [None if as_key(title) in ignored else _column_key(title, capacities) for title in table.header]
    if "name" not in keys:
        named = table.find([word for word in NAME_HEADINGS if word not in ignored])
        if named is not None:
            keys[named] = "name"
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
    return places


def _columns(table: Table, places: dict[str, int]) -> tuple[dict[str, list[Any]], list[Fault]]:
    """Each key's cells, as numbers or as text, and the cells that are neither."""
    laws = set(table.column(places["distribution"])) if "distribution" in places else set()
    has_scipy = "scipy" in {as_key(as_text(cell)) for cell in laws}
    numeric = [key for key in places if key not in _TEXT and (key in COLUMN_NAMES or "." in key or has_scipy)]
    if "on_hand" in places and any(map(is_list, table.column(places["on_hand"]))):
        numeric.remove("on_hand")
    numbers, faults = read_numbers(table, [places[key] for key in numeric])
    for key, place in places.items():
        for row, cell in enumerate(table.column(place)):
            if message := _unclear(key, cell, table.header[place], key in numeric):
                faults.append(table.fault(row, message))
    texts: dict[str, list[Any]] = {
        key: [as_text(cell) or None for cell in table.column(place)]
        for key, place in places.items()
        if key not in numeric
    }
    return texts | dict(zip(numeric, numbers)), faults


def read_products(source: Source, ignore: Sequence[str], capacities: Sequence[str], stores: Sequence[str]) -> PriceList:
    """``stores`` are the headings that the history's `where` and `by` name."""
    known = {*COLUMN_NAMES, *NAME_HEADINGS}
    table = read_table(
        source,
        lambda cells, *_: len({as_key(own) for cell in cells for own in (cell, without_table(cell))} & known),
        "the columns name, price and cost",
    )
    table.header = [title if as_key(title) in known else without_table(title) for title in table.header]
    ignored = {as_key(title) for title in ignore}
    parted = {
        title: place
        for title in stores
        if as_key(title) not in known - set(TERM_KEYS) | ignored and (place := table.find([as_key(title)])) is not None
    }
    places = _places(table, ignored | set(map(as_key, parted)), capacities)
    last = table.rows[-1][places["name"]]
    if says_total(last) and as_key(last).rstrip(":") in ("total", "totals", "grand_total", "sum", "summe", "gesamt"):
        raise table.error(-1, "this looks like a totals row, not a product. Remove it.")
    columns, faults = _columns(table, places)
    by_store = {title: list(map(as_text, table.column(place))) for title, place in parted.items()}
    return PriceList(table, columns, faults, by_store, places, parted)


def read_correlation(source: Source, names: Sequence[str]) -> tuple[Table, Any]:
    """A matrix in the products' order, from a table headed by their names. One triangle is enough."""
    find = matcher(names)
    table = read_table(
        source, lambda cells, *_: len({find(cell) for cell in cells} - {None}), "a header of product names", names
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
