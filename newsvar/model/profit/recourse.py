"""A profit for each scenario that was worked out elsewhere, with decisions that are taken once demand is known."""

from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.profit.distribution import Plan
from newsvar.model.profit.scenarios import OutcomeProfit

_TIE = 1e-10  # of the profits' size: those decisions come from a solver, with its rounding


class Earnings(NamedTuple):
    """Each scenario's profit before any extra cost, and its weight. ``source`` is "history", "sample" or the like."""

    profits: Array
    weights: Array
    source: str
    sales: Array  # each product's mean
    leftovers: Array


class RecourseProfit(OutcomeProfit):
    def __init__(self, plan: Plan, earnings: Earnings) -> None:
        super().__init__(plan, earnings.profits, earnings.weights)
        self.computed_by = earnings.source
        self.mean = float(earnings.profits @ earnings.weights)

    def tie(self, profit: float) -> float:
        return _TIE * (self.turnover + float(np.abs(self._profits).max()))
