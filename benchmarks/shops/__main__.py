"""Seven generated shops of realistic size: the profit, and how tight the bound is, within the default time limit."""

from pathlib import Path

import newsvar
from benchmarks.common import publish, table, timed

# The least profit, and the widest gap.
GOALS = {
    "history-100": (5402.63, 0.007),
    "history-300": (12244.87, 0.015),
    "counts-20": (1364.85, 0.005),
    "lognormal-20": (716.52, 0.005),
    "lognormal-200": (8713.92, 0.001),
    "copula-20": (1324.92, 0.025),
    "copula-100": (4360, 0.025),
}


def measure(name, least, widest):
    problem = newsvar.load(Path(__file__).with_name(f"{name}.yaml"))
    seconds, result = timed(lambda: newsvar.solve(problem))
    assert newsvar.evaluate(problem, result.orders).status == "feasible"
    profit = result.expected_profit
    likely = result.statistical_bound
    gap = result.gap if likely is None else likely / profit - 1
    met = round(profit, 2) >= least and gap <= widest
    return [
        f"`{name}`",
        f"{profit:,.2f}",
        f"{result.unconstrained.expected_profit / profit - 1:.2%}",
        f"{gap:.2%}" + ", statistical" * (likely is not None),
        f"{seconds:.0f} s",
        f"{least:,.2f}, {widest:.1%}",
        "met" if met else "**missed**",
    ]


if __name__ == "__main__":
    header = ["shop", "profit", "the unconstrained plan earns more by", "gap", "time", "goal: profit, gap", ""]
    publish("benchmarks.md", "shops", table(header, [measure(name, *goal) for name, goal in GOALS.items()]))
