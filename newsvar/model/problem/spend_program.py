"""The orders that the terms, the budget and the capacities allow, as a MILP with a binary for each tier."""

import math
from typing import NamedTuple

import numpy as np

from newsvar.base.linear import LinearProgram
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.catalogue.tiers import Tiers, tiers_of
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import resources, rules_of

_ROOM = 2e-10  # of a limit: less than the check allows for rounding
_CHEAPEST_SECONDS = 3.0


class Sum(NamedTuple):
    """A weighted sum of columns."""

    columns: Array
    weights: Array

    def __add__(self, other: "Sum") -> "Sum":  # type: ignore[override]
        return Sum(np.append(self.columns, other.columns), np.append(self.weights, other.weights))

    def times(self, factor: float) -> "Sum":
        return Sum(self.columns, factor * self.weights)


class SpendProgram:
    """It has the open ``tiers`` end to end, each with its ``owner``. Sums are in multiples of ``money``."""

    def __init__(self, problem: Instance, rules: Rules, **options: float | int) -> None:
        assert problem.terms is not None
        self.problem = problem
        self.rules = rules
        self.program = LinearProgram(**options)
        spread = problem.marginals.spread
        sizes = np.abs(problem.catalogue.mismatch * (spread + rules.step))[rules.high > 0]
        self.money = float(sizes.mean()) if sizes.any() else 1.0
        tiers = tiers_of(problem.terms, problem.catalogue, rules)
        self.owner = np.nonzero(tiers.is_open)[1]
        self.tiers = Tiers(*(own[tiers.is_open] for own in tiers))
        self._is_whole = rules.step[self.owner] > 0
        self.size = np.where(rules.step > 0, rules.step, np.where(spread > 0, spread, 1.0))[self.owner]
        self._add_tiers()
        fixed = self.tiers.base + problem.terms.order_cost[self.owner]
        self.spend = self.of_tiers(fixed, self.tiers.unit) + self._add_suppliers()
        self._add_limits()

    def of_tiers(self, if_chosen: Array, per_unit: Array) -> Sum:
        """A sum of money with these amounts for each tier."""
        return Sum(np.append(self.chosen, self.amounts), np.append(if_chosen, per_unit * self.size) / self.money)

    def of_orders(self, per_unit: Array) -> Sum:
        """A sum of money with this amount for each unit of each product."""
        return Sum(self.amounts, per_unit[self.owner] * self.size / self.money)

    def add_row(self, body: Sum, low: float = -math.inf, high: float = math.inf) -> None:
        self.program.add_sparse_rows([(np.zeros(len(body.columns), dtype=int), *body)], np.array([low]), high)

    def _add_tiers(self) -> None:
        count = len(self.owner)
        low, high = (np.where(self._is_whole, np.round(end / self.size), end / self.size) for end in self.tiers[:2])
        self.chosen = self.program.add_columns(np.zeros(count), 0, 1, True)
        self.amounts = self.program.add_columns(np.zeros(count), 0, high, self._is_whole)
        pairs = np.column_stack([self.amounts, self.chosen])
        self.program.add_rows(pairs, np.column_stack([np.ones(count), -high]), 0)
        self.program.add_rows(pairs, np.column_stack([-np.ones(count), low]), 0)
        self.program.add_sparse_rows([(self.owner, self.chosen, 1)], 1.0 * (self.rules.low > 0), 1)

    def _add_suppliers(self) -> Sum:
        """Returns their charges."""
        terms = self.problem.terms
        assert terms is not None
        names, charge, free_from, least = terms.suppliers
        each = np.arange(len(names))
        may_waive = np.isfinite(free_from)
        used = self.program.add_columns(np.zeros(len(names)), 0, 1, True)
        waived = self.program.add_columns(np.zeros(len(names)), 0, may_waive, True)
        self.choices = np.concatenate([self.chosen, self.amounts[self._is_whole], used, waived])
        self.program.add_rows(np.column_stack([waived, used]), np.tile([1.0, -1.0], (len(names), 1)), 0)
        tied = terms.of_supplier(terms.has_supplier_terms, False)
        products = np.flatnonzero(tied)
        own = tied[self.owner]
        parts = [(self.owner[own], self.chosen[own], 1), (products, used[terms.supplier[products]], -1)]
        self.program.add_sparse_rows(parts, np.full(len(tied), -math.inf), 0)
        supplier = terms.supplier[self.owner[own]]
        further = np.where(may_waive, np.maximum(free_from, least), least) - least
        goods = [
            (supplier, self.chosen[own], self.tiers.base[own] / self.money),
            (supplier, self.amounts[own], (self.tiers.unit * self.size)[own] / self.money),
            (each, used, -least * (1 - _ROOM) / self.money),
            (each, waived, -further * (1 - _ROOM) / self.money),
        ]
        self.program.add_sparse_rows(goods, np.zeros(len(names)), math.inf)
        return Sum(np.append(used, waived), np.append(charge, -charge) / self.money)

    def _add_limits(self) -> None:
        problem = self.problem
        assert problem.terms is not None
        _, rows, limits, taken = resources(problem)
        for number, (row, room) in enumerate(zip(rows, (limits * (1 + _ROOM) - taken).tolist())):
            body = self.spend if number == 0 and problem.budget is not None else self.of_orders(row)
            size = float(np.abs(body.weights).max(initial=0)) or 1.0
            self.add_row(body.times(1 / size), high=room / self.money / size)
        if problem.terms.max_products is not None:
            self.add_row(Sum(self.chosen, np.ones(len(self.chosen))), high=problem.terms.max_products)

    def orders(self, values: Array) -> Array:
        """Those of a solution, each within the tier that it has chosen."""
        amounts = np.clip(values[self.amounts] * self.size, self.tiers.low, self.tiers.high)
        orders = np.bincount(self.owner, amounts * (values[self.chosen] > 0.5), len(self.rules.low))
        return np.where(self.rules.step > 0, self.rules.nearest(orders), orders)


def least_plan(problem: Instance) -> tuple[Array | None, bool]:
    """A plan that keeps every ordering rule and term, and spends little; or None, and whether that is proved."""
    terms = problem.terms
    assert terms is not None
    rules = rules_of(problem)
    cost = problem.catalogue.cost
    if terms.allow(cost, rules.low) and (problem.budget is None or terms.bill(cost, rules.low).total <= problem.budget):
        return rules.low, True
    spending = SpendProgram(problem, rules, mip_rel_gap=0.05)
    spending.program.set_gains(*spending.spend.times(-1))
    found = spending.program.solve(_CHEAPEST_SECONDS)
    return (None, found.bound == -math.inf) if found.values is None else (spending.orders(found.values), True)
