"""Plans from the most profitable to the safest, by a rising price on risk that splits by product."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.laws.sampling import Purpose
from newsvar.model.profit.normal import safety_factor
from newsvar.model.profit.risk import Risk
from newsvar.model.profit.scenarios import tail_weights, total_profits
from newsvar.optimise.proof.terms.state import TermsSearch
from newsvar.optimise.search.terms.menu import Menu

_WEIGHTS = (0.04, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1.0, 1.3, 2.0)  # of the bad outcomes, against the mean
_BISECTIONS = 5
_RENEWAL = 0.4  # of the table of bad outcomes, by each plan: one plan's own would send the next too far
_MOST_IN_TAIL = 200  # scenarios
_DRAWS = 4000
_LEAST_FACTOR = 0.3


class Step(NamedTuple):
    weight: float
    orders: Array


class _BadOutcomes:
    """For each candidate order, how much less than its mean it earns in the outcomes that are bad for a plan."""

    def __init__(self, search: TermsSearch, menu: Menu, risk: Risk) -> None:
        self._problem = problem = search.problem
        self._menu = menu
        self._risk = risk
        self._scenarios = problem.demand.outcomes
        if self._scenarios is None and not problem.demand.independent:
            self._scenarios = Scenarios(np.concatenate(list(problem.demand.samples(Purpose.FIT, _DRAWS))))
        self._mean_sales = menu.orders - problem.marginals.leftover(menu.orders + problem.catalogue.on_hand)
        self._table: Array | None = None

    def _by_variance(self, orders: Array) -> Array:
        nearest = np.abs(self._menu.orders - orders).argmin(axis=0)
        variances = self._menu.variance
        std = math.sqrt(
            max(variances[nearest, np.arange(len(orders))].sum(), 1e-3 * variances.max(axis=0).sum(), 1e-300)
        )
        factor = safety_factor(self._risk)
        return math.copysign(max(abs(factor), _LEAST_FACTOR), factor) / (2 * std) * variances

    def _by_scenarios(self, scenarios: Scenarios, orders: Array) -> Array:
        items = self._problem.catalogue
        share = self._risk.probability
        ranks = np.argsort(total_profits(items, orders, scenarios.values), kind="stable")
        weights = tail_weights(scenarios.weights[ranks], share if self._risk.measure == "cvar" else min(2 * share, 1))
        rows = np.flatnonzero(weights > 1e-12)
        rows = rows[:: math.ceil(len(rows) / _MOST_IN_TAIL)]
        sales = np.zeros(self._mean_sales.shape)
        for row, weight in zip(scenarios.values[ranks[rows]], weights[rows] / weights[rows].sum()):
            sales += weight * np.minimum(self._menu.orders, row - items.on_hand)
        return items.mismatch * (self._mean_sales - sales)

    def after(self, orders: Array) -> Array:
        """The table, with this plan's bad outcomes mixed in."""
        if self._scenarios is None:
            return self._by_variance(orders)
        own = self._by_scenarios(self._scenarios, orders)
        self._table = own if self._table is None else self._table + _RENEWAL * (own - self._table)
        return self._table


def sweep(search: TermsSearch, start: Array, risk: Risk, is_past: Callable[[Array], bool]) -> list[Step]:
    """By their weights, which rise until a plan ``is_past`` what is asked. ``start`` is the unconstrained plan."""
    menu = Menu(search)
    bad = _BadOutcomes(search, menu, risk)
    steps = [Step(0.0, start)]

    def goes_too_far(weight: float) -> bool:
        for _ in range(1 if search.problem.demand.independent else 2):
            steps.append(Step(weight, menu.best(menu.profit - weight * bad.after(steps[-1].orders))))
        return is_past(steps[-1].orders)

    low = 0.0
    for high in _WEIGHTS:
        if goes_too_far(high):
            for _ in range(_BISECTIONS):
                if not search.clock.expired:
                    middle = (low + high) / 2
                    low, high = (low, middle) if goes_too_far(middle) else (middle, high)
            break
        if search.clock.expired:
            break
        low = high
    return steps
