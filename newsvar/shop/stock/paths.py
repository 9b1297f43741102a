"""Demand over the periods to come, as (periods, paths, products)."""

from collections.abc import Mapping

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.demand.kind import Demand
from newsvar.model.laws.sampling import Purpose
from newsvar.shop.sales.periods import weekday
from newsvar.shop.sales.sales import Sales
from newsvar.shop.stock.calendar import Calendar

_PATHS = (500, 4000)
_CELLS = 40_000  # paths x products, so fewer paths where there are many products
_APART = 17  # rows between the errors of successive weeks: unrelated ones cost 3% less on VN2's early weeks
_RECENT = 8  # periods of a weekday, that show its usual demand


def _one_period(demand: Demand, size: int) -> Array:
    count = int(np.clip(_CELLS // size, *_PATHS))
    if demand.periods is not None:
        return np.tile(demand.periods, (max(count // len(demand.periods), 1), 1))
    ranks = np.argsort(np.argsort(np.vstack(list(demand.samples(Purpose.FIT, count)))[:count], axis=0), axis=0)
    return np.maximum(demand.marginals.ppf((ranks + 0.5) / count), 0)  # even quantiles, tied as the draws are


def independent(demand: Demand, size: int, calendar: Calendar, periods: int) -> Array:
    """Each period has the same outcomes, in an order of its own."""
    values = _one_period(demand, size)
    rng = np.random.default_rng(0)
    return np.array([rng.permutation(values) * calendar.is_open(number) for number in range(periods)])


def _usual(sales: Sales | None, calendar: Calendar, number: int) -> Array | float:
    if sales is None or sales.dates is None or calendar.period != "day":
        return 1.0
    alike = sales.open & (weekday(sales.dates) == weekday(np.array(calendar.date(number))))
    rows = np.flatnonzero(alike if alike.any() else sales.open)[-_RECENT:]
    return sales.units[rows].mean(axis=0)


def by_forecast(forecasts: Mapping[int, Array], sales: Sales | None, calendar: Calendar, periods: int) -> Array:
    """``forecasts`` are for the periods that matter most. The others get the nearest one's, for their weekday.

    Scenarios are in the order of the past periods whose errors they carry, so a path takes the next one on each
    day: the errors that one past forecast made as it looked further ahead.
    """
    count = min(map(len, forecasts.values()))
    expected = sum(values.mean(axis=0) for values in forecasts.values())
    level = (expected + 0.01) / (sum(_usual(sales, calendar, number) for number in forecasts) + 0.01)
    paths = np.zeros((periods, count, np.size(expected)))
    for step, number in enumerate(filter(calendar.is_open, range(periods))):
        values = forecasts[min(forecasts, key=lambda own: abs(own - number))][-count:]
        if number not in forecasts:
            mean = values.mean(axis=0)
            wanted = level * _usual(sales, calendar, number)
            moved = np.maximum(wanted + (values - mean) * np.sqrt((wanted + 0.1) / (mean + 0.1)), 0)
            values = np.where((values == np.round(values)).all(axis=0), np.round(moved), moved)
        paths[number] = np.roll(values, -step * (1 if calendar.period == "day" else _APART), axis=0)
    return paths
