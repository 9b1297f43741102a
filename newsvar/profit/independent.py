"""The profit of independent products, for any laws and any number of them."""

import math
from functools import cached_property

import numpy as np

from newsvar.numerics import Array, last_at_most_zero
from newsvar.problem import Problem, Risk
from newsvar.profit.distribution import Estimate, ProfitDistribution, Tail
from newsvar.profit.losses import Losses
from newsvar.profit.total_loss import TotalLoss


class SingleLoss:
    """At most one loss that varies: Eqs. 4 to 6. Answers as ``TotalLoss`` does."""

    exact = None

    def __init__(self, losses: Losses) -> None:
        self._losses = losses

    def exceeds(self, threshold: float, tolerance: float) -> Estimate:
        return Estimate(
            float(np.sum(self._losses.beyond(threshold))) if len(self._losses) else float(threshold < 0), 0.0
        )

    def density(self, threshold: float) -> float:
        return float(np.sum(self._losses.density(threshold)))

    def threshold(self, share: float, tolerance: float) -> Estimate:
        least, most = float(self._losses.low.sum()), float(self._losses.high.sum())
        found = -last_at_most_zero(
            lambda x: self.exceeds(-x, 0).value - share - 1e-13,
            -most * (1 + 1e-12),
            -least,
            1e-15 * abs(self._losses.mean.sum()),
        )
        return Estimate(found, 0.0)

    def excess(self, threshold: float, tolerance: float) -> Estimate:
        return Estimate(float(np.sum(self._losses.excess(threshold))), 0.0)

    def sold_out(self, threshold: float, *, beyond: bool) -> Array:
        under, over = self._losses.beyond(threshold) if beyond else self._losses.density(threshold)
        if not beyond and (under + over).sum() == 0:
            under, over = self._losses.beyond(threshold * (1 - 1e-9))
        return over / np.maximum(under + over, 1e-300)


class IndependentProfit(ProfitDistribution):
    def __init__(self, problem: Problem, orders: Array) -> None:
        super().__init__(problem, orders)
        self._ceiling, self._all = Losses.of(self._items, self._demand, orders)
        self._varying = np.flatnonzero((self._all.high > self._all.low) & (self._all.square > 0))
        self._losses = self._all if len(self._varying) == len(orders) else self._all.take(self._varying)
        self._total = self._sum(blur=0.0)
        self.computed_by = "closed form" if len(self._varying) < 2 else "convolution"

    def _sum(self, blur: float, *, thrifty: bool = False) -> SingleLoss | TotalLoss:
        if len(self._varying) < 2:
            return SingleLoss(self._losses)
        return TotalLoss(self._losses, self._tolerance() * (10 if blur else 0.1), blur, thrifty=thrifty)

    @cached_property
    def std(self) -> float:
        return math.sqrt(self._losses.variance.sum())

    @property
    def top(self) -> float:
        least = self._losses.low.copy()
        if (tabled := np.flatnonzero(self._losses.demand.discrete & (self._losses.penalty > 0))).size:
            owner, values, _ = self._losses.take(tabled).atoms()
            least[tabled] = np.minimum.reduceat(values, np.searchsorted(owner, np.arange(len(tabled))))
        return self._ceiling - float(least.sum())

    def _below(self, profit: float) -> Estimate:
        return self._total.exceeds(self._ceiling - profit + self._tie(profit), self._tolerance())

    def _density(self, profit: float) -> float:
        return self._total.density(self._ceiling - profit)

    def _quantile(self, share: float) -> Estimate:
        loss, error = self._total.threshold(share, self._tolerance(share))
        return Estimate(self._ceiling - loss, error)

    def _tail_mean(self, share: float) -> Estimate:
        return self._tail_mean_of(self._total, share)[1]

    def _tail_mean_of(self, total: SingleLoss | TotalLoss, share: float) -> tuple[float, Estimate]:
        """The threshold, and the tail mean. An error in the threshold costs the mean only its square."""
        loss = total.threshold(share, 10 * self._tolerance(share)).value
        excess, error = total.excess(loss, 3e-6 * share * self._typical_loss)
        return loss, Estimate(self._ceiling - loss - excess / share, error / share)

    @property
    def _typical_loss(self) -> float:
        return max(min(self.std, float(np.abs(self._losses.mean).sum())), 1e-300)

    def _tail(self, risk: Risk) -> Tail:
        share, cvar = risk.probability, risk.measure == "cvar"
        steps = math.sqrt(self._losses.variance[self._losses.demand.discrete].sum())
        total = self._sum(0.0 if cvar else min(0.15 * steps, 0.08 * self._typical_loss), thrifty=True)
        if cvar:
            loss, (value, error) = self._tail_mean_of(total, share)
        else:
            loss, error = total.threshold(share, self._tolerance(share) * (100 if steps else 1))
            value = self._ceiling - loss
        losses = self._losses
        if not len(losses):
            varying = np.empty(0)
        elif abs(loss) > 1e-9 * self._typical_loss or losses.low.sum() < 0:
            varying = total.sold_out(loss, beyond=cvar)
            if cvar and steps:  # the threshold is an atom, and the gradient only close to a supergradient
                error += 2e-3 * steps * (isinstance(total, TotalLoss) or bool(losses.penalty.any()))
        else:
            varying = self._sold_out_at_ceiling(share if cvar else None)
        sold_out = self._demand.sf(self._orders + self._items.on_hand)
        sold_out[self._varying] = np.where(sold_out[self._varying] > 1 - 1e-15, 1.0, varying)
        return Tail(value, error, sold_out)

    def _sold_out_at_ceiling(self, tail_share: float | None) -> Array:
        """When the quantile is the atom at the top. A tail mean takes all other outcomes and part of the atom."""
        under, over = self._losses.beyond(0.0)
        sold_out, without_loss = 1 - self._losses.covered, 1 - under - over
        in_atom = np.clip((sold_out - over) / np.maximum(without_loss, 1e-300), 0, 1)
        if tail_share is None:
            return np.where(self._losses.markdown > 0, 1.0, in_atom)
        return np.clip((sold_out - (1 - tail_share) * in_atom) / tail_share, 0, 1)
