"""The peer for whole ranges: one LightGBM on the quantile loss for all products."""

import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor

from newsvar.shop.forecast.features import holiday_flags

REFIT = 50


def _same_weekdays(sold, span, horizon):
    """The mean of the last so many that were known."""
    means = pd.concat([own.rolling(span, 1).mean() for _, own in sold.groupby(sold.index.day_of_week)]).sort_index()
    weekdays = sold.index.day_of_week.values
    rows = np.arange(len(sold))
    last = [rows[(weekdays == weekdays[row]) & (rows <= row - horizon)].max(initial=-1) for row in rows]
    return means.reset_index(drop=True).reindex(last)


def inputs(sales, region, horizon=1):
    """A row for each day and product, from what was known so many days before; and the level that divides demand."""
    started = sales.cumsum() > 0
    sold = sales.where(started)
    before = sold.shift(horizon)
    level = before.ewm(alpha=0.1).mean() + 0.5
    weekday = sales.index.day_of_week
    amounts = [before.shift(lag) for lag in (0, 1, 2, 6)]
    amounts += [before.rolling(span, 1).mean() for span in (3, 7, 28, 90)] + [before.rolling(14, 2).std()]
    amounts += [_same_weekdays(sold, span, horizon) for span in (1, 4, 12)]
    amounts.append(sold.reindex(sales.index - pd.Timedelta(days=364)))
    rows = np.arange(len(sales))[:, None]
    since = pd.DataFrame(rows - np.maximum.accumulate(rows * (sales.values > 0))).shift(horizon)
    total = sales.sum(axis=1).shift(horizon)
    shared = [weekday, sales.index.month, total / total.rolling(28, 1).mean(), total.rolling(7, 1).mean()]
    shared += holiday_flags(region, sales.index.values.astype("datetime64[D]"), "day") if region else []
    columns = [amount.values / level.values for amount in amounts]
    columns += [level.values, since.values, started.cumsum().shift(horizon).values, np.arange(sales.shape[1])]
    columns += [np.asarray(column, dtype=float).reshape(-1, 1) for column in shared]
    return np.stack(np.broadcast_arrays(*(column.astype(np.float32) for column in columns)), axis=2), level.values


def fitted(columns, level, sold, fractile):
    known = np.isfinite(level)
    model = LGBMRegressor(
        objective="quantile", alpha=fractile, n_estimators=300, learning_rate=0.04, verbose=-1, n_jobs=1
    )
    return model.fit(columns[known], (sold / level)[known], sample_weight=level[known])


def orders(sales, region, first, horizon=1, fractile=0.6):
    """For each day from row ``first`` on."""
    columns, level = inputs(sales, region, horizon)
    parts = []
    for start in range(first, len(sales), REFIT):
        known = start - horizon + 1
        model = fitted(columns[:known], level[:known], sales.values[:known], fractile)
        parts.append(model.predict(columns[start : start + REFIT].reshape(-1, columns.shape[2])))
    return np.round(np.nan_to_num(np.maximum(np.concatenate(parts).reshape(-1, sales.shape[1]) * level[first:], 0)))
