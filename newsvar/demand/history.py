"""Sales history as demand: each period is one equally likely scenario."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from scipy import special

from newsvar.base.fields import Checker
from newsvar.base.numerics import Array
from newsvar.base.wording import percent
from newsvar.demand.scenarios import Scenarios
from newsvar.profit.risk import Risk

_FEWEST_MISSES = 5  # that a history must allow for, or its quantile is mostly noise
_TAIL_MEAN_NOISE = 1.5  # against that of a quantile, in the same units
_GENEROSITY = 3  # of `hidden_misses`, against the usual count


class History(Scenarios):
    """A row a period, oldest first. ``unordered`` says why that order cannot be trusted, with the cure."""

    computed_by, estimated = "history", True

    def __init__(self, values: Array, dates: tuple[date, ...] | None = None, unordered: str | None = None) -> None:
        super().__init__(values)
        self.dates, self.unordered = dates, unordered

    def take(self, periods: slice) -> "History":
        return History(self.values[periods], self.dates and self.dates[periods], self.unordered)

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
        if risk is None:
            return []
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
        span = f", from {self.dates[0]} to {self.dates[-1]}" if self.dates else ""
        return [
            f"The coming period is like one of the {len(self.values):,} in the history{span}, each equally likely.",
            "Past sales are taken as demand, so sell-outs in the past make it look lower than it was.",
        ]


def read(value: Any, names: tuple[str, ...], check: Checker) -> History:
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
