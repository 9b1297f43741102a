"""The key `history`: past sales, from a file, a table or an array."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.fields import Checker, has_columns
from newsvar.files.tables.numbers import is_number
from newsvar.model.catalogue.products import Catalogue
from newsvar.shop.sales.sales import Sales

_KEY = ("history",)


def _from_array(value: Any, names: tuple[str, ...], check: Checker) -> Sales | None:
    try:
        units = np.array(value, dtype=float)
    except (TypeError, ValueError):
        units = np.empty(0)
    units = units[:, None] if units.ndim == 1 == len(names) else units
    if units.ndim != 2 or units.shape[1] != len(names) or not len(units):
        check.fault(_KEY, f"must be numbers, with a row for each period and {len(names)} columns, one a product.")
    elif (wrong := np.argwhere(~np.isfinite(units) | (units < 0))).size:
        period, place = wrong[0]
        check.fault(_KEY, f"row {period} of '{names[place]}' is {units[period, place]:g}. Demand is 0 or more.")
    else:
        return Sales(units, units.sum(axis=1) > 0)
    return None


def _names_files(value: Any) -> bool:
    listed = value if isinstance(value, list | tuple) else [value]
    return bool(listed) and all(
        isinstance(part, os.PathLike) or (isinstance(part, str) and not is_number(part)) for part in listed
    )


def _from_export(value: Any, items: Catalogue, check: Checker) -> Sales | None:
    from newsvar.files.exports.options import Options, read_options
    from newsvar.files.exports.reading import open_export
    from newsvar.files.exports.selection import sales_of
    from newsvar.files.tables.table import Source

    if _names_files(value):
        value = {"file": value}
    if isinstance(value, Mapping) and "file" in value and "file" not in items.names:
        options = read_options(value, Path(), check)
    else:
        options = Options(Source(Path("history")), value)
    if options.by:
        check.fault(
            (*_KEY, "by"), "makes a problem for each value. Use 'where' for one, or newsvar.load_each on a model file."
        )
    try:
        if not check.faults:
            return sales_of(
                open_export(options, items.names, dict(zip(items.names, items.price.tolist()))), items.names
            )
    except InputError as error:
        check.adopt(error)
    return None


def read(value: Any, items: Catalogue, check: Checker) -> Sales:
    """From an array, a DataFrame, a mapping of columns, a path, or a model file's keys."""
    if not isinstance(value, Sales):
        if (
            len(items.names) == 1
            and hasattr(value, "to_frame")
            and getattr(getattr(value, "index", None), "nlevels", 1) == 1
        ):
            value = value.rename(items.names[0]).to_frame()
        is_table = _names_files(value) or isinstance(value, Mapping) or has_columns(value) or hasattr(value, "to_frame")
        value = _from_export(value, items, check) if is_table else _from_array(value, items.names, check)
    return stand_in(len(items.names)) if value is None else value


def stand_in(products: int) -> Sales:
    """Takes the place of sales that could not be read, so that the other faults are found too."""
    return Sales(np.ones((1, products)), np.ones(1, dtype=bool))
