"""The profit of independent products, for any laws and any number of them."""

import math
from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array, last_at_most_zero
from newsvar.model.profit import tail_weight
from newsvar.model.profit.distribution import ACCURACY, MOST_REFINED, Estimate, Plan, Profit, Tail
from newsvar.model.profit.losses import Losses
from newsvar.model.profit.risk import Risk
from newsvar.model.profit.total_loss import TotalLoss

_EXCESS_ACCURACY = 3e-6  # of the typical loss, in a tail mean
_FINER = 16  # what a refined distribution gains in accuracy
_AT_CEILING = 1e-9  # of the typical loss
_STEP_BLUR = 0.15  # of their spread: smooths a quantile's jumps
_MOST_BLUR = 0.08  # of the typical loss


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
        least = float(self._losses.low.sum())
        most = float(self._losses.high.sum())
        found = -last_at_most_zero(
            lambda x: self.exceeds(-x, 0).value - share - 1e-13,
            -most * (1 + 1e-12),
            -least,
            1e-15 * abs(self._losses.mean.sum()),
        )
        return Estimate(found, 0.0)

    def excess(self, threshold: float, tolerance: float) -> Estimate:
        return Estimate(float(np.sum(self._losses.excess(threshold))), 0.0)

    def sold_out(self, threshold: float, share: float | None) -> tuple[Array, Array]:
        under, over = self._losses.density(threshold) if share is None else self._losses.beyond(threshold)
        if share is not None:
            error = np.abs(under + over - share) / share
        elif (error := 1.0 * (under + over == 0)).any():  # an atom, where no slope can be vouched for
            under, over = self._losses.beyond(threshold * (1 - 1e-9))
        return over / np.maximum(under + over, 1e-300), np.minimum(error, 1)


class IndependentProfit(Profit):
    def __init__(self, plan: Plan, fineness: float = 1.0, points: float = math.inf) -> None:
        super().__init__(plan)
        self._plan = plan
        self._fineness = fineness
        self._accuracy = ACCURACY / fineness
        self._points = points
        self._ceiling, self._all = Losses.of(self._items, self._demand, plan.orders)
        self._varying = np.flatnonzero((self._all.high > self._all.low) & (self._all.square > 0))
        self._losses = self._all if len(self._varying) == len(plan.orders) else self._all.take(self._varying)
        self._total = self._sum(blur=0.0)
        self.computed_by = "closed form" if len(self._varying) < 2 else "convolution"

    def _sum(self, blur: float, *, thrifty: bool = False) -> SingleLoss | TotalLoss:
        if len(self._varying) < 2:
            return SingleLoss(self._losses)
        return TotalLoss(
            self._losses,
            self._tolerance() * (10 if blur else 0.1),
            blur,
            self._fineness,
            thrifty=thrifty,
            points=self._points,
        )

    def refined(self) -> Profit:
        worth_it = self._fineness == 1 and 1 < len(self._varying) <= MOST_REFINED and not self._demand.discrete.any()
        return IndependentProfit(self._plan, _FINER) if worth_it else self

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

    def chance_below(self, profit: float) -> Estimate:
        return self._total.exceeds(self._ceiling - profit + self.tie(profit), self._tolerance())

    def density(self, profit: float) -> float:
        return self._total.density(self._ceiling - profit)

    def quantile(self, share: float) -> Estimate:
        loss, error = self._total.threshold(share, self._tolerance(share))
        return Estimate(self._ceiling - loss, error)

    def tail_mean(self, share: float) -> Estimate:
        discrete = self._losses.demand.discrete
        if discrete.any() and not discrete.all() and len(discrete) <= tail_weight.MOST_PRODUCTS:
            # A Fourier series is slow to resolve atoms beside a density.
            loss, error, *_ = tail_weight.weighted_tail(self._losses, share)
            if error <= 2 * _EXCESS_ACCURACY * self._typical_loss:
                return Estimate(self._ceiling - loss + error / 2, error / 2)
        return self._tail_mean_of(self._total, share)[1]

    def _tail_mean_of(self, total: SingleLoss | TotalLoss, share: float) -> tuple[Estimate, Estimate]:
        """The threshold, and the tail mean. An error in the threshold costs the mean only its square."""
        threshold = total.threshold(share, 10 * self._tolerance(share))
        excess, error = total.excess(threshold.value, _EXCESS_ACCURACY / self._fineness * share * self._typical_loss)
        return threshold, Estimate(self._ceiling - threshold.value - excess / share, error / share)

    @property
    def _typical_loss(self) -> float:
        return max(min(self.std, float(np.abs(self._losses.mean).sum())), 1e-300)

    def tail(self, risk: Risk) -> Tail:
        sold_out = self._demand.sf(self._orders + self._items.on_hand)
        doubt = np.zeros(len(self._orders))
        if not len(self._losses):
            return Tail(self._ceiling, 0.0, sold_out)
        tail = (self._quantile_tail if risk.measure == "var" else self._mean_tail)(risk.probability)
        stock = (self._orders + self._items.on_hand)[self._varying]
        outside = stock != self._losses.stock  # the range of demand, where selling out is certain or impossible
        sold_out[self._varying] = np.where(outside, stock < self._losses.stock, tail.sold_out)
        doubt[self._varying] = np.where(outside, 0.0, tail.sold_out_error)
        return Tail(tail.value, tail.error, sold_out, doubt)

    def _at_ceiling(self, loss: float) -> bool:
        return loss <= _AT_CEILING * self._typical_loss and self._losses.low.sum() == 0

    def _quantile_tail(self, share: float) -> Tail:
        steps = math.sqrt(self._losses.variance[self._losses.demand.discrete].sum())
        total = self._sum(min(_STEP_BLUR * steps, _MOST_BLUR * self._typical_loss), thrifty=True)
        loss, error = total.threshold(share, self._tolerance(share) * (100 if steps else 1))
        # The slopes are those of a quantile that is surely no lower, whose tangent therefore lies above this one.
        lower = loss if steps else loss - error
        if self._at_ceiling(abs(loss) if steps else lower):
            return Tail(self._ceiling - loss, max(error, loss), self._losses.sold_out_at_ceiling)
        return Tail(self._ceiling - loss, error, *total.sold_out(lower, None))

    def _mean_tail(self, share: float) -> Tail:
        losses = self._losses
        if len(losses) <= tail_weight.MOST_PRODUCTS:
            loss, *rest = tail_weight.weighted_tail(losses, share, self._fineness)
            return Tail(self._ceiling - loss, *rest)  # type: ignore[arg-type]
        total = self._sum(0.0, thrifty=True)
        threshold, (value, error) = self._tail_mean_of(total, share)
        if not self._at_ceiling(threshold.value):
            sold_out, doubt = total.sold_out(threshold.value, share)
            return Tail(value, error + threshold.error * float(doubt.max()), sold_out, doubt)
        # The tail is every outcome with a loss, and part of the atom at the top.
        under, over = losses.beyond(0.0)
        in_atom = np.clip((1 - losses.covered - over) / np.maximum(1 - under - over, 1e-300), 0, 1)
        lacking = max(1 - share - float(np.prod(1 - under - over)), 0.0)
        sold_out = np.clip((1 - losses.covered - (1 - share) * in_atom) / share, 0, 1)
        return Tail(value, error + threshold.error, sold_out, min(lacking / share, 1.0))
