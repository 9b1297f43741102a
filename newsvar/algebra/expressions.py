"""Pyomo expressions: their size, whether a row holds, and a form that Pyomo's LaTeX printer takes."""

import math
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from pyomo.core.expr import numeric_expr as nodes
from pyomo.repn.linear import LinearRepnVisitor

from newsvar.base.numerics import Array

TOLERANCE = 1e-6  # of a row's own terms
_ROUNDING = 1e-12
_PLAIN = (int, float)
_LEAVES = (VarData, ParamData)
_PRINTABLE = {
    nodes.NPV_NegationExpression: nodes.NegationExpression,
    nodes.NPV_ProductExpression: nodes.ProductExpression,
    nodes.NPV_PowExpression: nodes.PowExpression,
}


def is_operation(node: Any) -> bool:
    """Whether the node has arguments, as a number, a Param or a Var has not."""
    return hasattr(node, "is_expression_type") and node.is_expression_type()


def printable(node: Any) -> Any:
    """The same expression, without the classes for arithmetic on Params that `latex_printer` does not know."""
    if not is_operation(node) or node.is_named_expression_type():
        return node
    arguments = tuple(map(printable, node.args))
    if type(node) in _PRINTABLE:
        return _PRINTABLE[type(node)](arguments)
    if all(new is old for new, old in zip(arguments, node.args)):
        return node
    return node.create_node_with_local_data(arguments)


def terms_of(expression: Any) -> list[Any]:
    """The parts that an expression adds up."""
    return list(expression.args) if isinstance(expression, nodes.SumExpression) else [expression]


def _evaluated(node: Any, known: dict[int, Any]) -> Any:
    """A part that an expression holds many times, as a variance does its mean, is worked out once."""
    if node.__class__ in _PLAIN:
        return float(node)
    if node.__class__ in _LEAVES:
        return float(node.value)
    if not is_operation(node):
        return float(pyo.value(node, exception=False))
    if id(node) not in known:
        if isinstance(node, nodes.Expr_ifExpression):  # the branch that is not taken may have no value
            known[id(node)] = pyo.value(node, exception=False)
        else:
            known[id(node)] = node._apply_operation([_evaluated(part, known) for part in node.args])  # noqa: SLF001
    return known[id(node)]


def number(expression: Any) -> float:
    """The present value, or NaN if it has none, as the root of a negative number has not."""
    try:
        return float(_evaluated(expression, {}))
    except RecursionError:
        return float(pyo.value(expression))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def numbers(expressions: Iterable[Any]) -> Array:
    """As `number`, of each."""
    return np.array([number(expression) for expression in expressions])


class Parts(NamedTuple):
    """An expression at the present values of its Params and fixed variables."""

    constant: float
    linear: list[tuple[Any, float]]  # each variable with its weight
    curve: Any  # None if it is linear


def parts_of(expression: Any) -> Parts:
    """Raises TypeError or ValueError if a number in it is none."""
    visitor = LinearRepnVisitor({}, var_recorder=_Variables())
    read = visitor.walk_expression(expression)
    linear = [(visitor.var_map[key], float(weight)) for key, weight in read.linear.items()]
    return Parts(float(read.constant), linear, read.nonlinear)


class _Variables:
    """Pyomo's own recorder lists every part of an indexed variable, which is slow for each of many short rows."""

    def __init__(self) -> None:
        self.var_map: dict[int, Any] = {}

    def add(self, variable: Any) -> None:
        self.var_map[id(variable)] = variable


def magnitude(node: Any) -> float:
    """The present value, had no term cancelled another."""
    if isinstance(node, nodes.SumExpression | nodes.NegationExpression):
        return sum(map(magnitude, node.args))
    if isinstance(node, nodes.ProductExpression):
        return math.prod(map(magnitude, node.args))
    if isinstance(node, nodes.DivisionExpression):
        return magnitude(node.arg(0)) / (abs(number(node.arg(1))) or math.nan)
    if is_operation(node) and node.is_named_expression_type():
        return magnitude(node.expr)
    return abs(number(node))


@contextmanager
def _switched(variables: Iterable[Any], is_fixed: bool) -> Iterator[None]:
    switched = [variable for variable in variables if variable.fixed != is_fixed]
    try:
        for variable in switched:
            variable.fixed = is_fixed
        yield
    finally:
        for variable in switched:
            variable.fixed = not is_fixed


def fixed(variables: Iterable[Any]) -> AbstractContextManager[None]:
    """Hold these variables at their values for a while."""
    return _switched(variables, True)


def freed(variables: Iterable[Any]) -> AbstractContextManager[None]:
    """Free those of these variables that are fixed, for a while."""
    return _switched(variables, False)


def own_bounds(variable: Any) -> tuple[Any, Any]:
    """A variable's bounds as they were set, Params or numbers, with nothing of its domain's."""
    domain = variable.domain
    variable.domain = pyo.Reals
    bounds = variable.lower, variable.upper
    variable.domain = domain
    return bounds


@contextmanager
def bounds_kept(variables: Iterable[Any]) -> Iterator[None]:
    """Afterwards, these variables have the bounds that they have now."""
    saved = [(variable, own_bounds(variable)) for variable in variables]
    try:
        yield
    finally:
        for variable, bounds in saved:
            variable.bounds = bounds


def size_of(expression: Any, bound: float = 0.0) -> float:
    """The size of the terms that a solver's tolerance can put off, in ``expression - bound``.

    Whole numbers are exact, so the two halves of M (1 - y) cancel first. Else a large M would excuse anything.
    """
    with fixed(variable for variable in identify_variables(expression) if variable.is_integer()):
        parts = parts_of(expression)
    linear = sum(abs(weight * variable.value) for variable, weight in parts.linear)
    curved = 0.0 if parts.curve is None else magnitude(parts.curve)
    return float(abs(parts.constant - bound) + linear + curved)


def holds(row: Any, least_size: float = 0.0) -> bool:
    """Whether a constraint holds at the present values, relative to the size of its own terms."""
    low, body, high = row.to_bounded_expression(evaluate_bounds=True)
    value = number(body)
    if not math.isfinite(value):
        return False
    nearest = float(min(max(value, -math.inf if low is None else low), math.inf if high is None else high))
    excess = abs(value - nearest)
    if excess <= TOLERANCE * least_size:
        return True
    return excess <= TOLERANCE * size_of(body, nearest) + _ROUNDING * (magnitude(body) + abs(nearest))


def holds_as_constant(row: Any) -> bool:
    """For a row whose variables are fixed or have no weight. One of no weight may have no value either."""
    low, body, high = row.to_bounded_expression(evaluate_bounds=True)
    value = parts_of(body).constant
    return ((low is None or low <= value) and (high is None or value <= high)) or holds(row)
