"""The paper's normal approximation of profit (Eq. 23), for independent products."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from newsvar.base.numerics import ratio
from newsvar.model.laws.continuous import normal_pdf
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import Estimate, Profit, Tail
from newsvar.model.profit.risk import Risk


def safety_factor(risk: Risk) -> float:
    """The z of the risk row: mean - z * std >= target."""
    z = -float(special.ndtri(risk.probability))
    return z if risk.measure == "var" else float(normal_pdf(z)) / risk.probability


class NormalProfit(Profit):
    computed_by = "normal approximation"

    @cached_property
    def std(self) -> float:
        return math.sqrt(moments.variance(self._items, self._demand, self._orders).sum())

    @property
    def top(self) -> float:
        return math.inf if self.std else self.mean

    def chance_below(self, profit: float) -> Estimate:
        gap = profit - self.tie(profit) - self.mean
        return Estimate(float(special.ndtr(gap / self.std) if self.std else gap > 0), 0.0)

    def density(self, profit: float) -> float:
        return float(normal_pdf((profit - self.mean) / self.std)) / self.std if self.std else 0.0

    def quantile(self, share: float) -> Estimate:
        return Estimate(self.mean - safety_factor(Risk(0, share)) * self.std, 0.0)

    def tail_mean(self, share: float) -> Estimate:
        return Estimate(self.mean - safety_factor(Risk(0, share, "cvar")) * self.std, 0.0)

    def tail(self, risk: Risk) -> Tail:
        items = self._items
        demand = self._demand
        stock = self._orders + self._items.on_hand
        sold_out = demand.sf(stock)
        left = demand.leftover(stock)
        # Half the derivative of a product's variance, divided by its mismatch.
        spread = (items.price - items.salvage) * left * sold_out
        spread -= items.shortage_penalty * np.maximum(demand.mean - stock + left, 0) * (1 - sold_out)
        return Tail(self.limited_value(risk).value, 0.0, sold_out - safety_factor(risk) * ratio(spread, self.std))
