"""Every formulation on every route to a solver that is installed, over seeded two-product instances."""

import json
import subprocess
import sys
from pathlib import Path

import yaml

from benchmarks.common import publish, table
from newsvar.algebra.bench import VERDICTS
from newsvar.algebra.solvers.registry import load_solvers
from newsvar.base.paths import shipped

COUNT = 20


def by_route():
    """The shipped solvers file, with each executable as a solver of its own."""
    listed = yaml.safe_load(shipped("solvers.yaml").read_text())["solvers"]
    found = load_solvers(shipped("solvers.yaml"))
    return {
        name + " program" * (route["kind"] == "executable"): entry | {"routes": [route]}
        for name, entry in listed.items()
        for route, known in zip(entry["routes"], found[name].routes)
        if known.locate()
    }


if __name__ == "__main__":
    (folder := Path("bench-results")).mkdir(exist_ok=True)
    (file := folder / "solvers.yaml").write_text(yaml.safe_dump({"solvers": by_route()}, sort_keys=False))
    command = ["newsvar", "bench", "--count", str(COUNT), "--solvers-file", file, "--output", folder]
    subprocess.run([sys.executable, "-m", *command], check=True)
    summary = json.loads((folder / "runs.json").read_text())["summary"]
    keys = ["route", *VERDICTS]
    rows = [[*(row[key] for key in keys), f"{row['shifted_mean_seconds']:.2f}"] for row in summary]
    publish("benchmarks.md", "solvers", table([*keys, "mean s"], rows))
