"""Pyomo expressions: their size, whether a row holds, and a form that Pyomo's LaTeX printer takes."""

import math
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.core.expr import numeric_expr as nodes
from pyomo.repn import generate_standard_repn

TOLERANCE = 1e-6  # of a row's own terms
_ROUNDING = 1e-12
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


def number(expression: Any) -> float:
    """The present value, or NaN if it has none, as the root of a negative number has not."""
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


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


def size_of(expression: Any, bound: float = 0.0) -> float:
    """The size of the terms that a solver's tolerance can put off, in ``expression - bound``.

    Whole numbers are exact, so the two halves of M (1 - y) cancel first. Else a large M would excuse anything.
    """
    with fixed(variable for variable in identify_variables(expression) if variable.is_integer()):
        parts = generate_standard_repn(expression, quadratic=False)
        linear = sum(abs(weight * variable.value) for weight, variable in zip(parts.linear_coefs, parts.linear_vars))
        curved = 0.0 if parts.nonlinear_expr is None else magnitude(parts.nonlinear_expr)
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
    value = float(generate_standard_repn(body, quadratic=False).constant)
    return ((low is None or low <= value) and (high is None or value <= high)) or holds(row)
