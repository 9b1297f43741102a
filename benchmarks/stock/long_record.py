"""`stock.long_record`: the commands on 1,500 generated products with a record of three years."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import publish, table
from benchmarks.exports import MEASURE

PRODUCTS, DAYS = 1500, 1095
LIVES = (1, 2, 3, 5, 10, 30, "unlimited")
PANDAS = "import pandas; pandas.read_csv('long.csv').to_csv('copy.csv', index=False)"


def write_shop(folder):
    """Each day's delivery replaces what sold the day before, with a little more now and then."""
    rng = np.random.default_rng(0)
    names = [f"product {number}" for number in range(PRODUCTS)]
    days = pd.date_range("2023-01-02", periods=DAYS, name="date")
    means = rng.lognormal(2, 1, PRODUCTS)
    demand = rng.poisson(means, (DAYS, PRODUCTS))
    lives = np.resize(np.array(LIVES, dtype=object), PRODUCTS)
    level = np.round(means + 2 * np.sqrt(means))
    sold = np.minimum(demand, level).astype(int)
    came = np.where(lives == 1, level, np.vstack([level, sold[:-1]])).astype(int)
    pd.DataFrame(sold, days, names).to_csv(folder / "sales.csv")
    record = pd.DataFrame(came, days, pd.Index(names, name="name")).stack().rename("quantity")
    record.to_csv(folder / "long.csv")
    record[-7 * PRODUCTS :].to_csv(folder / "week.csv")
    pd.DataFrame({"name": names, "price": 3, "cost": 1.8, "shelf_life": lives}).to_csv(
        folder / "prices.csv", index=False
    )
    pd.DataFrame({"date": days[-1] + days.freq, "name": names, "order": level}).to_csv(
        folder / "sheet.csv", index=False
    )
    for name in ("long", "week"):
        keys = f"products: prices.csv, history: sales.csv, forecast: {{}}, deliveries: {{file: {name}.csv}}"
        (folder / f"{name}.yaml").write_text(f"{{{keys}}}")


def measured(folder, *words):
    """Seconds of processor time, and the most memory in kilobytes."""
    command = [sys.executable, "-c", MEASURE, sys.executable, *words]
    return [float(word) for word in subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout.split()]


def main():
    with tempfile.TemporaryDirectory() as name:
        write_shop(folder := Path(name))
        solves = [measured(folder, "-m", "newsvar", "solve", model) for model in ("long.yaml", "week.yaml")]
        records = [
            measured(folder, "-m", "newsvar", "record", "long.yaml", "sheet.csv"),
            measured(folder, "-c", PANDAS),
        ]
    rows = []
    for title, (own, other), goal in (
        ("`solve`, against a record of a week", solves, 2),
        ("`record`, against pandas reading and writing it", records, 3),
    ):
        ratio = own[0] / other[0]
        figures = [f"{own[0]:.1f} s, {own[1] / 1e6:.2f} GB", f"{other[0]:.1f} s", f"{ratio:.1f}x", f"{goal}x"]
        rows.append([title, *figures, "met" if ratio <= goal else "**missed**"])
    publish("benchmarks.md", "long record", table(["command", "measured", "beside", "ratio", "goal", ""], rows))


if __name__ == "__main__":
    main()
