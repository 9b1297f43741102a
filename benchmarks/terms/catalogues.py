"""Catalogues with three tiers and a supplier for each eight products, and the plain scenario MILP for them."""

import numpy as np
from scipy import optimize, sparse

import newsvar

LIMIT = 0.05
SAMPLES = 200


def _keys(seed, size):
    rng = np.random.default_rng([10, size, seed])
    products = []
    for number in range(size):
        cost = round(rng.uniform(5, 50), 2)
        mean = round(rng.uniform(20, 200), 1)
        first = round(mean * rng.uniform(0.6, 1.2))
        breaks = {
            first: round(cost * rng.uniform(0.92, 0.97), 2),
            round(first * rng.uniform(1.3, 2)): round(cost * rng.uniform(0.82, 0.9), 2),
        }
        products.append(
            {"name": f"p{number}", "price": round(cost * rng.uniform(1.3, 2.2), 2), "cost": cost}
            | {"salvage": round(cost * rng.uniform(0, 0.5), 2), "supplier": f"s{number // 8}", "price_breaks": breaks}
            | {"demand": {"distribution": "gamma", "mean": mean, "std": round(mean * rng.uniform(0.25, 0.7), 1)}}
        )
    suppliers = {}
    for start in range(0, size, 8):
        value = sum(product["cost"] * product["demand"]["mean"] for product in products[start : start + 8])
        shares = {"order_cost": (0.01, 0.04), "free_from": (0.7, 1.2), "min_value": (0.3, 0.8)}
        suppliers[f"s{start // 8}"] = {key: round(value * rng.uniform(*ends)) for key, ends in shares.items()}
    return {"products": products, "suppliers": suppliers}


def catalogue(seed, size):
    """Its keys, with a target halfway from what the unconstrained plan reaches to the highest that is found."""
    keys = _keys(seed, size)
    problem = newsvar.Problem(**keys)
    loose = newsvar.solve(problem, gap=0.001).quantile(LIMIT)
    tight = newsvar.solve(
        problem.replace(objective="var", risk={"probability": LIMIT}), gap=0.9, time_limit=8
    ).quantile(LIMIT)
    return keys | {"risk": {"target": round((loose + tight) / 2, 1), "probability": LIMIT}}


class _Milp:
    def __init__(self):
        self.gains, self.highs, self.whole, self.cells, self.sides = [], [], [], [], []

    def column(self, high, gain=0.0, whole=False):
        self.gains.append(gain), self.highs.append(high), self.whole.append(whole)
        return len(self.gains) - 1

    def row(self, terms, low=-np.inf, high=np.inf):
        self.cells += [(weight, len(self.sides), column) for column, weight in terms]
        self.sides.append((low, high))

    def solve(self, seconds):
        weights, *places = zip(*self.cells)
        rows = optimize.LinearConstraint(sparse.csr_array((weights, places)), *np.transpose(self.sides))
        bounds = optimize.Bounds(0, self.highs)
        options = {"time_limit": seconds}
        return optimize.milp(
            -np.array(self.gains), integrality=self.whole, bounds=bounds, constraints=rows, options=options
        ).x


def plain_milp(keys, seconds):
    """The textbook model on HiGHS: a sales variable for each sample and product, and one big M. None with no plan."""
    rng = np.random.default_rng(0)
    milp = _Milp()
    orders, values, profits = [], {name: [] for name in keys["suppliers"]}, [[] for _ in range(SAMPLES)]
    used = {name: milp.column(1, -terms["order_cost"], True) for name, terms in keys["suppliers"].items()}
    certain = [(used[name], -terms["order_cost"]) for name, terms in keys["suppliers"].items()]
    big_m = keys["risk"]["target"]
    for product in keys["products"]:
        mean, std = product["demand"]["mean"], product["demand"]["std"]
        demand = rng.gamma((mean / std) ** 2, std**2 / mean, SAMPLES)
        starts, costs = zip((0, product["cost"]), *product["price_breaks"].items())
        ends = [*(start - 1e-4 for start in starts[1:]), max(demand.max(), starts[-1])]
        units = [milp.column(end, product["salvage"] - cost) for end, cost in zip(ends, costs)]
        chosen = [milp.column(1, whole=True) for _ in starts]
        for amount, tier, start, end in zip(units, chosen, starts, ends):
            milp.row([(amount, 1), (tier, -end)], high=0)
            milp.row([(amount, 1), (tier, -start)], low=0)
        milp.row([*((tier, 1) for tier in chosen), (used[product["supplier"]], -1)], high=0)
        margin = product["price"] - product["salvage"]
        for profit, level in zip(profits, demand):
            profit.append((sold := milp.column(level, margin / SAMPLES), margin))
            milp.row([(sold, 1), *((amount, -1) for amount in units)], high=0)
        certain += [(amount, product["salvage"] - cost) for amount, cost in zip(units, costs)]
        values[product["supplier"]] += zip(units, costs)
        orders.append(units)
        big_m += product["cost"] * ends[-1]
    for name, terms in keys["suppliers"].items():
        certain.append((waived := milp.column(1, terms["order_cost"], True), terms["order_cost"]))
        milp.row([(waived, 1), (used[name], -1)], high=0)
        milp.row([*values[name], (used[name], -terms["min_value"] - 1e-3)], low=0)
        milp.row([*values[name], (waived, -terms["free_from"] - 1e-3)], low=0)
    missed = [milp.column(1, whole=True) for _ in profits]
    for profit, miss in zip(profits, missed):
        milp.row([*profit, *certain, (miss, big_m)], low=keys["risk"]["target"])
    milp.row([(miss, 1) for miss in missed], high=LIMIT * SAMPLES)
    found = milp.solve(seconds)
    return None if found is None else np.round([found[units].sum() for units in orders], 6).clip(0)
