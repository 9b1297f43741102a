"""Tables 1 to 3 of Özler, Tan and Karaesmen (2009), through the public API."""

from statistics import NormalDist

import numpy as np

import newsvar

SIZES = range(5, 55, 5)
DEVIATIONS = np.linspace(-3, 3, 11).round(1)
LIMITS = (0.01, 0.02, 0.03, 0.04, 0.05, 0.06)

# In percentage points: a row for each k, a column for each N.
PUBLISHED_TABLE_1 = np.array([
    [0.03, 0.01, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.01, 0.00],
    [0.06, 0.13, 0.10, 0.09, 0.10, 0.11, 0.06, 0.06, 0.05, 0.04],
    [0.51, 0.30, 0.27, 0.22, 0.19, 0.18, 0.15, 0.13, 0.10, 0.12],
    [0.62, 0.38, 0.26, 0.19, 0.19, 0.17, 0.08, 0.12, 0.13, 0.19],
    [0.27, 0.07, 0.06, 0.17, 0.16, 0.10, 0.02, 0.11, 0.01, 0.05],
    [1.28, 0.71, 0.60, 0.41, 0.44, 0.35, 0.28, 0.34, 0.32, 0.25],
    [1.15, 0.84, 0.60, 0.46, 0.39, 0.28, 0.33, 0.28, 0.32, 0.30],
    [0.16, 0.10, 0.02, 0.04, 0.02, 0.01, 0.01, 0.06, 0.05, 0.02],
    [0.53, 0.39, 0.35, 0.27, 0.22, 0.19, 0.19, 0.15, 0.14, 0.15],
    [0.82, 0.32, 0.24, 0.19, 0.17, 0.15, 0.11, 0.12, 0.11, 0.12],
    [0.13, 0.11, 0.08, 0.07, 0.05, 0.06, 0.05, 0.04, 0.04, 0.05],
])  # fmt: skip
PUBLISHED_MEANS_2 = (4.56, 1.88, 1.40, 1.39, 0.85, 0.62, 0.79, 0.23, 0.92, 0.26)


def exponential(size, price, cost, salvage, mean, **keys):
    columns = {"name": [f"p{n + 1}" for n in range(size)], "price": price, "cost": cost, "salvage": salvage}
    return newsvar.Problem(columns | {"distribution": "exponential", "mean": mean}, **keys)


def drawn(size, seed):
    """The recipe of Tables 2 and 3, with salvage c (1 - u3)."""
    u1, u2, u3, u4 = np.random.default_rng(seed).uniform(size=(4, size))
    return exponential(size, u1 * (1 + u2), u1, u1 * (1 - u3), 10 * u4)


def approximation_errors(problem):
    profit = newsvar.solve(problem).distribution
    return [100 * abs(profit.cdf(profit.mean + k * profit.std) - NormalDist().cdf(k)) for k in DEVIATIONS]


def table_1():
    return np.transpose([approximation_errors(exponential(size, 1, 0.5, 0.2, 10)) for size in SIZES])


def table_2():
    return np.transpose([approximation_errors(drawn(size, size)) for size in SIZES])


def table_3():
    problem = drawn(10, 1)
    for limit in LIMITS:
        limited = problem.replace(risk=newsvar.Risk(0, limit))
        yield limit, newsvar.solve(limited, "normal"), newsvar.solve(limited, "exact")
