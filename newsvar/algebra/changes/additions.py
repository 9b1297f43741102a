"""What a user has added to a model: rows, variables, another objective. What cannot be checked is refused by name."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.core.expr import numeric_expr as nodes
from pyomo.gdp import Disjunction

from newsvar.algebra.changes.built_ins import BuiltIns, blocks_above, is_in_force, switched_blocks
from newsvar.algebra.expressions import is_operation, number, parts_of, terms_of
from newsvar.algebra.formulations import cuts, ordering, parameters
from newsvar.algebra.models import BLOCKS, has_origin, is_as_built, origin_of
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


@dataclass(frozen=True)
class Additions:
    rows: list[Reading]
    objective: Reading | None  # None if the active one is as built
    variables: list[Any]  # the user's own that those mention
    conditional: list[Reading]  # the rows of the user's disjuncts, which a transformation has replaced
    replacements: set[int]  # the ids of the rows that it wrote
    extra_cost: Reading | None  # None if it is 0
    edited: list[Reading]  # of `stock` and `profit`
    notes: list[str]


class _Known(NamedTuple):
    """The ids of built-in parts."""

    expressions: set[int]
    orders: set[int]
    moving: set[int]  # Params whose value rests on the user's rows


def _walk(expression: Any, built_in: set[int]) -> Iterator[Any]:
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


def _read(source: Any, expression: Any, known: _Known) -> Reading:
    parts = list(_walk(expression, known.expressions))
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
    whole = parts if expression is source.expr else _walk(source.expr, known.expressions)  # a row's bounds too
    params = {node.parent_component().local_name for node in whole if id(node) in known.moving}
    return Reading(source, constant, linear, curved, written, operators, params)


def _body(row: Any) -> Any:
    try:
        return row.body
    except ValueError as error:
        raise InputError(f"{row.name} has a variable in an outer bound. Write it as two rows.") from error


def _refuse_foreign_parts(model: Any) -> None:
    origin = origin_of(model)
    for part in model.component_data_objects((Disjunction, pyo.SOSConstraint, pyo.LogicalConstraint), active=True):
        if part is not origin.disjunction:
            raise InputError(
                f"solve_model cannot check {part.name}, a {part.ctype.__name__}. "
                "Turn it into constraints first, as Pyomo's transformations do."
            )
    for block in model.block_data_objects(active=True):
        if block is not model and has_origin(block):
            raise InputError(
                f"{block.name} is another model of newsvar's, whose risk solve_model would not check. "
                "Solve it by itself, or state the products of both in one problem."
            )
        if block.component("sosno") is not None:
            raise InputError(f"solve_model cannot check the suffix {block.sosno.name}. State the sets with binaries.")


def _active_objective(model: Any) -> Any:
    goals = list(model.component_data_objects(pyo.Objective, active=True))
    if len(goals) != 1:
        names = " and ".join(goal.name for goal in goals) or "none"
        raise InputError(f"The model needs one active objective, and has {names}. Activate one, and no other.")
    return goals[0]


def _added_rows(model: Any, built_in: list[Any]) -> list[Any]:
    own = set(map(id, [*built_in, *cuts.cuts_of(model)]))
    switched = switched_blocks(model)
    rows = model.component_data_objects(pyo.Constraint, descend_into=BLOCKS)
    added = [row for row in rows if id(row) not in own and is_in_force(row, model, switched)]
    for row in added:
        for block in blocks_above(row, model) or ():
            if block.ctype is not pyo.Block:
                raise InputError(f"solve_model cannot check {row.name}, in a disjunct. Transform the model first.")
            if id(block) in switched:
                raise InputError(f"{row.name} lies in one region's block. Put it on the model itself.")
    return added


def _on_what_is_outside(model: Any, variables: list[Any]) -> list[str]:
    """As in Pyomo, a block is solved without the rest of its model. A row out there on its variables is refused."""
    if model.parent_block() is None:
        return []
    inside = {id(variable) for variable in (*variables, *model.component_data_objects(pyo.Var, descend_into=BLOCKS))}
    notes = []
    for part in model.model().component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        if blocks_above(part, model) is None and inside & set(map(id, identify_variables(part.expr))):
            if part.ctype is pyo.Constraint:
                raise InputError(f"{part.name} lies outside {model.name}, and binds it. Move it into {model.name}.")
            notes.append(f"The objective {part.name} lies outside {model.name}, and was not used.")
    return notes


def _known(model: Any) -> _Known:
    origin = origin_of(model)
    expressions = [part for part, _ in origin.of_kind(pyo.Expression)]
    derived = parameters.derived_of(model)
    moving = [derived[name] for name in ("greatest_order", "least_profit") if name in derived]
    if origin.problem.risk is not None and origin.problem.risk.target_share is not None:
        moving.append(parameters.given_of(model)["target"])
    return _Known(
        set(
            map(
                id,
                [
                    *expressions,
                    ordering.extra_cost_of(model),
                    origin.profit,
                    *filter(is_operation, terms_of(origin.profit)),
                ],
            )
        ),
        set(map(id, model.order.values())),
        {id(part) for parameter in moving for part in parameter.values()},
    )


def _transformed(model: Any) -> list[Any]:
    """The user's own disjunctions, where the rows that replace them are in force."""
    own = origin_of(model).disjunction
    found = (part for part in model.component_data_objects(Disjunction, descend_into=BLOCKS) if part is not own)
    return [
        part for part in found if part.algebraic_constraint and is_in_force(part.algebraic_constraint, model, set())
    ]


