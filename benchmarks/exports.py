"""The whole `solve` on a large export of generated receipts, against `pandas.read_csv` and a pivot."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import publish, table

PRODUCTS = 50
DAYS = 730
MILLION = 1_000_000
STAMPS = {"2025-03-12 08:15:00": "%Y-%m-%d %H:%M:%S", "12.03.2025 08:15": "%d.%m.%Y %H:%M", "epoch seconds": "%s"}
BASELINE = """
import sys, pandas as pd
sales = pd.read_csv(sys.argv[1])
how = {"unit": "s"} if sys.argv[2] == "%s" else {"format": sys.argv[2]}
sales["day"] = pd.to_datetime(sales["Time"], **how).dt.normalize()
print(sales.pivot_table("Qty", "day", "Item", "sum", fill_value=0).shape)
"""
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], capture_output=True, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


def measured(*command, repeats=3):
    """CPU seconds, imports included, and peak memory in GB."""
    runs = [subprocess.check_output([sys.executable, "-c", MEASURE, sys.executable, *command]) for _ in range(repeats)]
    seconds, peak = min(tuple(map(float, run.split())) for run in runs)
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e6)


def write(folder, millions, style):
    rng = np.random.default_rng(0)
    span = DAYS * 86_400 // millions
    for part in range(millions):
        seconds = 1_672_531_200 + part * span + np.sort(rng.integers(span, size=MILLION))
        item = rng.integers(PRODUCTS, size=MILLION)
        quantity = rng.integers(1, 5, MILLION)
        columns = {
            "Receipt": part * MILLION + np.arange(MILLION),
            "Time": seconds if style == "%s" else pd.to_datetime(seconds, unit="s").strftime(style),
            "Item": np.char.add("item ", item.astype(str)),
            "Qty": quantity,
            "Total": 2.5 * quantity,
        }
        pd.DataFrame(columns).to_csv(folder / "sales.csv", index=False, header=not part, mode="a" if part else "w")
    (folder / "prices.csv").write_text("name,price,cost\n" + "".join(f"item {n},2.5,1\n" for n in range(PRODUCTS)))
    (folder / "model.yaml").write_text("products: prices.csv\nhistory: sales.csv\n")


def row(folder, millions, example):
    write(folder, millions, STAMPS[example])
    repeats = 3 if millions == 1 else 1
    seconds, memory = measured("-m", "newsvar", "solve", folder / "model.yaml", repeats=repeats)
    base, base_memory = measured("-c", BASELINE, folder / "sales.csv", STAMPS[example], repeats=repeats)
    met = seconds <= 1.25 * base and memory < 1
    ours = f"{seconds:.2f} s, {memory:.2f} GB"
    theirs = f"{base:.2f} s, {base_memory:.2f} GB"
    return [f"{millions * MILLION:,}", example, ours, theirs, f"{seconds / base:.2f}", "met" if met else "**missed**"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        rows = [row(Path(name), *entry) for entry in [*((1, example) for example in STAMPS), (10, next(iter(STAMPS)))]]
    header = ["receipts", "time stamps", "newsvar", "pandas", "CPU time against pandas", "goal: 1.25, and 1 GB"]
    publish("benchmarks.md", "exports", table(header, rows))
