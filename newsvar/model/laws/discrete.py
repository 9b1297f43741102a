"""Discrete demand laws: counts."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from newsvar.base.numerics import Array
from newsvar.model.laws.family import ByPartialMoments


@dataclass(frozen=True)
class Count(ByPartialMoments):
    """A law on 0, 1, 2, ..."""

    discrete = True
    whole = True

    @abstractmethod
    def factorial_moment(self, x: Array, power: int) -> Array:
        """E[D (D - 1) ... (D - power + 1); D <= x]"""

    def cdf(self, x: Array) -> Array:
        return self.factorial_moment(x, 0)

    def partial_moment(self, x: Array, power: int) -> Array:
        first = self.factorial_moment(x, 1)
        return first if power == 1 else first + self.factorial_moment(x, 2)

    def ppf(self, p: Array) -> Array:
        return self._first(lambda count: self.cdf(count) >= p * (1 - 1e-14), np.shape(p))

    def isf(self, p: Array) -> Array:
        return self._first(lambda count: self.sf(count) <= p, np.shape(p))

    def _first(self, reached: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
        low = np.full(shape, -1.0)
        high = np.ceil(self.mean + 2 * np.sqrt(self.variance)) + np.ones(shape)
        while (short := ~reached(high) & (high < 1e15)).any():
            low = np.where(short, high, low)
            high = np.where(short, 2 * high, high)
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            enough = reached(middle)
            low = np.where(enough, low, middle)
            high = np.where(enough, middle, high)
        return np.abs(high)


@dataclass(frozen=True)
class Poisson(Count):
    rate: Array

    @property
    def mean(self) -> Array:
        return self.rate

    @property
    def variance(self) -> Array:
        return self.rate

    def sf(self, x: Array) -> Array:
        return np.where(x < 0, 1.0, special.gammainc(np.floor(np.maximum(x, 0)) + 1, self.rate))

    def factorial_moment(self, x: Array, power: int) -> Array:
        count = np.floor(x) - power
        return (count >= 0) * self.rate**power * special.gammaincc(np.maximum(count, 0) + 1, self.rate)


@dataclass(frozen=True)
class NegativeBinomial(Count):
    successes: Array
    chance: Array

    @property
    def mean(self) -> Array:
        return self.successes * (1 - self.chance) / self.chance

    @property
    def variance(self) -> Array:
        return self.mean / self.chance

    def sf(self, x: Array) -> Array:
        return np.where(x < 0, 1.0, special.betainc(np.floor(np.maximum(x, 0)) + 1, self.successes, 1 - self.chance))

    def factorial_moment(self, x: Array, power: int) -> Array:
        count = np.floor(x) - power
        whole = self.mean**power * (1 + 1 / self.successes if power == 2 else 1)
        return (count >= 0) * whole * special.betainc(self.successes + power, np.maximum(count, 0) + 1, self.chance)
