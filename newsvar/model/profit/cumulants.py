"""Products that are small beside the total. A few cumulants say all there is to say of them."""

import math

import numpy as np

from newsvar.base.numerics import Array, gauss_nodes, ratio
from newsvar.model.profit.losses import Losses

ORDER = 10
_POWERS = np.arange(ORDER + 1)
_FACTORIALS = np.array([math.factorial(power) for power in _POWERS], dtype=float)[:, None]
_MOST_ATOMS = 400
_CONVERGES = 0.3  # a ratio of terms at which the last is 6e-6 of the first


class CumulantSeries:
    """Power series of E[exp(t W / unit)], a column a product."""

    def __init__(self, losses: Losses, unit: float) -> None:
        self.unit = unit
        under, over = _moments_by_quadrature(losses, unit)
        few = np.flatnonzero(losses.demand.discrete & (losses.demand.atom_counts <= _MOST_ATOMS))
        if len(few):
            under[:, few], over[:, few] = _moments_by_atoms(losses.take(few), unit)
        moments = under + over
        square = np.nan_to_num(losses.square / unit**2, posinf=1e30)
        # The first two moments are known exactly. How far quadrature is from them measures its error in the third.
        self._doubt = np.abs(moments[2] - square) * np.minimum(losses.high - losses.low, 10 * unit) / unit
        self._over_doubt = np.abs(moments[1] - losses.mean / unit) * (losses.penalty > 0)
        moments[1], moments[2] = losses.mean / unit, square
        self._series = moments / _FACTORIALS
        self._over = over / _FACTORIALS
        self._reach = np.maximum(np.abs(self._series[ORDER]) ** (1 / ORDER), np.sqrt(square) / 4)

    def members(self, frequency: float) -> Array:
        """The products whose series converge quickly up to this frequency."""
        return self._reach * frequency * self.unit <= _CONVERGES

    def cumulants(self, members: Array) -> Array:
        """The series of the log of the members' joint transform."""
        series = self._series.compress(members, axis=1)
        logs = np.zeros_like(series)
        for power in range(1, ORDER + 1):
            lower = np.einsum("k,kn,kn->n", _POWERS[1:power] / power, logs[1:power], series[power - 1 : 0 : -1])
            logs[power] = series[power] - lower
        return logs.sum(axis=1)

    def third_cumulant_error(self, members: Array) -> float:
        return float(self._doubt[members].sum() / 3)

    def sold_out_series(self, members: Array) -> Array:
        """The series of E[exp(t W); D > stock] / E[exp(t W)]."""
        series = self._series.compress(members, axis=1)
        quotient = self._over.compress(members, axis=1)
        for power in range(1, ORDER + 1):
            quotient[power] -= np.einsum("kn,kn->n", quotient[:power], series[power:0:-1])
        return quotient

    def sold_out_error(self, members: Array, powers: Array) -> Array:
        """What the series' last term, and the quadrature's error in the others, add to ``powers @ series``."""
        reach = self._reach[members] * np.max(np.abs(powers[1:]) ** (1 / _POWERS[1:]))
        return reach**ORDER + self._doubt[members] * abs(powers[3]) + self._over_doubt[members] * abs(powers[1])


def _moments_by_quadrature(losses: Losses, unit: float) -> tuple[Array, Array]:
    """E[W ** k] on each side of the stock, as the integral of k w ** (k - 1) P[W > w]."""
    least, most = losses.demand.support

    def side(slope: Array, reach: Array, chance: Array, nodes: Array, weights: Array) -> Array:
        kernel = _POWERS[:, None] * nodes ** np.maximum(_POWERS[:, None] - 1, 0) * weights
        scale = np.clip(slope * reach / unit, -1e25, 1e25)
        powers = np.ones((ORDER + 1, len(scale)))
        for power in range(1, ORDER + 1):  # several times quicker than cumprod down the columns
            np.multiply(powers[power - 1], scale, out=powers[power])
        return kernel @ chance * powers

    nodes, weights = gauss_nodes(24)
    reach = losses.stock - least
    under = side(losses.markdown, reach, losses.demand.cdf(losses.stock - nodes[:, None] * reach), nodes, weights)
    over = np.zeros_like(under)
    if losses.penalty.any():
        nodes, weights = gauss_nodes(40)
        # Dense where the mass is.
        weights = 3 * nodes**2 * weights
        nodes = nodes**3
        reach = most - losses.stock
        over = side(losses.penalty, reach, losses.demand.sf(losses.stock + nodes[:, None] * reach), nodes, weights)
    under[0] = losses.covered
    over[0] = 1 - losses.covered
    return under, over


def _moments_by_atoms(losses: Losses, unit: float) -> tuple[Array, Array]:
    owner, demand, term = losses.demand.atoms
    short = demand - losses.stock[owner]
    loss = ratio(np.where(short > 0, losses.penalty[owner], -losses.markdown[owner]) * short, unit)
    slot = 2 * owner + (short > 0)
    sums = np.empty((ORDER + 1, 2 * len(losses)))
    for power in _POWERS:
        sums[power] = np.bincount(slot, term, 2 * len(losses))
        term = term * loss
    return sums[:, ::2], sums[:, 1::2]
