"""The keys of the terms of purchase: a product's breaks, order cost and supplier; `suppliers`; and `max_products`."""

import math
import re
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import numpy as np

from newsvar.base.errors import Key
from newsvar.base.fields import Checker, Number
from newsvar.base.notice import Notice
from newsvar.base.wording import amount, some
from newsvar.files.tables.names import as_text, fold
from newsvar.model.catalogue.keys import DISCOUNTS, MAX_PRODUCTS, ORDER_COST, SUPPLIER_KEYS, TERM_KEYS
from newsvar.model.catalogue.products import Catalogue, Columns, given_cells
from newsvar.model.catalogue.terms import NO_SUPPLIER, PurchaseTerms, Suppliers

_QUANTITY = Number("the order from which a cost applies", positive=True)
_COST = Number("what one unit then costs", least=0)
_MOST_BREAKS = 50
_ALIKE = 0.75  # of two names, from which one may be a slip for the other
_FORM = "Write each break as units:cost, such as 50:55 100:50; or in a model file, {50: 55, 100: 50}."
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")

Breaks = list[tuple[float, float]]


def _pairs_in_text(text: str, key: Key, check: Checker) -> list[tuple[Any, Any]]:
    if re.search(r"\d:\d\d:\d\d", text):
        check.fault(key, f"'{text[:40]}' is what a spreadsheet makes of a time. Format the column as text. {_FORM}")
        return []
    if "%" in text:
        check.fault(key, f"'{text[:40]}' has a percentage. Give what one unit then costs. {_FORM}")
        return []
    closed_up = re.sub(r"\s*:\s*", ":", re.sub("[€$£¥]", "", text).strip("{} \t"))
    words = re.split(r"[\s;|]+", re.sub(r"(:[\d.]+),(?=[\d.]+:)|,(?=\s)", r"\1 ", closed_up))
    pairs = [word.split(":") for word in words if word]
    if any(len(pair) != 2 for pair in pairs):
        check.fault(key, f"'{text[:40]}' is not a list of breaks. {_FORM}")
        return []
    for units, cost in pairs:
        if _GROUPED.fullmatch(units) or ("," in cost and _GROUPED.fullmatch(cost)):
            check.fault(key, f"in '{units}:{cost}', a mark may be for thousands or for decimals. Leave it out.")
    return [(units.replace(",", "."), cost.replace(",", ".")) for units, cost in pairs]


def _pairs_in(cell: Any, key: Key, check: Checker) -> list[tuple[Any, Any]]:
    if isinstance(cell, Mapping):
        is_unspaced = bool(cell) and all(":" in str(units) and cost in ("", None) for units, cost in cell.items())
        return _pairs_in_text(" ".join(cell), key, check) if is_unspaced else list(cell.items())
    if isinstance(cell, list | tuple) and all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in cell):
        return list(cell)
    return _pairs_in_text(" ".join(map(str, cell)) if isinstance(cell, list | tuple) else str(cell), key, check)


def read_breaks(cell: Any, cost: float, key: Key, check: Checker) -> Breaks:
    """As (units, cost), in the order that they were typed."""
    own = Checker()
    pairs = _pairs_in(cell, key, own)
    breaks = [(own.number(units, key, _QUANTITY), own.number(price, key, _COST)) for units, price in pairs]
    if len(breaks) > _MOST_BREAKS:
        own.fault(key, f"has {len(breaks):,} breaks. Give at most {_MOST_BREAKS}.")
    for (units, before), (more, after) in pairwise([(0.0, cost), *sorted(breaks)]):
        if more == units:
            own.fault(key, f"has two breaks at {amount(units, 8)}. Keep one.")
        elif after > before:
            said = f"the cost rises from {amount(before, 8)} to {amount(after, 8)} at {amount(more, 8)} units."
            own.fault(key, f"{said} A break is the units first, and then the lower cost of one unit.")
    check.faults |= own.faults
    return [] if own.faults else breaks


def _supplier_terms(value: Any, check: Checker) -> dict[str, dict[str, float]]:
    listed: dict[str, dict[str, float]] = {}
    for name, entry in ({} if value is None else check.mapping(value, ("suppliers",))).items():
        key = ("suppliers", name)
        given = {} if entry == "" else check.mapping(entry, key, SUPPLIER_KEYS)
        if fold(name) in map(fold, listed):
            check.fault(key, "is listed twice. Keep one.")
        listed[name] = {own: check.number(number, (*key, own), SUPPLIER_KEYS[own]) for own, number in given.items()}
    return listed


