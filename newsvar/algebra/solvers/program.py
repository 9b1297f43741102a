"""Some rows and an objective as a solver gets them: a scaled copy in plain numbers, apart from the user's model."""

import math
from collections.abc import Mapping, Sequence
from copy import copy as shallow_copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn.linear import LinearRepnVisitor

from newsvar.algebra.expressions import holds_as_constant, magnitude, number, terms_of

_WHOLE = 1e-9  # a bound this near a whole number, or the other bound, is on it
_BROKEN = 1e-4  # of a scaled row, or of its terms if those are larger: far beyond any solver's tolerance
_MOST_SCALED = 1e24  # a term further from 1 has overflowed or cancelled


@dataclass(frozen=True)
class Scaling:
    """Factors by the id of a variable, a row or the objective, which bring each to about 1."""

    factors: Mapping[int, float] = field(default_factory=dict)
    unknown: frozenset[int] = frozenset()  # the ids of those whose size is read off their own terms


class Column(NamedTuple):
    """A variable of the model, and its ``copy``, which is ``scale`` times as large."""

    source: Any
    copy: Any
    scale: float


class Function(NamedTuple):
    """A row's body or the objective, times ``scale``. ``weights`` are by column number."""

    weights: dict[int, float]
    curve: Any
    constant: float
    scale: float


class Row(NamedTuple):
    source: Any
    body: Function
    low: float
    high: float


class _Columns:
    """Pyomo's visitor tells this of each variable that it meets, and writes curves in those of ``var_map``."""

    def __init__(self, model: pyo.ConcreteModel, scaling: Scaling) -> None:
        self.var_map: dict[int, Any] = {}
        self.numbers: dict[int, int] = {}
        self.found: list[Column] = []
        self.empty = False  # a variable's bounds cross, by more than rounding explains
        self._scaling = scaling
        self._copies = model.x = pyo.VarList()

    def add(self, variable: Any) -> None:
        copy = self._copies.add()
        low, high = variable.bounds
        scale = 1.0
        if variable.is_integer():  # Bonmin fails on a fractional bound
            low = None if low is None else math.ceil(low - _WHOLE)
            high = None if high is None else math.floor(high + _WHOLE)
            copy.domain = pyo.Reals if low is not None and low == high else pyo.Integers
        else:
            scale = self._scaling.factors.get(id(variable), 1.0)
        if low is not None and high is not None and low > high:
            self.empty |= low - high > _WHOLE * abs(high)
            low = high
        copy.bounds = tuple(None if end is None else float(end) * scale for end in (low, high))
        # Curves are sized at a typical value, which is uneven so that no two variables cancel.
        copy.set_value(_within(copy, 1 + math.sin(1 + len(self.found)) / 3), skip_validation=True)
        self.var_map[id(variable)] = copy if scale == 1 else copy / scale
        self.numbers[id(variable)] = len(self.found)
        self.found.append(Column(variable, copy, scale))


def _within(variable: Any, value: float) -> float:
    low, high = variable.bounds
    return float(min(max(value, -math.inf if low is None else low), math.inf if high is None else high))


def _common_size(sizes: Sequence[float]) -> float:
    """What to divide terms of these sizes by. Terms on both sides of 1 are left as they are."""
    known = [size for size in sizes if 1 / _MOST_SCALED < size < _MOST_SCALED] or [1.0]
    return float(min(max(1.0, min(known)), max(known)))


