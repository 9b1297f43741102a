"""Each product's expected profit and variance (Eq. 7 and Appendix A), and the order that is best for it alone."""

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.rules import Rules
from newsvar.model.laws.marginals import Marginals


def realised(items: Catalogue, orders: Array, demand: Array) -> Array:
    """Each product's profit when demand is known."""
    stock = orders + items.on_hand
    return (
        items.mismatch * np.minimum(demand, stock)
        - items.shortage_penalty * demand
        + (items.salvage * stock - items.cost * orders)
    )


def expected(items: Catalogue, demand: Marginals, orders: Array) -> Array:
    """Each product's expected profit (Eq. 7), in the shape of ``orders``."""
    stock = orders + items.on_hand
    return (
        items.mismatch * (stock - demand.leftover(stock))
        - items.shortage_penalty * demand.mean
        + (items.salvage * stock - items.cost * orders)
    )


def loss_moments(items: Catalogue, demand: Marginals, stock: Array) -> tuple[Array, Array]:
    """The mean and the mean square of what each product earns less than by selling exactly its stock."""
    markdown = items.price - items.salvage
    penalty = items.shortage_penalty
    left = demand.leftover(stock)
    left_squared = demand.leftover_squared(stock)
    short = np.maximum(demand.mean - stock + left, 0)
    short_squared = np.where(penalty > 0, demand.variance + (demand.mean - stock) ** 2 - left_squared, 0)
    return markdown * left + penalty * short, markdown**2 * left_squared + penalty**2 * np.maximum(short_squared, 0)


def variance(items: Catalogue, demand: Marginals, orders: Array) -> Array:
    """The variance of each product's profit (Appendix A), in the shape of ``orders``."""
    mean, square = loss_moments(items, demand, orders + items.on_hand)
    return np.maximum(square - mean**2, 0)


def turnover(items: Catalogue, orders: Array) -> float:
    """The size of the sums that make up a profit, which sets the size of their rounding errors."""
    rate = items.price + np.abs(items.salvage) + items.shortage_penalty
    return float(rate @ (orders + items.on_hand) + items.cost @ orders)


def best_orders(items: Catalogue, demand: Marginals, rules: Rules, charge: Array | float = 0.0) -> Array:
    """For each product, the allowed order that maximises expected profit - charge * order (Eq. 9)."""
    critical = ratio(items.underage - charge, items.mismatch)
    free = np.where(critical <= 0, rules.low, demand.ppf(critical) - items.on_hand)
    free = np.where(critical > 1, rules.high, free)
    straight = items.mismatch <= 0  # not concave, so an end of the range is best
    below = np.where(straight, rules.low, rules.down(free))
    above = np.where(straight, rules.high, rules.up(free))
    if np.array_equal(below, above):
        return below
    gain = expected(items, demand, above) - expected(items, demand, below) - charge * (above - below)
    return np.where(gain > 1e-12 * np.abs(items.mismatch) * (above - below), above, below)
