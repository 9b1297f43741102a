"""A sales export, wide or long, as a row of demand for each period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from newsvar.base.errors import InputError, suggest
from newsvar.base.fields import LARGEST
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.files.dates import read_dates
from newsvar.files.names import as_key, as_text, fold, matcher, says_total
from newsvar.files.numbers import read_numbers
from newsvar.files.tables import MOST_CELLS, Source, Table, read_table

HEADINGS = {
    "date": (
        "date",
        "sales_date",
        "order_date",
        "invoice_date",
        "invoicedate",
        "datum",
        "fecha",
        "timestamp",
        "datetime",
        "day",
        "period",
        "week",
        "month",
    ),
    "product": (
        "product",
        "product_name",
        "item",
        "sku",
        "name",
        "article",
        "stockcode",
        "stock_code",
        "product_id",
        "item_id",
        "artikel",
        "produkt",
    ),
    "quantity": ("quantity", "qty", "units", "units_sold", "quantity_sold", "demand", "sold", "sales", "menge"),
}


@dataclass
class Sales:
    """``readings`` holds the periods' dates: none if there are no dates, two if day and month could be either way."""

    names: tuple[str, ...]
    demand: Array
    readings: list[list[date]]
    table: Table


def read_sales(
    source: Source, names: Sequence[str] | None, headings: Mapping[str, str], date_order: str | None
) -> Sales:
    """With no ``names``, every product in the table."""
    words = {role: (as_key(headings[role]),) if role in headings else usual for role, usual in HEADINGS.items()}
    find = matcher(names or ())

    def score(cells: list[str]) -> int:
        keys, found = {as_key(cell) for cell in cells}, len({find(cell) for cell in cells} - {None})
        if (
            names
            and found == len(names)
            and not headings.keys() - {"date"}
            and (found > 1 or all(not cell[:1].isdigit() or find(cell) == 0 for cell in cells))
        ):
            return 10**7
        if not keys.isdisjoint(words["product"]) and not keys.isdisjoint(words["quantity"]):
            return 10**8 if names is None or len(names) == 1 else 10**6
        return len(cells) if names is None else found + (not keys.isdisjoint(words["date"]))

    wanted = (
        "a column for each product"
        + (f" ({some(names)})" if names else "")
        + ", or the columns date, product and quantity"
    )
    table = read_table(source, score, wanted, names or ())
    places = {role: table.find(options) for role, options in words.items()}
    for role in [role for role in headings if places[role] is None]:
        raise table.error(None, f"has no column '{headings[role]}'. {suggest(headings[role], table.header)}")
    in_header = names is not None and len({find(title) for title in table.header} - {None}) == len(names)
    if places["product"] is not None and places["quantity"] is not None and (not in_header or "product" in headings):
        return _long(table, names, places, date_order)
    return _wide(table, names, places["date"], date_order)


def _date_column(
    table: Table, headed: int | None, taken: set[int], order: str | None
) -> tuple[int | None, list[list[date | None]]]:
    """The column that dates or at least labels the periods, and its readings as dates."""
    others = [place for place in range(len(table.header)) if place not in taken and place != headed][:5]
    for place in ([] if headed is None or headed in taken else [headed]) + others:
        sample = [
            cell
            for cell in table.column(place)[:40]
            if place == headed or not as_text(cell).replace(".", "", 1).isdigit()
        ]
        if 2 * sum(day is not None for day in read_dates(sample, order)[0]) > min(len(table.rows), 40):
            return place, read_dates(table.column(place), order)
    return None if headed in taken else headed, []


def _leave_out(table: Table, rows: Sequence[int], what: str) -> None:
    if rows:
        table.notes.append(
            f"Left out {what} in {table.source.path.name}, line {some([str(table.lines[row]) for row in rows])}."
        )
        dropped = set(rows)
        table.keep([row for row in range(len(table.rows)) if row not in dropped])
    if not table.rows:
        raise table.error(None, "has no periods. Add a row for each.")


def _quantities(table: Table, places: Sequence[int]) -> Array:
    columns, faults = read_numbers(table, places)
    values = np.array(columns, dtype=float).T
    for row, column in np.argwhere(~(values >= 0) | (values > LARGEST))[:1000].tolist():
        cell, title = table.rows[row][places[column]], table.header[places[column]]
        if cell is None:
            faults.append(
                table.fault(row, f"the cell for '{title}' is empty. Write 0 if nothing sold, or remove the row.")
            )
        elif values[row, column] < 0:
            faults.append(
                table.fault(
                    row, f"'{title}' is negative ({cell}). Demand is 0 or more: remove returns, or net them off."
                )
            )
        elif values[row, column] > LARGEST:
            faults.append(table.fault(row, f"'{title}' is out of range ({cell}). Correct the cell."))
    if faults:
        raise InputError(sorted(faults, key=lambda fault: fault.line or 0))
    return values


def _require_dates(table: Table, place: int, readings: list[list[date | None]]) -> list[list[date]]:
    for row in [row for row, day in enumerate(readings[0]) if day is None] if readings else ():
        cell = table.rows[row][place]
        what = "the date is empty" if cell is None else f"'{as_text(cell)[:40]}' is not a date like the others"
        raise table.error(row, f"{what}. Correct it; or if this is a totals row or a note, remove it.")
    return [[day for day in reading if day] for reading in readings]


def _product_columns(table: Table, names: Sequence[str]) -> list[int]:
    find, found = matcher(names), {}
    exact = set(table.header) & set(names)
    for place, title in enumerate(table.header):
        if (product := find(title)) is not None and (title in exact or names[product] not in exact):
            if product in found:
                raise table.error(None, f"two columns are headed '{title}'. Remove one, or add them up.")
            found[product] = place
    if missing := [name for product, name in enumerate(names) if product not in found]:
        raise InputError(
            table.fault(None, f"has no column for the product '{name}'. {suggest(name, table.header)}")
            for name in missing[:50]
        )
    return [found[product] for product in range(len(names))]


