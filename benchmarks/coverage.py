"""Does a limit asked for with `confidence` hold on new periods as often as it claims? On generated histories."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import newsvar
from benchmarks.common import publish, table
from newsvar.api import instances
from newsvar.api.problem import instance_of
from newsvar.base.clock import Clock
from newsvar.optimise import check
from newsvar.optimise.methods import scenario
from newsvar.optimise.methods.job import Job

CONFIDENCE = 0.9
LIMIT = 0.1
HISTORIES = 100
SETTINGS = [  # products, periods, correlation, measure
    (1, 200, 0.5, "var"),
    (3, 200, 0.5, "var"),
    (7, 300, 0.5, "var"),
    (7, 300, 0.1, "var"),
    (7, 1000, 0.5, "var"),
    (20, 500, 0.5, "var"),
    (7, 300, 0.5, "cvar"),
]


def trial(setting):
    """For each history: whether the plan keeps its limit on the population, with and without `confidence`."""
    size, periods, correlation, measure = setting
    rng = np.random.default_rng([size, periods])
    costs = rng.uniform(3, 9, size)
    means = rng.uniform(10, 60, size)
    columns = {"name": range(size), "cost": costs, "price": costs * rng.uniform(1.8, 2.8, size)}
    population = instances.sales(rng, 100_000, means, correlation)
    risk = vars(
        instances.with_binding_limit(newsvar.Problem(columns, history=population[:5000]), LIMIT, 0.2, measure).risk
    )
    truth = newsvar.Problem(columns, risk, history=population)
    kept = {None: [], CONFIDENCE: []}
    risks = []
    for _ in range(HISTORIES):
        history = population[rng.integers(len(population), size=periods)]
        for confidence, outcomes in kept.items():
            job = Job(
                instance_of(newsvar.Problem(columns, risk | {"confidence": confidence}, history=history)),
                Clock(30),
                quick=True,
            )
            if (outcome := scenario.METHOD.solve(job)).orders is not None:
                outcomes.append((new := newsvar.evaluate(truth, outcome.orders).risk).met)
                if confidence is None:
                    own = check.conclude(job, scenario.METHOD, outcome, job.clock).risk
                    risks.append([own.probability, own.new_periods, new.probability])
    shares = [f"{outcomes.count(False)} of {len(outcomes)}" for outcomes in kept.values()]
    return [size, f"{periods:,}", correlation, measure, *(f"{value:.1%}" for value in np.mean(risks, axis=0)), *shares]


if __name__ == "__main__":
    header = [
        "products",
        "periods",
        "correlation",
        "measure",
        "risk on the history",
        "estimate for new periods",
        "true risk",
        "plans over the limit",
        "with 90% confidence",
    ]
    with ProcessPoolExecutor() as pool:
        publish("benchmarks.md", "coverage", table(header, list(pool.map(trial, SETTINGS))))
