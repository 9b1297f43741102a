"""A number of a model by its path, such as products.coats.price."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from newsvar.base.errors import InputError, suggest
from newsvar.base.fields import Checker
from newsvar.files.purchasing import read_breaks
from newsvar.files.record.keys import DeliveryKeys, read_delivery_keys
from newsvar.files.restating import arguments_of, restated
from newsvar.model.catalogue.keys import NUMBERS, STOCK_KEYS, SUPPLIER_KEYS
from newsvar.model.laws.reading import FROZEN_LAW, PARAMETER_NAMES
from newsvar.model.problem.limits import RISK_KEYS
from newsvar.shop.shop import Shop

_SECTIONS = (
    "risk",
    "products",
    "budget",
    "capacities",
    "dependence",
    "objective",
    "deliveries",
    "suppliers",
    "max_products",
)
_WHOLES = ("dependence.correlation", "objective")
_TARGETS = {"target", "target_share"}


def _unknown(path: str, part: str, known: Any) -> InputError:
    return InputError(
        f"'{path}' is no number of this model. {suggest(part, known) if known else 'Add the key to it first.'}"
    )


def _split_name(path: str, rest: str, names: tuple[str, ...]) -> tuple[list[int], str]:
    """The places of the products that ``rest`` starts with, and what follows. A name may hold dots."""
    fitting = [name for name in (*names, "*") if f"{rest}.".startswith(f"{name}.")]
    if not fitting:
        raise _unknown(path, rest.partition(".")[0], names)
    name = max(fitting, key=len)
    return [names.index(name)] if name in names else list(range(len(names))), rest[len(name) + 1 :]


def _with_break(
    shop: Shop, columns: Mapping[str, list[Any]], places: list[int], path: str, units: str, value: Any
) -> dict[str, list[Any]]:
    """With the cost from so many units on, for those of the products that have that break."""
    cells = list(columns.get("price_breaks", [None] * len(shop.names)))
    known = []
    for place in [place for place in places if cells[place]]:
        typed = (
            cells[place] if isinstance(cells[place], dict) else dict(read_breaks(cells[place], np.inf, (), Checker()))
        )
        breaks = {f"{float(own):.12g}": cost for own, cost in typed.items()}
        known += list(breaks)
        cells[place] = breaks | {units: value} if units in breaks else cells[place]
    if units not in known:
        raise _unknown(path, units, known)
    return {**columns, "price_breaks": cells}


def _with_supplier_key(shop: Shop, suppliers: Mapping[str, Any], path: str, value: Any) -> dict[str, Any]:
    terms = shop.problem.terms
    names = () if terms is None else terms.suppliers.names
    places, key = _split_name(path, path.partition(".")[2], names)
    if key not in SUPPLIER_KEYS or not places:
        raise _unknown(path, key, SUPPLIER_KEYS if places else ())
    return {**suppliers, **{names[place]: {**(suppliers.get(names[place]) or {}), key: value} for place in places}}


def _with_product_key(shop: Shop, columns: Mapping[str, list[Any]], path: str, value: Any) -> dict[str, list[Any]]:
    places, key = _split_name(path, path.partition(".")[2], shop.names)
    if key.startswith("price_breaks."):
        return _with_break(shop, columns, places, path, key.partition(".")[2], value)
    key = f"demand.{key}" if key in PARAMETER_NAMES else key
    column, _, entry = key.rpartition(".") if key.rpartition(".")[2].isdigit() and key not in columns else (key, "", "")
    laws = [own for own in columns if own.startswith("demand.")]
    known = [*NUMBERS, *STOCK_KEYS, "order_cost", *laws, *(f"uses.{name}" for name in shop.problem.capacities)]
    if column not in known and not (laws and column.removeprefix("demand.") in PARAMETER_NAMES):
        raise _unknown(path, column, known)
    if column.startswith("demand.") and any(
        columns.get(f"demand.{FROZEN_LAW}", [None] * len(shop.names))[at] is not None for at in places
    ):
        raise InputError(f"'{path}' is a parameter of a scipy law, which is frozen. Give that demand by its keys.")
    cells = list(columns.get(column, [None] * len(shop.names)))
    if column in laws and len(places) > 1:  # of all products, those whose law has it
        places = [place for place in places if cells[place] is not None] or places
    for place in places:
        if entry and not (isinstance(cells[place], list | tuple) and int(entry) < len(cells[place])):
            raise InputError(f"'{path}' is no number of this model: {column} has no entry {entry}. The first is 0.")
        cells[place] = [value if at == int(entry) else own for at, own in enumerate(cells[place])] if entry else value
    return {**columns, column: cells}


def _with_correlation(shop: Shop, dependence: Mapping[str, Any], path: str, value: Any) -> dict[str, Any]:
    """With one pair's, both ways round."""
    first, rest = _split_name(path, path.split(".", 2)[2], shop.names)
    second, _ = _split_name(path, rest, shop.names)
    given = dependence.get("correlation", 0)
    given = given.reindex(index=list(shop.names), columns=list(shop.names)) if hasattr(given, "reindex") else given
    matrix = np.array(np.broadcast_to(np.array(given, dtype=object), (len(shop.names),) * 2))
    matrix[np.ix_(first, second)] = matrix[np.ix_(second, first)] = value
    np.fill_diagonal(matrix, 1)
    return {"copula": "gaussian", **dependence, "correlation": matrix.tolist()}


