"""The check of a plan against the true limit and against every row of the model. It keeps the best that passes."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra import models
from newsvar.algebra.attempt import limits
from newsvar.algebra.attempt.question import Question
from newsvar.algebra.expressions import fixed, holds, number
from newsvar.algebra.formulations import ordering
from newsvar.algebra.formulations.terms import terms_of
from newsvar.base.numerics import Array
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search import rounding

_SNAPS = (1e-9, 1e-6)  # of a variable's size: how near to a bound or to 0 a solver may stop

Values = list[tuple[Any, float]]


class Candidate(NamedTuple):
    """A plan that passed, its value of the objective, and the ``values`` that the orders alone do not give."""

    plan: Purchase
    value: float
    values: Values


def _snapshot(variables: list[Any]) -> Values:
    return [(variable, variable.value) for variable in variables]


def load_values(values: Values) -> None:
    for variable, value in values:
        ordering.set_value(variable, value)


def _tidied(variable: Any, snap: float, size: float) -> float:
    """Its value within its domain, and on a bound or on 0 if it is that near. One with no value is put near 0."""
    low, high = (end if bound is None else float(bound) for bound, end in zip(variable.bounds, (-math.inf, math.inf)))
    value = number(variable)
    value = value if math.isfinite(value) else 0.0
    if variable.is_integer():
        return int(min(max(round(value), np.ceil(low - 1e-9)), np.floor(high + 1e-9)))
    value = next((end for end in (low, high, 0.0) if abs(value - end) <= snap * size), value)
    return min(max(value, low), high)


def _is_within_bounds(variable: Any) -> bool:
    value = number(variable)
    return abs(_tidied(variable, 0.0, 0.0) - value) <= _SNAPS[-1] * abs(value)


class Inspector:
    def __init__(self, question: Question) -> None:
        self.question = question
        self.best: Candidate | None = None
        self.broken_row: str | None = None  # the last of the user's that a plan within the limit broke
        change = question.change
        self._terms = terms_of(question.model)
        self._origin = models.origin_of(question.model)
        unsettled = {*map(id, question.model.order.values()), *question.method.settled_by_orders(question.model)}
        built_in = (variable for variable, _ in self._origin.of_kind(pyo.Var))
        self._inner = [variable for variable in built_in if id(variable) not in unsettled] * change.uses_inner
        self._later = [] if change.recourse is None else change.recourse.variables
        self._kept = [*change.variables, *self._inner]
        if change.recourse is not None:  # all of them, since working their values out again takes a while
            self._kept = [*change.variables, *(variable for variable, _ in self._origin.of_kind(pyo.Var))]

    @property
    def value(self) -> float | None:
        """That of the best plan so far."""
        return None if self.best is None else self.best.value

    def _stand_at(self, orders: Array) -> None:
        with fixed(self._later):
            models.start_at(self.question.model, orders)

    def _built_in_rows_hold(self) -> bool:
        """They are scaled to about 1. They matter only where the user's rows read their variables."""
        question = self.question
        factors = question.change.scaling.factors

        def all_hold(rows: list[Any]) -> bool:
            return all(holds(row, 1 / factors.get(id(row), 1.0)) for row in rows)

        within = all(abs(_tidied(v, 0.0, 0.0) - v.value) <= _SNAPS[-1] for v in self._inner if not v.fixed)
        within &= all(map(_is_within_bounds, question.change.rebound))
        return within and all_hold(question.built_in_rows) and any(map(all_hold, question.alternatives_to_check()))

    def _passes(self, orders: Array) -> Candidate | None:
        """With the variables as they stand."""
        change = self.question.change
        if broken := next((row for row in self.question.users_rows if not holds(row)), None):
            self.broken_row = broken.name
            return None
        if self._terms and not self._terms.terms.allow(change.problem.catalogue.cost, orders):
            return None
        if change.uses_inner and not self._built_in_rows_hold():
            return None
        if change.recourse is not None and not change.recourse.sells_what_it_has():
            return None
        plan = change.purchase(orders)
        if change.changes_profit and not limits.keeps_limits(self.question, plan):
            return None
        value = self.question.objective.value(plan) if all(map(holds, self.question.kept)) else math.nan
        return Candidate(plan, value, _snapshot(self._kept)) if math.isfinite(value) else None

    def _tidy(self, variables: list[Any], snap: float) -> None:
        factors = self.question.change.scaling.factors
        load_values([(v, _tidied(v, snap, 1 / factors.get(id(v), 1.0))) for v in variables if not v.fixed])

    def tidy(self) -> None:
        """Put the user's variables within their domains."""
        self._tidy(self.question.change.variables, _SNAPS[0])

    def _check(self, orders: Array, snap: float) -> Candidate | None:
        """The inner variables are tried at their true values and as they were given; sales only at the former."""
        change = self.question.change
        self._tidy([*change.variables, *self._inner], snap)
        given = _snapshot(self._inner)
        if change.recourse is not None:  # a nudge would leave the later decisions behind
            allowed: Array | None = orders
        elif change.extra_cost is not None:
            allowed = limits.with_extra_cost(self.question, orders)
        else:
            allowed = limits.within_limits(self.question, orders, self.question.plan_rules)
        if allowed is None:
            return None
        self._stand_at(allowed)
        found = [self._passes(allowed)]
        if given:
            load_values(given)
            found.append(self._passes(allowed))
        return max(filter(None, found), key=lambda candidate: candidate.value, default=None)

    def _on_thresholds(self, orders: Array) -> Array:
        if self._terms is None:
            return orders
        rules = self.question.plan_rules
        return rules.nearest(
            self._terms.terms.snapped(self.question.job.problem.catalogue.cost, rules.step == 0, orders)
        )

    def offer(self, orders: Array) -> Candidate | None:
        """Check these orders with the other variables at their present values, and keep the plan if it is the best."""
        rules = self.question.plan_rules
        size = orders + self.question.job.problem.marginals.spread
        found = None
        for snap in _SNAPS[: 2 if self.question.change.rows or self.question.change.changes_profit else 1]:
            found = found or self._check(self._on_thresholds(rules.nearest(rules.snapped(orders, snap * size))), snap)
        if found and (self.best is None or found.value > self.best.value):
            self.best = found
        return found

    def offer_rounded(self, orders: Array) -> Candidate | None:
        """For a fitted model's orders in packs. Its curves misjudge a plan a little, and packs cannot be nudged."""
        job = self.question.job
        search = Search(job.problem, job.rules, self.question.constraint, job.clock)
        centre = np.clip(orders, search.rules.low, search.rules.high)
        if search.constraint:
            rounding.round_within_limit(search, search.constraint, centre)
        else:
            rounding.round_within_rows(search, centre)
        return None if search.orders is None else self.offer(search.orders)

    def load_best(self) -> None:
        """Leave the best plan in the model, for its objective and for the user to read."""
        if self.best is None:
            return
        load_values(self.best.values)  # the built-in variables' values may rest on the user's
        if self.question.change.recourse is None:
            self._stand_at(self.best.plan.orders)
            load_values(self.best.values)
