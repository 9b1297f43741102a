"""Slow, plain ways to get the right answer from a model's keys. They share no code with newsvar."""

import itertools
import math

import numpy as np
from scipy import integrate, optimize, signal, special, stats


def law(demand):
    given = dict(demand)
    kind = given.pop("distribution")
    mean = given.get("mean")
    std = given.get("std")
    match kind:
        case "exponential":
            return stats.expon(scale=mean)
        case "normal":
            return stats.norm(mean, std)
        case "gamma":
            return stats.gamma((mean / std) ** 2, scale=std**2 / mean)
        case "lognormal":
            return stats.lognorm(math.sqrt(math.log1p((std / mean) ** 2)), scale=mean**2 / math.hypot(mean, std))
        case "truncated_normal":
            ends = [(given.get(key, default) - mean) / std for key, default in (("low", 0), ("high", np.inf))]
            return stats.truncnorm(*ends, mean, std)
        case "uniform":
            return stats.uniform(given["low"], given["high"] - given["low"])
        case "weibull":
            return stats.weibull_min(given["shape"], scale=given["scale"])
        case "poisson":
            return stats.poisson(mean)
        case "negative_binomial":
            return stats.nbinom(mean**2 / (std**2 - mean), mean / std**2)
        case "discrete":
            return stats.rv_discrete(values=(given["values"], given["probabilities"]))
    return getattr(stats, given.pop("name"))(**given)


def profit(product, order, demand):
    stock = order + product.get("on_hand", 0)
    return (
        product["price"] * np.minimum(demand, stock)
        + product.get("salvage", 0) * np.maximum(stock - demand, 0)
        - product.get("shortage_penalty", 0) * np.maximum(demand - stock, 0)
        - product["cost"] * order
    )


def expected_profit(product, order):
    frozen = law(product["demand"])
    stock = order + product.get("on_hand", 0)
    if hasattr(frozen, "pmf"):
        values, chances = atoms(product["demand"])
        return profit(product, order, values) @ chances
    low = frozen.ppf(1e-13)
    left = integrate.quad(frozen.cdf, low, stock, epsabs=0, epsrel=1e-9, limit=200)[0] if stock > low else 0
    short = frozen.mean() - stock + left
    lost = (product["price"] - product.get("salvage", 0)) * left + product.get("shortage_penalty", 0) * short
    return profit(product, order, stock) - lost


def atoms(demand):
    if demand["distribution"] == "discrete":
        return np.array(demand["values"], float), np.array(demand["probabilities"])
    values = np.arange(law(demand).isf(1e-13) + 1)
    return values, law(demand).pmf(values)


def scenarios(model):
    """Every outcome of a history or of independent discrete laws, with its probability."""
    if "history" in model:
        return np.array(model["history"], float), np.full(len(model["history"]), 1 / len(model["history"]))
    values, chances = zip(*(atoms(product["demand"]) for product in model["products"]))
    return np.array(list(itertools.product(*values))), np.prod(list(itertools.product(*chances)), axis=1)


def tail_mean(profits, weights, share):
    order = np.argsort(profits)
    taken = np.diff(np.minimum(np.cumsum(weights[order]), share), prepend=0)
    return profits[order] @ taken / share


def keeps_risk(risk, profits, weights):
    if risk.get("measure") == "cvar":
        return tail_mean(profits, weights, risk["probability"]) >= risk["target"] - 1e-9
    return weights[profits < risk["target"] - 1e-9].sum() <= risk["probability"] + 1e-12


def allowed_orders(product, most):
    step = product.get("pack_size", 1)
    orders = np.arange(0, min(most, product.get("max_order", most)) + 1e-9, step)
    return [q for q in orders if q >= product.get("min_order", 0) and (q == 0 or q >= product.get("moq", 0))]


def keeps_resources(model, orders):
    pairs = list(zip(model["products"], orders))
    return sum(p["cost"] * q for p, q in pairs) <= model.get("budget", np.inf) * (1 + 1e-9) and all(
        sum(p.get("uses", {}).get(name, 0) * (q + p.get("on_hand", 0)) for p, q in pairs) <= room * (1 + 1e-9)
        for name, room in model.get("capacities", {}).items()
    )


def all_plans(model, most):
    """Each plan that keeps the ordering rules, with its profit in every scenario and their weights."""
    demand, weights = scenarios(model)
    products = model["products"]
    columns = [{q: profit(p, q, demand[:, i]) for q in allowed_orders(p, most)} for i, p in enumerate(products)]
    for orders in itertools.product(*columns):
        if keeps_resources(model, orders):
            yield orders, sum(column[q] for column, q in zip(columns, orders)), weights


def brute_force(model, most):
    """The best expected profit, or None if no plan keeps the limits."""
    plans = all_plans(model, most)
    return max((p @ w for _, p, w in plans if "risk" not in model or keeps_risk(model["risk"], p, w)), default=None)


def fewest_misses(products, demand, target):
    """Of any plan in whole units, by a plain MILP over orders, sales and a binary for each period."""
    price, cost, salvage = (np.array([p[key] for p in products]) for key in ("price", "cost", "salvage"))
    (periods, size) = demand.shape
    most = demand.max(axis=0)
    big_m = target + (cost - salvage) @ most
    stocked = np.hstack([np.tile(np.eye(size), (periods, 1)), -np.eye(demand.size), np.zeros((demand.size, periods))])
    earned = np.hstack(
        [np.tile(salvage - cost, (periods, 1)), np.kron(np.eye(periods), price - salvage), big_m * np.eye(periods)]
    )
    counts = [size, demand.size, periods]
    return optimize.milp(
        np.repeat([0, 0, 1], counts),
        integrality=np.repeat([1, 0, 1], counts),
        bounds=optimize.Bounds(0, np.concatenate([most, demand.ravel(), np.ones(periods)])),
        constraints=[optimize.LinearConstraint(stocked, 0), optimize.LinearConstraint(earned, target)],
    ).fun


