"""Seeded random models, as a model file's keys."""

import numpy as np

from tests import oracles

LAWS = [
    {"distribution": "exponential", "mean": 7},
    {"distribution": "normal", "mean": 20, "std": 5},
    {"distribution": "gamma", "mean": 9, "std": 4},
    {"distribution": "gamma", "mean": 4, "std": 6},
    {"distribution": "lognormal", "mean": 8, "std": 12},
    {"distribution": "truncated_normal", "mean": 3, "std": 6},
    {"distribution": "truncated_normal", "mean": -9, "std": 3, "low": 1, "high": 4},
    {"distribution": "uniform", "low": 2, "high": 11},
    {"distribution": "weibull", "shape": 0.8, "scale": 5},
    {"distribution": "weibull", "shape": 3, "scale": 12},
    {"distribution": "scipy", "name": "pareto", "b": 2.5, "scale": 3},
    {"distribution": "scipy", "name": "triang", "c": 0.3, "loc": 2, "scale": 10},
    {"distribution": "scipy", "name": "logistic", "loc": 15, "scale": 2},
]
COUNTS = [
    {"distribution": "poisson", "mean": 4.5},
    {"distribution": "negative_binomial", "mean": 6, "std": 4},
    {"distribution": "discrete", "values": [0, 3, 7, 12], "probabilities": [0.1, 0.4, 0.3, 0.2]},
    {"distribution": "scipy", "name": "binom", "n": 20, "p": 0.3},
]


def priced(rng, number, **keys):
    cost = round(rng.uniform(1, 6), 2)
    prices = {
        "price": round(cost * rng.uniform(1.2, 2.6), 2),
        "cost": cost,
        "salvage": round(cost * rng.uniform(-0.2, 0.8), 2),
    }
    return {"name": f"p{number}", **prices, **keys}


def mixed_products(rng, size, laws=LAWS, penalties=0.3):
    products = [priced(rng, number, demand=laws[rng.integers(len(laws))]) for number in range(size)]
    for product in products:
        if rng.uniform() < penalties:
            product["shortage_penalty"] = round(rng.uniform(0, 3), 2)
    return products


def add_rules(rng, model, chance=0.35):
    """Each ordering key, on some of the products."""
    options = {
        "pack_size": [2, 3],
        "moq": [3, 5, 6],
        "min_order": [1, 2, 3],
        "max_order": [4, 6, 9],
        "on_hand": [1, 2, 2.5],
        "shortage_penalty": [0.5, 2],
    }
    for product in model["products"]:
        product |= {key: float(rng.choice(values)) for key, values in options.items() if rng.uniform() < chance}
    if rng.uniform() < 0.5:
        model["budget"] = round(sum(product["cost"] for product in model["products"]) * rng.uniform(2, 6), 2)
    if rng.uniform() < 0.4:
        for product in model["products"]:
            product["uses"] = {"shelf": float(rng.choice([0.5, 1, 2]))}
        model["capacities"] = {"shelf": float(rng.integers(4, 8) * len(model["products"]))}
    return model


def small_whole_model(seed):
    """Few enough plans and outcomes to list them all, with a limit that mostly binds."""
    rng = np.random.default_rng([7, seed])
    products = [priced(rng, number) for number in range(rng.choice([1, 2, 3, 3, 4]))]
    model = {"products": products}
    if seed % 2:
        model["history"] = rng.binomial(12, rng.beta(3, 3, (rng.integers(8, 60), 1)), None).dot(
            np.ones((1, len(products)))
        )
        model["history"] = np.clip(model["history"] + rng.integers(-3, 4, model["history"].shape), 0, 12).tolist()
    for product in products if "history" not in model else ():
        values = np.sort(rng.choice(13, rng.integers(2, 6), replace=False))
        product["demand"] = {
            "distribution": "discrete",
            "values": values.tolist(),
            "probabilities": rng.dirichlet(np.ones(len(values))).tolist(),
        }
    add_rules(rng, model)
    odd = products[0]
    if rng.uniform() < 0.2:  # real catalogues break price > cost > salvage
        odd |= [
            {"price": odd["cost"] / 2},
            {"salvage": odd["cost"] + 0.3, "max_order": 9},
            {"salvage": odd["price"] + 3, "max_order": 6},
        ][rng.integers(3)]
    share = float(rng.choice([0.05, 0.1, 0.2, 0.3]))
    measure = str(rng.choice(["var", "var", "cvar"]))

    def value(profits, weights):
        order = np.argsort(profits)
        quantile = profits[order][np.searchsorted(np.cumsum(weights[order]), share + 1e-12)]
        return quantile if measure == "var" else oracles.tail_mean(profits, weights, share)

    scored = [(profits @ weights, value(profits, weights)) for _, profits, weights in oracles.all_plans(model, 15)] or [
        (0, 0)
    ]
    loose = max(scored)[1]
    tight = max(value for _, value in scored)
    target = rng.choice([tight, tight + 0.5, *(loose + rng.uniform(size=4) * (tight - loose))])
    return model | {"risk": {"target": float(target), "probability": share, "measure": measure}}, tight
