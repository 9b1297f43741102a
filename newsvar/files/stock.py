"""The keys on stock: `deliveries`, and each product's life, holding cost and units."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.fields import Checker, Number
from newsvar.base.numerics import Array
from newsvar.files.tables.dates import weekday_of
from newsvar.files.tables.table import SOURCE_KEYS, Source
from newsvar.model.catalogue.keys import HOLDING_COST, STOCK_KEYS
from newsvar.model.catalogue.products import Columns, given_cells
from newsvar.shop.sales.sales import Sales
from newsvar.shop.shop import Shop
from newsvar.shop.stock.books import books_of
from newsvar.shop.stock.terms import FOREVER, Position, Terms

if TYPE_CHECKING:
    from newsvar.files.record import Record

DELIVERY_KEYS = {
    "file": "the record: date, name, quantity and perhaps store of what came, and what is on its way",
    "counts": "a table with the same columns: stock at closing, which corrects the books",
    "lead_time": "open periods whose sales are still unknown between the order and the delivery",
    "weekdays": "the days on which a delivery comes, such as [mon, wed, fri]",
}
_KEY = ("deliveries",)
_LONGEST_LEAD = 60
_LONGEST_LIFE = 10_000
_UNITS = Number("a number of units", least=0, default=0)


@dataclass
class DeliveryKeys:
    """``one_of_several`` says that the model has a plan for each store."""

    lead_time: int = 0
    weekdays: frozenset[int] | None = None
    sources: dict[str, Source] = field(default_factory=dict)
    tables: dict[str, "Record"] = field(default_factory=dict)
    one_of_several: bool = False


def _count(value: Any, key: tuple[str | int, ...], ends: tuple[int, int], cure: str, check: Checker) -> int:
    if isinstance(value, bool) or not re.fullmatch(r"\d{1,9}(\.0*)?", str(value).strip()):
        check.fault(key, f"'{str(value)[:40]}' is not a whole number of periods. {cure}")
    elif not ends[0] <= float(value) <= ends[1]:
        check.fault(key, f"must be from {ends[0]} to {ends[1]:,}. {cure}")
    else:
        return int(float(value))
    return ends[0]


def _weekdays(value: Any, check: Checker) -> frozenset[int]:
    words = value if isinstance(value, list | tuple) else re.split(r"[\s,]+", str(value).strip())
    days = [weekday_of(str(word)) for word in words]
    if None in days or not days:
        check.fault((*_KEY, "weekdays"), "must list weekdays, such as [mon, wed, fri].")
    return frozenset(day for day in days if day is not None)


def read_delivery_keys(value: Any, folder: Path, check: Checker) -> DeliveryKeys:
    value = {"file": value} if isinstance(value, str | os.PathLike) else {} if value is None else value
    given = check.mapping(value, _KEY, DELIVERY_KEYS)
    lead_time = _count(
        given.get("lead_time", 0), (*_KEY, "lead_time"), (0, _LONGEST_LEAD), "Write one, such as 1.", check
    )
    keys = DeliveryKeys(lead_time, _weekdays(given["weekdays"], check) if "weekdays" in given else None)
    for key in [key for key in ("file", "counts") if key in given]:
        from newsvar.files.record import Record

        own = given[key]
        options = {"file": os.fspath(own)} if isinstance(own, str | os.PathLike) else own
        before = len(check.faults)
        keys.sources[key] = Source.read(check.mapping(options, (*_KEY, key), SOURCE_KEYS), folder, (*_KEY, key), check)
        try:
            if len(check.faults) == before:
                keys.tables[key] = Record(keys.sources[key])
        except InputError as error:
            check.adopt(error)
    return keys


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
            life[row] = _count(cell, ("products", row, "shelf_life"), (1, _LONGEST_LIFE), cure, check)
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


def read_terms(columns: Columns, keys: DeliveryKeys | None, check: Checker) -> tuple[Columns, Terms | None]:
    """None for a model with no such key. In the columns, `on_hand` is then one number a product."""
    listed = {row: cell for row, cell in given_cells(columns, "on_hand").items() if is_list(cell)}
    if keys is None and not listed and not any(given_cells(columns, key) for key in STOCK_KEYS):
        return columns, None
    keys = keys or DeliveryKeys()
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
        keys.sources["file"].path if "file" in keys.sources else None,
    )
    return columns | {"on_hand": sum(position.shelf.values(), np.zeros(size)).tolist()}, terms


def check_dates(keys: DeliveryKeys | None, shop: Shop, check: Checker) -> None:
    dated = shop.sales.period if shop.sales is not None and shop.sales.dates is not None else None
    period = shop.outlook.period if shop.outlook else dated
    for key in keys.sources if keys and dated is None else ():
        check.fault((*_KEY, key), "needs a history with dates. Without one, give the stock as on_hand and on_order.")
    if keys and keys.weekdays is not None and period != "day":
        check.fault((*_KEY, "weekdays"), "needs daily sales with dates, or a daily forecast. Remove it.")


def with_books(terms: Terms, keys: DeliveryKeys, sales: Sales, names: Sequence[str]) -> tuple[Terms, Sales]:
    """With the record's orders and stock, and the sales with its sell-outs. An `on_hand` overrules the books."""
    where = sales.reading.where if sales.reading else {}
    read = {key: table.by_day(names, where, one_of_several=keys.one_of_several) for key, table in keys.tables.items()}
    placed, counts = (read[key][0] if key in read else {} for key in ("file", "counts"))
    notes = [note for _, own in read.values() for note in own]
    terms = replace(terms, placed=placed, counts=counts)
    if not (placed or counts) or sales.dates is None or sales.period is None:
        return terms, replace(sales, notes=(*sales.notes, *notes))
    books = books_of(terms, sales, names)
    from_books = sum(terms.position.shelf.values(), np.zeros(len(names))) == 0
    shelf = dict(terms.position.shelf)
    for left, units in books.shelf.items():
        shelf[left] = shelf.get(left, 0) + units * from_books
    sold_out = books.sold_out if sales.sold_out is None else books.sold_out | sales.sold_out
    terms = replace(terms, position=terms.position._replace(shelf=shelf))
    return terms, replace(sales, sold_out=sold_out, notes=(*sales.notes, *notes, *books.notes))
