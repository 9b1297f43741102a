"""Writes models/cafe-sales.csv: generated sales of two shops, with weekdays, a trend and sell-outs."""

from pathlib import Path

import numpy as np
import pandas as pd

MEANS = {"sourdough": 42, "croissant": 70, "cinnamon bun": 30, "quiche": 12}
SHOPS = {"Harbour": (1.0, [0.8, 0.8, 0.85, 0.9, 1.1, 1.5, 1.3]), "Station": (1.3, [1.1, 1.1, 1.1, 1.1, 1.2, 0.7, 0.55])}

if __name__ == "__main__":
    rng = np.random.default_rng(2009)
    days = pd.date_range("2024-09-02", "2025-06-01")
    rows = []
    for shop, (size, week) in SHOPS.items():
        busy = size * np.array(week)[days.day_of_week] * np.linspace(0.85, 1.2, len(days))
        mean = np.outer(busy, list(MEANS.values()))
        demand = rng.poisson(mean * rng.gamma(30, 1 / 30, (len(days), 1)) * rng.gamma(60, 1 / 60, mean.shape))
        baked = np.round(1.2 * mean * rng.uniform(0.9, 1.1, mean.shape)).astype(int)
        for (day, product), stock in np.ndenumerate(baked):
            rows.append((days[day].date(), shop, list(MEANS)[product], min(demand[day, product], stock), stock))
    sales = pd.DataFrame(sorted(rows, key=lambda row: row[0]), columns=["Date", "Store", "Item", "Qty", "Delivered"])
    sales.to_csv(Path(__file__).parent.parent / "models" / "cafe-sales.csv", index=False)
