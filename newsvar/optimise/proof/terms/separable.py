"""A bound on expected profit that splits by supplier, and with a multiplier on its goods, by product.

It holds for any demand and any terms. Prices stand in for the budget, the capacities and `max_products`.
"""

import math
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.problem.ordering import resources
from newsvar.model.profit import moments
from newsvar.optimise.proof.terms.state import TermsSearch

MULTIPLIERS = (1e-5, 1e4)  # the range of that on a supplier's goods
_BISECTIONS = 18


class Prices(NamedTuple):
    """Of each unit of money that is spent, of each unit that is ordered, and of each product that is.

    ``room`` is what the limits are worth at those prices.
    """

    spend: float = 0.0
    unit: Array | float = 0.0
    product: float = 0.0
    room: float = 0.0


def limits_of(search: TermsSearch) -> Array:
    """The room in the budget and in each capacity, and then any `max_products`."""
    _, _, limits, taken = resources(search.problem)
    most = search.terms.max_products
    return limits - taken if most is None else np.append(limits - taken, most)


def prices_of(search: TermsSearch, multipliers: Array) -> Prices:
    """``multipliers`` go with `limits_of`."""
    rows = search.rules.rows
    first = int(search.problem.budget is not None)
    return Prices(
        float(multipliers[:first].sum()),
        multipliers[first : len(rows)] @ rows[first:],
        float(multipliers[len(rows) :].sum()),
        float(multipliers @ limits_of(search)),
    )


class Separable(NamedTuple):
    """Bounds on what each supplier's products earn, and each other product; and each product's best order alone."""

    of_suppliers: Array
    of_products: Array
    orders: Array


def _best_alone(search: TermsSearch, prices: Prices, reward: Array) -> tuple[Array, Array, Array]:
    """Each product's best order with this reward on its goods; and its worth and its goods there."""
    items = search.problem.catalogue
    demand = search.problem.marginals
    rules = search.rules
    best = np.zeros((3, len(reward)))
    best[1] = np.where(rules.low > 0, -np.inf, moments.expected(items, demand, best[0]))
    weight = 1 + prices.spend
    for low, high, base, unit, unpaid_base, unpaid_unit, is_open in zip(*search.tiers, search.tiers.is_open):
        charge = (weight - reward) * unit + unpaid_unit - items.cost + prices.unit
        orders = moments.best_orders(items, demand, rules.within(low * is_open, high * is_open), charge) * is_open
        fixed = (weight - reward) * base + weight * search.terms.order_cost + unpaid_base + prices.product
        worth = moments.expected(items, demand, orders) - charge * orders - fixed
        best = np.where(is_open & (worth > best[1]), [orders, worth, base + unit * orders], best)
    return best[0], best[1], best[2]


def _reaching(search: TermsSearch, prices: Prices, threshold: Array, alone: tuple[Array, Array, Array]) -> Array:
    """For each supplier, a bound on its products' worth with goods of at least this value."""
    terms = search.terms
    bound = terms.by_supplier(alone[1])
    is_short = np.isfinite(threshold) & (terms.by_supplier(alone[2]) < threshold)
    needed = np.where(is_short, threshold, 0)
    low, high = (np.full(len(needed), math.log(end)) for end in MULTIPLIERS)
    for _ in range(_BISECTIONS if is_short.any() else 0):
        multiplier = np.exp(middle := (low + high) / 2) * is_short
        _, worth, goods = _best_alone(search, prices, terms.of_supplier(multiplier, 0))
        bound = np.minimum(bound, terms.by_supplier(worth) - multiplier * needed * (1 - 1e-9))
        is_enough = terms.by_supplier(goods) >= needed
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return np.where(np.isfinite(threshold), bound, -np.inf)


def separable_bound(search: TermsSearch, prices: Prices) -> Separable:
    """A supplier gets no order, one that pays its charge, or one that is large enough to waive it."""
    terms = search.terms
    _, charge, free_from, least = terms.suppliers
    nothing = np.zeros(len(terms.supplier))
    alone = _best_alone(search, prices, nothing)
    unordered = terms.by_supplier(moments.expected(search.problem.catalogue, search.problem.marginals, nothing))
    ways = [
        np.where(terms.by_supplier(search.rules.low) > 0, -np.inf, unordered),
        _reaching(search, prices, least, alone) - (1 + prices.spend) * charge,
        _reaching(search, prices, np.where(charge > 0, np.maximum(free_from, least), np.inf), alone),
    ]
    return Separable(np.max(ways, axis=0), np.where(terms.supplier < 0, alone[1], 0), alone[0])
