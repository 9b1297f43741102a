"""From a chain's export to next-day plans. The argument is the folder with ddop's SID files; see docs/benchmarks.md.

The peer needs the package statsforecast.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import publish, table, timed

SHARE = "92%"
GAP = "1%"
CORES = os.cpu_count() or 1
MODEL = f"""products: prices.csv
history: {{file: sales.csv, by: store}}
forecast: {{}}
risk: {{target_share: {SHARE}, probability: 5%}}
"""


def export(folder):
    sales = pd.read_csv(folder / "SID_data.csv", usecols=["date", "store", "item"])
    return sales.assign(sales=pd.read_csv(folder / "SID_target.csv").sales)


def plans(sales, folder):
    """The wall time of the whole command, and its results."""
    rng = np.random.default_rng(0)
    price = rng.uniform(2, 12, 50).round(2)
    prices = {"name": range(1, 51), "price": price, "cost": (price * rng.uniform(0.3, 0.7, 50)).round(2)}
    pd.DataFrame(prices).to_csv(folder / "prices.csv", index=False)
    sales.to_csv(folder / "sales.csv", index=False)
    (folder / "chain.yaml").write_text(MODEL)
    command = [sys.executable, "-m", "newsvar", "solve", folder / "chain.yaml", "--gap", GAP, "--jobs", str(CORES)]
    seconds, done = timed(lambda: subprocess.run([*command, "--json"], capture_output=True, check=False))
    return seconds, json.loads(done.stdout)


def auto_ets(sales):
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    series = pd.DataFrame(
        {"unique_id": sales.store * 100 + sales["item"], "ds": pd.to_datetime(sales.date), "y": sales.sales}
    )
    peer = StatsForecast([AutoETS(season_length=7)], "D", n_jobs=CORES)
    return timed(lambda: peer.forecast(df=series, h=1))[0]


def row(stores, seconds, results, against, met):
    planned = [result for result in results if result["orders"]]
    binding = sum(result["orders"] != result["unconstrained"]["orders"] for result in planned)
    gap = max(result["gap"] for result in planned)
    return [stores, f"{seconds:.1f} s", len(planned), binding, f"{gap:.2%}", against, "met" if met else "**missed**"]


if __name__ == "__main__":
    sales = export(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as scratch:
        ten, ten_results = plans(sales, Path(scratch))
        copies = pd.concat(sales.assign(store=sales.store + 10 * copy) for copy in range(10))
        hundred, hundred_results = plans(copies, Path(scratch))
    peer = auto_ets(sales)
    rows = [
        row(10, ten, ten_results, f"{peer / ten:.1f}x faster than AutoETS ({peer:.0f} s); goal 15x", peer >= 15 * ten),
        row(100, hundred, hundred_results, f"{hundred / ten:.1f}x the time of 10; goal 11x", hundred <= 11 * ten),
    ]
    header = ["stores", "time", "with a plan", "limit binds", "largest gap", "ratio", ""]
    publish("benchmarks.md", "chain", table(header, rows))
