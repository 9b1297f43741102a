"""The keys on stock: each product's life, holding cost and units, and what the record adds to them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from newsvar.base.fields import Checker, Number
from newsvar.base.numerics import Array
from newsvar.files.record.keys import DeliveryKeys, read_periods
from newsvar.model.catalogue.keys import HOLDING_COST, STOCK_KEYS
from newsvar.model.catalogue.products import Catalogue, Columns, given_cells
from newsvar.shop.forecast.opening import Stated
from newsvar.shop.sales.sales import Sales
from newsvar.shop.shop import Shop
from newsvar.shop.stock.standing import with_books
from newsvar.shop.stock.terms import FOREVER, Lots, Position, Terms

_KEY = ("deliveries",)
_LONGEST_LIFE = 10_000
_DAYS = {"day": 1, "week": 7, "month": 30}  # in a period
_UNITS = Number("a number of units", least=0, default=0)


def is_list(cell: Any) -> bool:
    """In a table, a list is numbers with spaces between; but 1 000 is one number."""
    if isinstance(cell, str):
        return len(cell.split()) > 1 and not re.fullmatch(r"\d{1,3}(\s\d{3})+([.,]\d+)?", cell.strip())
    return isinstance(cell, list | tuple | np.ndarray)


def _units(cell: Any, key: tuple[str | int, ...], check: Checker) -> list[float]:
    cells = [cell] if not is_list(cell) else cell.split() if isinstance(cell, str) else list(cell)
    return [check.number(own, key, _UNITS) for own in cells]


def _lives(columns: Columns, size: int, check: Checker) -> Array:
    life = np.ones(size, dtype=int)
    for row, cell in given_cells(columns, "shelf_life").items():
        if str(cell).strip().casefold() in ("unlimited", "inf"):
            life[row] = FOREVER
        else:
            cure = "Write how many it is on sale, or unlimited."
            life[row] = read_periods(cell, ("products", row, "shelf_life"), (1, _LONGEST_LIFE), cure, check)
    return life


def _position(columns: Columns, life: Array, lead_time: int, check: Checker) -> Position:
    shelf: dict[int, Array] = {}
    coming: dict[int, Array] = {}
    for row, cell in given_cells(columns, "on_hand").items():
        units = _units(cell, ("products", row, "on_hand"), check)
        if len(units) > life[row]:
            said = f"lists {len(units)} ages, and the shelf_life is {life[row]}."
            check.fault(("products", row, "on_hand"), f"{said} List the units with 1 period left first.")
        by_age = is_list(cell) and life[row] < FOREVER
        for left, amount in enumerate(units, 1):
            shelf.setdefault(left if by_age else int(life[row]), np.zeros(len(life)))[row] += amount
    for row, cell in given_cells(columns, "on_order").items():
        units = _units(cell, ("products", row, "on_order"), check)
        if any(units[lead_time + 7 :]):
            check.fault(("products", row, "on_order"), "runs on long after this order comes. Shorten it.")
        for period, amount in enumerate(units):
            if amount:
                coming.setdefault(period, np.zeros(len(life)))[row] = amount
    return Position(shelf, coming)


def read_terms(
    columns: Columns, keys: DeliveryKeys | None, region: str | None, check: Checker
) -> tuple[Columns, Terms | None]:
    """None for a model with no such key. In the columns, `on_hand` is then one number a product.

    ``region`` is that of the holidays.
    """
    listed = {row: cell for row, cell in given_cells(columns, "on_hand").items() if is_list(cell)}
    if keys is None and not listed and not any(given_cells(columns, key) for key in STOCK_KEYS):
        return columns, None
    keys = keys or DeliveryKeys()
    if keys.closed and keys.closed.holidays and region is None:
        check.fault((*_KEY, "closed"), "names holidays. Say whose under forecast, such as holidays: DE-BY.")
    size = len(columns.get("name", ()))
    life = _lives(columns, size, check)
    newest_first = np.zeros(size, dtype=bool)
    for row, cell in given_cells(columns, "sold_first").items():
        newest_first[row] = check.choice(cell, ("products", row, "sold_first"), ("oldest", "newest")) == "newest"
    terms = Terms(
        life,
        check.column(columns.get("holding_cost"), np.arange(size), ("holding_cost",), HOLDING_COST),
        newest_first & (life > 1),
        position := _position(columns, life, keys.lead_time, check),
        keys.lead_time,
        keys.weekdays,
        keys.tables["file"].options.source.path if "file" in keys.tables else None,
        closed=Stated(keys.closed, region=region) if keys.closed else Stated(),
    )
    return columns | {"on_hand": sum(position.shelf.values(), np.zeros(size)).tolist()}, terms


def check_dates(keys: DeliveryKeys | None, shop: Shop, check: Checker) -> None:
    dated = shop.sales.period if shop.sales is not None and shop.sales.dates is not None else None
    period = shop.outlook.period if shop.outlook else dated
    for key in keys.tables if keys and dated is None else ():
        check.fault((*_KEY, key), "needs a history with dates. Without one, give the stock as on_hand and on_order.")
    for key in [key for key in ("weekdays", "closed") if getattr(keys, key, None) and period != "day"]:
        check.fault((*_KEY, key), "needs daily sales with dates, or a daily forecast. Remove it.")


def with_record(terms: Terms, keys: DeliveryKeys, sales: Sales, items: Catalogue) -> tuple[Terms, Sales]:
    """The terms with the record's orders and stock, and the sales with its sell-outs."""
    if not keys.tables or sales.dates is None or sales.period is None:
        return terms, sales
    from newsvar.files.record.ledger import Whose
    from newsvar.files.record.reading import open_record, read_record

    whose = Whose(sales.reading.where if sales.reading else {}, keys.one_of_several)
    days = _DAYS[sales.period]
    for key, table in keys.tables.items():
        if key not in keys.opened or keys.opened[key][0] != items.names:
            keys.opened[key] = items.names, open_record(table, items.names, sales.timezone)
        read = read_record(keys.opened[key][1], table, items, sales, whose, terms.life * days)
        sales = replace(sales, notes=(*sales.notes, *read.notes))
        if table.is_counts:
            terms = replace(terms, counts=read.units, counts_reading=read.reading)
        else:
            short_dated = {day: _in_periods(lots, days) for day, lots in read.expiries.items()}
            terms = replace(
                terms, placed=read.units, returned=read.returned, short_dated=short_dated, reading=read.reading
            )
    return with_books(terms, sales, items)


def _in_periods(lots: Lots, days: int) -> Lots:
    """From lives in days to lives in periods of so many."""
    found: dict[int, Array] = {}
    for life, units in lots.items():
        periods = max(round(life / days), 1)
        found[periods] = found.get(periods, 0) + units
    return found
