"""Promotions: which periods had one, how much more sells then, and what is assumed of a period to come."""

from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.forecast.smoothing import smooth

_ORDINARY = 7  # periods off offer, before a lift can be told
_FRESH = 28  # periods of an offer that show its lift; later, the ordinary level is out of date
_SHARED_LIFT = 2.0  # periods' worth of belief that a product's lift is the others'
_FIRST_LIFT = 1.3
_LIFTS = (0.5, 20.0)
_GOES_ON = 0.9  # the chance from one period to the next, before any offer has been seen to end
_GOES_ON_BELIEF = 10  # periods


def _chance_of_no_sale(units: Array, chosen: Array) -> Array:
    """For each cell, by the mean sale so far in the chosen periods; or with none of those, in any."""
    sold = units > 0
    overall = np.cumsum(units, axis=0) / np.maximum(np.cumsum(sold, axis=0), 1)
    mean = (np.cumsum(units * chosen, axis=0) + overall) / (np.cumsum(sold & chosen, axis=0) + 1)
    return np.exp(-np.sqrt(np.maximum(2 * mean - 2, 0)))


def _running(units: Array, marks: Array, known: Array) -> Array:
    """Where the mark is not ``known``, an offer goes on until its periods without a sale make that unlikely."""
    if_on, if_off = (_chance_of_no_sale(units, marks == mark) for mark in (1, 0))
    chances = np.zeros((len(units) + 1, units.shape[1]))
    for row in range(len(units)):
        goes_on = _GOES_ON * chances[row - 1]
        inferred = goes_on * if_on[row] / (goes_on * if_on[row] + (1 - goes_on) * if_off[row] + 1e-300)
        chances[row] = np.where(known[row], marks[row], inferred)
    return chances[:-1] > 0.5


class Offers:
    """``marks`` are 1 on offer, 0 off, and NaN where the export has no row.

    A till marks an offer on what it sells. So a period without a sale does not show that the offer was off, unless
    the export has been seen to mark such periods too.
    """

    def __init__(self, units: Array, marks: Array, on_sale: Array, slots: Array) -> None:
        marks_all = np.logical_or.accumulate(((marks > 0) & (units == 0)).any(axis=1))[:, None]
        self.running = _running(units, marks, np.isfinite(marks) & ((units > 0) | marks_all))
        self._units = units
        self._on_sale = on_sale
        self._slots = slots

    @cached_property
    def lifts(self) -> Array:
        """For each period and product, how many times as much it has sold on offer, up to and in that period."""
        units = self._units
        ordinary = self._on_sale & ~self.running
        width = 7 if self._slots.any() else 1
        means = smooth(
            units, ordinary, np.zeros(units.shape, dtype=bool), self._slots, width, np.ones(units.shape)
        ).means
        rows = np.arange(1, len(units) + 1)[:, None]
        is_fresh = rows - np.maximum.accumulate(rows * ordinary, axis=0) <= _FRESH
        telling = self.running & self._on_sale & is_fresh & (np.cumsum(ordinary, axis=0) >= _ORDINARY)
        sold, expected, periods = (np.cumsum(telling * values, axis=0) for values in (units, means, 1))
        shared = (sold.sum(axis=1, keepdims=True) + _FIRST_LIFT) / (expected.sum(axis=1, keepdims=True) + 1)
        trust = periods / (periods + _SHARED_LIFT)
        return np.clip(trust * (sold + shared) / (expected + 1) + (1 - trust) * shared, *_LIFTS)

    @cached_property
    def factors(self) -> Array:
        """By which each period's sales were lifted."""
        return np.where(self.running, self.lifts, 1)

    def chances(self, origins: Array, ahead: int) -> Array:
        """That an offer runs so many periods after each of these counts of known periods, if nobody says."""
        began = self.running[:-ahead] & self._on_sale[ahead:]
        went_on, seen = (
            np.pad(np.cumsum(values.sum(axis=1)), (ahead + 1, 0))[origins]
            for values in (began & self.running[ahead:], began)
        )
        goes_on = (went_on + _GOES_ON_BELIEF * _GOES_ON**ahead) / (seen + _GOES_ON_BELIEF)
        return self.running[np.maximum(origins - 1, 0)] * goes_on[:, None]

    def expected(self, chances: Array, origins: Array) -> Array:
        """The factor on each period's demand, by the lifts that were known at its origin."""
        return 1 + chances * (self.lifts[np.maximum(origins - 1, 0)] - 1)
