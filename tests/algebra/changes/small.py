"""A history small enough to try every plan on, and two products."""

import itertools

import numpy as np

from newsvar import Problem, Risk, build_model

NAMES = ["a", "b", "c"]
PRICE, COST, SALVAGE = np.array([[10.0, 8, 6], [5, 3, 4], [1, 0, 2]])
COLUMNS = {"name": NAMES, "price": PRICE, "cost": COST, "salvage": SALVAGE}
DEMAND = np.round(np.random.default_rng(11).gamma(3, [4, 3, 5], size=(20, 3)))
PLANS = np.array(list(itertools.product(*(range(int(top) + 1) for top in DEMAND.max(0)))), float)
PROFITS = np.minimum(PLANS[:, None], DEMAND) @ (PRICE - SALVAGE) - (PLANS @ (COST - SALVAGE))[:, None]
A, B, C = PLANS.T
LIMIT = Risk(30, 0.1)


def build(risk=LIMIT, **columns):
    return build_model(Problem(COLUMNS | columns, risk, history=DEMAND), "scenario")


def best(allowed=True, probability=0.1, target=30, value=None, profits=PROFITS):
    """By enumeration: the highest value, or mean profit, of the allowed plans within the limit."""
    kept = allowed & ((profits < target).mean(1) <= probability)
    return np.where(kept, profits.mean(1) if value is None else value, -np.inf).max()


def solvers_file(write, route):
    """The arguments that choose a global solver with this one route."""
    solver = {"classes": ["LP", "MILP", "NLP", "MINLP"], "global": True, "routes": [route]}
    return {"solver": "mine", "solvers_file": write("solvers.json", {"solvers": {"mine": solver}})}
