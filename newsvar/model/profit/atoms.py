"""The exact distribution of a sum of independent discrete losses."""

import heapq
import math
from collections import deque
from collections.abc import Callable
from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array, last_at_most_zero

Law = tuple[Array, Array]  # rising values, and their probabilities
_CERTAIN_ZERO = (np.zeros(1), np.ones(1))
_NEGLIGIBLE = 1e-19


class AtomSum:
    """The sum of two discrete laws. Keeping the halves apart squares the number of outcomes within reach."""

    def __init__(self, first: Law = _CERTAIN_ZERO, second: Law = _CERTAIN_ZERO) -> None:
        self._first, self._second = sorted([first, second], key=lambda law: len(law[0]))
        self.size = len(first[0]) * len(second[0])
        self.stored = len(first[0]) + len(second[0])
        self._beyond = np.append(np.cumsum(self._second[1][::-1])[::-1], 0)

    @cached_property
    def outcomes(self) -> Law:
        return _add(self._first, self._second)

    def _places(self, threshold: float) -> Array:
        return self._second[0].searchsorted(threshold - self._first[0], side="right")

    def exceeds(self, threshold: float) -> float:
        """The chance that the sum is over the threshold."""
        return float(self._first[1] @ self._beyond[self._places(threshold)])

    def excess(self, threshold: float) -> float:
        """E[(sum - threshold)+]"""
        places = self._places(threshold)
        partial_mean = np.append(np.cumsum(np.prod(self._second, axis=0)[::-1])[::-1], 0)
        return float(self._first[1] @ (partial_mean[places] - (threshold - self._first[0]) * self._beyond[places]))

    def threshold(self, share: float) -> float:
        """The least outcome that is exceeded with at most this probability."""
        least, most = self._first[0][[0, -1]] + self._second[0][[0, -1]]
        tolerance = 1e-13 * max(abs(least), abs(most))
        found = -last_at_most_zero(
            lambda x: self.exceeds(-x) - share - 1e-13, -most - tolerance, -least - tolerance, tolerance
        )
        places = self._places(found)
        return float((self._first[0] + self._second[0][places - 1]).max(where=places > 0, initial=least))


def split(owner: Array, values: Array, probabilities: Array) -> list[Law]:
    """One law an owner."""
    cuts = np.flatnonzero(np.diff(owner)) + 1
    return [_merge(*law) for law in zip(np.split(values, cuts), np.split(probabilities, cuts))] if len(owner) else []


def add_up(laws: list[Law], most_atoms: int, most_cells: int) -> AtomSum | None:
    """The sum, by enumeration or on a common lattice, or None if both are too large."""
    if sum(math.log(len(values)) for values, _ in laws) > 2 * math.log(min(most_atoms, 20_000)):
        step = common_step(np.concatenate([values - values[0] for values, _ in laws]))
        if step and sum(values[-1] - values[0] for values, _ in laws) <= most_cells * step:
            return AtomSum(_on_lattice(laws, step))
    halves = [_CERTAIN_ZERO, _CERTAIN_ZERO]
    for law in sorted(laws, key=lambda law: -len(law[0])):
        halves.sort(key=lambda half: len(half[0]))
        if len(halves[0][0]) * len(law[0]) > max(most_atoms, len(law[0])):
            return None
        halves[0] = _add(halves[0], law)
    return AtomSum(*halves)


def common_step(values: Array) -> float:
    """The greatest step of which all values are multiples, if they are short decimals; else 0."""
    largest = float(np.abs(values).max(initial=0))
    if largest > 0:
        for digits in range(11):
            scale = 10.0 ** (digits - math.floor(math.log10(largest)))
            if np.abs(values * scale - np.round(values * scale)).max() <= 2e-14 * largest * scale:
                return float(np.gcd.reduce(np.round(values * scale).astype(np.int64))) / scale
    return 0.0


def _merge(values: Array, probabilities: Array) -> Law:
    kept = probabilities > _NEGLIGIBLE
    order = np.argsort(values[kept], kind="stable")
    values = values[kept][order]
    probabilities = probabilities[kept][order]
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > 1e-14 * np.abs(values))
    return values[starts], np.add.reduceat(probabilities, starts)


def _add(first: Law, second: Law) -> Law:
    if len(first[0]) == 1:
        return second[0] + first[0], second[1]
    return _merge(np.add.outer(second[0], first[0]).ravel(), np.outer(second[1], first[1]).ravel())


def _on_lattice(laws: list[Law], step: float) -> Law:
    """Convolve pairwise, shortest first, trimming tails that are below rounding."""
    from scipy.fft import irfft, next_fast_len, rfft

    pieces = [np.bincount(np.round((values - values[0]) / step).astype(int), chances) for values, chances in laws]
    waiting = deque(sorted(pieces, key=len))
    skipped = 0
    while len(waiting) > 1:
        first = waiting.popleft()
        second = waiting.popleft()
        size = len(first) + len(second) - 1
        fast = next_fast_len(size, real=True)
        masses = irfft(rfft(first, fast) * rfft(second, fast), fast)[:size]
        kept = np.flatnonzero(masses > 1e-15 * masses.max())
        waiting.append(masses[kept[0] : kept[-1] + 1])
        skipped += kept[0]
    points = np.flatnonzero(waiting[0] > 1e-15 * waiting[0].max())
    return math.fsum(values[0] for values, _ in laws) + (skipped + points) * step, waiting[0][points]


def staircase(laws: list[Law], damping: Callable[[float], float]) -> tuple[float, float]:
    """A step on which much of the sum's probability sits, and the share that does.

    Prices in cents make a distribution function with steps of a cent, which a smooth one misses by half a step.
    ``damping`` says how much of a given frequency survives the continuous products.
    """
    laws = heapq.nlargest(2000, laws, key=lambda law: len(law[0]))
    values, chances = (np.concatenate(column) for column in zip(*((v - v[0], p) for v, p in laws)))
    starts = np.cumsum([0, *(len(law[0]) for law in laws[:-1])])
    gaps, counts = np.unique([np.diff(law[0]).min(initial=np.inf) for law in laws], return_counts=True)
    steps = np.append(gaps[np.argsort(-counts)[:6]], common_step(values) * np.array([1, 2, 5, 10, 20, 25, 50, 100]))
    best = (0.0, 0.0)
    for step in steps[np.isfinite(steps) & (steps > 0)]:
        frequency = 2 * np.pi / step
        share = np.abs(np.add.reduceat(chances * np.exp(1j * frequency * values), starts)).prod() * damping(frequency)
        best = max(best, (float(step), float(share)), key=math.prod)
    return best
