"""Profit estimated from a sample that no plan was fitted to."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.laws.sampling import Purpose, Sampler
from newsvar.model.profit.distribution import Estimate, Plan
from newsvar.model.profit.scenarios import OutcomeProfit, total_profits

CONFIDENCE = 0.99
Z = float(special.ndtri(CONFIDENCE))
_MOST_NUMBERS = 120_000_000  # in a check: what a few seconds can draw
NUMBERS_A_SECOND = 6e6  # of the time limit, for one large sample: drawing it takes about a sixth of that
_AGREEMENT = 3.0  # standard errors, by which a shortened check also passes the full one
_REMEMBERED = 10  # plans


def check_size(products: int, limit: float | None, numbers: float = _MOST_NUMBERS) -> int:
    """As many outcomes as the limit calls for, within so many ``numbers``."""
    share = min(limit, 1 - limit) if limit else 0.05
    wanted = min(max(1_000_000, 20_000 / share), 4_000_000)
    return int(min(wanted, max(min(numbers, _MOST_NUMBERS) / products, 20_000, min(100 / share, 200_000))))


def standard_errors(count: int, products: int, limit: float | None) -> float:
    """That a check on so many outcomes counts against a plan."""
    share = count / check_size(products, limit)
    return Z * math.sqrt(share) + _AGREEMENT * math.sqrt(1 - share)


class Simulation:
    """Plans' profits on the check's sample. Drawing it is the costly part, so several plans can share a pass."""

    def __init__(self, sampler: Sampler, items: Catalogue, count: int) -> None:
        self._sampler = sampler
        self._items = items
        self.count = count
        self._known: dict[bytes, Array] = {}

    def profits(self, plans: Sequence[Array]) -> list[Array]:
        """For each plan, its profit in every simulated outcome."""
        known = dict(self._known)
        if new := {plan.tobytes(): plan for plan in plans if plan.tobytes() not in known}:
            chunks = self._sampler.chunks(Purpose.CHECK, self.count)
            parts = [[total_profits(self._items, plan, chunk) for plan in new.values()] for chunk in chunks]
            known |= dict(zip(new, map(np.concatenate, zip(*parts))))
            self._known = dict(list(known.items())[-_REMEMBERED:])
        return [known[plan.tobytes()] for plan in plans]


simulation_for = lru_cache(maxsize=1)(Simulation)


class SampledProfit(OutcomeProfit):
    """Errors reach to the one-sided 99% confidence bound; further, if the sample was cut short for lack of time."""

    computed_by = "simulation"

    def __init__(self, plan: Plan, simulation: Simulation) -> None:
        self._count = simulation.count
        self._z = standard_errors(self._count, len(plan.orders), plan.limit)
        super().__init__(plan, simulation.profits([plan.orders])[0], np.full(self._count, 1 / self._count))

    def chance_below(self, profit: float) -> Estimate:
        chance = super().chance_below(profit).value
        misses = round(chance * self._count)
        upper = (
            special.betaincinv(misses + 1, self._count - misses, special.ndtr(self._z)) if misses < self._count else 1
        )
        return Estimate(chance, float(upper) - chance)

    def density(self, profit: float) -> float:
        width = 2 * self.std * self._count**-0.2 / 3
        near = (np.abs(self._profits - profit) < width) & (self._profits < self.top - self.tie(self.top))
        return float(near.mean() / (2 * width)) if width and not self._demand.discrete.all() else 0.0

    def quantile(self, share: float) -> Estimate:
        value = super().quantile(share).value
        surely = max(share - self._z * math.sqrt(share * (1 - share) / self._count) - 5 / self._count, 0)
        return Estimate(value, value - super().quantile(surely).value)

    def tail_mean(self, share: float) -> Estimate:
        shortfall = np.maximum(super().quantile(share).value - self._profits, 0)
        return Estimate(
            super().tail_mean(share).value, self._z * float(shortfall.std()) / share / math.sqrt(self._count)
        )
