"""Each period's mean demand, as it would have been forecast beforehand."""

import copy
from typing import Any

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.shop.forecast import regression
from newsvar.shop.forecast.inputs import inputs_of
from newsvar.shop.forecast.series import Series, highest_lately
from newsvar.shop.forecast.smoothing import Smoothed, smooth

_LEAST_MEAN = 0.1  # units, to divide by
_OUTLIER = 3.0  # standard deviations, beyond which a period counts for less
_RATIOS = (0.1, 10.0)
_EFFECTS = (0.2, 5.0)
_RECENT = 28  # days
_ABOVE_RECENT = 1.2
_MOST_PRODUCTS = 300
_MOST_CELLS = 300_000
_REGRESSOR_REFITS = 56  # periods between fits of a user's regressor


def warm_up(series: Series) -> int:
    """How many periods of a product come before its forecasts say anything."""
    return 7 if series.daily else 2


def is_huge(series: Series) -> bool:
    """Whether a regression for each product would take too long. The pooled learner then does its work."""
    return series.units.shape[1] > _MOST_PRODUCTS and series.units.size > _MOST_CELLS


def _terms(series: Series, state: Smoothed, ahead: int) -> tuple[Array, Array, Array]:
    """The smoothed mean, the regression's factor on it, and the part of that which the period's own features make."""
    inputs = inputs_of(series, state, ahead)
    base = np.maximum(inputs.base[:-1], _LEAST_MEAN)
    noise = 2 * state.noise / np.sqrt(base) + 0.01  # of the ratio
    usable = series.on_sale & (np.cumsum(series.on_sale, axis=0) > warm_up(series) + ahead - 1)
    weights = usable / noise**2 / np.maximum(1, np.abs(state.demand - state.means) / base / noise / _OUTLIER)
    ratios = np.minimum(state.demand / base - 1, np.maximum(4 * noise, 2 * state.means / base + 1))
    every = 1 if not series.daily else 7 if base.shape[1] <= 20 else 28
    rows = (np.pad(values, ((0, 1), (0, 0))) for values in (ratios, weights))
    fitted = regression.coefficients(inputs.values, next(rows), next(rows), inputs.prior, every).astype(np.float32)
    terms = inputs.values * fitted[series.origins(ahead) // every]
    return (
        inputs.base,
        1 + terms.sum(axis=2, dtype=float),
        1 + terms[..., terms.shape[2] - inputs.effects :].sum(axis=2, dtype=float),
    )


def effects(series: Series, state: Smoothed, ahead: int) -> Array:
    """The factor that each period's own features put on its mean."""
    return np.clip(_terms(series, state, ahead)[2], *_EFFECTS)


def smoothed(series: Series) -> Smoothed:
    """With features, a second pass keeps their effects out of the level."""
    arguments = (series.units, series.on_sale, series.sold_out, series.slots[:-1], 7 if series.daily else 1)
    state = smooth(*arguments, np.ones(series.units.shape))
    return smooth(*arguments, effects(series, state, 1)[:-1]) if series.known and not is_huge(series) else state


def _within_recent(base: Array, series: Series, state: Smoothed, ahead: int) -> Array:
    """Level x weekday overshoots on the busy days when a product begins to sell on the quiet ones."""
    if not series.daily:
        return base
    origin = series.origins(ahead)
    highest = highest_lately(state.demand, _RECENT)[origin - 1]
    applies = (origin > _RECENT // 2)[:, None] & (highest > 0)
    return np.where(applies, np.minimum(base, _ABOVE_RECENT * highest + 1), base)


def built_in(series: Series, state: Smoothed, ahead: int) -> Array:
    """Mean demand, forecast so many periods ahead: a row for each of the series' dates, a column a product."""
    if is_huge(series):
        origin = series.origins(ahead)
        base = (state.levels[origin] * state.seasons[origin, :, series.slots]).mean(axis=1)
        return _within_recent(base, series, state, ahead)
    base, factor, _ = _terms(series, state, ahead)
    return _within_recent(base, series, state, ahead) * np.clip(factor, *_RATIOS)


def by_regressor(regressor: Any, series: Series, state: Smoothed, ahead: int) -> Array:
    """A copy for each product learns from the smoothed means, the weekday and the built-in inputs."""
    inputs = inputs_of(series, state, ahead)
    origin = series.origins(ahead)
    means = inputs.base.copy()
    days = series.slots[:, None] == np.arange(7)
    usable = series.on_sale & (np.cumsum(series.on_sale, axis=0) > warm_up(series))
    refits = [warm_up(series) + 7, 28, *range(_REGRESSOR_REFITS, len(origin), _REGRESSOR_REFITS)]
    for product in range(means.shape[1]):
        columns = np.column_stack(
            [inputs.base[:, product], state.levels[origin, :, product], days, inputs.values[:, product]]
        )
        for start, stop in zip(refits, [*refits[1:], len(origin)]):
            past = np.flatnonzero(usable[:start, product])
            rows = (origin >= start) & (origin < stop)
            if len(past) >= 7 and rows.any():
                try:
                    fitted = copy.deepcopy(regressor)
                    fitted.fit(columns[past], state.demand[past, product])
                    means[rows, product] = np.maximum(np.ravel(fitted.predict(columns[rows])), 0)
                except ValueError as error:
                    if stop >= len(origin):  # it may well refuse the first few periods
                        raise InputError(f"forecast.regressor failed ({error}). Check it, or leave it out.") from error
    if not np.isfinite(means).all():
        raise InputError("forecast.regressor gave a value that is not finite. Check it, or leave it out.")
    return means
