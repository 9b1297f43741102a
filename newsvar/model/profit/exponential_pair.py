"""Two exponential products in closed form, independent or under Gumbel's law (Appendix B, corrected)."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from newsvar.base.numerics import Array, integrate, last_at_most_zero
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.laws.copulas import FGM
from newsvar.model.laws.marginals import Marginals
from newsvar.model.profit.distribution import Estimate, Plan
from newsvar.model.profit.pair import PairProfit


def obstacle(items: Catalogue, marginals: Marginals, alpha: float | None) -> str | None:
    """Why the closed form does not cover these products; None if it does. ``alpha`` is Gumbel's, if demand has one."""
    if len(items.names) != 2:
        return f"takes exactly two products, and this model has {len(items.names):,}"
    return obstacle_for_any_number(items, marginals, alpha)


def obstacle_for_any_number(items: Catalogue, marginals: Marginals, alpha: float | None) -> str | None:
    """As `obstacle`, whatever the number of products."""
    if not marginals.exponential.all():
        return "takes only exponential demand"
    if alpha is None:
        return "takes independent or fgm demand, not a gaussian copula"
    if items.shortage_penalty.any():
        return "cannot take shortage_penalty"
    return "needs each price to be above its salvage" if (items.mismatch <= 0).any() else None


class ExponentialPair:
    """With X = mismatch * D, A = mismatch * stock and t = target + what the orders lose if nothing sells,
    the target is met when X1 >= u = (t - A2)+, X2 >= v = (t - A1)+ and X1 + X2 >= t, provided t <= A1 + A2.
    """

    def __init__(self, items: Catalogue, marginals: Marginals, alpha: float) -> None:
        self.items = items
        self.alpha = alpha
        self.rates = 1 / (items.mismatch * marginals.mean)
        # Gumbel's law is a signed mixture of four independent ones: (weight, first rate, second rate).
        mixture = [(1 + self.alpha, 1, 1), (-self.alpha, 2, 1), (-self.alpha, 1, 2), (self.alpha, 2, 2)]
        self.terms = [(w, float(i * self.rates[0]), float(j * self.rates[1])) for w, i, j in mixture if w]

    def chance_of_missing(self, t: Array, u: Array, v: Array) -> Array:
        u = np.maximum(u, 0)
        v = np.maximum(v, 0)
        w = np.maximum(t - u - v, 0)
        missed = np.ones(np.shape(u))
        for weight, first, second in self.terms:
            slow = min(first, second) * w
            missed -= (
                weight * np.exp(-first * u - second * v - slow) * (1 + slow * special.exprel(-abs(first - second) * w))
            )
        return missed

    def least_risk(self, low: Array, high: Array, target: Array | float) -> tuple[Array, Array]:
        """Over the plans between two: a bound on the risk if the target is within reach, and on the top profit."""
        items = self.items
        unsold = items.salvage * items.on_hand - items.overage * np.where(items.overage > 0, low, high)
        sold = items.price * items.on_hand + items.underage * np.where(items.underage > 0, high, low)
        first_unsold = unsold[..., 0]
        second_unsold = unsold[..., 1]
        first_sold = sold[..., 0]
        second_sold = sold[..., 1]
        risk = self.chance_of_missing(
            target - first_unsold - second_unsold,
            target - first_unsold - second_sold,
            target - first_sold - second_unsold,
        )
        return risk, first_sold + second_sold

    def revenue_quantile(self, share: float) -> float:
        """The quantile of X1 + X2, which no plan's t can exceed if its risk is at most ``share``."""
        zero = np.zeros(())
        most = float(-math.log((1 - share) / 2) * (1 / self.rates).sum())
        return last_at_most_zero(
            lambda t: float(self.chance_of_missing(np.array(t), zero, zero)) - share, 0, most, 1e-12 * most
        )


class ExponentialPairProfit(PairProfit):
    computed_by = "closed form"

    def __init__(self, plan: Plan, alpha: float) -> None:
        super().__init__(plan, FGM(alpha))
        self._law = ExponentialPair(plan.items, plan.marginals, alpha)

    @cached_property
    def _corners(self) -> tuple[float, float, float]:
        """The least profit, and what selling out adds to it for each product."""
        stock = self._orders + self._items.on_hand
        first, second = self._items.mismatch * stock
        return float(self._items.salvage @ stock - self._items.cost @ self._orders), first, second

    @property
    def top(self) -> float:
        return float(sum(self._corners))

    @cached_property
    def std(self) -> float:
        means = self._demand.mean
        stock = self._orders + self._items.on_hand
        lean = self._items.mismatch * means * np.expm1(-stock / means) ** 2 / 2
        return math.sqrt(max(self._losses.variance.sum() + 2 * self._law.alpha * lean.prod(), 0))

    def _missing(self, profit: Array) -> Array:
        least, first, second = self._corners
        return self._law.chance_of_missing(profit - least, profit - least - second, profit - least - first)

    def chance_below(self, profit: float) -> Estimate:
        if profit - self.tie(profit) > self.top:
            return Estimate(1.0, 0.0)
        return Estimate(max(float(self._missing(np.array(profit))), 0.0), 1e-15)

    def quantile(self, share: float) -> Estimate:
        least = self._corners[0]
        found = last_at_most_zero(
            lambda x: float(self._missing(np.array(x))) - share, least, self.top, 1e-14 * self._turnover
        )
        return Estimate(found, 0.0)

    def _mean_below(self, quantile: float, share: float) -> Estimate:
        least, first, second = self._corners
        edges = np.unique(np.minimum([least, least + first, least + second, quantile], quantile))
        if len(edges) < 2:
            return Estimate(quantile, 0.0)
        area, error = integrate(lambda x: self._missing(x)[None], edges, 1e-10 * share * (quantile - least))
        return Estimate(quantile - float(area[0]) / share, error / share)
