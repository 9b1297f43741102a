"""Seeded problems aimed at the edges, each with plans that are known to keep its limit."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from benchmarks.soundness import truth
from tests import oracles


class Case(NamedTuple):
    model: dict
    truth: Any
    witnesses: list  # plans that keep the rules, and perhaps the limit


def _round(rng, low, high, digits=2):
    return round(float(rng.uniform(low, high)), digits)


def _log_concave(rng):
    mean = _round(rng, 8, 100, 0)
    spread = rng.uniform(0.12, 0.6)
    std = round(mean * spread, 1)
    return [
        {"distribution": "exponential", "mean": mean},
        {"distribution": "normal", "mean": mean, "std": round(std / 1.8, 1)},
        {"distribution": "normal", "mean": mean, "std": round(std / 1.8, 1)},
        {"distribution": "gamma", "mean": mean, "std": round(1.6 * std, 1)},
        {"distribution": "truncated_normal", "mean": mean, "std": 2 * std},
        {"distribution": "uniform", "low": float(rng.choice([0, round(mean - std)])), "high": mean + std},
        {"distribution": "weibull", "shape": _round(rng, 1, 4, 1), "scale": mean},
        {"distribution": "scipy", "name": "triang", "c": _round(rng, 0.1, 0.9), "loc": 2, "scale": mean},
        {"distribution": "scipy", "name": "logistic", "loc": mean, "scale": round(std / 4, 2)},
    ][rng.integers(9)]


def _heavy(rng):
    mean = _round(rng, 5, 40, 0)
    return [
        {"distribution": "lognormal", "mean": mean, "std": round(mean * rng.uniform(0.2, 1.2), 1)},
        {"distribution": "gamma", "mean": mean, "std": round(mean * rng.uniform(1.05, 1.2), 1)},
        {"distribution": "weibull", "shape": _round(rng, 0.8, 0.95), "scale": mean},
        {"distribution": "scipy", "name": "pareto", "b": _round(rng, 3, 5, 1), "scale": mean},
    ][rng.integers(4)]


def _table(rng):
    values = np.sort(rng.choice(19, rng.integers(1, 6), replace=False))
    # Twentieths put the limit exactly on a step of the distribution function.
    chances = (1 + rng.multinomial(20 - len(values), rng.dirichlet(np.ones(len(values))))) / 20
    return {"distribution": "discrete", "values": values.tolist(), "probabilities": chances.tolist()}


def _count(rng):
    mean = _round(rng, 0.5, 9, 1)
    return [
        _table(rng),
        {"distribution": "poisson", "mean": mean},
        {"distribution": "negative_binomial", "mean": mean, "std": round(mean**0.5 * rng.uniform(1.1, 1.3), 2)},
        {"distribution": "scipy", "name": "binom", "n": int(rng.integers(3, 16)), "p": _round(rng, 0.2, 0.8)},
    ][rng.integers(4)]


def _product(rng, number, demand, typical, *, rules, thin=False, whole=False):
    cost = _round(rng, 2, 16, int(rng.choice([0, 2])))
    markup = rng.uniform(1.03, 1.35) if thin or rng.uniform() < 0.2 else rng.uniform(1.3, 3)
    product = {
        "name": f"p{number}",
        "price": round(cost * markup, 2),
        "cost": cost,
        "salvage": round(cost * rng.choice([0, rng.uniform(-0.2, 0.8)]), 2),
        "pack_size": int(whole),
    }
    options = {
        "pack_size": rng.choice([0, 2, 3] if whole else [1, 2, 5]),
        "moq": round(typical * rng.uniform(0.2, 1)),
        "min_order": round(typical * rng.uniform(0, 0.4)),
        "max_order": round(typical * rng.uniform(0.5, 1.3)) + 1,
        "on_hand": round(typical * rng.uniform(0, 0.8)) / 2,
        "shortage_penalty": round(cost * rng.uniform(0.05, 1.4), 2),
    }
    product |= {key: float(value) for key, value in options.items() if rng.uniform() < rules}
    return product | ({"demand": demand} if demand else {})


def _model(rng, laws, *, thin=False, typical=None, whole=False):
    rules = rng.choice([0, 0.15, 0.3])
    sizes = [typical or oracles.law(law).mean() for law in laws]
    products = [
        _product(
            rng, number, law, size, rules=rules, thin=thin, whole=truth.is_discrete({"demand": law}) if law else whole
        )
        for number, (law, size) in enumerate(zip(laws, sizes))
    ]
    model = {"products": products}
    if rng.uniform() < rules:
        model["budget"] = round(sum(p["cost"] * size for p, size in zip(products, sizes)) * rng.uniform(0.3, 1), 2)
    if rng.uniform() < rules:
        for product in products:
            product["uses"] = {"shelf": float(rng.choice([0.5, 1, 2]))}
        model["capacities"] = {"shelf": round(sum(sizes) * rng.uniform(0.5, 1.2), 1)}
    return model


def _copula(rng):
    if rng.uniform() < 0.4:
        return {"copula": "fgm", "alpha": _round(rng, 0.1, 1) * int(rng.choice([-1, 1]))}
    return {"copula": "gaussian", "correlation": _round(rng, 0.1, 0.85) * int(rng.choice([-1, 1]))}


def _limit(rng, measure):
    share = rng.choice([0.01, 0.05, 0.05, 0.1, 0.25, 0.6, _round(rng, 0.01, 0.3, 3)])
    return {"probability": float(share), "measure": measure}


def _listed(rng, model, measure):
    """Targets sit on a plan's own value, a little off it, at the highest reachable, or at zero."""
    odd = model["products"][0]
    if is_odd := rng.uniform() < 0.12:  # real catalogues break price > cost > salvage
        odd |= [
            {"price": odd["cost"] / 2, "salvage": 0},
            {"salvage": odd["cost"] + 0.3, "max_order": 9},
            {"salvage": odd["price"] + 3, "max_order": 6},
        ][rng.integers(3)]
    known = truth.Listed(model, limit := _limit(rng, measure))
    plans = known.plans(1_000_000 // len(known.weights))
    if not len(plans):
        return Case(model | {"risk": limit | {"target": 0}}, known, [])
    profits = known.profits(plans)
    means = profits @ known.weights
    values = truth.values_of(profits, known.weights, limit)
    loose = values[means.argmax()]
    tight = values.max()
    tie = rng.choice(values[values >= loose])
    off = 0.01 * rng.uniform() * max(abs(tight), 1)
    between = loose + rng.uniform() * (tight - loose)
    target = float(rng.choice([tight, tight - off, tight + off, tie, tie, tie + 1e-4, between, between, 0]))
    # Counts have no greatest value, and what their far tails are cut at can break an exact tie of a tail mean.
    endless = any(p.get("demand", {}).get("distribution", "discrete") != "discrete" for p in model["products"])
    target -= 1e-6 * (measure == "cvar" and (endless or "dependence" in model) and target != 0)
    witnesses = [plans[np.where(values >= target - 1e-12, means, -np.inf).argmax()], plans[values.argmax()]]
    divisible = any(p["pack_size"] == 0 for p in model["products"])
    if divisible and not is_odd and len(known.weights) <= (400 if measure == "cvar" else 30):
        witnesses += [plan for plan in [known.by_milp(target + 1e-5)] if plan is not None]
    return Case(model | {"risk": limit | {"target": target}}, known, witnesses)


def discrete(rng, measure):
    size = int(rng.choice([1, 2, 2, 2, 3, 3]))
    return _listed(rng, _model(rng, [(_count if size < 3 or n == 0 else _table)(rng) for n in range(size)]), measure)


def discrete_copula(rng, measure):
    return _listed(rng, _model(rng, [_count(rng), _count(rng)]) | {"dependence": _copula(rng)}, measure)


def history(rng, measure):
    size = int(rng.choice([1, 2, 2, 3, 3, 4]))
    periods = int(rng.choice([10, 20, 20, 27, 40, 60]))
    sales = np.clip(rng.binomial(10, rng.beta(3, 3, (periods, 1))) + rng.integers(-3, 4, (periods, size)), 0, 10)
    whole = size > 3 or rng.uniform() < 0.75
    sales = sales if whole else np.round(sales[:27] * rng.uniform(0.9, 1.1, sales[:27].shape), 2)
    return _listed(rng, _model(rng, [None] * size, typical=5, whole=whole) | {"history": sales.tolist()}, measure)


def wide_history(rng, measure):
    """Too many plans to list, so the witness is the plain MILP's."""
    size = int(rng.choice([6, 8, 12, 24]))
    periods = int(rng.choice([20, 30, 40]))
    sales = np.clip(rng.binomial(10, rng.beta(3, 3, (periods, 1))) + rng.integers(-3, 4, (periods, size)), 0, 10)
    model = _model(rng, [None] * size, typical=5, whole=rng.uniform() < 0.7) | {"history": sales.tolist()}
    known = truth.Listed(model, limit := {"probability": float(rng.choice([0.05, 0.1, 0.25])), "measure": measure})
    free = known.by_milp(-1e4)
    target = 0.0 if free is None else float(known.value(free) + rng.uniform(0, 0.3) * known.profits(free[None]).std())
    witnesses = [plan for plan in [known.by_milp(target + 1e-5)] if plan is not None]
    return Case(model | {"risk": limit | {"target": target}}, known, witnesses)


def allowed_near(model, orders):
    """The allowed plans that surround these orders."""
    choices = []
    for product, order in zip(model["products"], orders):
        step = product["pack_size"]
        least = max(product.get("moq", 0), product.get("min_order", 0))
        near = {0.0, least} if order < least else {order}
        choices.append({way(q / step) * step for q in near for way in (np.floor, np.ceil)} if step else near)
    return [np.array(plan) for plan in itertools.product(*choices) if truth.keeps_rules(model, plan)]


def climb(model, known, start, gain, floor=None):
    """Allowed plans near a local maximum of ``gain``; with a ``floor``, among those whose value reaches it."""
    products = model["products"]
    unit = np.array(known.means) / 4
    bounds = np.array([(p.get("min_order", 0), p.get("max_order", 1e4)) for p in products])
    if (bounds[:, 0] > bounds[:, 1]).any():
        return []
    money = float(known.markdown @ unit) / 10
    rows = [(np.array([p["cost"] for p in products]), model["budget"])] if "budget" in model else []
    for name, room in model.get("capacities", {}).items():
        uses = np.array([p["uses"][name] for p in products])
        rows.append((uses, room - uses @ known.held))
    limits = [lambda x, row=row, room=room: (room - row @ (x * unit)) / (row @ unit) - 1e-7 for row, room in rows]
    if floor is not None:
        limits.append(lambda x: (known.value(x * unit, fine=False) - floor) / money)
    found = optimize.minimize(
        lambda x: -gain(x * unit) / money,
        np.clip(start, *bounds.T) / unit,
        method="SLSQP",
        bounds=bounds / unit[:, None],
        constraints=[{"type": "ineq", "fun": limit} for limit in limits],
        options={"maxiter": 12, "eps": 2e-3 if isinstance(known, truth.Convolved) else 0.1, "ftol": 1e-6},
    )
    return allowed_near(model, np.clip(found.x * unit, *bounds.T))


def _by_witness(rng, model, measure, kind, *, edge=False):
    """The target is what an efficient plan just reaches; at the edge, within 1% of what the safest reaches."""
    known = kind(model, limit := _limit(rng, measure))
    greed = 0.0 if rng.uniform() < (0.75 if edge else 0.3) else rng.choice([0.03, 0.2] if edge else [0.1, 0.5, 2])
    start = np.array([law.ppf(0.1) for law in known.laws])
    plans = climb(model, known, start, lambda q: known.value(q, fine=False) + (greed and greed * known.mean(q)))
    if not plans:
        return Case(model | {"risk": limit | {"target": 0}}, known, [])
    plan = max(plans, key=lambda q: known.value(q, fine=False) + greed * known.mean(q))
    target = known.value(plan) - 1.5 * known.slack(plan)
    target += 0.01 * abs(target) * rng.choice([0, 0, -rng.uniform(), -rng.uniform(), rng.uniform()])
    return Case(model | {"risk": limit | {"target": float(target)}}, known, [plan])


def log_concave(rng, measure):
    model = _model(rng, [_log_concave(rng) for _ in range(rng.choice([1, 2, 2, 3, 4]))])
    return _by_witness(rng, model, measure, truth.Convolved)


def edge(rng, measure):
    model = _model(rng, [_log_concave(rng) for _ in range(rng.choice([2, 2, 2, 3, 5]))], thin=rng.uniform() < 0.7)
    return _by_witness(rng, model, measure, truth.Convolved, edge=True)


def exponential_pair(rng, measure):
    model = _model(rng, [{"distribution": "exponential", "mean": _round(rng, 4, 60, 0)} for _ in range(2)])
    if rng.uniform() < 0.3:
        model["dependence"] = {"copula": "fgm", "alpha": float(rng.choice([-1, -0.4, 0.5, 1]))}
    return _by_witness(rng, model, measure, truth.Coupled if "dependence" in model else truth.Convolved)


def mixed(rng, measure):
    """Laws that are not log-concave, and discrete beside continuous ones."""
    laws = [rng.choice([_heavy, _log_concave])(rng), rng.choice([_heavy, _count, _count])(rng), _count(rng)]
    return _by_witness(rng, _model(rng, laws[: rng.choice([1, 2, 2, 2, 3])]), measure, truth.Convolved)


def heavy_tailed(rng, measure):
    laws = [_heavy(rng) for _ in range(12)]
    laws = [law for law in laws if law["distribution"] != "scipy"][: rng.choice([2, 2, 3, 4])]
    return _by_witness(rng, _model(rng, laws), measure, truth.Convolved)


def copula_pair(rng, measure):
    normal = [{"distribution": "normal", "mean": _round(rng, 40, 90, 0), "std": _round(rng, 4, 14, 0)} for _ in "ab"]
    laws = normal if rng.uniform() < 0.6 else [_log_concave(rng), rng.choice([_heavy, _log_concave])(rng)]
    return _by_witness(rng, _model(rng, laws) | {"dependence": _copula(rng)}, measure, truth.Coupled)


def sampled_copula(rng, measure):
    model = _model(rng, [rng.choice([_heavy, _log_concave])(rng) for _ in range(3)])
    model["dependence"] = {"copula": "gaussian", "correlation": _round(rng, -0.3, 0.8) or 0.1}
    return _by_witness(rng, model, measure, truth.Simulated)


# How many problems of each kind there are in every thousand.
KINDS = {
    "discrete, VaR": (discrete, "var", 140),
    "discrete, CVaR": (discrete, "cvar", 200),
    "history, VaR": (history, "var", 140),
    "history, CVaR": (history, "cvar", 90),
    "two discrete laws and a copula, VaR": (discrete_copula, "var", 30),
    "two discrete laws and a copula, CVaR": (discrete_copula, "cvar", 30),
    "log-concave near the edge, VaR": (edge, "var", 130),
    "log-concave near the edge, CVaR": (edge, "cvar", 35),
    "log-concave, VaR": (log_concave, "var", 50),
    "log-concave, CVaR": (log_concave, "cvar", 25),
    "two exponentials, VaR": (exponential_pair, "var", 35),
    "heavy-tailed or mixed, VaR": (mixed, "var", 12),
    "heavy-tailed or mixed, CVaR": (mixed, "cvar", 40),
    "two continuous laws and a copula, VaR": (copula_pair, "var", 5),
    "two continuous laws and a copula, CVaR": (copula_pair, "cvar", 4),
    "three laws and a copula, VaR": (sampled_copula, "var", 2),
    "three laws and a copula, CVaR": (sampled_copula, "cvar", 2),
    "history of 6 to 24 products, VaR": (wide_history, "var", 15),
    "2 to 4 heavy-tailed laws, VaR": (heavy_tailed, "var", 15),
}


def case(kind, seed):
    make, measure, _ = KINDS[kind]
    return make(np.random.default_rng([list(KINDS).index(kind), seed]), measure)
