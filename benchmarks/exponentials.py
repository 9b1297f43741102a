"""Eq. 22 for two to six products: its algebra against `exact`, and the study of solvers by size.

With the arguments `algebra`, `local` or `global`, just that part. Further arguments go to `newsvar bench`.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from benchmarks.common import DOCS, publish, table
from newsvar import Problem, build_model
from newsvar.algebra import models
from newsvar.algebra.expressions import holds
from newsvar.api import instances
from newsvar.api.problem import instance_of

PROBLEMS = 100
PLANS = 10
STUDIES = {
    "local": ["--sizes", "3,4,5,6", "--count", "20", "--solvers", "bonmin"],
    "global": ["--sizes", "2,3,4,5", "--count", "5", "--solvers", "scip,couenne"],
}


def awkward_problem(seed):
    """Three to six products, whose rates are equal, close, drawn freely or far apart. Some have stock on hand."""
    rng = np.random.default_rng([7, seed])
    listed = instances.products(rng, 3 + seed // 4 % 4)
    count = len(listed)
    apart = [np.zeros(count), 10 ** rng.uniform(-12, -1, count), None, 10 ** rng.uniform(-1, 3, count)][seed % 4]
    for place, product in enumerate(listed):
        if apart is not None and rng.uniform() < 0.85:
            product["demand"]["mean"] = (1 + apart[place]) / (product["price"] - product["salvage"])
        product["on_hand"] = product["demand"]["mean"] * 0.1 * (rng.uniform() < 0.2)
    limit = float(10 ** rng.uniform(-3, np.log10(0.6)))
    return instances.with_binding_limit(Problem(listed), limit, rng.uniform(-0.3, 0.9))


def algebra_and_exact(problem, seed, count):
    """For plans within the model's linear rows: its risk, that of `exact`, and the error that `exact` states."""
    model = build_model(problem, "big-m")
    instance = instance_of(problem)
    high = np.minimum([order.ub for order in model.order.values()], 3 * instance.marginals.mean)
    rng = np.random.default_rng([8, seed])
    found = []
    for _ in range(1000 * count):
        orders = high * rng.uniform(0, 1, len(high)) * rng.uniform()
        models.start_at(model, orders)
        if holds(model.target_within_reach) and all(holds(row) for row in model.rest_at_least.values()):
            assert all(holds(row, 1) for rows in (model.rest_at_most, model.over_line) for row in rows.values())
            exact = instance.profit(orders).refined().chance_below(instance.limit.target)
            found.append((pyo.value(model.chance), *exact))
        if len(found) == count:
            break
    return found


def algebra():
    rows = []
    for kind, title in enumerate(("equal", "within 1e-12 to 0.1", "drawn freely", "up to 1,000 times apart")):
        seeds = range(kind, PROBLEMS, 4)
        found = np.array([pair for seed in seeds for pair in algebra_and_exact(awkward_problem(seed), seed, PLANS)])
        differences = np.abs(found[:, 0] - found[:, 1])
        rows.append([title, len(found), f"{differences.max():.1e}", f"{found[:, 2].max():.1e}"])
    header = ["rates", "plans", "largest difference in risk", "largest error that `exact` states"]
    publish("benchmarks.md", "algebra", table(header, rows))


def study(name, options):
    folder = Path("bench-results", name)
    command = ["bench", "--family", "exponentials", "--time-limit", "60", *STUDIES[name], "--output", folder, *options]
    subprocess.run([sys.executable, "-m", "newsvar", *command], check=True)
    keys = ["size", "route", "runs", "solved", "proved", "timeout"]
    rows = [
        [
            *(row[key] for key in keys),
            row["runs"] - row["solved"] - row["timeout"],
            f"{row['shifted_mean_seconds']:.2f}",
        ]
        for row in json.loads((folder / "runs.json").read_text())["by_size"]
    ]
    publish("benchmarks.md", f"{name} solvers", table(["products", *keys[1:], "wrong or crashed", "mean s"], rows))
    if name == "global":
        (DOCS / "images" / "profile.png").write_bytes((folder / "profile.png").read_bytes())


if __name__ == "__main__":
    for part in sys.argv[1:2] or ["algebra", "local"]:
        algebra() if part == "algebra" else study(part, sys.argv[2:])
