"""Whether past periods differ so clearly, by weekday or over time, that they should not count alike."""

import numpy as np
from scipy import special

from newsvar.base.numerics import Array
from newsvar.shop.sales.periods import weekday
from newsvar.shop.sales.sales import Sales

_BY_CHANCE = 1e-4
_NOTABLE = 0.2  # of the variance of total sales
_FEWEST = 14


def _explains(totals: Array, fitted: Array, parameters: int) -> bool:
    share = fitted.var() / max(totals.var(), 1e-300)
    freedom = len(totals) - parameters - 1
    return (
        parameters > 0
        and share >= _NOTABLE
        and special.betainc(freedom / 2, parameters / 2, max(1 - share, 0)) < _BY_CHANCE
    )


def patterns(sales: Sales) -> list[str]:
    """Each clear one in words, such as "a trend"."""
    selling = sales.take(sales.open)
    if selling.dates is None or len(selling) < _FEWEST:
        return []
    totals = selling.units.sum(axis=1)
    found = []
    _, days = np.unique(weekday(selling.dates) * (sales.period == "day"), return_inverse=True)
    by_day = (np.bincount(days, totals) / np.bincount(days))[days]
    if _explains(totals, by_day, int(days.max())):
        found.append("a weekday pattern")
    time = selling.dates.astype(float) - selling.dates.astype(float).mean()
    if time.any() and _explains(totals - by_day, time * (time @ (totals - by_day)) / (time @ time), 1):
        found.append("a trend")
    return found
