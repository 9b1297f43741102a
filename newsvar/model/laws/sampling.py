"""Seeded samples from laws, independent or under a copula."""

from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache

import numpy as np
from scipy import special

from newsvar.base.clock import announce
from newsvar.base.numerics import Array
from newsvar.model.laws.copulas import Copula
from newsvar.model.laws.marginals import Marginals

_REACH = 6.5  # normal scores beyond this hold 1e-10 of the probability
_CHUNK = 500_000  # numbers
_KEPT = 12_000_000  # numbers of a sample that may stay in memory


class Purpose(IntEnum):
    """Each has its own seed, so that a plan is never checked on the sample that made it. Higher ones are users'."""

    FIT = 1
    CALIBRATE = 2
    CHECK = 3
    BOUND = 4


def users_stream(seed: int) -> int:
    """The stream of random numbers for a user's seed."""
    return max(Purpose) + 1 + seed


class Sampler:
    """Turns normal scores into demand: continuous laws by interpolating their quantiles, discrete ones exactly.

    Each product takes the stream of random numbers at its place in ``streams``.
    """

    def __init__(self, demand: Marginals, copula: Copula | None, streams: tuple[int, ...] | None = None) -> None:
        self._size = demand.size
        self._copula = copula
        self._streams = None if streams in (None, tuple(range(demand.size))) else np.array(streams)
        self._points = int(np.clip(2_000_000 // demand.size, 65, 4097)) | 1
        tails = special.ndtr(np.linspace(-_REACH, 0, self._points // 2 + 1))[:, None]
        smooth = np.flatnonzero(~demand.discrete)
        laws = demand.take(smooth)
        table = np.zeros((self._points, demand.size))
        table[:, smooth] = np.vstack([laws.ppf(tails), laws.isf(tails[-2::-1])])
        slope = np.diff(table, axis=0, append=0)
        owner, values, chances = demand.atoms
        cuts = np.flatnonzero(np.diff(owner)) + 1
        scores = np.linspace(-_REACH, _REACH, self._points)
        self._steps = {}
        for place, atoms, weights in zip(np.unique(owner), np.split(values, cuts), np.split(chances, cuts)):
            self._steps[place] = atoms, (edges := special.ndtri(np.minimum(np.cumsum(weights[:-1]), 1)))
            table[:, place] = atoms[edges.searchsorted(scores)]
            slope[:, place] = np.where(np.diff(table[:, place], append=0), np.nan, 0)  # a cell with a step is looked up
        self._table = table.T.ravel()
        self._slope = slope.T.ravel()
        self._kept: dict[tuple[int, int], list[Array]] = {}

    def chunks(self, purpose: int, count: int) -> Iterator[Array]:
        """So many seeded draws of demand in all, as arrays with a row a draw and a column a product."""
        if count * self._size > _KEPT:
            return self._draw(purpose, count)
        if (purpose, count) not in self._kept:
            others = {key: chunks for key, chunks in self._kept.items() if key[0] != purpose}
            self._kept = others | {(purpose, count): list(self._draw(purpose, count))}
        return iter(self._kept[purpose, count])

    def _draw(self, purpose: int, count: int) -> Iterator[Array]:
        generator = np.random.default_rng([2009, purpose])
        rows = max(_CHUNK // self._size, 16)
        starts = np.arange(self._size) * self._points
        for done in range(0, count, rows):
            announce("Simulating demand")
            scores = generator.standard_normal((min(rows, count - done), self._size))
            scores = scores if self._streams is None else scores.take(self._streams, axis=1)
            scores = self._copula.scores(scores) if self._copula else scores
            place = np.clip((scores + _REACH) * ((self._points - 1) / (2 * _REACH)), 0, self._points - 1 - 1e-9)
            index = place.astype(np.int64)
            place -= index
            index += starts
            demand = self._table.take(index) + place * self._slope.take(index)
            columns, cells = np.nonzero(np.isnan(demand.T)) if self._steps else ((), ())
            for own in np.split(np.arange(len(columns)), np.flatnonzero(np.diff(columns)) + 1) if len(columns) else ():
                values, edges = self._steps[column := columns[own[0]]]
                demand[cells[own], column] = values[edges.searchsorted(scores[cells[own], column])]
            yield demand


sampler_for = lru_cache(maxsize=1)(Sampler)
