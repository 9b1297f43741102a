"""Sales history as demand: each period is one equally likely scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.fields import Checker, has_columns
from newsvar.catalogue.products import Catalogue
from newsvar.demand.past import FromPast
from newsvar.profit.risk import Risk
from newsvar.sales.patterns import patterns
from newsvar.sales.periods import weekday
from newsvar.sales.sales import Sales

_KEY = ("history",)


class History(FromPast):
    """Each period of ``sales`` is one scenario. Where a product sold out, its demand is drawn from above its stock."""

    computed_by = "history"

    def __init__(self, sales: Sales) -> None:
        values = sales.units
        if sales.sold_out is not None and sales.sold_out.any():
            from newsvar.forecast.censoring import with_lost_sales

            slots = np.zeros(len(sales)) if sales.dates is None or sales.period != "day" else weekday(sales.dates)
            values = with_lost_sales(values, sales.sold_out, slots, sales.open)
        super().__init__(values)
        self.sales: Sales = sales
        self.evidence = len(sales)

    def warnings(self, risk: Risk | None) -> list[str]:
        notes = [*self.sales.notes, *self.sales.notes_if_alike, *(self.too_short(risk) if risk else ())]
        if found := " and ".join(patterns(self.sales)):
            notes.append(
                f"These sales have {found}, and this plan takes all periods alike, so on a given one its risk can be "
                "far "
                "off. Add --for DATE, or 'forecast' to the model, to plan for that period."
            )
        return notes

    def assumptions(self) -> list[str]:
        dates = self.sales.dates
        span = "" if dates is None else f", from {dates[0]} to {dates[-1]}"
        return [
            f"The coming period is like one of the {len(self.values):,} in the history{span}, each equally likely.",
            self.sales.on_sell_outs,
        ]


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


def _from_export(value: Any, items: Catalogue, check: Checker) -> Sales | None:
    from newsvar.exports.options import Options, read_options
    from newsvar.exports.reading import open_export
    from newsvar.exports.selection import sales_of
    from newsvar.tables.table import Source

    if isinstance(value, str | os.PathLike):
        value = {"file": os.fspath(value)}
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


def read(value: Any, items: Catalogue, check: Checker) -> History:
    """From an array, a DataFrame, a mapping of columns, a path, or a model file's keys."""
    if not isinstance(value, Sales):
        if (
            len(items.names) == 1
            and hasattr(value, "to_frame")
            and getattr(getattr(value, "index", None), "nlevels", 1) == 1
        ):
            value = value.rename(items.names[0]).to_frame()
        is_table = isinstance(value, str | os.PathLike | Mapping) or has_columns(value) or hasattr(value, "to_frame")
        value = _from_export(value, items, check) if is_table else _from_array(value, items.names, check)
    return History(stand_in(len(items.names)) if value is None else value)


def stand_in(products: int) -> Sales:
    """Takes the place of sales that could not be read, so that the other faults are found too."""
    return Sales(np.ones((1, products)), np.ones(1, dtype=bool))
