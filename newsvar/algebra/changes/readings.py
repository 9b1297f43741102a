"""One row, objective or expression of a model, read at its present values. What no solver reads is refused."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.core.expr import numeric_expr as nodes

from newsvar.algebra.expressions import is_operation, number, parts_of
from newsvar.base.errors import InputError

_ROUNDING = 1e-9
_NO_WEIGHT = 1e-12  # of a row's greatest: what is left of weights that cancel
_USE_ROWS = "State it with variables and rows: z >= x and z >= y for a maximum, or a binary for each branch."


@dataclass(frozen=True)
class Reading:
    """A row's body, or an objective, at the present values of its Params and fixed variables."""

    source: Any
    constant: float
    linear: list[tuple[Any, float]]  # each variable with its weight
    curved: list[Any]  # the variables of its nonlinear part
    written: list[Any]  # the variables that the user wrote into it, not through a built-in expression
    operators: set[str]  # functions, and Expr_if
    moving: set[str]  # the Params in it that are derived again for the model as it stands

    @property
    def variables(self) -> list[Any]:
        """Those that move it."""
        return [*(variable for variable, _ in self.linear), *self.curved]

    def held_down(self) -> list[Any]:
        """The variables that a row, an objective or a cost would rather see lower, by its linear part."""
        source = self.source
        if source.ctype is pyo.Constraint:
            signs = [sign for sign, limit in ((1, source.ub), (-1, source.lb)) if limit is not None]
        else:
            signs = [-1 if source.ctype is pyo.Objective and source.sense == pyo.maximize else 1]
        least = _NO_WEIGHT * max((abs(weight) for _, weight in self.linear), default=0.0)
        return [variable for variable, weight in self.linear if any(sign * weight > least for sign in signs)]


def as_it_stands(source: Any) -> Reading:
    """A built-in part; or a user's that has been read once, now that other variables are fixed."""
    constant, linear, curve = parts_of(source.body if source.ctype is pyo.Constraint else source.expr)
    return Reading(source, constant, linear, [] if curve is None else list(identify_variables(curve)), [], set(), set())


class KnownParts(NamedTuple):
    """The ids of built-in parts."""

    expressions: set[int]
    orders: set[int]
    moving: set[int]  # Params whose value rests on the user's rows


def walk(expression: Any, built_in: set[int]) -> Iterator[Any]:
    """Every node of an expression once, but for those inside the built-in ones with these ids."""
    seen = set()
    waiting = [expression]
    while waiting:
        node = waiting.pop()
        if id(node) not in seen and id(node) not in built_in:
            seen.add(id(node))
            yield node
            waiting += node.args if is_operation(node) else ()


def refuse_odd_variable(variable: Any) -> None:
    """Raises InputError for a variable that solvers would read in different ways."""
    if not variable.is_continuous() and not variable.is_integer():
        raise InputError(f"{variable.name} has a domain with gaps, which no solver reads. Use integers or binaries.")
    try:
        low, high = variable.bounds
    except ValueError as error:
        raise InputError(f"A bound of {variable.name} is not a number. Give it one, or None.") from error
    if not variable.fixed:
        return
    value = number(variable)
    slack = _ROUNDING * abs(value)
    if not math.isfinite(value):
        raise InputError(f"{variable.name} is fixed, and has no value. Give it one, or unfix it.")
    if (low is not None and value < low - slack) or (high is not None and value > high + slack):
        raise InputError(f"{variable.name} is fixed at {value:g}, outside its bounds. Widen those, or fix it inside.")
    if variable.is_integer() and abs(value - round(value)) > 1e-6:
        raise InputError(f"{variable.name} is an integer, and is fixed at {value:g}. Fix it at a whole number.")


def _operator(node: Any, source: Any) -> str | None:
    if isinstance(node, nodes.MaxExpression | nodes.MinExpression) and node.is_potentially_variable():
        raise InputError(f"{source.name} uses {node.getname()}, which no solver reads. {_USE_ROWS}")
    if isinstance(node, nodes.ExternalFunctionExpression):
        raise InputError(f"{source.name} calls an external function, which cannot be handed to a solver. Write it out.")
    if isinstance(node, nodes.UnaryFunctionExpression | nodes.Expr_ifExpression) and not node.is_fixed():
        return str(node.getname())
    return None


def _is_variable(node: Any) -> bool:
    return hasattr(node, "is_variable_type") and node.is_variable_type()


def reading_of(source: Any, expression: Any, known: KnownParts) -> Reading:
    """``expression`` is the source's body. Raises InputError for a value that is no number."""
    parts = list(walk(expression, known.expressions))
    operators = {name for node in parts if (name := _operator(node, source))}
    written = list(filter(_is_variable, parts))
    for variable in written:
        if id(variable) not in known.orders:  # their bounds are partly derived, and are read by themselves
            refuse_odd_variable(variable)
    plain = [node for node in parts if not is_operation(node) and not _is_variable(node)]
    no_number = InputError(f"{source.name} holds a value that is not a finite number. Check its Params and its data.")
    if not all(math.isfinite(number(node)) for node in plain):
        raise no_number
    try:
        constant, linear, curve = parts_of(expression)
        if source.ctype is pyo.Constraint:
            source.to_bounded_expression(evaluate_bounds=True)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise no_number from error
    if not all(map(math.isfinite, (constant, *(weight for _, weight in linear)))):
        raise no_number
    curved = [] if curve is None else list(identify_variables(curve))
    whole = parts if expression is source.expr else walk(source.expr, known.expressions)  # a row's bounds too
    params = {node.parent_component().local_name for node in whole if id(node) in known.moving}
    return Reading(source, constant, linear, curved, written, operators, params)
