"""Which part of each product's loss can decide whether the total exceeds a threshold.

A loss so low that the total is surely under the threshold, or so high that it is surely over, can be clipped
without changing the answer. This is what makes heavy tails and one giant product cheap.
"""

from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.profit.losses import Losses

LOG_ODDS = 32.0  # "surely" is all but exp(-32)
EDGE = 0.06  # empty room at each end, which keeps the periodic images of a Fourier series apart


class Window(NamedTuple):
    low: Array
    high: Array
    start: float  # the clipped total lies between start and start + length
    length: float
    std: float
    valid: tuple[float, float]  # the thresholds for which clipping changes nothing


def _deviation(reach: Array, variance: Array) -> float:
    """How far a sum surely stays from its mean: the longest reaches in full, and the rest by concentration."""
    order = np.argsort(-reach)
    reach = reach[order]
    spread = np.cumsum(variance[order][::-1])[::-1]
    in_full = np.append(0, np.cumsum(reach))
    # Once the reaches taken in full exceed Bernstein's bound on all, taking more cannot help.
    on_all = 2 * LOG_ODDS * reach.max(initial=0) / 3 + np.sqrt(2 * LOG_ODDS * variance.sum())
    useful = np.count_nonzero(in_full[:-1] <= on_all)
    reach = reach[:useful]
    spread = spread[:useful]
    lean = LOG_ODDS * reach / 3
    rest = lean + np.sqrt(lean**2 + 2 * LOG_ODDS * spread)  # Bernstein
    with np.errstate(all="ignore"):  # Newton steps down to Bennett's bound, which is tighter for long reaches
        for _ in range(2):
            growth = np.log1p(reach * rest / spread)
            rest = np.fmin(rest, np.maximum((LOG_ODDS * reach + rest) / growth - spread / reach, rest / 4))
    return float(np.min(in_full[:useful] + rest, initial=in_full[-1]))


def _extent(low: Array, high: Array, mean: Array, variance: Array) -> tuple[float, float]:
    total = float(mean.sum())
    return total - _deviation(mean - low, variance), total + _deviation(high - mean, variance)


def _bounded(low: Array, high: Array, mean: Array, variance: Array) -> tuple[Array, Array, Array, Array]:
    mean = np.clip(mean, low, high)
    most = (mean - low) * (high - mean) + 1e-12 * (high - low) ** 2  # rounding can push a mean onto an end
    return low, high, mean, np.minimum(variance, most)


def extent(losses: Losses) -> tuple[float, float]:
    """The range in which the total loss surely lies."""
    return _extent(*_bounded(losses.low, losses.high, losses.mean, losses.variance))


def window(losses: Losses, span: tuple[float, float], blur: float) -> Window:
    """The window for thresholds within ``span``."""
    low, high, mean, variance = _bounded(losses.low, losses.high, losses.mean, losses.variance)
    least, most = _extent(low, high, mean, variance)
    valid = (-np.inf, np.inf)
    for _ in range(2):
        rest_least = np.maximum(low.sum() - low, least - mean)
        rest_most = np.minimum(high.sum() - high, most - mean)
        giant = int(np.argmax(variance))
        others = (np.delete(column, giant) for column in (low, high, mean, variance))
        rest_least[giant], rest_most[giant] = _extent(*others)
        width = min(span[1] - least, most - span[0], rest_most[giant] - rest_least[giant])
        margin = 0.25 * max(width, span[1] - span[0], 1e-9 * abs(span[1]), 1e-13 * (most - least)) + 10 * blur
        new_low = np.clip(span[0] - margin - rest_most, low, high)
        new_high = np.clip(span[1] + margin - rest_least, low, high)
        unchanged = np.array_equal(new_low, low) and np.array_equal(new_high, high)
        if unchanged or np.array_equal(new_low, new_high):  # far out in a tail, nothing would be left
            break
        mean = new_low + sum(losses.excess(new_low)) - sum(losses.excess(new_high))
        low, high, mean, variance = _bounded(new_low, new_high, mean, variance)
        least, most = _extent(low, high, mean, variance)
        valid = (span[0] - margin / 4, span[1] + margin / 4)
    room = EDGE * (most - least) + 9 * blur
    return Window(low, high, least - room, most - least + 2 * room, float(np.sqrt(variance.sum() + blur**2)), valid)
