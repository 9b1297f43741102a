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
from newsvar.model.profit.distribution import Estimate, Plan, Profit
from newsvar.model.profit.less_cost import ProfitLessCost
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
    mean_share: float = 0.0  # the value is this share of expected profit, and the rest of the tail mean
    second: "RiskConstraint | None" = None  # that plans must keep too; a bound that ignores it still holds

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
        plan = Plan(items, demand.marginals, orders, self.risk.probability)
        profit = self.approximation(plan) if self.approximation else demand.profit(items, orders, plan.limit)
        profit = profit.refined() if self.refined else profit
        cost = self.problem.terms_cost(orders)
        return ProfitLessCost(plan, profit, cost) if cost else profit

    def value(self, orders: Array) -> float:
        """The quantile or tail mean of these orders' profit, which must reach the target."""
        value = self._mixed(self.distribution(orders)).value
        return value if self.second is None else min(value, self.second.value(orders) + self._to_own_target)

    def _mixed(self, profit: Profit) -> Estimate:
        value, error = profit.limited_value(self.risk)
        share = self.mean_share
        return Estimate(value + share * (profit.mean - value), (1 - share) * error) if share else Estimate(value, error)

    @property
    def _to_own_target(self) -> float:
        """Added to the second constraint's value, it puts that against this one's target."""
        assert self.second is not None
        return self.risk.target - self.second.risk.target

    @property
    def is_plain(self) -> bool:
        """Whether it is just one quantile or tail mean."""
        return not self.mean_share and self.second is None

    def keeps(self, orders: Array) -> bool:
        """Whether these orders keep the limit, with the computation's error counted against them."""
        if self.second is not None and not self.second.keeps(orders):
            return False
        profit = replace(self, refined=False).distribution(orders)  # as the final check goes about it
        if self.mean_share:
            value, error = self._mixed(profit)
            return value - error >= self.risk.target - profit.tie(self.risk.target)
        return (profit.deciding(self.risk) if self.refined else profit).keeps(self.risk)

    def needed(self, orders: Array) -> float:
        """The least probability at which these orders keep the target."""
        return self.distribution(orders).least_limit(self.risk)

    @property
    def sharp(self) -> bool:
        """Whether tangents carry the true value. A quantile that jumps has only smoothed ones."""
        jumps = self.scenarios is not None or (self.approximation is None and self.problem.marginals.discrete.any())
        return (self.risk.measure == "cvar" or not jumps) and (self.second is None or self.second.sharp)

    def concave(self, rules: Rules) -> bool:
        """Whether the value is concave in the orders, so that every tangent bounds it.

        Profit must be concave in each order that can vary. Then a tail mean is, for any demand.
        """
        items = self.problem.catalogue
        demand = self.sample or self.problem.demand
        if self.approximation or (items.mismatch[rules.free] < 0).any():
            return False
        if self.second is not None and not self.second.concave(rules):
            return False
        return self.risk.measure == "cvar" or (self.sharp and demand.quantile_is_concave(items, rules))

    def tangent(self, orders: Array) -> Tangent:
        """The limited value and its slopes at these orders; of two constraints, those of the one with less to spare."""
        own = self._own_tangent(orders)
        if self.second is None:
            return own
        other = self.second.tangent(orders)
        other = replace(other, value=other.value + self._to_own_target)
        return own if own.value <= other.value else other

    def _own_tangent(self, orders: Array) -> Tangent:
        items = self.problem.catalogue
        demand = self.problem.marginals
        profit = self.distribution(orders)
        value, error, sold_out, sold_out_error, lift = profit.tail(self.risk)
        sells_out = demand.sf(orders + items.on_hand)
        if share := self.mean_share:
            value += share * (profit.mean - value)
            sold_out = sold_out + share * (sells_out - sold_out)
        likelihood_ratio = np.clip(ratio(sold_out, sells_out * (sells_out > 1e-12), 0.5), 0, _MOST_RATIO)
        # A near-normal quantile falls by z / (2 std) for each unit of variance, less a product's own share of it.
        variance = np.minimum(moments.variance(items, demand, orders), (3 * items.mismatch * demand.spread) ** 2)
        variance_price = ratio(max(abs(float(special.ndtri(self.risk.probability))), 0.5), np.sqrt(variance.sum()))
        variance_price = (1 - share) * variance_price * (1 - ratio(variance, variance.sum()))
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
