"""An objective that a user has written, or a built-in one that a user has edited."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from newsvar.algebra.changes.readings import Reading
from newsvar.algebra.expressions import number, size_of, terms_of
from newsvar.algebra.formulations import ordering
from newsvar.algebra.models import origin_of
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise.objective import Objective

_LEAST_SIZE = 1e-2  # of the objective's terms: a value nearer to 0 is known only to a solver's tolerance
_TOLERANCE = 1e-6


class OwnObjective(Objective):
    """It is read off the model, whose variables must stand at the plan."""

    def __init__(self, model: Any, reading: Reading) -> None:
        source = reading.source
        self.name = source.getname(fully_qualified=True, relative_to=model)
        self.sign = 1 if source.sense == pyo.maximize else -1
        self.goal = source.expr if self.sign > 0 else -source.expr
        scales = ordering.scales_of(model)
        terms = (abs(weight) / scales.get(variable, 1.0) for variable, weight in reading.linear)
        self._least_term = min(terms, default=0.0)
        self._last_value = math.nan
        self._size: float | None = None  # of its terms, at the last value

    @property
    def words(self) -> str:
        return f"a {'higher' if self.sign > 0 else 'lower'} {self.name}"

    def value(self, plan: Purchase) -> float:
        value = number(self.goal)
        if value != self._last_value:
            self._last_value = value
            self._size = None
        return value

    def gap(self, value: float, bound: float) -> float:
        if bound - value <= _TOLERANCE * abs(value):  # sizing a long expression takes a while
            return max(bound - value, 0.0) / (abs(value) or 1.0)
        if self._size is None:
            self._size = size_of(self.goal)
        size = max(abs(value), _LEAST_SIZE * max(self._size, self._least_term))
        return max(bound - value, 0.0) / (size or 1.0)

    def refutes(self, value: float, bound: float) -> bool:
        return value > bound and not self.gap(bound, value) <= _TOLERANCE


def edit_of_profit(model: Any) -> Any:
    """What was added to the active objective `expected_profit`; None if nothing was, or if it is something else now."""
    objective = origin_of(model).profit_objective
    built = terms_of(origin_of(model).profit)
    terms = terms_of(objective.expr)
    if (
        not objective.active
        or objective.parent_block() is None
        or len(terms) <= len(built)
        or any(new is not old for new, old in zip(terms, built))
    ):
        return None
    return sum(terms[len(built) :])


def is_a_cost(edit: Any) -> bool:
    """Whether such an edit can only lower the profit."""
    highest = compute_bounds_on_expr(edit)[1]
    return highest is not None and highest <= 0
