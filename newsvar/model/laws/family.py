"""What every demand law can compute."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from newsvar.base.fields import Number
from newsvar.base.numerics import Array


class Family(ABC):
    """One kind of demand law D, for many products at once. Products run along the last axis of every array."""

    discrete = False
    whole = False

    @property
    def label(self) -> str:
        return re.sub(r"(?<=.)(?=[A-Z])", " ", type(self).__name__).lower()

    def take(self, rows: Array) -> Self:
        return self

    @property
    @abstractmethod
    def mean(self) -> Any:
        """In units, for each product."""

    @property
    @abstractmethod
    def variance(self) -> Any:
        """In units squared, for each product. It may be infinite."""

    @property
    def log_concave(self) -> Any:
        """Whether the density is log-concave: for each product, or for all."""
        return False

    def log_concave_above(self, most: Array) -> "Family | None":
        """Log-concave laws whose distribution functions are nowhere above these, up to ``most``."""
        return self if np.all(self.log_concave) else None

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """P[D <= x]"""

    def sf(self, x: Array) -> Array:
        """P[D > x]"""
        return 1 - self.cdf(x)

    def pdf(self, x: Array) -> Array:
        """The density, which is zero for a discrete law."""
        return np.zeros(np.shape(x))

    @abstractmethod
    def ppf(self, p: Array) -> Array:
        """The least x with P[D <= x] >= p."""

    def isf(self, p: Array) -> Array:
        """The least x with P[D > x] <= p."""
        return self.ppf(1 - p)

    @abstractmethod
    def leftover(self, x: Array) -> Array:
        """E[(x - D)+]"""

    @abstractmethod
    def leftover_squared(self, x: Array) -> Array:
        """E[(x - D)+ ** 2]"""


@dataclass(frozen=True)
class Parametric(Family):
    """A family whose fields are columns, with one entry a product."""

    def take(self, rows: Array) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)})


@dataclass(frozen=True)
class ByPartialMoments(Parametric):
    """A family that knows E[D ** power; D <= x]."""

    @abstractmethod
    def partial_moment(self, x: Array, power: int) -> Array: ...

    def leftover(self, x: Array) -> Array:
        return np.maximum(x * self.cdf(x) - self.partial_moment(x, 1), 0)

    def leftover_squared(self, x: Array) -> Array:
        return np.maximum(x * (x * self.cdf(x) - 2 * self.partial_moment(x, 1)) + self.partial_moment(x, 2), 0)


@dataclass(frozen=True)
class Law:
    """A parametric law. ``impossible`` marks the products to which ``complaint`` applies."""

    parameters: dict[str, Number]
    build: Callable[..., Family]
    impossible: Callable[..., Array] | None = None
    complaint: tuple[str, str] = ("", "")
