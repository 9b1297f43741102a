"""Scenarios from past errors: each is the new mean plus one past period's errors, for all products at once."""

import math
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.forecast.smoothing import running

_POWER = 0.75  # errors grow with the mean to this power: between counts' 0.5 and a share's 1
_LEAST_MEAN = 0.3
_SIZE_RATE = 0.02
_FIRST_SHARE = 0.25  # a new product's error, as a share of its mean
_FIRST_BELIEF = 3  # that guess's worth in periods
_KIND_BELIEF = 20  # periods' worth of belief that one kind of day errs like the others
_KINDS = 8  # the weekdays, and days with an event
MOST_ERRORS = 730
_FEWEST_SCENARIOS = 240
_KERNEL = 0.8  # with few errors, each is blurred by this times their count to the power -1/5


class Sample(NamedTuple):
    """``errors`` is how many past periods the scenarios rest on."""

    values: Array
    errors: int


class Errors:
    """``means`` and ``kinds`` have one more row than the others. ``origin`` is how many rows each forecast had seen."""

    def __init__(self, demand: Array, means: Array, counted: Array, kinds: Array, origin: Array) -> None:
        self._means = means
        self._kinds = kinds
        self._origin = origin
        unit = np.maximum(means, _LEAST_MEAN) ** _POWER
        errors = np.where(counted, demand - means[:-1], 0) / unit[:-1]
        guess = 0.8 * np.sqrt(np.maximum(means, _LEAST_MEAN) + (_FIRST_SHARE * means) ** 2) / unit
        seen = np.pad(np.cumsum(counted, axis=0), ((1, 0), (0, 0)))[origin]
        trust = seen / (seen + _FIRST_BELIEF)
        size = trust * running(np.abs(errors), counted, _SIZE_RATE, 0.0, 1e-9)[origin] + (1 - trust) * guess
        self.scale = unit * size  # with a row more than there are periods: the one to forecast
        errors = errors / size[:-1]
        self._rows = np.flatnonzero(counted.any(axis=1))
        self.scores = _with_gaps_filled(errors, counted)
        of_kind = (kinds[:-1, None] == np.arange(_KINDS)) * counted.max(axis=1)[:, None]
        typical = np.minimum(np.abs(self.scores), 4).mean(axis=1)
        self._sums, self._counts = (
            np.pad(np.cumsum(x, axis=0), ((1, 0), (0, 0))) for x in (of_kind * typical[:, None], of_kind)
        )

    def count(self, row: int) -> int:
        """How many past periods' errors were known for this row's forecast."""
        return min(int(self._rows.searchsorted(self._origin[row])), MOST_ERRORS)

    def sample(self, row: int, whole: Array) -> Sample:
        """Demand in the period of this row, from the errors that were known by then."""
        known = self._origin[row]
        rng = np.random.default_rng(0)
        rows = self._rows[: self._rows.searchsorted(known)][-MOST_ERRORS:]
        sums = self._sums[known]
        counts = self._counts[known]
        factors = (sums + _KIND_BELIEF * (sums.sum() + 1e-9) / counts.sum()) / (counts + _KIND_BELIEF)
        scores = self.scores[rows] * (factors[self._kinds[row]] / factors[self._kinds[rows]])[:, None]
        values = np.maximum(self._means[row] + self.scale[row] * blurred(scores, rng), 0)
        # Rounding at random keeps the mean of a slow seller.
        return Sample(
            np.where(whole, np.floor(np.round(values, 6) + rng.uniform(size=values.shape)), values), len(rows)
        )


def _with_gaps_filled(errors: Array, counted: Array) -> Array:
    """A product that was not on sale borrows the error of one that was."""
    if counted.all():
        return errors
    present = np.argsort(~counted, axis=1, kind="stable")
    turn = (np.arange(len(errors))[:, None] + np.arange(errors.shape[1])) % np.maximum(counted.sum(axis=1), 1)[:, None]
    return np.where(counted, errors, np.take_along_axis(errors, np.take_along_axis(present, turn, 1), 1))


def blurred(scores: Array, rng: np.random.Generator) -> Array:
    """Few errors leave gaps for a plan to use, and lack a tail. Each gets copies, shifted by part of another."""
    count = len(scores)
    if 2 * count > _FEWEST_SCENARIOS:
        return scores
    others = (scores - scores.mean(axis=0))[rng.integers(count, size=(math.ceil(_FEWEST_SCENARIOS / count / 2), count))]
    return (scores + _KERNEL * count**-0.2 * np.concatenate([others, -others])).reshape(-1, scores.shape[1])
