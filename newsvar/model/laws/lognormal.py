"""The lognormal law, and a log-concave one whose demand is stochastically no smaller, up to a given amount."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from newsvar.base.numerics import Array
from newsvar.model.laws.continuous import TINY, normal_pdf
from newsvar.model.laws.family import ByPartialMoments, Family, Parametric

_SCORES = (-30.0, 8.0)  # the normal scores between which the join is sought
_BISECTIONS = 50


@dataclass(frozen=True)
class Lognormal(ByPartialMoments):
    log_mean: Array
    log_std: Array

    @property
    def mean(self) -> Array:
        return np.exp(self.log_mean + self.log_std**2 / 2)

    @property
    def variance(self) -> Array:
        return self.mean**2 * np.expm1(self.log_std**2)

    def log_concave_above(self, most: Array) -> Family:
        return HeldHazard.above(self, most)

    def _z(self, x: Array) -> Array:
        return (np.log(np.maximum(x, TINY)) - self.log_mean) / self.log_std

    def cdf(self, x: Array) -> Array:
        return special.ndtr(self._z(x))

    def sf(self, x: Array) -> Array:
        return special.ndtr(-self._z(x))

    def pdf(self, x: Array) -> Array:
        return (x > 0) * normal_pdf(self._z(x)) / (self.log_std * np.maximum(x, 1e-100))

    def ppf(self, p: Array) -> Array:
        return np.exp(self.log_mean + self.log_std * special.ndtri(p))

    def isf(self, p: Array) -> Array:
        return np.exp(self.log_mean - self.log_std * special.ndtri(p))

    def partial_moment(self, x: Array, power: int) -> Array:
        whole = np.exp(power * self.log_mean + (power * self.log_std) ** 2 / 2)
        return whole * special.ndtr(self._z(x) - power * self.log_std)


def _log_hazard(z: Array) -> Array:
    """Of the standard normal law."""
    return -(z**2) / 2 - np.log(2 * np.pi) / 2 - special.log_ndtr(-z)


@dataclass(frozen=True)
class HeldHazard(Parametric):
    """The lognormal up to ``join``. Beyond it the hazard stays as it is there, so the tail is exponential."""

    log_mean: Array
    log_std: Array
    join: Array
    log_concave = True

    @staticmethod
    def above(law: Lognormal, most: Array) -> "HeldHazard":
        """The latest join at which the density is still log-concave, the hazard still rises, and holding it is safe.

        A lognormal's hazard rises, then falls. So a held one that adds up to no more at ``most`` does so all the way.
        """
        std = law.log_std
        top = (np.log(np.maximum(most, 1e-300)) - law.log_mean) / law.log_std
        low, high = (np.full(len(most), end) for end in _SCORES)
        for _ in range(_BISECTIONS):
            z = (low + high) / 2
            hazard = np.exp(_log_hazard(z))
            held = hazard / std * np.expm1(np.minimum(std * (top - z), 700))
            safe = (z >= top) | (held <= special.log_ndtr(-z) - special.log_ndtr(-top))
            good = safe & (z <= 1 / std - std) & (hazard >= z + std)
            low, high = np.where(good, z, low), np.where(good, high, z)
        return HeldHazard(law.log_mean, std, np.exp(law.log_mean + std * low))

    @cached_property
    def _head(self) -> Lognormal:
        return Lognormal(self.log_mean, self.log_std)

    @cached_property
    def _beyond(self) -> Array:
        return self._head.sf(self.join)

    @cached_property
    def _scale(self) -> Array:
        return self.join * self.log_std / np.exp(_log_hazard((np.log(self.join) - self.log_mean) / self.log_std))

    @property
    def mean(self) -> Array:
        return self._head.partial_moment(self.join, 1) + self._beyond * (self.join + self._scale)

    @property
    def variance(self) -> Array:
        tail = self._beyond * ((self.join + self._scale) ** 2 + self._scale**2)
        return np.maximum(self._head.partial_moment(self.join, 2) + tail - self.mean**2, 0)

    def _parts(self, x: Array) -> tuple[Array, Array]:
        """Up to the join, and past it in units of the tail's mean."""
        return np.minimum(x, self.join), np.maximum(x - self.join, 0) / self._scale

    def cdf(self, x: Array) -> Array:
        head, past = self._parts(x)
        return self._head.cdf(head) - self._beyond * np.expm1(-past)

    def sf(self, x: Array) -> Array:
        head, past = self._parts(x)
        return self._head.sf(head) * np.exp(-past)

    def pdf(self, x: Array) -> Array:
        head, past = self._parts(x)
        return self._head.pdf(head) * np.exp(-past)

    def ppf(self, p: Array) -> Array:
        return np.where(p <= self._head.cdf(self.join), self._head.ppf(p), self.isf(1 - p))

    def isf(self, p: Array) -> Array:
        return np.where(p >= self._beyond, self._head.isf(p), self.join + self._scale * np.log(self._beyond / p))

    def leftover(self, x: Array) -> Array:
        head, past = self._parts(x)
        added = self._head.cdf(self.join) * past + self._beyond * (past + np.expm1(-past))
        return self._head.leftover(head) + self._scale * added

    def leftover_squared(self, x: Array) -> Array:
        head, past = self._parts(x)
        added = self._head.cdf(self.join) * past**2 + self._beyond * (past**2 - 2 * (past + np.expm1(-past)))
        crossed = 2 * past * self._head.leftover(self.join)
        return self._head.leftover_squared(head) + self._scale * (crossed + self._scale * added)
