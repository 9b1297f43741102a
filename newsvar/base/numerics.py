"""Root finding and quadrature for functions with jumps and kinks.

SciPy's own return no bracket and are not vectorised, and importing them would double the command's start-up.
"""

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def last_at_most_zero(rising: Callable[[float], float], low: float, high: float, width: float) -> float:
    """The largest x in [low, high] with rising(x) <= 0, to within ``width`` and never beyond it."""
    below, above = rising(low), rising(high)
    if above <= 0:
        return high
    if below > 0:
        return low
    width = max(width, 4e-16 * max(abs(low), abs(high)))
    side = 0
    before = [np.inf] * 3
    while high - low > width:
        # Illinois steps, with a bisection whenever three of them fail to halve the bracket.
        stalled = high - low > 0.5 * before[-3]
        before.append(high - low)
        share = 0.5 if stalled or above == below else below / (below - above)
        x = min(max(low + share * (high - low), low + width / 2), high - width / 2)
        if not low < x < high:
            break
        value = rising(x)
        if value <= 0:
            low = x
            below = value
            above = above / 2 if side < 0 else above
            side = -1
        else:
            high = x
            above = value
            below = below / 2 if side > 0 else below
            side = 1
    return low


@cache
def gauss_nodes(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def _lobatto_nodes(count: int) -> tuple[Array, Array]:
    """Nodes that reach (almost) to the ends of [0, 1], so that no jump can hide beside an end."""
    legendre = np.polynomial.legendre.Legendre.basis(count - 1)
    nodes = np.concatenate([[-1], legendre.deriv().roots().real, [1]])
    return (nodes * (1 - 1e-11) + 1) / 2, 1 / (count * (count - 1) * legendre(nodes) ** 2)


def integrate(function: Callable[[Array], Array], edges: Array, tolerance: float) -> tuple[Array, float]:
    """Adaptive integrals over the sorted ``edges``, and their error.

    ``function`` maps points of shape (n,) to values of shape (integrands, n).
    """
    nodes, weights = _lobatto_nodes(9)

    def panels(start: Array, width: Array) -> Array:
        values = function((start[:, None] + width[:, None] * nodes).ravel())
        return values.reshape(len(values), len(start), len(nodes)) @ weights * width

    start = edges[:-1]
    width = np.diff(edges)
    coarse = panels(start, width)
    total = np.zeros(len(coarse))
    error = 0.0
    for depth in range(50, -1, -1):
        count = len(start)
        start = np.concatenate([start, start + width / 2])
        width = np.tile(width / 2, 2)
        halves = panels(start, width)
        fine = halves[:, :count] + halves[:, count:]
        change = np.abs(fine - coarse).max(axis=0)
        done = (change <= tolerance) | (depth == 0) | (count > 200_000)
        total = total + fine[:, done].sum(axis=1)
        error = error + float(change[done].sum())
        if done.all():
            break
        again = np.tile(~done, 2)
        start = start[again]
        width = width[again]
        coarse = halves[:, again]
    return total, error


def ratio(top: Array | float, bottom: Array | float, otherwise: Array | float = 0.0) -> Array:
    """top / bottom, with ``otherwise`` where the bottom is zero."""
    zero = np.equal(bottom, 0)
    with np.errstate(over="ignore"):
        return np.where(zero, otherwise, top / np.where(zero, 1.0, bottom))


def ragged_range(counts: Array) -> tuple[Array, Array]:
    """For counts (2, 3): the owners (0, 0, 1, 1, 1) and the places (0, 1, 0, 1, 2)."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def round_to(value: float, digits: int, *, up: bool) -> float:
    """To so many significant digits, up or down."""
    exact = Decimal(f"{value:.14g}")
    return float(exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), ROUND_CEILING if up else ROUND_FLOOR))
