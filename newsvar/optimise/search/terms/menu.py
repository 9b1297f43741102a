"""A list of candidate orders for each product, and the best choice from those lists under the terms.

Tables are (candidates, products). A choice has a candidate's number for each product.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from newsvar.base.numerics import Array
from newsvar.model.catalogue.terms import reaches
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit import moments
from newsvar.optimise.proof.terms.separable import MULTIPLIERS, Prices, limits_of, prices_of
from newsvar.optimise.proof.terms.state import TermsSearch

_LEVELS = special.ndtr(np.linspace(-2.6, 3.2, 44))  # quantiles of demand
_BEYOND = np.geomspace(0.01, 1, 8)  # of the way from there to the greatest order
_BISECTIONS = 12
_MOVES = 3
_PASSES = 4
_PRICE_RANGE = (1e-4, 1e4)  # times what a unit of a limit earns on average
_PRICE_STEPS = 13


class Menu:
    """The first candidate is the least order."""

    def __init__(self, search: TermsSearch) -> None:
        self._search = search
        self._terms = terms = search.terms
        items = search.problem.catalogue
        demand = search.problem.marginals
        rules = search.rules
        tiers = search.tiers
        likely = demand.ppf(_LEVELS[:, None]) - items.on_hand
        beyond = likely[-1] + _BEYOND[:, None] * (rules.high - likely[-1])
        ends = np.vstack([tiers.low * tiers.is_open, tiers.high * tiers.is_open])
        self.orders = rules.nearest(np.vstack([rules.low, likely, beyond, ends]))
        self._goods = terms.goods(items.cost, self.orders)
        self._paid = self._goods + terms.order_cost * (self.orders > 0)
        revenue = moments.expected(items, demand, self.orders) + items.cost * self.orders
        self.profit = revenue - self._paid - terms.unpaid(self.orders)
        self._each = np.arange(len(items.names))
        self.multipliers = np.zeros(len(limits_of(search)))  # of the last choice

    @cached_property
    def variance(self) -> Array:
        problem = self._search.problem
        cap = (3 * problem.catalogue.mismatch * problem.marginals.spread) ** 2
        return np.minimum(moments.variance(problem.catalogue, problem.marginals, self.orders), cap)

    def _sums(self, table: Array, choice: Array) -> Array:
        return self._terms.by_supplier(table[choice, self._each])

    def _after_best_move(self, values: Array, choice: Array, needed: Array) -> Array:
        """With the one order of each supplier changed that does most for it, and leaves it these goods."""
        terms = self._terms
        short = terms.of_supplier(needed - self._sums(self._goods, choice), np.inf)
        covers = self._goods - self._goods[choice, self._each] >= short - 1e-10 * terms.of_supplier(needed, 0)
        gains = np.where(covers, values - values[choice, self._each], -np.inf)
        best = gains.max(axis=0)
        ranked = np.lexsort((-best, terms.supplier))
        movers = ranked[np.unique(terms.supplier[ranked], return_index=True)[1]]
        movers = movers[best[movers] > -np.inf]
        moved = choice.copy()
        moved[movers] = gains[:, movers].argmax(axis=0)
        return moved

    def _reaching(self, values: Array, free: Array, threshold: Array) -> list[Array]:
        """Choices with which suppliers that fall short get goods of this value, by a reward on those."""
        terms = self._terms
        is_short = np.isfinite(threshold) & ~reaches(self._sums(self._goods, free), threshold)
        if not is_short.any():
            return []
        needed = np.where(is_short, threshold, 0)
        own = np.flatnonzero(terms.of_supplier(is_short, False))
        own_values, own_goods = values[:, own], self._goods[:, own]

        def rewarded(logarithm: Array) -> Array:
            choice = free.copy()
            choice[own] = (own_values + np.exp(logarithm)[terms.supplier[own]] * own_goods).argmax(axis=0)
            return choice

        low, high = (np.full(len(needed), math.log(end)) for end in MULTIPLIERS)
        for _ in range(_BISECTIONS):
            is_enough = reaches(self._sums(self._goods, rewarded(middle := (low + high) / 2)), needed)
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
        choices = [free, rewarded(low), rewarded(high)]
        for _ in range(_MOVES):
            choices = [self._after_best_move(values, choice, needed) for choice in choices]
        return choices

    def _priced_choice(self, values: Array, prices: Prices) -> Array:
        terms = self._terms
        _, charge, free_from, least = terms.suppliers
        values = values - prices.spend * self._paid - prices.unit * self.orders - prices.product * (self.orders > 0)
        free = values.argmax(axis=0)
        if not terms.has_supplier_terms.any():
            return free
        choices = [free, 0 * free, *self._reaching(values, free, least)]
        choices += self._reaching(values, free, np.where(charge > 0, np.maximum(free_from, least), np.inf))
        worth = []
        for choice in choices:
            goods = self._sums(self._goods, choice)
            is_used = self._sums(self.orders, choice) > 0
            charged = (1 + prices.spend) * charge * (is_used & ~reaches(goods, free_from))
            worth.append(np.where(is_used & ~reaches(goods, least), -np.inf, self._sums(values, choice) - charged))
        return np.array(choices)[terms.of_supplier(np.argmax(worth, axis=0), 0).astype(int), self._each]

    def _use(self, orders: Array) -> Array:
        """Of each of `limits_of`."""
        problem = self._search.problem
        used = self._search.rules.rows @ orders
        if problem.budget is not None:
            used[0] = Purchase(orders).spend(problem)
        return used if self._terms.max_products is None else np.append(used, np.count_nonzero(orders))

    def best(self, values: Array) -> Array:
        """Orders with a high sum of these values, less the suppliers' charges. Limits are met by a price on each."""
        limits = limits_of(self._search)
        multipliers = self.multipliers = np.zeros(len(limits))

        def ordered() -> Array:
            return self.orders[self._priced_choice(values, prices_of(self._search, multipliers)), self._each]

        orders = ordered()
        gain = float((values.max(axis=0) - values[0]).sum()) or 1.0
        for _ in range(_PASSES * len(limits)):
            excess = self._use(orders) * (1 - 1e-10) - limits
            if (excess <= 0).all():
                break
            row = int(np.argmax(excess / np.maximum(limits, 1e-300)))
            low, high = (end * gain / (limits[row] + excess[row]) for end in _PRICE_RANGE)
            low = max(low, multipliers[row])
            for _ in range(_PRICE_STEPS):
                multipliers[row] = middle = math.sqrt(low * high)
                low, high = (middle, high) if self._use(ordered())[row] * (1 - 1e-10) > limits[row] else (low, middle)
            multipliers[row] = high
            orders = ordered()
        return orders