def _with_lead_time(keys: DeliveryKeys | None, value: Any) -> DeliveryKeys:
    check = Checker()
    read = read_delivery_keys({"lead_time": value}, Path(), check)
    check.raise_faults()
    return read if keys is None else replace(keys, lead_time=read.lead_time)


def _changed(shop: Shop, present: Any, path: str, value: Any) -> Any:
    """The argument that ``path`` starts with, from its ``present`` value."""
    section, _, key = path.partition(".")
    if section == "products":
        return _with_product_key(shop, present, path, value)
    if section == "suppliers":
        return _with_supplier_key(shop, present or {}, path, value)
    if section == "dependence" and key.startswith("correlation."):
        return _with_correlation(shop, present or {}, path, value)
    known: Any = {
        "risk": RISK_KEYS,
        "capacities": shop.problem.capacities,
        "dependence": ("correlation", "alpha"),
        "objective": ("level", "expected_profit", "cvar"),
        "deliveries": ("lead_time",),
        "budget": ("",),
        "max_products": ("",),
    }[section]
    if key not in known and (section, key) != ("objective", ""):
        raise _unknown(path, key, [f"{section}.{own}".rstrip(".") for own in known])
    if not key:
        return value
    if section == "deliveries":
        return _with_lead_time(present, value)
    if section == "risk":
        risk = present if isinstance(present, dict) else asdict(present) if present else {}
        present = {name: own for name, own in risk.items() if not {name, key} <= _TARGETS}
    elif section == "dependence":
        present = present or {"copula": "fgm" if key == "alpha" else "gaussian"}
    elif isinstance(present, str):
        present = {present: 1}
    return {**present, key: value}


def _changes_for(shop: Shop, values: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that these values change. A path for one product or pair wins over one for all."""
    arguments = arguments_of(shop)
    changed: dict[str, Any] = {}
    for path in sorted(values, key=lambda path: ".*." not in path and path not in _WHOLES):
        section = path.partition(".")[0]
        if section not in _SECTIONS:
            raise _unknown(path, section, _SECTIONS)
        changed[section] = _changed(shop, changed.get(section, arguments[section]), path, values[path])
    return changed


def check_paths(shop: Shop, paths: Sequence[str]) -> None:
    """Raises InputError for one that names nothing, or whose value would be overwritten."""
    marks = {path: 0 if path == "deliveries.lead_time" else f"<mark {number}>" for number, path in enumerate(paths)}
    written = repr(_changes_for(shop, marks))
    for path in [path for path, mark in marks.items() if mark and str(mark) not in written]:
        raise InputError(f"'{path}' would have no effect: it cannot change, or another path sets the same. Remove it.")


def with_values(shop: Shop, values: Mapping[str, Any]) -> Shop:
    """The shop with each path's number replaced, and checked as a model is."""
    return restated(shop, _changes_for(shop, values))
