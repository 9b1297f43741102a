"""Small problems with terms, aimed at the breaks and minimums, and their answers by enumeration.

The enumeration shares no code with newsvar.
"""

import itertools
from typing import NamedTuple

import numpy as np

import newsvar

KINDS = ("var", "var", "var", "cvar", "none", "laws", "give_up", "objective")


class Truth(NamedTuple):
    """For each plan that keeps the ordering rules and the terms: its profit in each outcome, and what it spends."""

    plans: np.ndarray
    profits: np.ndarray
    weights: np.ndarray
    spend: np.ndarray


def goods(product, order):
    steps = [(0, product["cost"]), *product.get("price_breaks", {}).items()]
    if product.get("discount") != "incremental":
        return order * [cost for start, cost in steps if order >= start][-1]
    ends = [start for start, _ in steps[1:]] + [np.inf]
    return sum(cost * max(min(order, end) - start, 0) for (start, cost), end in zip(steps, ends))


def spend(model, plans):
    """NaN for a plan that breaks a term or the budget."""
    products = model["products"]
    tables = [np.array([goods(product, order) for order in range(61)]) for product in products]
    values = np.column_stack([table[plans[:, place]] for place, table in enumerate(tables)])
    total = values.sum(axis=1) + (plans > 0) @ [product.get("order_cost", 0.0) for product in products]
    for name, terms in model.get("suppliers", {}).items():
        own = [product.get("supplier") == name for product in products]
        value, used = np.round(values[:, own].sum(axis=1), 9), plans[:, own].any(axis=1)
        total = total + terms.get("order_cost", 0) * (used & (value < terms.get("free_from", np.inf)))
        total = np.where(used & (value < terms.get("min_value", 0)), np.nan, total)
    total = np.where((plans > 0).sum(axis=1) > model.get("max_products", 99), np.nan, total)
    return np.where(np.round(total, 9) > model.get("budget", np.inf), np.nan, total)


def allowed_orders(product):
    """With no max_order, well past every demand, break and minimum."""
    orders = range(0, product.get("max_order", 60) + 1, product.get("pack_size", 1))
    return [q for q in orders if q >= product.get("min_order", 0) and (q == 0 or q >= product.get("moq", 0))]


def outcomes(model):
    if "history" in model:
        return model["history"], np.full(len(model["history"]), 1 / len(model["history"]))
    laws = [product["demand"] for product in model["products"]]
    chances = np.prod(list(itertools.product(*(law["probabilities"] for law in laws))), axis=1)
    return np.array(list(itertools.product(*(law["values"] for law in laws)))), chances


def truth_of(model):
    products = model["products"]
    plans = np.array(list(itertools.product(*map(allowed_orders, products))), dtype=int).reshape(-1, len(products))
    paid = spend(model, plans)
    keeps = ~np.isnan(paid)
    for name, room in model.get("capacities", {}).items():
        stock = plans + [product.get("on_hand", 0) for product in products]
        keeps &= stock @ [product["uses"][name] for product in products] <= room
    plans, paid = plans[keeps], paid[keeps]
    demand, weights = outcomes(model)
    profits = np.zeros((len(plans), len(demand))) - paid[:, None]
    for place, product in enumerate(products):
        stock = plans[:, [place]] + product.get("on_hand", 0)
        sold = np.minimum(stock, demand[:, place])
        lost = product.get("shortage_penalty", 0) * (demand[:, place] - sold)
        profits += product["price"] * sold + product["salvage"] * (stock - sold) - lost
    return Truth(plans, profits, weights, paid)


def tail(truth, measure, share):
    ranks = np.argsort(truth.profits, axis=1)
    ranked, reached = np.take_along_axis(truth.profits, ranks, 1), np.cumsum(truth.weights[ranks], axis=1)
    if measure == "var":
        return ranked[np.arange(len(ranked)), (reached <= share + 1e-10).sum(axis=1)]
    return (ranked * np.diff(np.minimum(reached, share), prepend=0)).sum(axis=1) / share


def _product(rng, name, may_be_endless):
    cost = float(rng.integers(3, 9))
    product = {"name": name, "price": cost + float(rng.integers(-1, 9)), "cost": cost}
    product |= {"salvage": float(rng.integers(-1, 2)), "pack_size": int(rng.choice([1, 1, 1, 2, 3]))}
    starts = np.sort(rng.choice(np.arange(1, 22), rng.integers(0, 4), replace=False)).tolist()
    options = {
        "price_breaks": (0.75, {start: round(cost * (1 - 0.15 * tier), 2) for tier, start in enumerate(starts, 1)}),
        "discount": (0.35, "incremental"),
        "order_cost": (0.3, float(rng.integers(1, 15))),
        "supplier": (0.85, str(rng.choice(["mill", "dairy"]))),
        "moq": (0.12, int(rng.integers(2, 9))),
        "min_order": (0.08, int(rng.integers(1, 5))),
        "on_hand": (0.12, int(rng.integers(1, 5))),
        "shortage_penalty": (0.1, float(rng.integers(1, 4))),
        "max_order": (0.4 if may_be_endless else 1, int(rng.integers(8, 23))),
    }
    product |= {key: value for key, (chance, value) in options.items() if rng.uniform() < chance}
    return product | {"salvage": cost * 0.9} if "max_order" in product and rng.uniform() < 0.08 else product


