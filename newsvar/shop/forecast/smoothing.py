"""Exponential smoothing of level x weekday, at three speeds and for all products at once."""

from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.forecast import censoring

_LEVEL_RATES = np.array([0.25, 0.06, 0.015])[:, None]
_SEASON_RATES = np.array([0.15, 0.05, 0.015])[:, None]
_CHUNK = 64  # rows of a running mean that one matrix product gives
_NOISE_RATE = 0.02
_OUTLIER = 2.5  # standard deviations, beyond which a period moves the level no further
_FIRST_NOISE = 0.2  # of the level, until errors have been seen
_LEAST_FACTOR = 0.2  # a very quiet weekday says little of the level
_SURPRISE_KEPT = 0.85  # from one sell-out to the next
_PRIOR_SALES = 3.0  # units: a slow seller's weekdays are learnt more slowly


class Smoothed(NamedTuple):
    """Row t holds what is known before period t, so there is a row more than there are periods.

    ``levels`` is (rows, speeds, products) and ``seasons`` is (rows, speeds, weekdays, products). ``demand`` is what
    sold, with the demand expected above the stock on sold-out days; ``noise`` is the error's size in square roots.
    """

    levels: Array
    seasons: Array
    demand: Array
    noise: Array
    means: Array


def smooth(units: Array, seen: Array, sold_out: Array, slots: Array, width: int, effects: Array) -> Smoothed:
    """``slots`` are the weekdays, or all 0. ``effects`` are factors, such as a holiday's, to leave unlearnt."""
    count, size = units.shape
    level = np.zeros((3, size))
    season = np.ones((3, width, size))
    variance = np.zeros(size)
    levels = np.empty((count + 1, 3, size))
    seasons = np.empty((count + 1, 3, width, size), dtype=np.float32)
    demand = units.copy()
    noise = np.zeros(units.shape)
    means = np.zeros(units.shape)
    # At first each state is a plain mean of what it has seen.
    periods = np.maximum(np.cumsum(seen, axis=0), 1)
    visits = np.maximum(
        np.cumsum(seen[:, None] & (slots[:, None] == np.arange(width))[..., None], axis=0)[np.arange(count), slots], 1
    )
    level_rates = seen[:, None] * np.maximum(_LEVEL_RATES, 1 / periods[:, None])
    season_rates = seen[:, None] * np.maximum(_SEASON_RATES, 1 / (visits[:, None] + 0.15))
    noise_rates = seen * (periods > 1) * np.maximum(_NOISE_RATE, 1 / periods)
    settled = (periods > 2 * width + 2) & (visits > 2)
    censored = sold_out.sum(axis=1) > 0
    likely_most = censoring.likely_most(units) if censored.any() else units
    surprise = np.zeros(size)
    for t, slot in enumerate(slots.tolist()):
        levels[t] = level
        seasons[t] = season
        factor = season[:, slot]
        means[t] = mean = (level * factor).mean(axis=0) * effects[t]
        variance = np.where(periods[t] <= 2, (_FIRST_NOISE / 2) ** 2 * np.maximum(mean, units[t]) + 0.25, variance)
        noise[t] = spread = np.sqrt(variance)
        centre = censoring.centre_of(mean, spread)
        square = (censoring.root(units[t]) - centre) ** 2
        surprise = _SURPRISE_KEPT * surprise * sold_out[t]
        if censored[t]:
            believed = censoring.centre_of(np.minimum(mean, likely_most[t]), spread)
            believed = np.where(mean > 0, believed, censoring.root(units[t]))
            surprise += sold_out[t] * censoring.surprise_of(units[t], believed, spread)
            doubt = censoring.doubt_after(surprise)
            above, above_square = censoring.expected_above(units[t], believed, doubt * spread)
            demand[t] = units[t] + sold_out[t] * (above - units[t])
            square = square + sold_out[t] * (above_square / doubt**2 - square)
        variance = variance + noise_rates[t] * (np.minimum(square, (_OUTLIER + 1) ** 2 * variance) - variance)
        least = np.maximum(centre - _OUTLIER * spread, 0) ** 2 - 0.375
        most = (centre + _OUTLIER * spread) ** 2
        value = np.where(settled[t], np.minimum(np.maximum(demand[t], least), most), demand[t]) / effects[t]
        first_visit = visits[t] == 1
        share = np.where(first_visit, 1.0, factor)
        level = level + level_rates[t] * (value - level * share) / np.maximum(share, _LEAST_FACTOR)
        if width > 1:
            factor += season_rates[t] * (value - level * factor) / (level + _PRIOR_SALES)
            mean_factor = season.mean(axis=1)
            season = season / mean_factor[:, None]
            level = level * mean_factor
    levels[count] = level
    seasons[count] = season
    return Smoothed(levels, seasons, demand, noise, means)


def running(
    values: Array, weights: Array | float, rate: float, first: Array | float = 0.0, belief: float = 1.0
) -> Array:
    """Row t is a recent mean of the rows before t, in which ``first`` counts as ``belief`` rows."""
    values, weights = np.broadcast_arrays(values, weights)
    terms = np.stack([values * weights, weights], axis=1).reshape(len(values), -1)
    sums = np.zeros((len(values) + 1, terms.shape[1]))
    ages = np.subtract.outer(*[np.arange(_CHUNK + 1)] * 2)
    decay = np.tril((1 - rate) ** np.abs(ages))
    for start in range(0, len(values), _CHUNK):
        part = np.vstack([sums[start], terms[start : start + _CHUNK]])
        sums[start : start + len(part)] = decay[: len(part), : len(part)] @ part
    top, bottom = sums.reshape(len(sums), 2, -1).transpose(1, 0, 2)
    return (top + belief * first) / (bottom + belief)