def pair_risk(model, orders):
    """By adaptive quadrature over the first product's quantiles."""
    (first, second) = model["products"]
    target = model["risk"]["target"]
    outer = law(first["demand"])
    inner = law(second["demand"])
    tie = model.get("dependence", {})
    stock = orders[1] + second.get("on_hand", 0)
    slope = second["price"] - second.get("salvage", 0)
    penalty = second.get("shortage_penalty", 0)

    def conditional(v, u):
        if tie.get("copula") == "gaussian":
            rho = tie["correlation"]
            return special.ndtr((special.ndtri(v) - rho * special.ndtri(u)) / math.sqrt(1 - rho**2))
        return v * (1 + tie.get("alpha", 0) * (1 - v) * (1 - 2 * u))

    def spare(u):
        return profit(first, orders[0], outer.ppf(u)) + profit(second, orders[1], stock) - target

    def missing(u):
        room = spare(u)
        under = conditional(inner.cdf(stock - room / slope), u)
        over = 1 - conditional(inner.cdf(stock + room / penalty), u) if penalty else 0
        return np.where(room < 0, 1.0, under + over)

    # Panels end at every kink: where the first product sells out, and where the room passes a level that matters.
    kink = np.clip(outer.cdf(orders[0] + first.get("on_hand", 0)), 1e-14, 1 - 1e-14)
    edges = [*np.geomspace(1e-14, 0.5, 60), *(1 - np.geomspace(1e-14, 0.5, 60)), kink]
    levels = [
        0,
        *(slope * (stock - end) for end in inner.support()),
        penalty * (inner.support()[1] - stock) if penalty else 0,
    ]
    for level, (low, high) in itertools.product(levels, [(1e-14, kink), (kink, 1 - 1e-14)]):
        if np.isfinite(level) and 0 < low < high < 1 and (spare(low) - level) * (spare(high) - level) < 0:
            edges.append(optimize.brentq(lambda u, level=level: spare(u) - level, low, high, xtol=1e-16))
    edges = np.unique(np.clip(edges, 1e-14, 1 - 1e-14))
    nodes, weights = np.polynomial.legendre.leggauss(60)
    points = edges[:-1, None] + np.diff(edges)[:, None] * (np.sin(nodes * np.pi / 2) + 1) / 2
    return float(np.diff(edges) @ (missing(points) @ (weights * np.cos(nodes * np.pi / 2) * np.pi / 4)))


def convolved_risk(model, orders, cells=2**16):
    """For independent continuous demand, with each product's loss rounded to the nearest of many points."""
    products = model["products"]
    room = sum(profit(p, q, q + p.get("on_hand", 0)) for p, q in zip(products, orders)) - model["risk"]["target"]
    if room < 0:
        return 1.0
    edges = (np.arange(cells) + 0.5) * room / (cells - 0.5)
    masses = []
    for product, order in zip(products, orders):
        frozen = law(product["demand"])
        stock = order + product.get("on_hand", 0)
        slope = product["price"] - product.get("salvage", 0)
        penalty = product.get("shortage_penalty", 0)
        reach = edges if penalty else edges[: max(np.searchsorted(edges, slope * (stock - frozen.ppf(1e-13))) + 1, 1)]
        beyond = frozen.cdf(stock - reach / slope) + (frozen.sf(stock + reach / penalty) if penalty else 0)
        masses.append(-np.diff(beyond, prepend=1))
    while len(masses) > 1:
        masses.append(signal.fftconvolve(masses.pop(0), masses.pop(0))[:cells])
    return 1 - masses[0].sum()


def exponential_crowd_risk(price, cost, salvage, mean, orders, target):
    """For hundreds of exponential products or more, by Gil-Pelaez inversion of the closed-form transform."""
    slope = price - salvage
    sold_out = np.exp(-orders / mean)
    centre = (slope * mean * (1 - sold_out)).sum()
    std = math.sqrt(((slope * mean) ** 2 * (1 - sold_out**2 - 2 * orders / mean * sold_out)).sum())
    needed = target + (cost - salvage) @ orders
    step = 0.15 / std
    total = 0.5
    for k in np.arange(80) + 0.5:
        rate = 1 / mean - 1j * k * step * slope
        each = (1 - np.exp(-rate * orders)) / (mean * rate) + np.exp(-rate * orders)
        total -= np.exp(np.log(each).sum() - 1j * k * step * needed).imag / (np.pi * k)
    assert abs(needed - centre) < 10 * std
    return total


def simulate(model, orders, count=400_000, seed=1):
    """Profits under independence or a Gaussian copula."""
    size = len(orders)
    given = model.get("dependence", {}).get("correlation", 0)
    matrix = np.array(given) if isinstance(given, list) else given + (1 - given) * np.eye(size)
    levels = special.ndtr(np.random.default_rng(seed).multivariate_normal(np.zeros(size), matrix, count))
    total = np.zeros(count)
    for product, order, level in zip(model["products"], orders, levels.T):
        if hasattr(frozen := law(product["demand"]), "pmf"):
            values, chances = atoms(product["demand"])
            total += profit(product, order, values[np.searchsorted(np.cumsum(chances)[:-1], level)])
        else:
            total += profit(product, order, frozen.ppf(level))
    return total
