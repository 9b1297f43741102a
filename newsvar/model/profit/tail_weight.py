"""The tangent of a tail mean, for a few independent losses, with or without atoms.

Any weight on outcomes that lies between 0 and 1 / share and has mean 1 gives a plane above the tail mean, provided
that its height and its slopes come from that same weight. The weight here is the worst share of the total loss,
with discrete losses as they are and the others rounded at random to a lattice. So the slopes are exact, and the
rounding costs the height at most a lattice step a product, in the outcomes within a step of the threshold.
"""

import math
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array, last_at_most_zero
from newsvar.model.profit.losses import Losses

MOST_PRODUCTS = 24  # the work grows with their square
_MOST_ATOMS = 60_000
_COARSE_CELLS = 256
_FINE_CELLS = 4096
_ROUNDING = 1e-13  # in a sum of probabilities


class WeightedTail(NamedTuple):
    """The tail's mean loss is at most ``loss``, and under the weight at least ``loss - error``."""

    loss: float
    error: float
    sold_out: Array
    sold_out_error: float


class _Sum(NamedTuple):
    """Rising values of a sum of losses. ``masses`` has their chances, then those with each product sold out."""

    values: Array
    masses: Array
    products: tuple[int, ...]


_EMPTY = _Sum(np.zeros(1), np.ones((1, 1)), ())


def _with_atoms(total: _Sum, losses: Losses, place: int, spare: float) -> _Sum | None:
    """The sum with one more discrete loss, up to ``spare`` above its least; None if that has too many values."""
    one = losses.take(np.array([place]))
    if int(one.demand.atom_counts[0]) * len(total.values) > _MOST_ATOMS:
        return None
    _, values, chances = one.atoms()
    over = chances * (one.demand.atoms.values > one.stock)
    values = np.add.outer(values, total.values).ravel()
    masses = np.vstack([np.kron(chances, total.masses), np.kron(over, total.masses[:1])])
    order = np.argsort(values, kind="stable")
    order = order[values[order] <= values[order[0]] + spare]
    starts = np.flatnonzero(np.diff(values[order], prepend=-np.inf) > 1e-14 * np.abs(values[order]))
    return _Sum(values[order][starts], np.add.reduceat(masses[:, order], starts, axis=1), (*total.products, place))


def _on_lattice(losses: Losses, places: list[int], spare: float, cells: int) -> tuple[_Sum, float]:
    """The sum of these losses, each shared between neighbouring points so that its mean is kept; and the step."""
    part = losses.take(np.array(places))
    size = (np.abs(part.markdown) + part.penalty) * (np.abs(part.stock) + np.abs(part.demand.mean))
    step = max(spare / (cells - 2 * len(places) - 2), 1e-7 * float(size.max()))  # else differences lose their digits
    first = np.floor(part.low / step)
    under, over = (
        -np.diff(-np.diff(excess, axis=0) / step, axis=0, prepend=whole[None]).T
        for excess, whole in zip(
            part.excess((first + np.arange(cells + 1)[:, None]) * step), (part.covered, 1 - part.covered)
        )
    )
    masses = np.eye(1, cells)
    for whole, sold_out in zip(np.fft.rfft(under + over, 2 * cells), np.fft.rfft(over, 2 * cells)):
        so_far = np.fft.rfft(masses, 2 * cells)
        masses = np.fft.irfft(np.vstack([so_far * whole, so_far[0] * sold_out]))[:, :cells]
    return _Sum((first.sum() + np.arange(cells)) * step, masses, tuple(places)), step


def _tail_of(losses: Losses, first: _Sum, second: _Sum, step: float, share: float) -> tuple[float, WeightedTail]:
    """The threshold and the tail. Both come from the outcomes outside the tail, whose losses are bounded."""
    reached = np.pad(np.cumsum([*second.masses, second.masses[0] * second.values], axis=1), ((0, 0), (1, 0)))

    def places(threshold: float) -> Array:
        return second.values.searchsorted(threshold - first.values, side="right")

    def body(threshold: float) -> Array:
        """Up to the threshold: the chance, that with each product sold out, and the partial mean."""
        below = reached[:, places(threshold)]
        mean = first.masses[0] @ (below[-1] + first.values * below[0])
        return np.concatenate([first.masses @ below[0], below[1:-1] @ first.masses[0], [mean]])

    least, most = first.values[[0, -1]] + second.values[[0, -1]]
    width = 1e-13 * max(abs(least), abs(most), float(np.abs(losses.mean).sum()))
    low = last_at_most_zero(
        lambda x: first.masses[0] @ reached[0, places(x)] - 1 + share, least - 4 * width, most + 4 * width, width
    )
    high = low + 2 * width
    without = body(low)
    whole = body(high)
    # An atom at the threshold is in the tail only in part.
    part = np.clip((1 - share - without[0]) / max(whole[0] - without[0], 1e-300), 0, 1)
    chance, *sold_out, mean = without + part * (whole - without)
    shares = np.empty(len(losses))
    shares[[*first.products, *second.products]] = sold_out
    # At the lattice's first point, no loss was rounded up.
    near = first.masses[0] @ np.diff(reached[0, np.maximum([places(low), places(high + step)], 1)], axis=0)[0]
    doubt = (abs(chance - 1 + share) + _ROUNDING) / share
    error = len(second.products) * step * max(near, 0) / share + doubt * (abs(high) + np.abs(losses.mean).sum())
    loss = (losses.mean.sum() - mean) / share
    return high, WeightedTail(float(loss), float(error), np.clip((1 - losses.covered - shares) / share, 0, 1), doubt)


def weighted_tail(losses: Losses, share: float, fineness: float = 1.0) -> WeightedTail:
    """The error falls by about ``fineness``."""
    least = float(losses.low.sum())
    mean = float(losses.mean.sum())
    cantelli = mean + math.sqrt(losses.variance.sum() * (1 - share) / share)
    spare = (1 + 1e-6) * (min(cantelli, least + (mean - least) / share, float(losses.high.sum())) - least)
    halves = [_EMPTY, _EMPTY]
    rounded = np.flatnonzero(~losses.demand.discrete).tolist()
    discrete = np.flatnonzero(losses.demand.discrete)
    for place in discrete[np.argsort(-losses.variance[discrete])].tolist():
        side = int(not rounded and len(halves[1].values) < len(halves[0].values))
        if longer := _with_atoms(halves[side], losses, place, spare):
            halves[side] = longer
        else:
            rounded.append(place)
    if not rounded:
        return _tail_of(losses, halves[0], halves[1], 0.0, share)[1]
    rounded += halves[1].products
    for cells in (_COARSE_CELLS, _FINE_CELLS * (1 + len(rounded) // 5) * round(fineness**0.5)):
        lattice, step = _on_lattice(losses, rounded, spare, cells)
        threshold, tail = _tail_of(losses, halves[0], lattice, step, share)
        spare = min(spare, threshold - least + len(rounded) * step)
    return tail
