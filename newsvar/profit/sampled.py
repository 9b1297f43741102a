"""Profit estimated from a sample that no plan was fitted to."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from newsvar.base.numerics import Array
from newsvar.catalogue.products import Catalogue
from newsvar.laws.sampling import Purpose, Sampler
from newsvar.profit.distribution import Estimate, Plan
from newsvar.profit.scenarios import OutcomeProfit, total_profits

CONFIDENCE = 0.99
Z = float(special.ndtri(CONFIDENCE))


@lru_cache(maxsize=5)  # a solve asks for its plan and the unconstrained one more than once
def _profits(sampler: Sampler, items: Catalogue, orders: tuple[float, ...], purpose: Purpose, count: int) -> Array:
    plan = np.array(orders)
    return np.concatenate([total_profits(items, plan, chunk) for chunk in sampler.chunks(purpose, count)])


def check_size(products: int, limit: float | None) -> int:
    """As many outcomes as the limit calls for, within what a few seconds can draw."""
    share = min(limit, 1 - limit) if limit else 0.05
    wanted = min(max(1_000_000, 20_000 / share), 4_000_000)
    return int(min(wanted, max(120_000_000 / products, 20_000, min(100 / share, 200_000))))


class SampledProfit(OutcomeProfit):
    """Errors reach to the one-sided 99% confidence bound."""

    computed_by = "simulation"

    def __init__(self, plan: Plan, sampler: Sampler, purpose: Purpose) -> None:
        self._count = check_size(len(plan.orders), plan.limit)
        profits = _profits(sampler, plan.items, tuple(plan.orders.tolist()), purpose, self._count)
        super().__init__(plan, profits, np.full(self._count, 1 / self._count))

    def chance_below(self, profit: float) -> Estimate:
        chance = super().chance_below(profit).value
        misses = round(chance * self._count)
        upper = special.betaincinv(misses + 1, self._count - misses, CONFIDENCE) if misses < self._count else 1
        return Estimate(chance, float(upper) - chance)

    def density(self, profit: float) -> float:
        width = 2 * self.std * self._count**-0.2 / 3
        near = (np.abs(self._profits - profit) < width) & (self._profits < self.top - self.tie(self.top))
        return float(near.mean() / (2 * width)) if width and not self._demand.discrete.all() else 0.0

    def quantile(self, share: float) -> Estimate:
        value = super().quantile(share).value
        surely = max(share - Z * math.sqrt(share * (1 - share) / self._count) - 5 / self._count, 0)
        return Estimate(value, value - super().quantile(surely).value)

    def tail_mean(self, share: float) -> Estimate:
        shortfall = np.maximum(super().quantile(share).value - self._profits, 0)
        return Estimate(super().tail_mean(share).value, Z * float(shortfall.std()) / share / math.sqrt(self._count))