class Program:
    """It maximises ``goal`` under these rows. ``owners`` are kept alive, as Pyomo's parts need their blocks."""

    def __init__(
        self,
        rows: Sequence[Any],
        goal: Any,
        scaling: Scaling,
        *,
        suffixes: Sequence[Any] = (),
        wants_duals: bool = False,
        owners: Sequence[Any] = (),
        start_is_searched: bool = False,
    ) -> None:
        self._model = pyo.ConcreteModel("newsvar")
        self._columns = _Columns(self._model, scaling)
        self._visitor = LinearRepnVisitor({}, var_recorder=self._columns)
        self._scaling = scaling
        self._owners = owners
        self.suffixes = suffixes
        self.wants_duals = wants_duals
        self.start_is_searched = start_is_searched  # no simple step improves the values that the solver starts from
        self.columns = self._columns.found
        self.goal = self._function(goal, id(goal))
        read = [self._row(row) for row in rows]
        self.rows = [row for row in read if row.body.weights or row.body.curve is not None]
        constant = (row.source for row in read if not row.body.weights and row.body.curve is None)
        self.has_no_plan = self._columns.empty or not all(map(holds_as_constant, constant))

    @staticmethod
    def of(model: pyo.ConcreteModel) -> "Program":
        """A plain model's active rows and its objective, unscaled."""
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        goal = objective.expr if objective.sense == pyo.maximize else -objective.expr
        return Program(list(model.component_data_objects(pyo.Constraint, active=True)), goal, Scaling())

    def _function(self, expression: Any, key: int, bounds: Sequence[float] = ()) -> Function:
        parts = self._visitor.walk_expression(expression)
        numbered = ((self._columns.numbers[variable], weight) for variable, weight in parts.linear.items())
        weights = {column: float(weight) / self.columns[column].scale for column, weight in numbered}
        scale = self._scaling.factors.get(key, 1.0)
        if key in self._scaling.unknown:
            curves = [] if parts.nonlinear is None else terms_of(parts.nonlinear)
            rooms = [bound - parts.constant for bound in bounds] if curves else []
            scale /= _common_size([scale * abs(size) for size in (*weights.values(), *map(magnitude, curves), *rooms)])
        if scale != 1:
            weights = {column: weight * scale for column, weight in weights.items()}
        curve = parts.nonlinear if parts.nonlinear is None or scale == 1 else scale * parts.nonlinear
        return Function(weights, curve, float(parts.constant) * scale, scale)

    def _row(self, row: Any) -> Row:
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        bounds = [-math.inf if low is None else float(low), math.inf if high is None else float(high)]
        function = self._function(body, id(row), bounds)
        return Row(row, function._replace(constant=0.0), *(end * function.scale - function.constant for end in bounds))

    @cached_property
    def kind(self) -> str:
        """lp, milp, nlp or minlp."""
        curved = any(function.curve is not None for function in (self.goal, *(row.body for row in self.rows)))
        kind = "nlp" if curved else "lp"
        return f"mi{kind}" if any(column.copy.is_integer() for column in self.columns) else kind

    def open_ended(self) -> list[Column]:
        """The variables that lack a bound, without which no goal could be endless; just the goal's, if it has any."""
        lacking = [place for place, column in enumerate(self.columns) if None in column.copy.bounds]
        return [self.columns[place] for place in [place for place in lacking if place in self.goal.weights] or lacking]

    def without_goal(self) -> "Program":
        """The same rows, of which any plan will do."""
        twin = shallow_copy(self)
        twin.goal = Function({}, None, 0.0, 1.0)
        return twin

    def _expression(self, function: Function) -> Any:
        linear = LinearExpression([weight * self.columns[column].copy for column, weight in function.weights.items()])
        return linear + function.constant if function.curve is None else function.curve + linear + function.constant

    @property
    def model(self) -> pyo.ConcreteModel:
        """With the variables ``x`` and the constraints ``rows``, in the order of ``columns`` and ``rows``."""
        model = self._model
        if model.component("rows") is None:
            model.goal = pyo.Objective(expr=0, sense=pyo.maximize)
            model.rows = pyo.ConstraintList()
            for row in self.rows:
                body = self._expression(row.body)
                model.rows.add(body == row.low if row.low == row.high else (row.low, body, row.high))
        model.goal.set_value(self._expression(self.goal))
        return model

    def take_start(self) -> None:
        """Give the copies the present values of the model's variables."""
        for source, copy, scale in self.columns:
            start = number(source)
            copy.set_value(_within(copy, start * scale if math.isfinite(start) else 0.0), skip_validation=True)

    def load(self, values: Mapping[int, float]) -> None:
        """Give the copies these values by column number, and the model's variables theirs."""
        for column, value in values.items():
            source, copy, scale = self.columns[column]
            copy.set_value(value, skip_validation=True)
            source.set_value(round(value) if source.is_integer() else value / scale, skip_validation=True)

    def _at_values(self, function: Function) -> float:
        linear = sum(weight * self.columns[column].copy.value for column, weight in function.weights.items())
        return linear + function.constant + (0.0 if function.curve is None else number(function.curve))

    def value(self) -> float:
        """The goal at the copies' values, in the model's units."""
        return self._at_values(self.goal) / self.goal.scale

    def is_broken(self) -> bool:
        """Whether the copies' values break a row by more than any tolerance explains."""
        for row in self.rows:
            linear = sum(abs(weight * self.columns[column].copy.value) for column, weight in row.body.weights.items())
            size = max(1.0, linear + (0.0 if row.body.curve is None else magnitude(row.body.curve)))
            if not row.low - _BROKEN * size <= self._at_values(row.body) <= row.high + _BROKEN * size:
                return True
        return False
