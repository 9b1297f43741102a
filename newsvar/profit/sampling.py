"""Seeded samples of demand, and profit estimated from a sample that no plan was fitted to."""

import math
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache

import numpy as np
from scipy import special

from newsvar.catalogue import Catalogue
from newsvar.clock import announce
from newsvar.demand.dependence import Copula
from newsvar.demand.marginals import Marginals
from newsvar.numerics import Array
from newsvar.problem import Problem
from newsvar.profit.distribution import Estimate
from newsvar.profit.scenarios import OutcomeProfit, total_profits

CONFIDENCE = 0.99
Z = float(special.ndtri(CONFIDENCE))
_REACH = 6.5
_CHUNK = 500_000  # numbers
_KEPT = 12_000_000  # numbers of a sample that may stay in memory


class Purpose(IntEnum):
    """Each has its own seed, so that a plan is never checked on the sample that made it."""

    FIT = 1
    CALIBRATE = 2
    CHECK = 3


class Sampler:
    """Turns normal scores into demand: continuous laws by interpolating their quantiles, discrete ones exactly."""

    def __init__(self, demand: Marginals, copula: Copula | None) -> None:
        self._size, self._copula = demand.size, copula
        self._points = int(np.clip(2_000_000 // demand.size, 65, 4097)) | 1
        tails = special.ndtr(np.linspace(-_REACH, 0, self._points // 2 + 1))[:, None]
        smooth = np.flatnonzero(~demand.discrete)
        laws, table = demand.take(smooth), np.zeros((self._points, demand.size))
        table[:, smooth] = np.vstack([laws.ppf(tails), laws.isf(tails[-2::-1])])
        self._table, self._slope = table.T.ravel(), np.diff(table, axis=0, append=0).T.ravel()
        owner, values, chances = demand.atoms
        cuts = np.flatnonzero(np.diff(owner)) + 1
        self._steps = [
            (place, atoms, special.ndtri(np.minimum(np.cumsum(weights[:-1]), 1)))
            for place, atoms, weights in zip(np.unique(owner), np.split(values, cuts), np.split(chances, cuts))
        ]
        self._kept: dict[tuple[Purpose, int], list[Array]] = {}

    def chunks(self, purpose: Purpose, count: int) -> Iterator[Array]:
        if count * self._size > _KEPT:
            return self._draw(purpose, count)
        if (purpose, count) not in self._kept:
            others = {key: chunks for key, chunks in self._kept.items() if key[0] != purpose}
            self._kept = others | {(purpose, count): list(self._draw(purpose, count))}
        return iter(self._kept[purpose, count])

    def _draw(self, purpose: Purpose, count: int) -> Iterator[Array]:
        generator, rows = np.random.default_rng([2009, purpose]), max(_CHUNK // self._size, 16)
        starts = np.arange(self._size) * self._points
        for done in range(0, count, rows):
            announce("Simulating demand")
            scores = generator.standard_normal((min(rows, count - done), self._size))
            scores = self._copula.scores(scores) if self._copula else scores
            place = np.clip((scores + _REACH) * ((self._points - 1) / (2 * _REACH)), 0, self._points - 1 - 1e-9)
            index = place.astype(np.int64)
            place -= index
            index += starts
            demand = self._table.take(index) + place * self._slope.take(index)
            for column, values, edges in self._steps:
                demand[:, column] = values[edges.searchsorted(scores[:, column])]
            yield demand


_sampler = lru_cache(maxsize=1)(Sampler)


def draw(problem: Problem, purpose: Purpose, count: int) -> Iterator[Array]:
    """Demand in chunks of rows."""
    return _sampler(problem._marginals, problem._copula).chunks(purpose, count)


@lru_cache(maxsize=5)  # a solve asks for its plan and the unconstrained one more than once
def _profits(sampler: Sampler, items: Catalogue, orders: tuple[float, ...], purpose: Purpose, count: int) -> Array:
    plan = np.array(orders)
    return np.concatenate([total_profits(items, plan, chunk) for chunk in sampler.chunks(purpose, count)])


def check_size(problem: Problem) -> int:
    """As many outcomes as the limit calls for, within what a few seconds can draw."""
    share = min(problem.risk.probability, 1 - problem.risk.probability) if problem.risk else 0.05
    wanted = min(max(1_000_000, 20_000 / share), 4_000_000)
    return int(min(wanted, max(120_000_000 / len(problem.names), 20_000, min(100 / share, 200_000))))


class SampledProfit(OutcomeProfit):
    """Errors reach to the one-sided 99% confidence bound."""

    computed_by = "simulation"

    def __init__(self, problem: Problem, orders: Array, purpose: Purpose = Purpose.CHECK) -> None:
        self._count = check_size(problem)
        sampler, plan = _sampler(problem._marginals, problem._copula), tuple(orders.tolist())
        profits = _profits(sampler, problem._catalogue, plan, purpose, self._count)
        super().__init__(problem, orders, profits, np.full(self._count, 1 / self._count))

    def _below(self, profit: float) -> Estimate:
        chance = super()._below(profit).value
        misses = round(chance * self._count)
        upper = special.betaincinv(misses + 1, self._count - misses, CONFIDENCE) if misses < self._count else 1
        return Estimate(chance, float(upper) - chance)

    def _density(self, profit: float) -> float:
        width = 2 * self.std * self._count**-0.2 / 3
        near = (np.abs(self._profits - profit) < width) & (self._profits < self.top - self._tie(self.top))
        return float(near.mean() / (2 * width)) if width and not self._demand.discrete.all() else 0.0

    def _quantile(self, share: float) -> Estimate:
        value = super()._quantile(share).value
        surely = max(share - Z * math.sqrt(share * (1 - share) / self._count) - 5 / self._count, 0)
        return Estimate(value, value - super()._quantile(surely).value)

    def _tail_mean(self, share: float) -> Estimate:
        shortfall = np.maximum(super()._quantile(share).value - self._profits, 0)
        return Estimate(super()._tail_mean(share).value, Z * float(shortfall.std()) / share / math.sqrt(self._count))
