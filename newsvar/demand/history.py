"""Sales history as demand: each period is one equally likely scenario."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from newsvar.base.errors import InputError
from newsvar.base.fields import Checker
from newsvar.base.wording import percent
from newsvar.catalogue.products import Catalogue
from newsvar.demand.scenarios import Scenarios
from newsvar.profit.risk import Risk
from newsvar.sales.sales import Sales

_KEY = ("history",)
_FEWEST_MISSES = 5  # that a history must allow for, or its quantile is mostly noise
_TAIL_MEAN_NOISE = 1.5  # against that of a quantile, in the same units
_GENEROSITY = 3  # of `hidden_misses`, against the usual count


class History(Scenarios):
    """Each period of ``sales`` is one scenario."""

    computed_by, estimated = "history", True

    def __init__(self, sales: Sales) -> None:
        super().__init__(sales.units)
        self.sales: Sales = sales

    def tightened(self, risk: Risk) -> Risk:
        if risk.confidence is None:
            return risk
        (periods, products), limit = self.values.shape, risk.probability
        misses = max(misses_at_confidence(limit, periods, products, risk.confidence), 0)
        if risk.measure == "var":
            return replace(risk, probability=min((misses + 0.5) / periods, limit), confidence=None)
        share = limit * (misses / (limit * periods)) ** _TAIL_MEAN_NOISE
        return replace(risk, probability=min(max(share, 1 / periods), limit), confidence=None)

    def on_new_periods(self, chance: float) -> float:
        periods, products = self.values.shape
        misses = round(chance * periods)
        return min((misses + hidden_misses(misses, products) / _GENEROSITY + 1) / (periods + 1), 1.0)

    def warnings(self, risk: Risk | None) -> list[str]:
        return [*self.sales.notes, *self.sales.notes_if_alike, *(self._too_short(risk) if risk else ())]

    def _too_short(self, risk: Risk) -> list[str]:
        (periods, products), limit = self.values.shape, risk.probability
        if risk.confidence and misses_at_confidence(limit, periods, products, risk.confidence) < 0:
            return [
                f"The history is too short for this limit: {periods:,} periods cannot show a risk of {percent(limit)} "
                f"with {percent(risk.confidence)} confidence, even if none misses. Use more periods, or a higher limit."
            ]
        if limit * periods < _FEWEST_MISSES - 1e-9:
            return [
                f"The history is too short for a limit of {percent(limit)}: of its {periods:,} periods, only "
                f"{math.floor(limit * periods + 1e-9)} may miss. "
                f"Use at least {math.ceil(_FEWEST_MISSES / limit):,} periods, or a higher limit."
            ]
        return []

    def assumptions(self) -> list[str]:
        dates = self.sales.dates
        span = "" if dates is None else f", from {dates[0]} to {dates[-1]}"
        return [
            f"The coming period is like one of the {len(self.values):,} in the history{span}, each equally likely.",
            "Past sales are taken as demand, so sell-outs in the past make it look lower than it was.",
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
        is_table = (
            isinstance(value, str | os.PathLike | Mapping) or hasattr(value, "columns") or hasattr(value, "to_frame")
        )
        value = _from_export(value, items, check) if is_table else _from_array(value, items.names, check)
    return History(stand_in(len(items.names)) if value is None else value)


def stand_in(products: int) -> Sales:
    """Takes the place of sales that could not be read, so that the other faults are found too."""
    return Sales(np.ones((1, products)), np.ones(1, dtype=bool))


def hidden_misses(misses: int, products: int) -> float:
    """A generous count of the further periods that a plan would miss, had it not been fitted to them.

    A fitted plan tucks some periods just above the target. The constant is measured, not derived:
    benchmarks/coverage.py checks it on generated histories.
    """
    return 0.4 * math.sqrt((products - 1) * (misses + 1))


def risk_on_new_periods(misses: float, periods: int, confidence: float) -> float:
    """The upper Clopper-Pearson bound on the risk of a plan that missed this many periods."""
    return float(special.betaincinv(misses + 1, periods - misses, confidence)) if misses < periods else 1.0


def misses_at_confidence(limit: float, periods: int, products: int, confidence: float) -> int:
    """The most misses that keep the limit on new periods with this confidence; -1 if none does."""
    for misses in range(int(limit * periods + 1e-9), -1, -1):
        if risk_on_new_periods(misses + hidden_misses(misses, products), periods, confidence) <= limit:
            return misses
    return -1