def _with_terms(rng, model):
    """Thresholds and the budget often lie right on what some plan's goods come to."""
    products = model["products"]

    def some_value(chosen):
        return min(round(sum(goods(product, int(rng.integers(0, 16))) for product in chosen), 2), 90.0)

    model["suppliers"] = {}
    for name in sorted({product["supplier"] for product in products if "supplier" in product}):
        own = [product for product in products if product.get("supplier") == name]
        terms = {"order_cost": float(rng.integers(1, 20))} if rng.uniform() < 0.7 else {}
        terms |= {"free_from": some_value(own)} if terms and rng.uniform() < 0.7 else {}
        model["suppliers"][name] = terms | ({"min_value": some_value(own)} if rng.uniform() < 0.55 else {})
    if rng.uniform() < 0.3:
        model["budget"] = some_value(products) + float(rng.choice([0, 10, 40]))
    if rng.uniform() < 0.2:
        model["max_products"] = int(rng.integers(1, len(products) + 1))
    if rng.uniform() < 0.12:
        model["capacities"] = {"shelf": int(rng.integers(12, 40))}
        for product in products:
            product["uses"] = {"shelf": int(rng.integers(1, 3))}


def case(seed):
    """A model, and every plan of it. The target lies on what a plan reaches, or just beside it."""
    rng = np.random.default_rng([9, seed])
    kind = KINDS[seed % len(KINDS)]
    size = int(rng.choice([1, 2, 2, 3, 3, 3]))
    model = {"products": [_product(rng, "abc"[place], place == 0 or size < 3) for place in range(size)]}
    if kind == "laws":
        for product in model["products"]:
            values = np.sort(rng.choice(16, 4, replace=False)).tolist()
            chances = ((1 + rng.multinomial(16, [0.25] * 4)) / 20).tolist()
            product["demand"] = {"distribution": "discrete", "values": values, "probabilities": chances}
    else:
        model["history"] = rng.integers(0, 16, (int(rng.choice([10, 20, 30])), size)).astype(float)
        model["history"][0] += 1
    _with_terms(rng, model)
    truth = truth_of(model)
    share = float(rng.choice([0.1, 0.2, 0.25]))
    if kind == "none" or not len(truth.plans):
        return model, truth
    if kind == "give_up":
        return model | {"risk": {"give_up": float(rng.choice([0.02, 0.1, 0.3])), "probability": 0.1}}, truth
    measure = "cvar" if kind == "cvar" else "var"
    values = tail(truth, measure, share)
    loose = values[(truth.profits @ truth.weights).argmax()]
    target = round(float(rng.choice(values[values >= loose])), 6) + float(
        rng.choice([-1e-3, -1e-3, 1e-3, 0] if measure == "var" else [-1e-3, 1e-3])
    )
    if kind != "objective":
        return model | {"risk": {"target": target, "probability": share, "measure": measure}}, truth
    name = ("var", "cvar", "chance", {"expected_profit": 0.5, "cvar": 0.5})[seed // len(KINDS) % 4]
    risk = {"target": target} if name == "chance" else {"probability": share}
    return model | {
        "objective": name,
        "risk": risk | ({"target": target, "probability": share} if seed % 3 == 0 and name != "chance" else {}),
    }, truth


def values_of(model, truth):
    """The objective of each plan, with -inf for one that breaks the limit or the floor."""
    means = truth.profits @ truth.weights
    risk = model.get("risk", {})
    objective = model.get("objective")
    if "give_up" in risk:
        floor = means.max() - risk["give_up"] * abs(means.max())
        return np.where(means >= floor - 1e-9, tail(truth, "cvar", 3 * risk["probability"]), -np.inf)
    if objective == "chance":
        return (truth.profits >= risk["target"] - 1e-9) @ truth.weights
    values = means
    if objective is not None:
        values = tail(truth, "var" if objective == "var" else "cvar", risk["probability"])
        values = (values + means) / 2 if isinstance(objective, dict) else values
    if "target" not in risk:
        return values
    return np.where(
        tail(truth, risk.get("measure", "var"), risk["probability"]) >= risk["target"] - 1e-9, values, -np.inf
    )


def faults(model, truth, result):
    """What the result says that enumeration refutes."""
    values = values_of(model, truth) if len(truth.plans) else np.array([-np.inf])
    best = values.max()
    if result.orders is None:
        return ["infeasible, but there is a plan"] * bool(result.status == "infeasible" and best > -np.inf)
    places = np.flatnonzero((truth.plans == list(result.orders.values())).all(axis=1))
    if not len(places) or values[places[0]] == -np.inf:
        return ["the plan breaks a rule, a term or the limit"]
    own = places[0]
    scale = max(abs(best), 0.1 * abs((truth.profits @ truth.weights).max()), 1e-6)
    if "give_up" in model.get("risk", {}):
        scale = max(scale, abs((truth.profits @ truth.weights).max()))
    checks = {
        "profit": abs(result.expected_profit - truth.profits[own] @ truth.weights) > 1e-7,
        "spend": abs(result.spend - truth.spend[own]) > 1e-7,
        "objective": abs(result.objective.value - values[own]) > 1e-6,
        "optimal, but there is a better plan": result.status == "optimal" and best - values[own] > 1.01e-4 * scale,
        "bound": result.objective.bound is not None and result.objective.bound < best - 1e-5 * scale,
    }
    return [name for name, is_wrong in checks.items() if is_wrong]


def trial(seed, route=None):
    """Whether the verdict was proved, and the faults. A ``route`` is a formulation to solve it by."""
    model, truth = case(seed)
    problem = newsvar.Problem(**model)
    if route is None or not len(truth.plans):
        result = newsvar.solve(problem, time_limit=20)
    else:
        result = newsvar.solve_model(newsvar.build_model(problem, route), time_limit=20)
    return result.status in ("optimal", "infeasible"), faults(model, truth, result)
