"""200 products with packs, minimums and a budget: how close to a valid bound, within the default time limit."""

import newsvar
from benchmarks.common import publish, table, timed
from newsvar.api import instances

SETTINGS = [  # laws, scale of demand, tightness of the target
    (("exponential", "gamma", "normal"), 10, 0.5),
    (("normal", "uniform", "weibull"), 10, 0.9),
    (("gamma", "lognormal", "poisson"), 10, 0.5),
    (("exponential",), 10, 0.5),
    (("exponential",), 50, 0.9),
    (("exponential", "gamma", "normal"), 50, 0.9),
    (("exponential",), 10, 0.9),
    (("exponential", "lognormal"), 50, 0.9),
]


def measure(seed, laws, scale, tightness):
    problem = instances.packed(seed, laws, scale, tightness)
    seconds, result = timed(lambda: newsvar.solve(problem))
    assert newsvar.evaluate(problem, result.orders).status == "feasible"
    cost = 1 - result.expected_profit / result.unconstrained.expected_profit
    goal = "met" if result.gap <= 0.005 and seconds <= 30 else "**missed**"
    return [", ".join(laws), 5 * scale, tightness, f"{cost:.2%}", f"{result.gap:.2%}", f"{seconds:.1f} s", goal]


if __name__ == "__main__":
    header = [
        "distributions",
        "mean demand",
        "tightness",
        "cost of the risk limit",
        "gap to the bound",
        "time",
        "goal: 0.5%",
    ]
    publish("benchmarks.md", "packs", table(header, [measure(seed, *rest) for seed, rest in enumerate(SETTINGS)]))
