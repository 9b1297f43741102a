"""Where to cut a model of `exact`: lines over expected sales, and tangents of the limit and of the objective."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.changes.readings import as_it_stands
from newsvar.algebra.expressions import numbers
from newsvar.algebra.formulations import cuts
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance

_STRIDES = (-1.0, -0.5, -0.25, -0.1, 0.1, 0.3, 1.0)  # of demand's spread, around the first plan
_AROUND = 8
_CLOSE = 0.01  # of demand's spread
_MOST_LEFT_OUT = 60
_LOOSE = 1e-7  # of demand's spread: lines that leave less room than this are not added to


def switches_of(model: Any, rows: list[Any]) -> dict[int, Any]:
    """By a product's place, the binary of a row `order <= M * binary`."""
    places = {id(order): place for place, order in enumerate(model.order.values())}
    found = {places[id(model.order[name])]: placed for name, placed in model.rules.placed.items()}
    for read in map(as_it_stands, rows):
        for sign, limit in ((1, read.source.ub), (-1, read.source.lb)):
            rising = [variable for variable, weight in read.linear if sign * weight > 0]
            falling = [variable for variable, weight in read.linear if sign * weight < 0]
            is_switch = limit == read.constant and not read.curved and len(falling) == 1 and falling[0].is_binary()
            if is_switch and all(id(variable) in places for variable in rising):
                found |= {places[id(variable)]: falling[0] for variable in rising}
    return found


class Cutter:
    """Tangents of a value that is not concave may cut plans off. They are ``unproved``, and serve to find plans."""

    def __init__(
        self,
        model: pyo.ConcreteModel,
        problem: Instance,
        rules: Rules,
        limit: RiskConstraint | None,
        switches: dict[int, Any] | None = None,
    ) -> None:
        self._model = model
        self._problem = problem
        self._rules = rules
        self._switches = switches or {}
        tail = None if problem.goal is None else cuts.tail_of(problem, problem.goal)
        self._values = [(value, value is tail) for value in (limit, tail) if value is not None]
        self.is_concave = all(value.concave(rules) for value, _ in self._values)
        self.unproved: list[Any] = []

    def _lines(self, orders: Array, chosen: Array) -> None:
        step = self._rules.step
        on_grid = np.where(step > 0, step * np.floor(orders / np.where(step > 0, step, 1) + 1e-9), orders)
        cuts.add_lines(self._model, self._problem, step, np.maximum(on_grid, 0), chosen, self._switches)

    def tangents(self, orders: Array, *, unproved: bool) -> None:
        """At these orders, of each value that is concave; and of the others too, if ``unproved``."""
        for value, of_goal in self._values:
            is_concave = value.concave(self._rules)
            if is_concave or unproved:
                row = cuts.add_tangent(self._model, self._rules, value.tangent(orders), of_goal=of_goal)
                self.unproved += [] if is_concave else [row]

    def begin(self, orders: Array, *, wide: bool) -> None:
        """Replace all cuts with those at a plan; and if ``wide``, with lines around it."""
        cuts.drop(self._model)
        rules = self._rules
        self.at_plan(orders, unproved=False)
        if self._problem.goal is not None:
            cuts.add_ceiling(self._model, self._problem, self._problem.goal)
        for stride in _STRIDES if wide else ():
            self._lines(np.clip(orders + stride * self._problem.marginals.spread, rules.low, rules.high), rules.free)

    def at_plan(self, orders: Array, *, unproved: bool) -> None:
        """Cuts that make the model exact at these orders."""
        self._lines(orders, np.ones(len(orders), dtype=bool))
        self._lines(orders - self._rules.step, (self._rules.step > 0) & (orders > 0))
        self.tangents(orders, unproved=unproved)

    def around(self, orders: Array) -> None:
        """Tangents close by, since one is not enough where the quantile has a corner."""
        steps = (
            np.random.default_rng(0).uniform(-_CLOSE, _CLOSE, (_AROUND, len(orders))) * self._problem.marginals.spread
        )
        for near in np.clip(orders + steps, self._rules.low, self._rules.high):
            self.tangents(near, unproved=False)

    def without_each(self, orders: Array) -> None:
        """Tangents where one product with a switch is left out. The plan's own says little of so long a step."""
        places = [place for place in self._switches if orders[place] > 0]
        for place in places if len(places) <= _MOST_LEFT_OUT else ():
            self.tangents(np.where(np.arange(len(orders)) == place, 0.0, orders), unproved=False)

    def overrated(self, orders: Array) -> Array:
        """The products whose `expected_sales` stand above the truth."""
        claimed = numbers(self._model.expected_sales.values())
        return claimed > cuts.sales_at(self._problem, orders) + _LOOSE * self._problem.marginals.spread

    def at_answer(self, orders: Array, overrated: Array, *, unproved: bool) -> None:
        """Cuts that rule out what a solver has wrongly claimed of these orders."""
        self._lines(orders, overrated)
        self.tangents(orders, unproved=unproved)
