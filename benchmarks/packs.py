"""200 products with packs, minimums and a budget: how close to a valid bound, within the default time limit."""

import newsvar
from benchmarks.common import publish, table, timed
from newsvar.analysis import instances

LAWS = [
    ("exponential",),
    ("exponential", "gamma", "normal"),
    ("normal", "uniform", "weibull"),
    ("gamma", "lognormal", "poisson"),
]


def measure(seed, laws):
    problem = instances.packed(seed, laws)
    seconds, result = timed(lambda: newsvar.solve(problem))
    assert newsvar.evaluate(problem, result.orders).status == "feasible"
    cost = 1 - result.expected_profit / result.unconstrained.expected_profit
    return [
        ", ".join(laws),
        f"{cost:.2%}",
        result.status,
        f"{result.gap:.3%}",
        f"{seconds:.1f} s",
        "met" if result.gap <= 0.005 and seconds <= 30 else "**missed**",
    ]


if __name__ == "__main__":
    rows = [measure(seed, laws) for seed, laws in enumerate(LAWS)]
    publish(
        "benchmarks.md",
        "packs",
        table(["demand", "cost of the risk limit", "status", "gap to the bound", "time", "goal: 0.5%"], rows),
    )
