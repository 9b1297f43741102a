"""Two dependent products with any marginals, by quadrature (Section 4.1 in general form)."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from newsvar.base.numerics import Array, gauss_nodes, integrate, last_at_most_zero
from newsvar.model.laws.continuous import normal_pdf
from newsvar.model.laws.copulas import Copula
from newsvar.model.laws.marginals import Marginals
from newsvar.model.profit.distribution import Estimate, Plan, Profit, Tail
from newsvar.model.profit.losses import Losses
from newsvar.model.profit.risk import Risk

_REACH = 7.9  # normal scores beyond this hold 1e-15 of the probability
_BAND = 2e-6  # of the typical loss: wide enough to keep its digits, and thin enough not to loosen a bound
_QUANTILE_ERROR = 1e-6  # of the typical loss: what quadrature's error in a chance can move it by
_DENSITY_STEP = 1e-4  # of the typical loss, for a finite difference


def _demand_at(law: Marginals, scores: Array) -> Array:
    tail = special.ndtr(-np.abs(scores))[..., None]
    upper = scores > 0
    demand = np.empty(scores.shape)
    demand[upper], demand[~upper] = law.isf(tail[upper])[:, 0], law.ppf(tail[~upper])[:, 0]
    return demand


def _scores(chances: Array) -> Array:
    return np.clip(special.ndtri(np.clip(chances, 0, 1)), -_REACH, _REACH)


class PairProfit(Profit):
    """Integrates over the normal score of the `outer` product; the `inner` one has a conditional law."""

    computed_by = "quadrature"

    def __init__(self, plan: Plan, copula: Copula) -> None:
        super().__init__(plan)
        self._copula = copula
        self._ceiling, self._losses = Losses.of(self._items, self._demand, plan.orders)
        self._order = np.argsort(~self._demand.discrete, kind="stable")

    @cached_property
    def _outer(self) -> Losses:
        return self._losses.take(self._order[:1])

    @cached_property
    def _inner(self) -> Losses:
        return self._losses.take(self._order[1:])

    @property
    def top(self) -> float:
        return self._ceiling - float(self._losses.low.sum())

    @cached_property
    def std(self) -> float:
        outer_mean = float(self._outer.mean[0])
        inner_least = float(self._inner.low[0])
        scale = math.sqrt(np.prod(self._losses.variance))
        if not 0 < scale < math.inf:
            return math.sqrt(self._losses.variance.sum())

        def centred(scores: Array, loss: Array) -> Array:
            inner_mean = self._inner_excess(scores, np.full(len(scores), inner_least)) + inner_least
            return ((loss - outer_mean) * (inner_mean - self._inner.mean))[None]

        covariance = self._expect(centred, 0.0, 1e-8 * scale)[0][0]
        return math.sqrt(max(self._losses.variance.sum() + 2 * covariance, 0))

    def _expect(self, function: Callable[[Array, Array], Array], total: float, tolerance: float) -> tuple[Array, float]:
        """E[function(outer score, outer loss)], with panels that end where the chance of ``total`` has kinks."""
        outer = self._outer
        inner = self._inner
        kinks = total - np.append([0.0, total], inner.at(inner.demand.support))[:, None]
        demands = [*outer.demand_at(kinks), outer.demand.atoms.values[:, None]]
        edges = np.append(np.linspace(-_REACH, _REACH, 13), _scores(outer.demand.cdf(np.vstack(demands))))

        def weighted(scores: Array) -> Array:
            return function(scores, outer.at(_demand_at(outer.demand, scores))) * normal_pdf(scores)

        return integrate(weighted, np.unique(edges), tolerance / 50)

    def _exceeds(self, total: float, tolerance: float) -> tuple[Array, float]:
        """P[loss > total]: in all, with the outer product sold out, and with the inner one sold out."""
        sells_out = _scores(self._outer.covered)

        def chances(scores: Array, loss: Array) -> Array:
            def given(chance: Array) -> Array:
                return self._copula.conditional(chance, scores[:, None])

            under, over = (side[:, 0] for side in self._inner.beyond((total - loss)[:, None], given))
            return np.stack([under + over, (under + over) * (scores > sells_out), over])

        return self._expect(chances, total, tolerance)

    def _inner_excess(self, scores: Array, threshold: Array) -> Array:
        """E[(inner loss - threshold)+ | outer score], over the inner product's own noise."""
        inner = self._inner
        (nodes, weights) = gauss_nodes(24)
        under_at, over_at = inner.demand_at(threshold[:, None])
        demands = np.hstack([under_at, np.broadcast_to(inner.stock, under_at.shape), over_at])
        cuts = _scores(self._copula.conditional(inner.demand.cdf(demands[..., None])[..., 0], scores[:, None]))
        edges = np.sort(np.hstack([cuts, np.tile([-_REACH, 0, _REACH], (len(scores), 1))]))
        row, piece = np.nonzero(np.diff(edges) > 0)
        start = edges[row, piece, None]
        width = np.diff(edges)[row, piece, None]

        def excess(row: Array, noise: Array) -> Array:
            demand = _demand_at(inner.demand, self._copula.second_score(scores[row, None], noise))
            return np.maximum(inner.at(demand) - threshold[row, None], 0)

        counts = excess(row, start + width / 2)[:, 0] > 0
        row = row[counts]
        start = start[counts]
        width = width[counts]
        noise = start + width * nodes
        return np.bincount(row, (excess(row, noise) * normal_pdf(noise) * width) @ weights, len(scores))

    def chance_below(self, profit: float) -> Estimate:
        chances, error = self._exceeds(self._ceiling - profit + self.tie(profit), self._tolerance() / 10)
        return Estimate(min(max(float(chances[0]), 0.0), 1.0), error + 1e-13)

    @cached_property
    def _typical_loss(self) -> float:
        return max(float(np.abs(self._losses.mean).sum()), 1e-300)

    def density(self, profit: float) -> float:
        step = _DENSITY_STEP * self._typical_loss
        below, at, above = (self.chance_below(profit + offset).value for offset in (-step, 0, step))
        left = (at - below) / step
        right = (above - at) / step
        # Else an atom.
        return (left + right) / 2 if max(left, right) < 2 * min(left, right) else min(left, right)

    def quantile(self, share: float) -> Estimate:
        def rising(profit: float) -> float:
            return math.log(max(self.chance_below(profit).value, 1e-3 * share) / share)

        spread = 1.01 * float(np.sqrt(self._losses.variance).sum()) * math.sqrt((1 - share) / share)
        least = max(self._ceiling - float(self._losses.high.sum()), self.mean - spread)
        found = last_at_most_zero(rising, min(least, self.top), self.top, 1e-11 * self._typical_loss)
        return Estimate(found, 0.0 if found == self.top else _QUANTILE_ERROR * self._typical_loss)

    def tail_mean(self, share: float) -> Estimate:
        return self._mean_below(self.quantile(share).value, share)

    def _mean_below(self, quantile: float, share: float) -> Estimate:
        total = self._ceiling - quantile

        def excess(scores: Array, loss: Array) -> Array:
            return self._inner_excess(scores, total - loss)[None]

        values, error = self._expect(excess, total, 1e-6 * share * self._typical_loss)
        return Estimate(quantile - float(values[0]) / share, error / share + 1e-8 * values[0] / share)

    def tail(self, risk: Risk) -> Tail:
        """The slopes come from the outcomes in a thin band of profit."""
        share = risk.probability
        step = _BAND * self._typical_loss
        value, error = self.quantile(share)
        # A quantile's band lies above it: each tangent there is that of a higher quantile, and so lies above this one.
        centre = self._ceiling - value - (error + step) * (risk.measure == "var")
        (wide, wide_error), (narrow, narrow_error) = (
            self._exceeds(centre + offset, 1e-11 * share) for offset in (-step, step)
        )
        between = wide - narrow
        doubt = 2 * (wide_error + narrow_error) + 1e-15
        shares = between[1:] / between[0] if between[0] > 0 else 1 - self._losses.covered[self._order]
        if risk.measure == "cvar":
            part = min(max(share - narrow[0], 0), between[0])
            shares = (narrow[1:] + part * shares) / share
            doubt = (doubt + abs(share - narrow[0] - part)) / share
            value, error = self._mean_below(value, share)
            lift = 2 * step * min(between[0] / share, 1)
        elif centre <= step and self._losses.low.sum() == 0:
            shares = self._losses.sold_out_at_ceiling[self._order]
            doubt = 0.0
            lift = self._ceiling - value
        else:
            doubt = doubt / max(between[0], doubt)
            lift = 2 * step
        stock = self._orders + self._items.on_hand
        inside = stock == self._losses.stock  # the range of demand
        sold_out = np.where(inside, np.clip(shares, 0, 1)[np.argsort(self._order)], stock < self._losses.stock)
        return Tail(value, error, sold_out, inside * min(doubt, 1.0), lift)
