"""Seven generated shops of realistic size: the profit, and how tight the bound is, within the default time limit."""

from pathlib import Path

import newsvar
from benchmarks.common import publish, table, timed

WIDEST_GAPS = {
    "history-100": 0.007,
    "history-300": 0.015,
    "counts-20": 0.005,
    "lognormal-20": 0.005,
    "lognormal-200": 0.001,
    "copula-20": 0.025,
    "copula-100": 0.025,
}


def measure(name, widest):
    problem = newsvar.load(Path(__file__).with_name(f"{name}.yaml"))
    seconds, result = timed(lambda: newsvar.solve(problem))
    assert newsvar.evaluate(problem, result.orders).status == "feasible"
    profit = result.expected_profit
    likely = result.statistical_bound
    gap = result.gap if likely is None else likely / profit - 1
    return [
        f"`{name}`",
        f"{profit:,.2f}",
        f"{result.unconstrained.expected_profit / profit - 1:.2%}",
        f"{gap:.2%}" + ", statistical" * (likely is not None),
        f"{seconds:.0f} s",
        f"{widest:.1%}",
        "met" if gap <= widest else "**missed**",
    ]


if __name__ == "__main__":
    header = ["shop", "profit", "the unconstrained plan earns more by", "gap", "time", "goal for the gap", ""]
    publish("benchmarks.md", "shops", table(header, [measure(*entry) for entry in WIDEST_GAPS.items()]))
