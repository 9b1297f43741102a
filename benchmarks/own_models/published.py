"""Models from other authors, each with its answer. docs/benchmarks.md names the sources."""

import random
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from newsvar import Problem, Product, build_model, solve, solve_model


class Case(NamedTuple):
    """``run`` returns a result, whose objective should be ``value``."""

    name: str
    run: object
    value: float
    orders: tuple | None = None


def draws():
    """The demand of AMPL's notebook."""
    generator = random.Random(100)
    return np.array([max(generator.normalvariate(400, 100), 0) for _ in range(10_000)])


def on_draws(objective):
    return Problem([Product("paper", 15, 2, -3)], history=draws()[:, None], objective=objective)


def pop_up_shop():
    weather = pd.DataFrame({"shirts": [650, 400, 200], "chance": [0.1, 0.6, 0.3]})
    return solve(Problem([Product("shirts", 40, 12, 2)], history={"file": weather, "columns": {"weight": "chance"}}))


def cabin(service_levels):
    classes = {"F": (3, 2), "B": (2, 1.5), "E": (1, 1)}
    seats = [Product(name, price, 0, pack_size=1, uses={"cabin": room}) for name, (price, room) in classes.items()]
    history = np.array([(20, 50, 200), (10, 24, 175), (6, 10, 150)])
    model = build_model(Problem(seats, history=history, capacities={"cabin": 200}), "scenario")
    if service_levels:
        model.first = pyo.Constraint(expr=model.order["F"] >= 20.215)
        model.business = pyo.Constraint(expr=model.order["F"] + model.order["B"] >= 67.128)
    return solve_model(model)


def farmer(objective=None, floor=None):
    """An order is acres, and the stock is the harvest. Beets sell at 36 up to their quota, and at 10 beyond."""
    crops = {"wheat": (238, 150, 170, 200), "corn": (210, 230, 150, 240), "beets": (36, 260, 10, 6000)}
    products = [
        Product(name, price, cost, salvage, uses={"land": 1}) for name, (price, cost, salvage, _) in crops.items()
    ]
    needs = np.tile([need for *_, need in crops.values()], (3, 1))
    risk = None if floor is None else {"target": floor, "probability": 0.1}
    model = build_model(
        Problem(products, risk, history=needs, capacities={"land": 500}, objective=objective), "two-stage"
    )
    for s, harvest in enumerate([(3, 3.6, 24), (2.5, 3, 20), (2, 2.4, 16)]):
        for name, tons in zip(crops, harvest):
            model.stock[name, s] = tons * model.order[name]
    model.extra_cost = 238 * 200 + 210 * 240  # what the feed would cost, which each ton that is grown saves
    return solve_model(model)


def wetsuit(samples=5000):
    demand = {"distribution": "normal", "mean": 3192, "std": 1181}
    model = build_model(Problem([Product("wetsuit", 190, 110, 90, demand)]), "two-stage", samples=samples, seed=1)
    model.reorder = pyo.Var(model.scenarios, domain=pyo.NonNegativeReals)
    for s in model.scenarios:
        model.stock["wetsuit", s] += model.reorder[s]
        model.profit[s] -= 132 * model.reorder[s]
    return solve_model(model)


def interval_of(result):
    """The half width that the warning on a sample gives."""
    return float(re.search(r"± ([\d,.]+)", " ".join(result.warnings))[1].replace(",", ""))


WETSUIT = 235_606.92
WORST = {"var": 1, "level": 1e-6}
MIX = {"expected_profit": 0.5, "cvar": 0.5, "level": 0.25}
CASES = [
    Case("10,000 samples, mean", lambda: solve(on_draws(None)), 4622.357933, (461.235278,)),
    Case("the same, worst case", lambda: solve(on_draws(WORST)), 504.407749, (38.800596,)),
    Case("the same, VaR", lambda: solve(on_draws({"var": 1, "level": 0.25})), 4354.777637, (334.982895,)),
    Case("the same, CVaR", lambda: solve(on_draws({"cvar": 1, "level": 0.25})), 3339.487466, (310.865760,)),
    Case("the same, half mean and half CVaR", lambda: solve(on_draws(MIX)), 3730.113165, (387.381740,)),
    Case("pop-up shop, with weights", pop_up_shop, 8920, (400,)),
    Case("aircraft cabin", lambda: cabin(service_levels=False), 628 / 3),
    Case("the same, with service levels", lambda: cabin(service_levels=True), 177, (21, 47, 87)),
    Case("farmer, mean", farmer, 108_390, (170, 80, 250)),
    Case("the same, worst year", lambda: farmer(WORST), 59_950, (100, 25, 375)),
    Case("the same, mean with 59,950 in every year", lambda: farmer(floor=59_950), 86_600, (100, 25, 375)),
    Case("the same, mean with 56,800 in every year", lambda: farmer(floor=56_800), 107_100, (100, 100, 300)),
]
