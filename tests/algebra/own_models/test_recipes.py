"""Each recipe of the manual, against an enumeration or a published value."""

import itertools
import re

import numpy as np
import pytest
from scipy import optimize, signal, stats

from benchmarks.own_models.published import WETSUIT, interval_of
from tests.samples import ROOT

PAGE = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
START, *SECTIONS = PAGE.split("\n## ")
RECIPES = {section.split("\n")[0]: section for section in SECTIONS}
SHELF = np.array([[10, 6, 100, 20], [9, 5, 60, 15], [12, 8, 40, 8], [7, 4, 30, 6]])
DA, DB = np.array([[20, 35, 50, 65, 80], [60, 30, 45, 20, 35]])
A, B = np.array(list(itertools.product(range(0, 205, 5), repeat=2))).T[:, :, None]


def code_of(text):
    return re.search(r"```python\n(.*?)```", text, re.DOTALL)[1]


def shelf_mean(orders, rows):
    price, cost, mean, std = rows.T
    z = (orders - mean) / std
    return (price * (orders - std * (z * stats.norm.cdf(z) + stats.norm.pdf(z))) - cost * orders).sum()


def shelf_quantile(orders, rows, step=0.1):
    """By convolving what each product's unsold units lose."""
    edges = (np.arange(12_000) + 0.5) * step
    total = np.ones(1)
    for order, (price, _, mean, std) in zip(orders, rows):
        total = signal.fftconvolve(total, np.diff(stats.norm.sf(order - edges / price, mean, std), prepend=0))[
            : len(edges)
        ]
    return (rows[:, 0] - rows[:, 1]) @ orders - np.interp(0.95, np.cumsum(total), edges)


def best_shelf(sets, target, fee):
    values = []
    for chosen in sets:
        rows = SHELF[list(chosen)]
        limit = {"type": "ineq", "fun": lambda q, rows=rows: shelf_quantile(q, rows) - fee * len(rows) - target}
        found = optimize.minimize(
            lambda q, rows=rows: -shelf_mean(q, rows),
            rows[:, 2] - 1.2 * rows[:, 3],
            constraints=[limit],
            options={"maxiter": 25, "eps": 1e-3},
        )
        values += [-found.fun - fee * len(rows)] * bool(limit["fun"](found.x) > -1e-3)
    return max(values)


def pair_profits(stock_a=A, stock_b=B):
    return 9 * np.minimum(stock_a, DA) + stock_a - 6 * A + 8 * np.minimum(stock_b, DB) + stock_b - 4 * B


def random_yield():
    profits = pair_profits(A * np.array([1.0, 0.9, 0.6, 0.8, 0.7]))
    return profits.mean(axis=1)[(profits < 100).sum(axis=1) <= 1].max()


def substitution():
    switched = np.minimum(0.6 * np.maximum(DA - A, 0), np.maximum(B - DB, 0))
    return (pair_profits() + 8 * switched).mean(axis=1).max()


def shared_parts():
    motors, blades = np.array(list(itertools.product(range(130), range(230)))).T[:, :, None]
    earned = 0
    for made in np.arange(0, 80.5, 0.5):
        others = np.minimum(np.minimum(motors - made, blades - 2 * made), DB)
        earned = np.maximum(earned, np.where((others >= 0) & (made <= DA), 10 * made + 9 * others, 0))
    return (earned - 3 * motors - 1.5 * blades).mean(axis=1).max()


def lending():
    moves = (
        np.where((A + t >= 0) & (B - t >= 0), pair_profits(A + t, B - t) - 2 * abs(t), -np.inf)
        for t in range(-80, 85, 5)
    )
    return np.sort(np.max(list(moves), axis=0), axis=1)[:, :2].mean(axis=1).max()


def mean_and_variance():
    return (pair_profits().mean(axis=1) - 0.01 * pair_profits().var(axis=1)).max()


ANSWERS = {
    "Fixed costs": lambda: best_shelf([s for n in (2, 3, 4) for s in itertools.combinations(range(4), n)], 150, 100),
    "Choosing k of n products": lambda: best_shelf(itertools.combinations(range(4), 2), 350, 0),
    "Random yield": random_yield,
    "Substitution": substitution,
    "A second order": lambda: WETSUIT,
    "Products that share parts": shared_parts,
    "Two stores that lend each other stock": lending,
    "Mean and variance": mean_and_variance,
}
SLOW = ("Fixed costs", "A second order")


@pytest.mark.parametrize(
    "title", [pytest.param(title, marks=[pytest.mark.slow] * (title in SLOW)) for title in RECIPES]
)
def test_a_recipe_gives_its_answer(title):
    code = code_of(RECIPES[title])
    names = {}
    exec(code_of(START) + code, names)
    result = names["result"]
    printed = float(re.search(r"Answer: .* of ([\d,.]*\d)", RECIPES[title])[1].replace(",", ""))
    assert len(code.splitlines()) <= 15
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(printed, rel=1e-4))
    slack = interval_of(result) if title == "A second order" else None
    assert result.objective.value == pytest.approx(ANSWERS[title](), rel=2e-4, abs=slack)
