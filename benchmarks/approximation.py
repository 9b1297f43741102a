"""The normal approximation against the exact method, by number of products and risk limit."""

import numpy as np

import newsvar
from benchmarks.common import publish, table
from newsvar.api import instances

SIZES = (3, 10, 30, 100, 1000)
LIMITS = (0.001, 0.01, 0.05)
CATALOGUES = 8
FAMILIES = {"exponential": ("exponential",), "bell-shaped": ("gamma", "normal", "weibull")}


def compare(laws, size, limit):
    risks = []
    gains = []
    for seed in range(CATALOGUES):
        problem = instances.with_binding_limit(
            newsvar.Problem(instances.products(np.random.default_rng(seed), size, laws)), limit, 0.5
        )
        normal = newsvar.solve(problem, "normal")
        exact = newsvar.solve(problem, "exact")
        if normal.orders:
            risks.append(100 * normal.risk.probability)
            gains.append(100 * (normal.expected_profit / exact.expected_profit - 1))
    return [
        f"{size:,}",
        f"{100 * limit:g}%",
        f"{min(risks):.2f} to {max(risks):.2f}%",
        f"{min(gains):+.2f} to {max(gains):+.2f}%",
        CATALOGUES - len(risks),
    ]


if __name__ == "__main__":
    header = [
        "products",
        "limit",
        "true risk of the normal plan",
        "its profit against the exact plan's",
        "no normal plan",
    ]
    for name, laws in FAMILIES.items():
        publish(
            "normal-approximation.md",
            name,
            table(header, [compare(laws, size, limit) for size in SIZES for limit in LIMITS]),
        )
