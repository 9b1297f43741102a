"""Sales history as demand: each period is one equally likely scenario."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
from scipy import special

from newsvar.demand.discrete import Table
from newsvar.demand.marginals import Marginals
from newsvar.fields import Checker
from newsvar.numerics import Array


@dataclass(frozen=True, eq=False)
class History:
    """``demand`` has a row a period, oldest first, and a column a product."""

    demand: Array
    dates: tuple[date, ...] | None = None
    unordered: str | None = None  # why the order of the periods cannot be trusted, with the cure

    def __len__(self) -> int:
        return len(self.demand)

    def take(self, periods: slice) -> "History":
        return replace(self, demand=self.demand[periods], dates=self.dates and self.dates[periods])

    def marginals(self) -> Marginals:
        ones = np.ones(len(self))
        return Marginals([(Table(column, ones), np.array([place])) for place, column in enumerate(self.demand.T)])


def read_history(value: Any, names: tuple[str, ...], check: Checker) -> History:
    """A history from an array, a DataFrame or a mapping of columns."""
    if isinstance(value, History):
        return value
    key, nothing = ("history",), History(np.zeros((1, len(names))))
    if isinstance(value, str | os.PathLike):
        check.fault(key, "is a path, which only a model file takes. Use newsvar.load, or pass a DataFrame.")
        return nothing
    if isinstance(value, Mapping) or hasattr(value, "columns"):
        columns = {str(name): value[name] for name in value}
        if missing := [name for name in names if name not in columns]:
            check.fault(key, f"has no column for '{missing[0]}'. Give it one column for each product.")
            return nothing
        value = list(zip(*(columns[name] for name in names))) if len({len(columns[n]) for n in names}) == 1 else None
    try:
        demand = np.array(value, dtype=float)
    except (TypeError, ValueError):
        demand = np.empty(0)
    demand = demand[:, None] if demand.ndim == 1 == len(names) else demand
    if demand.ndim != 2 or demand.shape[1] != len(names) or not len(demand):
        check.fault(key, f"must be numbers, with a row for each period and {len(names)} columns, one a product.")
        return nothing
    if (wrong := np.argwhere(~np.isfinite(demand) | (demand < 0))).size:
        period, place = wrong[0]
        check.fault(key, f"row {period} of '{names[place]}' is {demand[period, place]:g}. Demand is 0 or more.")
        return nothing
    demand.flags.writeable = False
    return History(demand)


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
