"""Sales that say little of other days: freaks, and days with nothing on the shelf."""

from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.forecast.series import highest_lately

_FEWEST_SALES = 10  # periods, before one can be a freak
_FREAK = 4  # times the second best sale so far, and so many units more:
_FREAK_UNITS = 30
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
