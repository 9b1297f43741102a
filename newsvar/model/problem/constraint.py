"""The risk limit as the searches see it: a value that must reach the target, with slopes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.laws.marginals import Marginals
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import Plan, Profit
from newsvar.model.profit.risk import Risk

_ROUNDING = 1e-11  # covers floating point, and the tie that a profit at the target is allowed
_MOST_RATIO = 10  # a rare sell-out makes the likelihood ratio noise
_SMOOTHING = 0.03  # of demand's spread: the least width over which curvature is measured


@dataclass(frozen=True, eq=False)
class Tangent:
    """The limited value (a quantile or a tail mean) around one plan.

    A change of orders moves it by about ``mismatch * likelihood_ratio * (change in expected sales)``, less
    ``overage * change`` and ``curvature * change ** 2 / 2`` for each product. The likelihood ratio compares a sell-out
    in the deciding outcomes with one in all. A product's variance costs the value ``variance_price / 2`` a unit.
    """

    orders: Array
    value: float
    error: float
    lift: float  # how much further above the value the plane of these slopes may pass
    slope: Array
    slope_error: Array
    likelihood_ratio: Array
    curvature: Array
    variance_price: Array

    def at(self, orders: Array) -> float:
        """The plane's height at these orders, in money."""
        return self.value + float(self.slope @ (orders - self.orders))

    def most_at(self, orders: Array) -> float:
        """Where the limited value is concave, it is no higher than this."""
        return self.at(orders) + self.error + self.lift + float(self.slope_error @ np.abs(orders - self.orders))

    def plane(self, low: Array, high: Array) -> tuple[Array, float]:
        """The slopes, and the height at zero, of a plane that is above ``most_at`` between these orders."""
        at_low, at_high = (self.slope_error * np.abs(end - self.orders) for end in (low, high))
        chord = ratio(at_high - at_low, high - low)
        height = self.at(np.zeros(len(low))) + self.error + self.lift
        return self.slope + chord, height + float((at_low - chord * low).sum())


@dataclass(frozen=True, eq=False)
class RiskConstraint:
    """Measures plans against ``risk``: by their true profit, on a ``sample``, or by an ``approximation``."""

    problem: Instance
    risk: Risk
    sample: Scenarios | None = None
    approximation: Callable[[Plan], Profit] | None = None
    refined: bool = False  # slower, with smaller errors

    @staticmethod
    def of(problem: Instance) -> "RiskConstraint":
        return RiskConstraint(problem, problem.limit)

    @property
    def scenarios(self) -> Scenarios | None:
        """The list over which profit is measured, if there is one."""
        return self.sample or self.problem.demand.outcomes

    @property
    def counts_periods(self) -> bool:
        """Whether the limit is that at most so many of demand's equally likely periods miss."""
        return self.risk.measure == "var" and self.sample is None and self.problem.demand.periods is not None

    def at(self, **limit: float) -> "RiskConstraint":
        """The same constraint for another target or probability."""
        return replace(self, risk=replace(self.risk, **limit))  # type: ignore[arg-type]

    def distribution(self, orders: Array) -> Profit:
        """These orders' profit, as this constraint measures it."""
        items = self.problem.catalogue
        demand = self.sample or self.problem.demand
        if self.approximation:
            return self.approximation(Plan(items, demand.marginals, orders, self.risk.probability))
        profit = demand.profit(items, orders, self.risk.probability)
        return profit.refined() if self.refined else profit

    def value(self, orders: Array) -> float:
        """The quantile or tail mean of these orders' profit, which must reach the target."""
        return self.distribution(orders).limited_value(self.risk).value

    def keeps(self, orders: Array) -> bool:
        """Whether these orders keep the limit, with the computation's error counted against them."""
        profit = replace(self, refined=False).distribution(orders)  # as the final check goes about it
        return (profit.deciding(self.risk) if self.refined else profit).keeps(self.risk)

    def needed(self, orders: Array) -> float:
        """The least probability at which these orders keep the target."""
        return self.distribution(orders).least_limit(self.risk)

    @property
    def sharp(self) -> bool:
        """Whether tangents carry the true value. A quantile that jumps has only smoothed ones."""
        jumps = self.scenarios is not None or (self.approximation is None and self.problem.marginals.discrete.any())
        return self.risk.measure == "cvar" or not jumps

    def concave(self, rules: Rules) -> bool:
        """Whether the value is concave in the orders, so that every tangent bounds it.

        Profit must be concave in each order that can vary. Then a tail mean is, for any demand.
        """
        items = self.problem.catalogue
        demand = self.sample or self.problem.demand
        if self.approximation or (items.mismatch[rules.free] < 0).any():
            return False
        return self.risk.measure == "cvar" or (self.sharp and demand.quantile_is_concave(items, rules))

    def tangent(self, orders: Array) -> Tangent:
        """The limited value and its slopes at these orders."""
        items = self.problem.catalogue
        demand = self.problem.marginals
        value, error, sold_out, sold_out_error, lift = self.distribution(orders).tail(self.risk)
        sells_out = demand.sf(orders + items.on_hand)
        likelihood_ratio = np.clip(ratio(sold_out, sells_out * (sells_out > 1e-12), 0.5), 0, _MOST_RATIO)
        # A near-normal quantile falls by z / (2 std) for each unit of variance, less a product's own share of it.
        variance = np.minimum(moments.variance(items, demand, orders), (3 * items.mismatch * demand.spread) ** 2)
        variance_price = ratio(max(abs(float(special.ndtri(self.risk.probability))), 0.5), np.sqrt(variance.sum()))
        variance_price = variance_price * (1 - ratio(variance, variance.sum()))
        curvature = variance_price * items.mismatch**2 * np.maximum(sold_out * (1 - sold_out), 0)
        slope = items.mismatch * sold_out - items.overage
        error = error + _ROUNDING * moments.turnover(items, orders)
        slope_error = np.abs(items.mismatch) * (sold_out_error + _ROUNDING)
        return Tangent(
            orders, float(value), float(error), lift, slope, slope_error, likelihood_ratio, curvature, variance_price
        )


def smooth_sales(demand: Marginals, stock: Array) -> tuple[Array, Array, Array]:
    """Expected sales, their slope and their downward curvature, with the corners of discrete laws rounded off."""
    sales = stock - demand.leftover(stock)
    slope = demand.sf(stock)
    reach = _SMOOTHING * demand.spread
    if demand.discrete.any():
        wide = np.maximum(0.5 * demand.whole, demand.spread * np.clip(ratio(1.5, demand.atom_counts), _SMOOTHING, 0.5))
        reach = np.where(demand.discrete, wide, reach)
    around = stock + np.array([[-1.0], [1.0]]) * reach
    width = np.where(reach > 0, 2 * reach, 1)
    if demand.discrete.any():
        rounded = demand.discrete & (reach > 0)
        sales = np.where(rounded, stock - np.diff(demand.leftover_squared(around), axis=0)[0] / (2 * width), sales)
        slope = np.where(rounded, 1 - np.diff(demand.leftover(around), axis=0)[0] / width, slope)
    return sales, slope, np.diff(demand.cdf(around), axis=0)[0] / width
