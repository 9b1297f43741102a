"""Continuous demand laws in closed form."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from newsvar.base.numerics import Array
from newsvar.model.laws.family import ByPartialMoments, Family, Parametric

TINY = 1e-300


def normal_pdf(z: Array | float) -> Array:
    return np.exp(-0.5 * np.square(np.clip(z, -40, 40))) / np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class Exponential(Parametric):
    scale: Array
    log_concave = True

    @property
    def mean(self) -> Array:
        return self.scale

    @property
    def variance(self) -> Array:
        return self.scale**2

    def cdf(self, x: Array) -> Array:
        return -np.expm1(np.minimum(-x, 0) / self.scale)

    def sf(self, x: Array) -> Array:
        return np.exp(np.minimum(-x, 0) / self.scale)

    def pdf(self, x: Array) -> Array:
        return (x >= 0) * self.sf(x) / self.scale

    def ppf(self, p: Array) -> Array:
        return -self.scale * np.log1p(-p)

    def isf(self, p: Array) -> Array:
        return -self.scale * np.log(p)

    def leftover(self, x: Array) -> Array:
        return np.maximum(x, 0) - self.scale * self.cdf(x)

    def leftover_squared(self, x: Array) -> Array:
        return np.maximum(np.maximum(x, 0) ** 2 - 2 * self.scale * self.leftover(x), 0)


@dataclass(frozen=True)
class Normal(Parametric):
    centre: Array
    std: Array
    log_concave = True

    @property
    def mean(self) -> Array:
        return self.centre

    @property
    def variance(self) -> Array:
        return self.std**2

    def cdf(self, x: Array) -> Array:
        return special.ndtr((x - self.centre) / self.std)

    def sf(self, x: Array) -> Array:
        return special.ndtr((self.centre - x) / self.std)

    def pdf(self, x: Array) -> Array:
        return normal_pdf((x - self.centre) / self.std) / self.std

    def ppf(self, p: Array) -> Array:
        return self.centre + self.std * special.ndtri(p)

    def isf(self, p: Array) -> Array:
        return self.centre - self.std * special.ndtri(p)

    def leftover(self, x: Array) -> Array:
        z = (x - self.centre) / self.std
        return self.std * (z * special.ndtr(z) + normal_pdf(z))

    def leftover_squared(self, x: Array) -> Array:
        z = (x - self.centre) / self.std
        return self.std**2 * ((z * z + 1) * special.ndtr(z) + z * normal_pdf(z))


@dataclass(frozen=True)
class TruncatedNormal(Parametric):
    """The parent's centre and std, cut at the z-scores ``start`` and ``stop``."""

    centre: Array
    std: Array
    start: Array
    stop: Array
    log_concave = True

    @property
    def _side(self) -> Array:
        # Far above the centre, upper-tail probabilities keep the digits that lower-tail ones lose.
        return np.where(self.start > 0, -1.0, 1.0)

    def _between(self, start: Array, stop: Array) -> Array:
        return self._side * (special.ndtr(self._side * stop) - special.ndtr(self._side * start))

    @property
    def mass(self) -> Array:
        return self._between(self.start, self.stop)

    def _z_moments(self, z: Array) -> tuple[Array, Array, Array]:
        """E[Z ** k; Z <= z] for k = 0, 1, 2."""
        z = np.clip(z, self.start, self.stop)
        mass = self.mass
        share = self._between(self.start, z) / mass
        first, last = normal_pdf(self.start) / mass, normal_pdf(z) / mass
        return share, first - last, share + self.start * first - z * last

    @property
    def mean(self) -> Array:
        return self.centre + self.std * self._z_moments(self.stop)[1]

    @property
    def variance(self) -> Array:
        _, first, second = self._z_moments(self.stop)
        return self.std**2 * np.maximum(second - first**2, 0)

    def cdf(self, x: Array) -> Array:
        return self._between(self.start, np.clip((x - self.centre) / self.std, self.start, self.stop)) / self.mass

    def pdf(self, x: Array) -> Array:
        z = (x - self.centre) / self.std
        return ((z >= self.start) & (z <= self.stop)) * normal_pdf(z) / (self.std * self.mass)

    def ppf(self, p: Array) -> Array:
        side = self._side
        z = side * special.ndtri(np.clip(special.ndtr(side * self.start) + side * p * self.mass, 0, 1))
        return self.centre + self.std * np.clip(z, self.start, self.stop)

    def leftover(self, x: Array) -> Array:
        z = (x - self.centre) / self.std
        share, first, _ = self._z_moments(z)
        return self.std * np.maximum(z * share - first, 0)

    def leftover_squared(self, x: Array) -> Array:
        z = (x - self.centre) / self.std
        share, first, second = self._z_moments(z)
        return self.std**2 * np.maximum(z * (z * share - 2 * first) + second, 0)


