"""Generated daily sales whose true law is known."""

import numpy as np
import pandas as pd

NAMES = ["roll", "loaf", "cake"]
PRICES = [
    {"name": "roll", "price": 0.9, "cost": 0.3, "salvage": 0.05},
    {"name": "loaf", "price": 4.0, "cost": 1.6, "salvage": 0.2},
    {"name": "cake", "price": 9.0, "cost": 3.5},
]
SIZES = np.array([200.0, 50.0, 20.0])
WEEK = np.array([0.7, 0.8, 0.85, 0.95, 1.2, 1.6, 0.9])
LIMIT = {"target_share": 0.6, "probability": 0.05}


def means(days):
    """With weekdays, and a trend of 30% a year."""
    return np.outer(WEEK[days.day_of_week] * (1 + 0.3 * (days - days[0]).days / 365), SIZES)


def sales(count=280, seed=0, effect=1.0):
    """From Monday 2024-01-01, so that 280 days end on a Sunday. A busy day is busy for all products."""
    rng = np.random.default_rng(seed)
    days = pd.date_range("2024-01-01", periods=count)
    busy = rng.gamma(60, 1 / 60, (count, 1)) * np.reshape(effect, (-1, 1))
    return pd.DataFrame(rng.poisson(means(days) * busy), days.rename("date"), NAMES)


def long(frame, value="quantity"):
    return frame.reset_index().melt("date", var_name="product", value_name=value)


def forecasts(result):
    return np.array([row["forecast"] for row in result.products.values()])


def profit(orders, sold):
    return sum(
        item["price"] * np.minimum(orders[item["name"]], sold[item["name"]])
        + item.get("salvage", 0) * np.maximum(orders[item["name"]] - sold[item["name"]], 0)
        - item["cost"] * orders[item["name"]]
        for item in PRICES
    )
