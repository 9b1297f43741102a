"""The speed and memory goals, each as a ratio to a baseline measured in the same run."""

import csv
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from scipy import special

import newsvar
from benchmarks.common import publish, setting, table, timed
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.solvers.registry import candidates, load_solvers
from newsvar.algebra.solvers.run import run
from newsvar.api import instances
from newsvar.api.problem import instance_of
from newsvar.base.clock import Clock
from newsvar.base.paths import shipped
from newsvar.optimise.methods import normal
from newsvar.optimise.methods.job import Job

SIZE = 10_000
LIMIT = 0.01
COMMAND = [sys.executable, "-m", "newsvar"]
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], capture_output=True, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def catalogue(size, laws=("exponential",), budget_share=None):
    products = instances.products(np.random.default_rng(0), size, laws)
    problem = newsvar.Problem(products)
    if budget_share:
        orders = newsvar.solve(problem).orders
        problem = problem.replace(budget=budget_share * sum(p["cost"] * orders[p["name"]] for p in products))
    return products, instances.with_binding_limit(problem, LIMIT, 0.7)


def baseline(products, target):
    """What a careful user writes: the lifted normal NLP, started near the unconstrained plan, on Ipopt.

    Returns its time and its profit. The time leaves out newsvar's copy of the model, which that user would not make.
    """
    start = time.perf_counter()
    model = pyo.ConcreteModel()
    z = -special.ndtri(LIMIT)
    data = [(p["price"] - p["salvage"], p["cost"] - p["salvage"], p["demand"]["mean"]) for p in products]
    model.q = pyo.Var(
        range(len(data)), bounds=(0, None), initialize=lambda _, i: 0.9 * data[i][2] * np.log(data[i][0] / data[i][1])
    )
    model.std = pyo.Var(bounds=(0, None), initialize=len(data) ** 0.5)
    profit = sum(a * m * (1 - pyo.exp(-q / m)) - o * q for q, (a, o, m) in zip(model.q.values(), data))
    variance = sum(
        a**2 * m * (m * (1 - pyo.exp(-2 * q / m)) - 2 * q * pyo.exp(-q / m))
        for q, (a, _, m) in zip(model.q.values(), data)
    )
    model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    model.variance = pyo.Constraint(expr=variance <= model.std**2)
    model.risk = pyo.Constraint(expr=profit - z * model.std >= target)
    solver, route, place = candidates(load_solvers(), "ipopt", "nlp")[0]
    copying, program = timed(lambda: Program.of(model))
    copying += timed(lambda: program.model)[0]
    assert run(program, solver, replace(route, options={}), place, 600).status == "optimal"
    return time.perf_counter() - start - copying, pyo.value(model.profit)


def process(command):
    """Wall time and peak memory in GB. A child inherits its parent's peak, so a small process starts it."""
    measured = subprocess.check_output([sys.executable, "-c", MEASURE, *command], text=True)
    seconds, peak = map(float, measured.split())
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e6)


def from_csv(size, folder):
    products, problem = catalogue(size)
    with (folder / "products.csv").open("w", newline="") as stream:
        rows = ([p["name"], p["price"], p["cost"], p["salvage"], *p["demand"].values()] for p in products)
        csv.writer(stream).writerows([["name", "price", "cost", "salvage", "distribution", "mean"], *rows])
    (folder / "model.yaml").write_text(
        f"products: products.csv\nrisk: {{target: {problem.risk.target}, probability: {LIMIT}}}\n"
    )
    return min(process([*COMMAND, "solve", folder / "model.yaml", "--output", folder / "plan.csv"]) for _ in range(2))


def rows():
    def row(work, ours, theirs, ratio, goal, met):
        return [work, f"{ours:.3g} s", f"{theirs:.3g} s", ratio, goal, "met" if met else "**missed**"]

    def faster(work, ours, theirs, goal):
        return row(work, ours, theirs, f"{theirs / ours:,.1f}x faster", f"{goal}x", theirs / ours >= goal)

    products, problem = catalogue(SIZE)
    baseline(products[:50], -100)  # starts the solver's process, which the baseline is not charged for
    base, profit = min(baseline(products, problem.risk.target) for _ in range(2))
    seconds, outcome = timed(lambda: normal.METHOD.solve(Job(instance_of(problem), Clock(30))), 10)
    assert abs(newsvar.evaluate(problem, outcome.orders).expected_profit / profit - 1) < 1e-6
    yield faster("`normal`, 10,000 exponential products, optimisation alone", seconds, base, 300)

    seconds, result = timed(lambda: newsvar.solve(problem, "exact"), 3)
    assert result.status == "optimal" and result.expected_profit < result.unconstrained.expected_profit
    yield faster("`exact`, the same products, proved and checked", seconds, base, 5)

    _, mixed = catalogue(SIZE, ("gamma", "normal", "lognormal"), 0.9)
    seconds, result = timed(lambda: newsvar.solve(mixed, "exact"), 2)
    assert result.risk.met and result.resources[0].gain and result.risk.probability > 0.99 * LIMIT
    yield faster("`exact`, 10,000 gamma, normal and lognormal products, with a budget", seconds, base, 1)

    with tempfile.TemporaryDirectory() as folder:
        (small, _) = from_csv(SIZE, Path(folder))
        (large, memory) = from_csv(10 * SIZE, Path(folder))
    met = large <= 12 * small and memory < 2
    yield row(
        "100,000 products from a CSV through the command, against 10,000",
        large,
        small,
        f"{large / small:.1f}x the time, {memory:.2f} GB",
        "12x, 2 GB",
        met,
    )

    pairs = [
        pair
        for pair in map(instances.pair, range(30))
        if (plan := newsvar.solve(pair)).orders and plan.expected_profit < plan.unconstrained.expected_profit
    ]
    auto, scip = (
        statistics.median(timed(lambda pair=pair, route=route: newsvar.solve(pair, *route), 3)[0] for pair in pairs)
        for route in (("auto",), ("big-m", "scip"))
    )
    yield faster(f"two products under `auto` against `big-m` on SCIP, median of {len(pairs)}", auto, scip, 10)

    example = [*COMMAND, "solve", shipped("models") / "two-products.yaml"]
    imports = [sys.executable, "-c", "import pyomo.environ, scipy.special"]
    ours, theirs = np.min([[process(example)[0], process(imports)[0]] for _ in range(7)], axis=0)
    yield row(
        "`newsvar solve` on the README's example, against importing `pyomo.environ` and `scipy.special`",
        ours,
        theirs,
        f"{ours / theirs:.2f}x the time",
        "1.5x",
        ours <= 1.5 * theirs,
    )


if __name__ == "__main__":
    publish(
        "benchmarks.md",
        "speed",
        table(["work", "newsvar", "baseline", "ratio", "goal", ""], list(rows())) + f"\n\n{setting()}",
    )
