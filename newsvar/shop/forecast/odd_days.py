"""Sales that say little of other days: freaks, promotions, and days with nothing on the shelf."""

from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.forecast.series import highest_lately
from newsvar.shop.forecast.smoothing import smooth

_FEWEST_SALES = 10  # periods, before one can be a freak
_FREAK = 4  # times the second best sale so far, and so many units more:
_FREAK_UNITS = 30
_ORDINARY = 7  # periods off promotion, before a lift can be told
_SHARED_LIFT = 2.0  # periods' worth of belief that a product's lift is the others'
_FIRST_LIFT = 1.3
_WEEKS = 8


class Tamed(NamedTuple):
    """``high`` is each product's second best sale up to each period."""

    units: Array
    high: Array


def tamed(units: Array) -> Tamed:
    """The sales with each freak cut down to the second best before it. A new level is a freak only twice."""
    best = np.maximum.accumulate(units, axis=0)
    before = np.pad(best[:-1], ((1, 0), (0, 0)))
    high = np.maximum.accumulate(np.minimum(units, before), axis=0)
    usual = np.pad(high[:-1], ((1, 0), (0, 0)))
    freak = (units > _FREAK * usual + _FREAK_UNITS) & (np.cumsum(units > 0, axis=0) > _FEWEST_SALES)
    return Tamed(np.where(freak, usual, units), high)


def lifts(units: Array, on_sale: Array, promotion: Array, slots: Array) -> Array:
    """For each period and product, how many times as much it has sold on promotion, up to and in that period."""
    ordinary = on_sale & ~promotion
    nowhere = np.zeros(units.shape, dtype=bool)
    means = smooth(units, ordinary, nowhere, slots, 7 if slots.any() else 1, np.ones(units.shape)).means
    known = np.cumsum(ordinary, axis=0) >= _ORDINARY
    telling = promotion & on_sale & known
    sold, expected, periods = (np.cumsum(telling * values, axis=0) for values in (units, means, 1))
    shared = (sold.sum(axis=1, keepdims=True) + _FIRST_LIFT) / (expected.sum(axis=1, keepdims=True) + 1)
    own = (sold + shared) / (expected + 1)
    trust = periods / (periods + _SHARED_LIFT)
    return np.where(known, np.maximum(trust * own + (1 - trust) * shared, 0.5), 1)


def true_sell_outs(units: Array, sold_out: Array, slots: Array) -> Array:
    """Without the empty shelves of a product that sells regularly, but not on that weekday: it is not offered then."""
    offered = units > 0
    is_regular = np.zeros(units.shape, dtype=bool)
    for slot in np.unique(slots).tolist():
        rows = np.flatnonzero(slots == slot)
        sales = np.cumsum(units[rows] > 0, axis=0)
        lately: Array = sales - np.pad(sales, ((_WEEKS + 1, 0), (0, 0)))[: len(rows)]
        offered[rows] = lately > 0
        is_regular[rows] = 2 * lately > np.minimum(np.arange(len(rows)) + 1, _WEEKS + 1)[:, None] + 1
    return sold_out * (offered | ~highest_lately(is_regular, 7))
