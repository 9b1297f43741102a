"""A shop read again, with some of its arguments changed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from newsvar.base.errors import InputError, suggest
from newsvar.base.fields import Checker, to_float
from newsvar.base.wording import some
from newsvar.files.problem import read_shop
from newsvar.model.catalogue.keys import TEXT_KEYS
from newsvar.model.catalogue.products import Columns, to_columns
from newsvar.model.laws.sampling import users_stream
from newsvar.model.problem.goal import read_goal
from newsvar.model.problem.limits import with_limits
from newsvar.shop.sales.sales import Sales
from newsvar.shop.shop import Shop, with_demand

_LIMITS = {"risk", "budget", "capacities", "objective"}
_MOST_DRAWN = 20_000_000  # draws x products, as for a sales table


def arguments_of(shop: Shop) -> dict[str, Any]:
    """Those from which `read_shop` makes this shop again. The history is as it was read."""
    problem = shop.problem
    return {
        "products": shop.given,
        "risk": problem.asked_risk,
        "budget": problem.budget,
        "capacities": problem.capacities,
        "objective": "expected_profit" if problem.goal is None else problem.goal.as_key(),
        "currency": shop.currency,
        **shop.sources,
    }


def _as_number(cell: Any) -> Any:
    with suppress(ValueError):
        return to_float(cell) if isinstance(cell, str) else cell
    return cell


def product_columns(shop: Shop) -> Columns:
    """The keys that any product states, with numbers as numbers. A salvage is always among them."""
    stated = {key: cells for key, cells in shop.given.items() if any(cell is not None for cell in cells)}
    salvage = [0.0 if cell is None else cell for cell in stated.get("salvage", [None] * len(shop.names))]
    columns = dict.fromkeys(("name", "price", "cost", "salvage"), salvage) | stated | {"salvage": salvage}
    return {key: list(cells if key in TEXT_KEYS else map(_as_number, cells)) for key, cells in columns.items()}


def _places(before: Sequence[str], names: Sequence[str], key: str) -> list[int]:
    places = {name: place for place, name in enumerate(before)}
    if new := [name for name in names if name not in places]:
        raise InputError(f"The problem's {key} was read without {some(new)}. Give replace() the {key} too.")
    return [places[name] for name in names]


def _of_products(sales: Sales, places: list[int]) -> Sales:
    tables = {key: getattr(sales, key) for key in Sales.BY_PERIOD}
    columns = {key: table[:, places] for key, table in tables.items() if np.ndim(table) == 2}
    misspelt = {new: sales.misspelt[old] for new, old in enumerate(places) if old in sales.misspelt}
    return replace(sales, misspelt=misspelt, **columns)


def _following_products(shop: Shop, products: Any, changed: Mapping[str, Any]) -> dict[str, Any]:
    """The history and the correlations of the products that remain, in their new order."""
    check = Checker()
    names = [str(name) for name in to_columns(products, check).get("name", ())]
    check.raise_faults()
    found: dict[str, Any] = {}
    if names == list(shop.names):
        return found
    if "history" not in changed and (sales := shop.sources["history"]) is not None:
        found["history"] = _of_products(sales, _places(shop.names, names, "history"))
    dependence = shop.sources["dependence"] or {}
    if "dependence" not in changed and isinstance(dependence.get("correlation"), list | tuple | np.ndarray):
        places = _places(shop.names, names, "dependence")
        matrix = np.array(dependence["correlation"])[np.ix_(places, places)]
        found["dependence"] = {**dependence, "correlation": matrix.tolist()}
    return found


def restated(shop: Shop, changed: Mapping[str, Any]) -> Shop:
    """With these arguments of `read_shop` in place of its own, for the same day."""
    arguments = arguments_of(shop)
    for name in changed.keys() - arguments.keys():
        raise InputError(f"replace() cannot change '{name}'. {suggest(name, arguments)}")
    arguments |= changed
    if changed.keys() <= _LIMITS:
        check = Checker()
        problem = shop.problem.changed(goal=read_goal(arguments["objective"], check))
        limits = {key: arguments[key] for key in ("risk", "budget", "capacities")}
        return shop.changed(problem=with_limits(problem, **limits, check=check))
    if "products" in changed:
        if isinstance(arguments["products"], Iterator):
            arguments["products"] = list(arguments["products"])
        arguments |= _following_products(shop, arguments["products"], changed)
    fresh = read_shop(**arguments)
    of_files = [note for note in shop.notes if note.files and note not in fresh.notes]
    fresh = fresh.changed(files=shop.files, notes=(*of_files, *fresh.notes))
    drops_forecast = "forecast" in changed and fresh.outlook is None
    if shop.day is None or drops_forecast:
        return fresh
    from newsvar.files.days import for_periods

    return for_periods(fresh, [shop.date])[0]


def on_draws(shop: Shop, count: int, seed: int) -> Shop:
    """With a history of so many draws from its demand in place of that."""
    if count * len(shop.names) > _MOST_DRAWN:
        raise InputError(f"That sample is too large. Draw at most {_MOST_DRAWN // len(shop.names):,} periods.")
    if shop.carries_stock and (shop.sales is not None or shop.outlook is not None):
        raise InputError("Stock that carries over needs dated sales, and a sample has no dates. Use backtest instead.")
    problem = (shop if shop.outlook is None else with_demand(shop)).problem
    draws = np.concatenate(list(problem.demand.samples(users_stream(seed), count)))
    products = {key: cells for key, cells in shop.given.items() if not key.startswith("demand.") and key != "like"}
    products["pack_size"] = problem.catalogue.pack_size[: len(shop.names)].tolist()  # the draws must not decide it
    history = Sales(draws, np.ones(count, dtype=bool), zero_is_demand=True)
    changed = {"products": products, "history": history, "dependence": None, "forecast": None}
    if shop.sales is not None:
        changed["deliveries"] = None
    return restated(shop, changed)
