"""The risk limit as the searches see it: a value that must reach the target, with slopes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from newsvar.demand.continuous import Normal
from newsvar.demand.dependence import Gaussian
from newsvar.demand.marginals import Marginals
from newsvar.numerics import Array, ratio
from newsvar.problem import Problem, Risk
from newsvar.profit import moments
from newsvar.profit.choose import all_scenarios, distribution_of
from newsvar.profit.distribution import ProfitDistribution
from newsvar.profit.scenarios import ScenarioProfit, Scenarios
from newsvar.rules import Rules

_ROUNDING = 1e-11  # covers floating point, and the tie that a profit at the target is allowed


@dataclass(frozen=True, eq=False)
class Tangent:
    """The limited value (a quantile or a tail mean) around one plan.

    A change of orders moves it by about ``swing * stake * (change in expected sales) - overage * change``,
    less ``bend * change ** 2 / 2`` for each product. A product's variance costs it ``tilt / 2`` a unit.
    """

    orders: Array
    value: float
    error: float
    lift: float  # how much further above the value the plane of these slopes may pass
    slope: Array
    slope_error: Array
    stake: Array
    bend: Array
    tilt: Array

    def at(self, orders: Array) -> float:
        return self.value + float(self.slope @ (orders - self.orders))

    def most_at(self, orders: Array) -> float:
        """Where the limited value is concave, it is no higher than this."""
        return self.at(orders) + self.error + self.lift + float(self.slope_error @ np.abs(orders - self.orders))

    def plane(self, low: Array, high: Array) -> tuple[Array, float]:
        """The slopes, and the height at zero, of a plane that is above ``most_at`` between these orders."""
        at_low, at_high = (self.slope_error * np.abs(end - self.orders) for end in (low, high))
        chord = ratio(at_high - at_low, high - low)
        return self.slope + chord, self.at(np.zeros(len(low))) + self.error + self.lift + float(
            (at_low - chord * low).sum()
        )


@dataclass(frozen=True, eq=False)
class Gauge:
    """Measures plans against ``risk``: by their true profit, over ``scenarios``, or by an ``approximation``."""

    problem: Problem
    risk: Risk
    scenarios: Scenarios | None = None
    approximation: Callable[[Problem, Array], ProfitDistribution] | None = None

    @staticmethod
    def true(problem: Problem) -> "Gauge":
        return Gauge(problem, problem._limit, all_scenarios(problem))

    def at(self, **limit: float) -> "Gauge":
        """The same gauge for another target or probability."""
        return replace(self, risk=replace(self.risk, **limit))  # type: ignore[arg-type]

    @cached_property
    def distribution(self) -> Callable[[Array], ProfitDistribution]:
        problem = self.problem._with(risk=self.risk)  # the limit sets the accuracy
        if self.scenarios:
            return partial(ScenarioProfit, problem, scenarios=self.scenarios)
        return partial(self.approximation or distribution_of, problem)

    def value(self, orders: Array) -> float:
        return self.distribution(orders)._value(self.risk).value

    def keeps(self, orders: Array) -> bool:
        return self.distribution(orders)._keeps(self.risk)

    def needed(self, orders: Array) -> float:
        """The least probability at which these orders keep the target."""
        return self.distribution(orders)._least_limit(self.risk)

    @property
    def sharp(self) -> bool:
        """Whether tangents carry the true value. A quantile that jumps has only smoothed ones."""
        jumps = self.scenarios is not None or (self.approximation is None and self.problem._marginals.discrete.any())
        return self.risk.measure == "cvar" or not jumps

    def concave(self, rules: Rules) -> bool:
        """Whether the value is concave in the orders, so that every tangent bounds it.

        A tail mean is, for any demand. A quantile is where demand is log-concave (Prekopa's theorem).
        """
        problem, items, demand = self.problem, self.problem._catalogue, self.problem._marginals
        if self.approximation or (items.swing[rules.free] < 0).any():
            return False
        if self.risk.measure == "cvar":
            return True
        if self.scenarios:
            return False
        if problem._copula:
            all_normal = all(isinstance(family, Normal) for family, _ in demand.groups)
            return all_normal and isinstance(problem._copula, Gaussian) and bool((items.swing >= 0).all())
        certain = (rules.high + items.on_hand <= demand.support[0]) & (items.shortage_penalty == 0)
        return bool((certain | (demand.log_concave & (items.swing >= 0))).all())

    def tangent(self, orders: Array) -> Tangent:
        items, demand = self.problem._catalogue, self.problem._marginals
        value, error, sold_out, sold_out_error, lift = self.distribution(orders)._tail(self.risk)
        sells_out = demand.sf(orders + items.on_hand)
        stake = np.clip(ratio(sold_out, sells_out * (sells_out > 1e-12), 0.5), 0, 10)
        # The bend of an exponentially tilted sum, less the part that a product's own share of the risk cancels.
        variance = np.minimum(moments.variance(items, demand, orders), (3 * items.swing * demand.spread) ** 2)
        tilt = ratio(max(abs(float(special.ndtri(self.risk.probability))), 0.5), np.sqrt(variance.sum()))
        tilt = tilt * (1 - ratio(variance, variance.sum()))
        bend = tilt * items.swing**2 * np.maximum(sold_out * (1 - sold_out), 0)
        slope, error = items.swing * sold_out - items.overage, error + _ROUNDING * moments.turnover(items, orders)
        slope_error = np.abs(items.swing) * (sold_out_error + _ROUNDING)
        return Tangent(orders, float(value), float(error), lift, slope, slope_error, stake, bend, tilt)


def smooth_sales(demand: Marginals, stock: Array) -> tuple[Array, Array, Array]:
    """Expected sales, their slope and their downward curvature, with the corners of discrete laws rounded off."""
    sales, slope = stock - demand.leftover(stock), demand.sf(stock)
    reach = 0.03 * demand.spread
    if demand.discrete.any():
        wide = np.maximum(0.5 * demand.whole, demand.spread * np.clip(ratio(1.5, demand.atom_counts), 0.03, 0.5))
        reach = np.where(demand.discrete, wide, reach)
    around, width = stock + np.array([[-1.0], [1.0]]) * reach, np.where(reach > 0, 2 * reach, 1)
    if demand.discrete.any():
        rounded = demand.discrete & (reach > 0)
        sales = np.where(rounded, stock - np.diff(demand.leftover_squared(around), axis=0)[0] / (2 * width), sales)
        slope = np.where(rounded, 1 - np.diff(demand.leftover(around), axis=0)[0] / width, slope)
    return sales, slope, np.diff(demand.cdf(around), axis=0)[0] / width
