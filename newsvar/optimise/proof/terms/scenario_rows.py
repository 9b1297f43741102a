"""A list of scenarios in the MILP of the terms: each one's profit, and the limit and the objective over those."""

import math

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.problem.goal import Goal
from newsvar.model.problem.spend_program import SpendProgram, Sum
from newsvar.model.profit import moments
from newsvar.model.profit.risk import Risk
from newsvar.optimise.proof.box_bounds import with_bad_luck, with_hindsight
from newsvar.optimise.proof.periods import behind_the_quantile, count_allowed

_TIE = 1e-11  # of `money`: a profit this near the target meets it


class ScenarioRows:
    """``gains`` are the tiers' columns of expected revenue, and ``outlay`` is all that the orders cost."""

    def __init__(self, spending: SpendProgram, gains: Array, outlay: Sum) -> None:
        scenarios = spending.problem.demand.outcomes
        assert scenarios is not None
        self._spending = spending
        self._program = spending.program
        self._scenarios = scenarios
        self._each = np.arange(len(scenarios.values))
        items = spending.problem.catalogue
        self._profits = self._program.add_columns(np.zeros(len(self._each)), -math.inf, math.inf)
        (unsold,) = self._program.add_columns(np.zeros(1), -math.inf, math.inf)
        spending.add_row(
            spending.of_orders(items.salvage) + outlay.times(-1) + Sum(np.array([unsold]), -np.ones(1)), 0, 0
        )
        parts = [(self._each, self._profits, 1), (self._each, np.full(len(self._each), unsold), -1)]
        parts += [self._add_sales(product, gains) for product in np.unique(spending.owner).tolist()]
        idle = moments.realised(items, np.zeros(len(items.names)), scenarios.values).sum(axis=1) / spending.money
        self._program.add_sparse_rows(parts, idle, idle)

    def _add_sales(self, product: int, gains: Array) -> tuple[Array, Array, int]:
        """What the order's sales add at each level of demand. Returns their part in the scenarios' rows."""
        spending = self._spending
        items = spending.problem.catalogue
        unmet = np.maximum(self._scenarios.values[:, product] - items.on_hand[product], 0)
        levels, which = np.unique(unmet, return_inverse=True)
        own = np.flatnonzero(spending.owner == product)
        worth = float(items.mismatch[product]) / spending.money
        added = self._program.add_columns(np.zeros(len(levels)), *np.sort([0 * levels, worth * levels], axis=0))
        columns = np.column_stack(
            [added, np.tile(np.append(spending.amounts[own], spending.chosen[own]), (len(added), 1))]
        )
        for covers in (spending.tiers.low[own] >= levels[:, None], spending.tiers.high[own] > levels[:, None]):
            sold = np.column_stack([spending.size[own] * ~covers, levels[:, None] * covers])
            self._program.add_rows(columns, np.column_stack([np.ones(len(added)), -max(worth, 0) * sold]), 0)
        mean = Sum(added, -np.bincount(which, self._scenarios.weights))
        salvaged = Sum(spending.amounts[own], -items.salvage[product] * spending.size[own] / spending.money)
        spending.add_row(Sum(gains[own], np.ones(len(own))) + mean + salvaged, high=0)
        return self._each, added[which], -1

    def _depths(self, target: float | None, allowed: float | None) -> Array:
        """How far each scenario can lie under the target, or under a profit that all but so many reach."""
        spending = self._spending
        items = spending.problem.catalogue
        rules = spending.rules
        terms = spending.problem.terms
        assert terms is not None
        depths = np.full(len(self._each), np.inf)
        if target is not None:  # no discount is counted, and every charge is
            charges = terms.order_cost.sum() + terms.suppliers.order_cost.sum() + terms.unpaid(rules.high).sum()
            depths = target + charges - with_bad_luck(items, rules.low, rules.high, self._scenarios.values).sum(axis=1)
        if allowed is not None:
            best = with_hindsight(items, rules.low, rules.high, self._scenarios.values).sum(axis=1)
            depths = np.minimum(depths, behind_the_quantile(items, rules, self._scenarios, self._each, allowed, best))
        return np.maximum(depths, 0) / spending.money

    def _add_misses(self, level: Array, target: float | None, allowed: float | None) -> Sum:
        """Each scenario reaches the column ``level``, or misses. Returns what the misses count for."""
        missed = self._program.add_columns(np.zeros(len(self._each)), 0, 1, True)
        self._spending.choices = np.append(self._spending.choices, missed)
        ones = np.ones(len(missed))
        columns = np.column_stack([self._profits, missed, np.repeat(level, len(missed))])
        self._program.add_rows(columns, np.column_stack([-ones, -self._depths(target, allowed), ones]), 0)
        misses = Sum(missed, self._scenarios.counts)
        if allowed is not None:
            self._spending.add_row(misses, high=allowed)
        return misses

    def _level(self, target: float | None) -> Array:
        ends = (-math.inf, math.inf) if target is None else [target / self._spending.money - _TIE] * 2
        return self._program.add_columns(np.zeros(1), *ends)

    def _tail_mean(self, share: float) -> Sum:
        """Rockafellar and Uryasev's linear form."""
        edge = self._level(None)
        shortfalls = self._program.add_columns(np.zeros(len(self._each)), 0, math.inf)
        columns = np.column_stack([self._profits, shortfalls, np.repeat(edge, len(shortfalls))])
        self._program.add_rows(columns, np.tile([-1.0, -1.0, 1.0], (len(shortfalls), 1)), 0)
        return Sum(edge, np.ones(1)) + Sum(shortfalls, -self._scenarios.weights / share)

    def add_limit(self, risk: Risk) -> None:
        if risk.measure == "cvar":
            self._spending.add_row(self._tail_mean(risk.probability), low=risk.target / self._spending.money - _TIE)
        else:
            self._add_misses(self._level(risk.target), risk.target, count_allowed(risk, self._scenarios))

    def tail(self, goal: Goal) -> Sum:
        """The quantile or the tail mean that the objective reads."""
        if goal.name != "var":
            return self._tail_mean(goal.level)
        level = self._level(None)
        self._add_misses(level, None, count_allowed(Risk(0.0, goal.level), self._scenarios))
        return Sum(level, np.ones(1))

    def chance_of(self, target: float) -> Sum:
        """That of reaching the target."""
        misses = self._add_misses(self._level(target), target, None)
        return Sum(self._program.add_columns(np.zeros(1), 1, 1), np.ones(1)) + misses.times(-1 / len(self._each))
