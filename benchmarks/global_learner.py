"""The peer for whole ranges: one LightGBM on the quantile loss for all products."""

import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor

from newsvar.shop.forecast.features import holiday_flags

REFIT = 50


def inputs(sales, region):
    """A row for each day and product, from earlier days only; and the smoothed level that demand is divided by."""
    started = sales.cumsum() > 0
    sold = sales.where(started)
    before = sold.shift()
    level = before.ewm(alpha=0.1).mean() + 0.5
    weekday = sales.index.day_of_week
    amounts = [sold.shift(lag) for lag in (1, 2, 3, 7)]
    amounts += [before.rolling(span, 1).mean() for span in (3, 7, 28, 90)] + [before.rolling(14, 2).std()]
    for span in (1, 4, 12):
        amounts.append(
            pd.concat([own.shift().rolling(span, 1).mean() for _, own in sold.groupby(weekday)]).sort_index()
        )
    amounts.append(sold.reindex(sales.index - pd.Timedelta(days=364)))
    rows = np.arange(len(sales))[:, None]
    since = pd.DataFrame(rows - np.maximum.accumulate(rows * (sales.values > 0))).shift()
    total = sales.sum(axis=1).shift()
    shared = [weekday, sales.index.month, total / total.rolling(28, 1).mean(), total.rolling(7, 1).mean()]
    shared += holiday_flags(region, sales.index.values.astype("datetime64[D]"), "day") if region else []
    columns = [amount.values / level.values for amount in amounts]
    columns += [level.values, since.values, started.cumsum().shift().values, np.arange(sales.shape[1])]
    columns += [np.asarray(column, dtype=float).reshape(-1, 1) for column in shared]
    return np.stack(np.broadcast_arrays(*(column.astype(np.float32) for column in columns)), axis=2), level.values


def fitted(columns, level, sold, fractile):
    known = np.isfinite(level)
    model = LGBMRegressor(
        objective="quantile", alpha=fractile, n_estimators=300, learning_rate=0.04, verbose=-1, n_jobs=1
    )
    return model.fit(columns[known], (sold / level)[known], sample_weight=level[known])


def orders(sales, region, first, fractile=0.6):
    """For each day from row ``first`` on."""
    columns, level = inputs(sales, region)
    parts = []
    for start in range(first, len(sales), REFIT):
        model = fitted(columns[:start], level[:start], sales.values[:start], fractile)
        parts.append(model.predict(columns[start : start + REFIT].reshape(-1, columns.shape[2])))
    return np.round(np.nan_to_num(np.maximum(np.concatenate(parts).reshape(-1, sales.shape[1]) * level[first:], 0)))
