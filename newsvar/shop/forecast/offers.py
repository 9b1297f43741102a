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
_SHARED_CHANCE = 30  # periods' worth of belief that a product's offers come and go as the others' do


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
    the export has mostly marked such periods too.
    """

    def __init__(self, units: Array, marks: Array, on_sale: Array, slots: Array) -> None:
        after_offer = (units == 0) & np.isfinite(marks) & np.pad(marks[:-1] > 0, ((1, 0), (0, 0)))
        marked, seen = (np.cumsum(cells.sum(axis=1)) for cells in (after_offer & (marks > 0), after_offer))
        marks_all = (2 * marked > seen + 2)[:, None]
        known = np.isfinite(marks) & ((units > 0) | marks_all)
        self.running = _running(units, marks, known)
        last_known = np.maximum.accumulate(np.arange(len(marks))[:, None] * known, axis=0)
        self._is_shown_off = np.take_along_axis(marks, last_known, axis=0) == 0
        self._units = units
        self._on_sale = on_sale
        self._slots = slots

    @cached_property
    def lifts(self) -> Array:
        """For each period and product, how many times as much it has sold on offer, up to and in that period."""
        units = self._units
        ordinary = self._on_sale & self._is_shown_off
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

    def _chances_after(self, state: bool, origins: Array, ahead: int) -> Array:
        """How often an offer ran so many periods after a period in this state: a product's own, and the others'."""
        began = (self.running[:-ahead] == state) & self._on_sale[ahead:]
        ran, seen = (
            np.pad(np.cumsum(values, axis=0), ((ahead + 1, 0), (0, 0)))[origins]
            for values in (began & self.running[ahead:], began)
        )
        shared = (ran.sum(axis=1) + _GOES_ON_BELIEF * state * _GOES_ON**ahead) / (seen.sum(axis=1) + _GOES_ON_BELIEF)
        return (ran + _SHARED_CHANCE * shared[:, None]) / (seen + _SHARED_CHANCE)

    def chances(self, origins: Array, ahead: int) -> Array:
        """That an offer runs so many periods after each of these counts of known periods, if nobody says."""
        if_running, if_not = (self._chances_after(state, origins, ahead) for state in (True, False))
        return np.where(self.running[np.maximum(origins - 1, 0)], if_running, if_not)

    def expected(self, chances: Array, origins: Array) -> Array:
        """The factor on each period's demand, by the lifts that were known at its origin."""
        return 1 + chances * (self.lifts[np.maximum(origins - 1, 0)] - 1)
