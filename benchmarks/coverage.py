"""Does a limit asked for with `confidence` hold on new periods as often as it claims? On generated histories."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import newsvar
from benchmarks.common import publish, table
from newsvar.analysis import instances
from newsvar.clock import Clock
from newsvar.methods import check, routes
from newsvar.methods.job import Job

CONFIDENCE, LIMIT, HISTORIES = 0.9, 0.1, 100
SETTINGS = [(1, 200, "var"), (3, 150, "var"), (7, 300, "var"), (7, 1000, "var"), (20, 500, "var"), (7, 300, "cvar")]


def trial(setting):
    """For each history: whether the plan keeps its limit on the population, with and without `confidence`."""
    size, periods, measure = setting
    rng = np.random.default_rng([size, periods])
    costs, means = rng.uniform(3, 9, size), rng.uniform(10, 60, size)
    columns = {"name": range(size), "cost": costs, "price": costs * rng.uniform(1.8, 2.8, size)}
    population = instances.sales(rng, 100_000, means, 0.3)
    truth = newsvar.Problem(columns, history=population)
    # The unconstrained plan misses this target half as often again as the limit allows.
    free = newsvar.solve(truth).distribution
    risk = {
        "target": (free.quantile if measure == "var" else free.tail_mean)(1.5 * LIMIT),
        "probability": LIMIT,
        "measure": measure,
    }
    truth, kept, risks = truth.replace(risk=risk), {None: [], CONFIDENCE: []}, []
    for _ in range(HISTORIES):
        history = population[rng.integers(len(population), size=periods)]
        for confidence, outcomes in kept.items():
            job = Job(
                newsvar.Problem(columns, risk | {"confidence": confidence}, history=history), Clock(30), quick=True
            )
            if (outcome := routes.run_method(job, "scenario")).orders is not None:
                outcomes.append((new := newsvar.evaluate(truth, outcome.orders).risk).met)
                if confidence is None:
                    own = check.conclude(job, "scenario", outcome, job.clock).risk
                    risks.append([own.probability, own.new_periods, new.probability])
    shares = [f"{np.mean(outcomes):.0%} of {len(outcomes)}" for outcomes in kept.values()]
    return [size, f"{periods:,}", measure, *(f"{value:.1%}" for value in np.mean(risks, axis=0)), *shares]


if __name__ == "__main__":
    header = [
        "products",
        "periods",
        "measure",
        "risk on the history",
        "estimate for new periods",
        "true risk",
        "limit holds, plain",
        "with 90% confidence",
    ]
    with ProcessPoolExecutor() as pool:
        publish("benchmarks.md", "coverage", table(header, list(pool.map(trial, SETTINGS))))