def _on_names(named: Mapping[str, str], listed: Mapping[str, Mapping[str, float]], check: Checker) -> list[Notice]:
    """``named`` has the suppliers that products name, by how they compare."""
    notes = []
    entries = {fold(name): name for name in listed}
    without_entry = [own for own in named if own not in entries]
    for own, name in entries.items():
        alike = [named[other] for other in get_close_matches(own, without_entry, 1, _ALIKE)]
        if own not in named and alike:
            check.fault(("suppliers", name), f"is no product's supplier. Did you mean '{alike[0]}'?")
        elif own not in named:
            said = f"No product has the supplier '{name}', so its terms are not used."
            notes.append(Notice("supplier_unused", said, "Name it as a product's supplier, or remove it."))
        elif alike and re.findall(r"\d+|\b\w\b", own) == re.findall(r"\d+|\b\w\b", fold(alike[0])):
            said = f"The supplier '{alike[0]}' has no terms, and is spelt much like '{name}', which has."
            notes.append(Notice("supplier_alike", said, "If they are one, spell them alike."))
    if idle := [name for name, entry in listed.items() if "free_from" in entry and not entry.get("order_cost")]:
        said = f"There is no order_cost for free_from to waive at {some(idle)}."
        notes.append(Notice("key_unused", said, "For a least order, give min_value."))
    return notes


def _read_suppliers(columns: Columns, size: int, value: Any, check: Checker) -> tuple[Any, Suppliers, list[Notice]]:
    listed = _supplier_terms(value, check)
    spelling = {fold(name): name for name in listed}
    named: dict[str, str] = {}
    cells = given_cells(columns, "supplier")
    for row, cell in cells.items():
        if isinstance(cell, Mapping | list | tuple):
            check.fault(("products", row, "supplier"), "must be one name. A supplier's terms go under 'suppliers'.")
        name = as_text(cell).strip()
        named.setdefault(fold(name), spelling.get(fold(name), name))
    places = {own: place for place, own in enumerate(named)}
    supplier = np.full(size, NO_SUPPLIER)
    supplier[list(cells)] = [places[fold(as_text(cell).strip())] for cell in cells.values()]
    numbers = (
        np.array([listed.get(name, {}).get(key, rule.default) for name in named.values()], dtype=float)
        for key, rule in SUPPLIER_KEYS.items()
    )
    return supplier, Suppliers(tuple(named.values()), *numbers), _on_names(named, listed, check)


def _max_products(value: Any, check: Checker) -> int | None:
    count = math.nan if value is None else check.number(value, ("max_products",), MAX_PRODUCTS)
    if count % 1 > 0:
        check.fault(("max_products",), f"must be a whole number, not {count:g}.")
    return None if math.isnan(count) else int(count)


def read_purchase_terms(
    columns: Columns, items: Catalogue, suppliers: Any, max_products: Any, check: Checker
) -> tuple[PurchaseTerms | None, list[Notice]]:
    """None for a model with no such key."""
    if suppliers is None and max_products is None and not any(given_cells(columns, key) for key in TERM_KEYS):
        return None, []
    size = len(items.names)
    typed = {
        row: read_breaks(cell, float(items.cost[row]), ("products", row, "price_breaks"), check)
        for row, cell in given_cells(columns, "price_breaks").items()
    }
    breaks = np.full((max(map(len, typed.values()), default=0), size), np.inf)
    costs = np.zeros(breaks.shape)
    for row, own in typed.items():
        breaks[: len(own), row], costs[: len(own), row] = np.reshape(sorted(own), (-1, 2)).T
    incremental = np.zeros(size, dtype=bool)
    for row, cell in given_cells(columns, "discount").items():
        incremental[row] = check.choice(cell, ("products", row, "discount"), DISCOUNTS) == "incremental"
    order_cost = check.column(columns.get("order_cost"), np.arange(size), ("order_cost",), ORDER_COST)
    supplier, listed, notes = _read_suppliers(columns, size, suppliers, check)
    if unsorted := [items.names[row] for row, own in typed.items() if own != sorted(own)]:
        said = f"The price breaks of {some(unsorted)} are out of order, and were sorted."
        notes.append(Notice("breaks_out_of_order", said, "Check their units.", products=unsorted))
    return PurchaseTerms(
        breaks, costs, incremental, order_cost, supplier, listed, _max_products(max_products, check)
    ), notes