def _numeric_columns(table: Table, date_place: int | None) -> list[int]:
    """The columns that look like products: mostly numbers, and not a flag, a counter or a total."""
    places = []
    for place, (title, values) in enumerate(zip(table.header, read_numbers(table, range(len(table.header)))[0])):
        numbers = [value for value in values if value is not None]
        is_flag = set(numbers) <= {0, 1} and as_key(title).startswith(
            ("is_", "has_", "closed", "open", "holiday", "promo", "weekend")
        )
        is_label = as_key(title) in (*HEADINGS["date"], "year", "weekday", "id", "index", "") or says_total(title)
        if place != date_place and 2 * len(numbers) > len(values) and not is_flag and not is_label:
            places.append(place)
    if not places:
        raise table.error(None, "has no column of numbers. Give it a column for each product.")
    if others := [
        title for place, title in enumerate(table.header) if place not in places and place != date_place and title
    ]:
        table.notes.append(f"Not taken as products: {some(others)}.")
    return places


def _wide(table: Table, names: Sequence[str] | None, headed: int | None, order: str | None) -> Sales:
    if names is None:
        names = [table.header[place] for place in _numeric_columns(table, _date_column(table, headed, set(), order)[0])]
    places = _product_columns(table, names)
    labels = sorted(set(range(len(table.header))) - set(places))
    place, readings = _date_column(table, headed, set(places), order)
    undated = [row for row in range(len(table.rows)) if not readings or readings[0][row] is None]
    # With dates in a column, only a row without one can be a total; a remark elsewhere in a row is just a remark.
    _leave_out(
        table, [row for row in undated if any(says_total(table.rows[row][label]) for label in labels)], "the totals row"
    )
    if place is not None and readings:
        readings = read_dates(table.column(place), order)
        notes = [
            row
            for row, day in enumerate(readings[0])
            if day is None and all(table.rows[row][p] is None for p in places)
        ]
        _leave_out(table, notes, "the text")
        readings = read_dates(table.column(place), order) if notes else readings
    demand = _quantities(table, places)
    for row in (-1, 0) if len(demand) >= (4 if len(places) > 1 else 6) else ():
        # By chance, a sparse column's one big day can equal the rest; several busy columns cannot.
        if np.allclose(2 * demand[row], demand.sum(axis=0), rtol=1e-4) and np.count_nonzero(demand.any(axis=1)) > 3:
            raise table.error(row, "this row is the sum of the others, so it looks like a totals row. Remove it.")
    dates = _require_dates(table, place or 0, readings)
    if dates and len(set(dates[0])) < len(demand):
        table.notes.append(
            f"Some dates stand on more than one row of {table.source.path.name}. "
            "Each row counts as a period of its own."
        )
    return Sales(tuple(names), demand, dates, table)


def _long(table: Table, names: Sequence[str] | None, places: dict[str, Any], order: str | None) -> Sales:
    product, quantity = places["product"], places["quantity"]
    place, _ = _date_column(table, places["date"], {product, quantity}, order)
    if place is None:
        raise table.error(
            None, "has products and quantities but no date column. Add one, or name it with columns: {date: ...}."
        )
    find = matcher(names or ())
    totals = {
        cell
        for cell in set(table.column(product))
        if says_total(cell) and find(cell) is None and (names or len(cell) < 12)
    }
    totals |= {cell for cell in set(table.column(place)) if says_total(cell)}
    _leave_out(
        table,
        [row for row, cells in enumerate(table.rows) if cells[product] in totals or cells[place] in totals],
        "the totals row",
    )
    _leave_out(
        table,
        [row for row, cells in enumerate(table.rows) if cells[product] is None and cells[quantity] is None],
        "the text",
    )
    for row, cells in enumerate(table.rows):
        if cells[product] is None or cells[place] is None:
            raise table.error(
                row,
                f"the {'product' if cells[product] is None else 'date'} is empty. Fill it in; "
                "or if this is a totals row, remove it.",
            )

    readings = _require_dates(
        table, place, _date_column(table, place, set(range(len(table.header))) - {place}, order)[1]
    )
    labels: Sequence[Any] = readings[0] if readings else table.column(place)
    period = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    spelt = [as_text(cell) for cell in table.column(product)]
    names = names or list({fold(name): name for name in sorted(set(spelt), reverse=True)}.values())[::-1]
    find = matcher(names)
    owner = {name: find(name) for name in set(spelt)}
    if missing := [names[number] for number in sorted(set(range(len(names))) - set(owner.values()))]:
        raise InputError(
            table.fault(None, f"has no row for the product '{name}'. {suggest(name, owner)}") for name in missing[:50]
        )
    if others := sorted(name for name, number in owner.items() if number is None):
        table.notes.append(
            f"{table.source.path.name} also has sales of products that are not in the model: {some(others)}."
        )
    if len(period) * len(names) > MOST_CELLS:
        raise table.error(None, f"spans more than the limit of {MOST_CELLS:,} periods x products. Keep fewer.")

    rows = [row for row, name in enumerate(spelt) if owner[name] is not None]
    table.keep(rows)
    demand = np.zeros((len(period), len(names)))
    np.add.at(
        demand,
        ([period[labels[row]] for row in rows], [owner[spelt[row]] or 0 for row in rows]),
        _quantities(table, [quantity])[:, 0],
    )
    return Sales(tuple(names), demand, [list(dict.fromkeys(reading)) for reading in readings], table)
