"""The `dependence` key: copulas that tie the products' demands together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from newsvar.base.fields import Checker, Number
from newsvar.base.numerics import Array
from newsvar.base.wording import amount

COPULAS = ("independent", "fgm", "gaussian")
_ROUNDING = 1e-8


@dataclass(frozen=True)
class FGM:
    """Gumbel's law of two products: C(u, v) = u v (1 + alpha (1 - u) (1 - v))."""

    alpha: float

    def conditional(self, v: Array, z: Array) -> Array:
        """P[V <= v], given that the other product's normal score is z."""
        return v * (1 + self.alpha * (1 - v) * (1 - 2 * special.ndtr(z)))

    def joint(self, u: Array, v: Array) -> Array:
        """The chance that both demands lie at or under these levels of their own laws."""
        return u * v * (1 + self.alpha * (1 - u) * (1 - v))

    def second_score(self, z: Array, noise: Array) -> Array:
        """The second product's normal score, from the first one's and independent noise."""
        lean = self.alpha * (1 - 2 * special.ndtr(z))
        w = special.ndtr(noise)
        v = 2 * w / (1 + lean + np.sqrt(np.maximum((1 + lean) ** 2 - 4 * lean * w, 0)))
        return special.ndtri(np.minimum(v, 1 - 1e-16))

    def described(self) -> str:
        return f"The two demands are tied by Gumbel's (FGM) law with alpha {amount(self.alpha)}."

    def scores(self, noise: Array) -> Array:
        """Normal scores with this dependence, from independent ones: a column a product."""
        return np.column_stack([noise[:, 0], self.second_score(noise[:, 0], noise[:, 1])])


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A Gaussian copula, with one correlation for every pair or a matrix of them."""

    correlation: float | Array

    @property
    def pair_correlation(self) -> float:
        return float(self.correlation[0, 1] if isinstance(self.correlation, np.ndarray) else self.correlation)

    def conditional(self, v: Array, z: Array) -> Array:
        rho = self.pair_correlation
        return special.ndtr((special.ndtri(v) - rho * z) / max(np.sqrt(1 - rho**2), 1e-100))

    def joint(self, u: Array, v: Array) -> Array:
        """The bivariate normal distribution function, by Owen's T."""
        rho = self.pair_correlation
        if abs(rho) == 1:
            return np.minimum(u, v) if rho > 0 else np.maximum(u + v - 1, 0)
        h, k = (np.clip(special.ndtri(np.where(p == 0.5, 0.5 + 1e-15, p)), -38, 38) for p in (u, v))
        root = np.sqrt(1 - rho**2)
        tails = special.owens_t(h, (k - rho * h) / (h * root)) + special.owens_t(k, (h - rho * k) / (k * root))
        return (u + v) / 2 - tails - 0.5 * (h * k < 0)

    def second_score(self, z: Array, noise: Array) -> Array:
        return self.pair_correlation * z + np.sqrt(1 - self.pair_correlation**2) * noise

    def described(self) -> str:
        pairs = np.atleast_2d(self.correlation)
        pairs = pairs[~np.eye(len(pairs), dtype=bool)] if len(pairs) > 1 else pairs
        span = " to ".join(dict.fromkeys(amount(end, 2) for end in (pairs.min(), pairs.max())))
        return f"Demands are tied by a Gaussian copula, with correlation {span}."

    @cached_property
    def _factor(self) -> Array:
        values, vectors = np.linalg.eigh(self.correlation)  # unlike Cholesky, takes perfect correlation
        return (vectors * np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.T

    def scores(self, noise: Array) -> Array:
        """Correlated normal scores from independent ones, with a row a draw and a column a product."""
        if isinstance(self.correlation, np.ndarray):
            return noise @ self._factor
        common = noise.mean(axis=1, keepdims=True)
        own = np.sqrt(1 - self.correlation)
        shared = np.sqrt(max(1 + (noise.shape[1] - 1) * self.correlation, 0))
        return own * noise + (shared - own) * common


Copula = FGM | Gaussian


def read_dependence(value: Any, names: tuple[str, ...], check: Checker) -> Copula | None:
    """The copula, or None where the products are independent."""
    if value is None:
        return None
    key = ("dependence",)
    given = check.mapping(
        {"copula": value} if value == "independent" else value, key, ["copula", "alpha", "correlation"]
    )
    copula = None if key in check.faults else check.choice(given.get("copula"), (*key, "copula"), COPULAS)
    for parameter, owner in (("alpha", "fgm"), ("correlation", "gaussian")):
        if parameter in given and copula not in (owner, None):
            check.fault((*key, parameter), f"belongs to the {owner} copula. Remove it, or write copula: {owner}.")
    if copula in ("fgm", "gaussian") and len(names) == 1:
        check.fault(key, "needs at least two products. Remove it.")
    elif copula == "fgm":
        alpha = check.number(given.get("alpha"), (*key, "alpha"), Number("the dependence, from -1 to 1"))
        if abs(alpha) > 1:
            check.fault((*key, "alpha"), f"must lie between -1 and 1, not {alpha:g}.")
        if len(names) > 2:
            check.fault((*key, "copula"), f"fgm ties two products, and there are {len(names):,}. Use gaussian.")
        return FGM(alpha) if alpha else None
    elif copula == "gaussian":
        return _read_gaussian(given.get("correlation"), names, check)
    return None


def _read_gaussian(value: Any, names: tuple[str, ...], check: Checker) -> Gaussian | None:
    key = ("dependence", "correlation")
    size = len(names)
    if hasattr(value, "reindex"):
        value = value.reindex(index=list(names), columns=list(names)).to_numpy()
    if not isinstance(value, list | tuple | np.ndarray):
        rho = check.number(value, key, Number("one number from -1 to 1, a matrix, or a table's path"))
        if abs(rho) > 1:
            check.fault(key, f"must lie between -1 and 1, not {rho:g}.")
        elif size > 1 and rho < -1 / (size - 1) - _ROUNDING:
            check.fault(
                key,
                f"{size:,} products cannot all be correlated at {rho:g}: the matrix would not be positive "
                f"semidefinite. The least possible is {-1 / (size - 1):.4g}.",
            )
        return Gaussian(rho) if rho else None
    rows = [check.numbers(row, (*key, number)) for number, row in enumerate(value)]
    if len(rows) != size or any(len(row) != size for row in rows):
        check.fault(key, f"must have {size} rows of {size} numbers: one row and one column for each product.")
        return None
    matrix = np.array(rows)
    if not size or np.isnan(matrix).any():
        return None
    if complaint := _matrix_complaint(matrix, names):
        check.fault(key, complaint)
    return None if np.array_equal(matrix, np.eye(size)) else Gaussian(np.clip((matrix + matrix.T) / 2, -1, 1))


def _matrix_complaint(matrix: Array, names: tuple[str, ...]) -> str | None:
    for wrong, reason in (
        (np.abs(matrix) > 1 + _ROUNDING, "but a correlation lies between -1 and 1. Is this a covariance matrix?"),
        (np.diag(np.abs(np.diag(matrix) - 1) > _ROUNDING), "but the diagonal must be 1."),
        (np.abs(matrix - matrix.T) > _ROUNDING, "and differs the other way round. Make the matrix symmetric."),
    ):
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            return f"the entry for '{names[row]}' and '{names[column]}' is {matrix[row, column]:g}, {reason}"
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= -_ROUNDING * len(names):
        return None
    involved = ", ".join(names[place] for place in sorted(np.argsort(-np.abs(vectors[:, 0]))[:3]))
    return (
        f"the matrix is not positive semidefinite (its least eigenvalue is {values[0]:.3g}): the correlations "
        f"contradict each other, most of all among {involved}. Check those, or multiply every entry off the "
        f"diagonal by {np.floor(1000 / (1 - values[0])) / 1000:g}."
    )
