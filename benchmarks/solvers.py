"""Every formulation on every solver, over 200 seeded two-product instances."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.common import DOCS, publish, table

if __name__ == "__main__":
    folder = Path("bench-results")
    subprocess.run([sys.executable, "-m", "newsvar", "bench", "--count", "200", "--output", folder], check=True)
    summary = json.loads((folder / "runs.json").read_text())["summary"]
    rows = [[f"{value:.3f}" if isinstance(value, float) else value for value in row.values()] for row in summary]
    publish("benchmarks.md", "solvers", table([key.replace("_seconds", " s") for key in summary[0]], rows))
    shutil.copyfile(folder / "profile.png", DOCS / "images" / "profile.png")
