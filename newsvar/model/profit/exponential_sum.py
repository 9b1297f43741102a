"""Any few independent exponential products in closed form: a term for each set of products that sell out.

With X = mismatch * D of rate k, A = mismatch * stock, and t <= sum(A), the chance that sum(min(X, A)) < t is

    the sum over proper subsets S of  exp(-sum of k A over S) * G_S((t - sum of A over S)+)

where G_S has the Laplace transform  s ** (|S| - 1) * (product of k outside S) / (product of all k + s).
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, polynomial

from newsvar.base.numerics import Array, last_at_most_zero

_APART = 3.0  # rates whose exponents never differ by this much share one exponential
_SLOW = 6.0  # those whose exponents stay under this need none
_SERIES_TERMS = 60
_QUANTILE_ERROR = 1e-12


class Piece(NamedTuple):
    """exp(-rate * y) times a polynomial in y, whose ``coefficients`` start with the constant."""

    rate: float
    coefficients: Array

    def at(self, y: Array | float) -> Array:
        return np.exp(-self.rate * y) * polynomial.polyval(y, self.coefficients)


def proper_subsets(count: int) -> list[tuple[int, ...]]:
    """Of the numbers under ``count``, smallest first."""
    return [subset for size in range(count) for subset in combinations(range(count), size)]


def _series(close: Array, others: Array, power: int) -> Piece:
    """The residues of exp(s y) s ** power / prod(s + k) at the close rates, as one exponential times a series.

    They add up to a divided difference, which is the corner of the same function of a bidiagonal matrix (Opitz).
    That divides by no difference of close rates, and gives Erlang's terms for equal ones.
    """
    centre = float(close[0] + close[-1]) / 2 if close[-1] > _SLOW else 0.0
    unit = np.eye(len(close))
    shifted = np.diag(centre - close) + np.eye(len(close), k=1)
    matrix = np.linalg.matrix_power(shifted - centre * unit, power)
    for rate in others.tolist():
        matrix = np.linalg.solve(shifted + (rate - centre) * unit, matrix)
    coefficients = []
    for order in range(1, _SERIES_TERMS):
        coefficients.append(matrix[0, -1])
        matrix = matrix @ shifted / order
    return Piece(centre, np.array(coefficients))


def pieces(rates: Array, sold_out: Sequence[int], reach: float) -> list[Piece]:
    """G_S(reach * y) for y from 0 to 1, as a sum of these."""
    scaled = rates * reach
    factor = float(np.delete(scaled, list(sold_out)).prod())
    poles = np.sort(scaled if sold_out else np.append(scaled, 0.0))
    groups = np.split(np.arange(len(poles)), np.flatnonzero(np.diff(poles) >= _APART) + 1)
    found = (_series(poles[group], np.delete(poles, group), max(len(sold_out) - 1, 0)) for group in groups)
    return [Piece(piece.rate, factor * piece.coefficients) for piece in found]


@cache
def _chebyshev(degree: int) -> Array:
    """The coefficients of the polynomial of this degree that stays within 1 for y from 0 to 1."""
    return Chebyshev.basis(degree, domain=[0, 1]).convert(kind=Polynomial).coef


def shortened(piece: Piece, error: float) -> Piece:
    """Chebyshev's economisation: a lower degree, within ``error`` for y from 0 to 1. A root at 0 keeps its order."""
    order = int(np.argmax(piece.coefficients != 0))
    kept = piece.coefficients[order:]
    while len(kept):
        basis = _chebyshev(len(kept) - 1)
        weight = kept[-1] / basis[-1]
        error -= abs(weight)
        if error < 0:
            break
        kept = (kept - weight * basis)[:-1]
    return Piece(piece.rate, np.append(np.zeros(order), kept) if len(kept) else np.zeros(1))


def quantile_of_sum(rates: Array, share: float) -> float:
    """Of the sum of independent exponentials, from below."""

    def excess(total: float) -> float:
        return float(sum(piece.at(1.0) for piece in pieces(rates, (), total))) - share

    most = float(-math.log((1 - share) / len(rates)) * (1 / rates).sum())
    return last_at_most_zero(excess, 0, 2 * most, _QUANTILE_ERROR * most)