@dataclass(frozen=True)
class Uniform(Parametric):
    low: Array
    width: Array
    log_concave = True

    @property
    def mean(self) -> Array:
        return self.low + self.width / 2

    @property
    def variance(self) -> Array:
        return self.width**2 / 12

    def cdf(self, x: Array) -> Array:
        return np.clip((x - self.low) / self.width, 0, 1)

    def pdf(self, x: Array) -> Array:
        return ((x >= self.low) & (x <= self.low + self.width)) / self.width

    def ppf(self, p: Array) -> Array:
        return self.low + p * self.width

    def leftover(self, x: Array) -> Array:
        share = self.cdf(x)
        return share * (x - self.low - share * self.width / 2)

    def leftover_squared(self, x: Array) -> Array:
        share = self.cdf(x)
        covered = share * self.width
        return share * ((x - self.low - covered / 2) ** 2 + covered**2 / 12)


def _with_rising_hazard(law: "Gamma | Weibull", most: Array) -> Family:
    """Under shape 1 the hazard falls, so the exponential law that agrees at ``most`` is larger up to there."""
    most = np.maximum(most, 1e-6 * law.mean)
    scale = most / -np.log(np.clip(law.sf(most), 1e-300, 1 - 1e-15))
    return replace(law, shape=np.maximum(law.shape, 1), scale=np.where(law.shape < 1, scale, law.scale))


@dataclass(frozen=True)
class Gamma(ByPartialMoments):
    shape: Array
    scale: Array

    @property
    def log_concave(self) -> Array:
        return self.shape >= 1

    def log_concave_above(self, most: Array) -> Family:
        return _with_rising_hazard(self, most)

    @property
    def mean(self) -> Array:
        return self.shape * self.scale

    @property
    def variance(self) -> Array:
        return self.shape * self.scale**2

    def cdf(self, x: Array) -> Array:
        return special.gammainc(self.shape, np.maximum(x, 0) / self.scale)

    def sf(self, x: Array) -> Array:
        return special.gammaincc(self.shape, np.maximum(x, 0) / self.scale)

    def pdf(self, x: Array) -> Array:
        z = np.maximum(x / self.scale, 1e-100)
        return (x > 0) * np.exp((self.shape - 1) * np.log(z) - z - special.gammaln(self.shape)) / self.scale

    def ppf(self, p: Array) -> Array:
        return self.scale * special.gammaincinv(self.shape, p)

    def isf(self, p: Array) -> Array:
        return self.scale * special.gammainccinv(self.shape, p)

    def partial_moment(self, x: Array, power: int) -> Array:
        whole = self.mean if power == 1 else self.variance + self.mean**2
        return whole * special.gammainc(self.shape + power, np.maximum(x, 0) / self.scale)


@dataclass(frozen=True)
class Weibull(ByPartialMoments):
    shape: Array
    scale: Array

    @property
    def log_concave(self) -> Array:
        return self.shape >= 1

    def log_concave_above(self, most: Array) -> Family:
        return _with_rising_hazard(self, most)

    @property
    def mean(self) -> Array:
        return self.scale * special.gamma(1 + 1 / self.shape)

    @property
    def variance(self) -> Array:
        return self.scale**2 * special.gamma(1 + 2 / self.shape) - self.mean**2

    def _hazard(self, x: Array) -> Array:
        return (x > 0) * np.exp(np.minimum(self.shape * np.log(np.maximum(x / self.scale, TINY)), 50))

    def cdf(self, x: Array) -> Array:
        return -np.expm1(-self._hazard(x))

    def sf(self, x: Array) -> Array:
        return np.exp(-self._hazard(x))

    def pdf(self, x: Array) -> Array:
        return self.shape * self._hazard(x) * self.sf(x) / np.maximum(x, 1e-100)

    def ppf(self, p: Array) -> Array:
        return self.scale * (-np.log1p(-p)) ** (1 / self.shape)

    def isf(self, p: Array) -> Array:
        return self.scale * (-np.log(p)) ** (1 / self.shape)

    def partial_moment(self, x: Array, power: int) -> Array:
        order = 1 + power / self.shape
        return self.scale**power * special.gamma(order) * special.gammainc(order, self._hazard(x))
