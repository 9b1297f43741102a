"""Losses on a lattice, and their Fourier transforms."""

import numpy as np

from newsvar.base.numerics import Array, ragged_range
from newsvar.model.profit.losses import Losses

LEVELS = 3  # the lattice, and two coarser ones to extrapolate from and to measure the error with
_COARSEST = 2 ** (LEVELS - 1)
_NODES = 12


class Lattice:
    """Each loss, clipped to [low, high] and shared between neighbouring points so that its mean is kept.

    Zero, where the atom is, is a point. ``cells`` points make one period of the transform.
    """

    def __init__(self, losses: Losses, low: Array, high: Array, length: float, cells: int) -> None:
        self._cells = cells
        step = length / cells
        self._first = np.floor(low / step / _COARSEST).astype(np.int64) * _COARSEST
        self._count = np.maximum(np.ceil((high / step - self._first) / _COARSEST).astype(np.int64), 1) * _COARSEST
        self._sold_out = 1 - losses.covered
        self.last = self._first + self._count
        self.holds_zero = (self._first <= 0) & (self.last >= 0)

        owner, place = ragged_range(self._count + 1)
        points = (self._first[owner] + place) * step
        spread = losses.take(owner)
        # The mean chance of exceeding each cell, from differences of the excess where those keep their digits.
        sides = [-np.diff(excess, append=0) / step for excess in spread.excess(points)]
        size = (np.abs(losses.markdown) + losses.penalty) * (np.abs(losses.stock) + np.abs(losses.demand.mean))
        if (narrow := (step < 1e-6 * size)[owner]).any():
            sides = [np.where(narrow, *both) for both in zip(spread.beyond(points + step / 2), sides)]

        def masses(beyond: Array, total: Array) -> Array:
            beyond = np.where(place == self._count[owner], 0, beyond)
            rows = np.zeros((len(losses), self._count.max(initial=0) + 1))
            rows[owner, place] = np.where(place == 0, total[owner], np.roll(beyond, 1)) - beyond
            return rows

        self._masses = masses(sides[0] + sides[1], np.ones(len(losses)))
        self._over = masses(sides[1], self._sold_out) if losses.penalty.any() else None

    def transform(self, level: int, frequencies: int) -> Array:
        """E[exp(-i w W)] on the lattice with 2 ** level times the step: a row a product."""
        return self._coarsened(self._masses, level, frequencies)

    def transform_over(self, level: int, frequencies: int) -> Array:
        """E[exp(-i w W); D > stock]"""
        if self._over is not None:
            return self._coarsened(self._over, level, frequencies)
        zero = np.clip(0, self._first, self.last)
        return self._fourier(self._sold_out[:, None], zero >> level, self._cells >> level, frequencies)

    def _coarsened(self, masses: Array, level: int, frequencies: int) -> Array:
        for _ in range(level):
            between = masses[:, 1::2] / 2
            masses = masses[:, ::2].copy()
            masses[:, :-1] += between
            masses[:, 1:] += between
        return self._fourier(masses, self._first >> level, self._cells >> level, frequencies)

    @staticmethod
    def _fourier(masses: Array, first: Array, cells: int, frequencies: int) -> Array:
        turning = -2j * np.pi / cells * np.arange(frequencies)
        block = min(int(cells / (np.pi * frequencies)), masses.shape[1])
        points = masses.shape[1] * _NODES / max(block, _NODES)
        if masses.shape[1] == 1:
            values = np.repeat(masses.astype(complex), frequencies, axis=1)
        elif points * frequencies * (100 + len(masses)) < 30 * cells * len(masses):  # measured costs of the two ways
            masses, places = _condense(masses, block)
            values = (masses @ np.exp(np.outer(places, turning)).view(float)).view(complex)
        else:
            batch = max(1, 2**22 // cells)
            values = np.empty((len(masses), frequencies), complex)
            for start in range(0, len(masses), batch):
                values[start : start + batch] = np.fft.rfft(masses[start : start + batch], cells)[:, :frequencies]
        shifted = first != 0
        values[shifted] *= np.exp(
            -2j * np.pi / cells * (np.outer(first[shifted] % cells, np.arange(frequencies)) % cells)
        )
        return values


def _condense(masses: Array, block: int) -> tuple[Array, Array]:
    """Fewer masses, and their places, with the same transform at frequencies that are slow across a block."""
    if block <= _NODES:
        return masses, np.arange(masses.shape[1])
    chebyshev = np.polynomial.chebyshev
    nodes = chebyshev.chebpts1(_NODES)
    sharing = chebyshev.chebvander(np.linspace(-1, 1, block), _NODES - 1) @ np.linalg.inv(
        chebyshev.chebvander(nodes, _NODES - 1)
    )
    padded = np.pad(masses, ((0, 0), (0, -masses.shape[1] % block)))
    points = np.arange(0, padded.shape[1], block)[:, None] + (nodes + 1) / 2 * (block - 1)
    return (padded.reshape(-1, block) @ sharing).reshape(len(masses), points.size), points.ravel()
