"""Demand on a day that sold out, of which only a lower bound is known. Its square root is taken as normal."""

import numpy as np
from scipy import special

from newsvar.base.numerics import Array
from newsvar.shop.forecast.series import highest_lately

_SHIFT = 0.375  # Anscombe's, with which the root of a count has nearly constant variance
_FARTHEST = 6.0  # standard deviations
_STEPS = 200  # of expectation-maximisation, which is slow when most days sold out
_SETTLED = 1e-5
_RECENT = 14  # periods
_ABOVE_RECENT = 1.1
_SURPRISES = (1.5, 3.5)  # of a run of sell-outs, between which doubt grows
_WEEKDAY_PRIOR = 4.0  # periods' worth of belief that a weekday is like the others


def root(units: Array) -> Array:
    """The square root on whose scale demand is taken as normal."""
    return np.sqrt(units + _SHIFT)


def centre_of(mean: Array, spread: Array) -> Array:
    """The mean of the root, for this mean demand."""
    return np.sqrt(np.maximum(mean + _SHIFT - spread**2, _SHIFT))


def likely_most(units: Array) -> Array:
    """For each cell, the highest mean demand that the sales until then bear out.

    A sell-out never contradicts a forecast that is too high, so without this one would feed on itself.
    """
    return _ABOVE_RECENT * highest_lately(units, _RECENT + 1)


def _cut(units: Array, centre: Array, spread: Array) -> Array:
    """In standard deviations. Whole sales of n stand for n - 1/2 upwards."""
    edge = np.where(units == np.round(units), np.maximum(units - 0.5, -_SHIFT), units)
    return np.clip((root(edge) - centre) / spread, -_FARTHEST, _FARTHEST)


def _hazard(cut: Array) -> Array:
    return np.exp(-(cut**2) / 2) / (np.sqrt(2 * np.pi) * special.ndtr(-cut))


def expected_above(units: Array, centre: Array, spread: Array) -> tuple[Array, Array]:
    """Given that demand was at least ``units``: its mean, and the mean square of its root's error."""
    hazard = _hazard(cut := _cut(units, centre, spread))
    square = spread**2 * (1 + cut * hazard)
    return np.maximum(centre**2 + 2 * centre * spread * hazard + square - _SHIFT, units), square


def surprise_of(units: Array, centre: Array, spread: Array) -> Array:
    """Minus the logarithm of the chance that this much sells out."""
    return -special.log_ndtr(-_cut(units, centre, spread))


def doubt_after(surprise: Array) -> Array:
    """A factor from 1 to 2 on the spread. A run of unlikely sell-outs says that demand has risen, but not how far."""
    return np.interp(surprise, _SURPRISES, (1, 2))


def drawn_above(units: Array, centre: Array, spread: Array) -> Array:
    """One such demand for each cell. Draws are seeded by row, so later periods do not change earlier ones."""
    noise = np.random.default_rng(0).standard_normal((len(units), units.shape[1] + 1))
    levels = special.ndtr((noise[:, :1] + noise[:, 1:]) / np.sqrt(2))  # a busy day is busy for every product
    scores = -special.ndtri(special.ndtr(-_cut(units, centre, spread)) * np.maximum(levels, 1e-4))
    return np.maximum(np.maximum(centre + spread * scores, 0) ** 2 - _SHIFT, units)


def _fitted(units: Array, sold_out: Array, slots: Array) -> tuple[Array, Array]:
    """By expectation-maximisation, the root's centre for each weekday and product, and its spread for each product."""
    roots = root(units)
    days = 1.0 * (slots[:, None] == np.arange(7))
    visits = days.sum(axis=0)[:, None]
    learnable = (~sold_out).any(axis=0)  # else the estimate would grow without end
    rows, products = np.nonzero(sold_out & learnable)
    cells = slots[rows] * units.shape[1] + products
    exact = ~(sold_out & learnable)
    counts, sums, squares = (days.T @ (exact * roots**power) for power in range(3))
    least = units[rows, products]
    centre = np.tile(roots.mean(axis=0), (7, 1))
    spread = np.maximum(roots.std(axis=0), 0.5)
    for _ in range(_STEPS):
        hazard = _hazard(cut := _cut(least, centre.take(cells), spread[products]))
        filled = sums + np.bincount(cells, centre.take(cells) + spread[products] * hazard, sums.size).reshape(7, -1)
        errors = (squares - 2 * centre * sums + counts * centre**2).sum(axis=0)
        errors += spread**2 * np.bincount(products, 1 + cut * hazard, len(spread))
        before = np.vstack([centre, spread])
        centre = (filled + _WEEKDAY_PRIOR * filled.sum(axis=0) / len(units)) / (visits + _WEEKDAY_PRIOR)
        spread = np.where(learnable, np.sqrt(np.maximum(errors, 0) / len(units)) + 1e-9, spread)
        if np.abs(np.vstack([centre, spread]) - before).max() < _SETTLED:
            break
    return centre, spread


def with_lost_sales(units: Array, sold_out: Array, slots: Array, open_: Array) -> Array:
    """A history whose sold-out cells are drawn from above their stock, by a law for each product and weekday."""
    sold_out = sold_out & open_[:, None]
    if not sold_out.any():
        return units
    centre, spread = _fitted(units[open_], sold_out[open_], slots[open_])
    drawn = drawn_above(units, centre[slots], spread)
    return np.where(sold_out, np.where((units == np.round(units)).all(axis=0), np.round(drawn), drawn), units)