def _refuse_circles(expressions: list[Any]) -> None:
    """Pyomo takes `e = e + 1` for a named expression that holds itself."""
    for part in expressions:
        if part.expr is None:
            raise InputError(f"{part.name} is empty. Give it a number or an expression.")
        if any(node is part for node in _walk(part.expr, set())):
            raise InputError(
                f"{part.name} now refers to itself, and what it was is lost. Build the model again, and change it "
                "with += or -=, or set it from its .expr."
            )


def _refuse_unread_namesake(model: Any, readings: list[Reading]) -> None:
    """Something else may take the name `extra_cost`. If nothing reads it, it was meant to be the built-in one."""
    namesake = model.component("extra_cost")
    if (
        namesake is None
        or namesake is ordering.extra_cost_of(model)
        or namesake.ctype not in (pyo.Expression, pyo.Var, pyo.Param)
    ):
        return
    parts = set(map(id, namesake.values()))
    if not any(id(node) in parts for read in readings for node in _walk(read.source.expr, set())):
        raise InputError(
            f"extra_cost was replaced by a new {namesake.ctype.__name__}, which the built-in rows do not read. "
            "Build the model again, and assign the cost itself: model.extra_cost = 5 * model.used."
        )


def additions_to(model: Any, built: BuiltIns) -> Additions:
    """Raises InputError for what cannot be checked."""
    origin = origin_of(model)
    _refuse_foreign_parts(model)
    goal = _active_objective(model)
    known = _known(model)
    extra = ordering.extra_cost_of(model)
    _refuse_circles([extra, *built.edited])
    extra_cost = _read(extra, extra.expr, known)
    edited = [_read(part, part.expr, known) for part in built.edited]
    rows = [_read(row, _body(row), known) for row in _added_rows(model, built.rows)]
    as_built = goal is origin.objective and is_as_built(goal, origin.state_of(goal))
    objective = None if as_built else _read(goal, goal.expr, known)
    theirs = {id(variable) for variable, _ in origin.of_kind(pyo.Var)}
    readings = [*rows, extra_cost, *edited, *([] if objective is None else [objective])]
    _refuse_unread_namesake(model, readings)
    own = {id(variable): variable for read in readings for variable in read.written if id(variable) not in theirs}
    variables = list(own.values())
    disjunctions = _transformed(model)
    disjuncts = (disjunct for disjunction in disjunctions for disjunct in disjunction.disjuncts)
    replaced = (row for disjunct in disjuncts for row in disjunct.component_data_objects(pyo.Constraint))
    blocks = (disjunction.algebraic_constraint.parent_block() for disjunction in disjunctions)
    replacements = {id(row) for block in blocks for row in block.component_data_objects(pyo.Constraint)}
    conditional = [_read(row, _body(row), known) for row in replaced]
    paid = extra_cost if extra_cost.constant or extra_cost.variables else None
    notes = _on_what_is_outside(model, variables)
    return Additions(rows, objective, variables, conditional, replacements, paid, edited, notes)
