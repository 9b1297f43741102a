"""What a user has added to a model: rows, variables, another objective. What cannot be checked is refused by name."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.gdp import Disjunction

from newsvar.algebra.changes.built_ins import BuiltIns, blocks_above, is_in_force, switched_blocks
from newsvar.algebra.changes.readings import KnownParts, Reading, reading_of, walk
from newsvar.algebra.expressions import is_operation, terms_of
from newsvar.algebra.formulations import cuts, ordering, parameters, terms
from newsvar.algebra.models import BLOCKS, has_origin, is_as_built, origin_of
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice


@dataclass(frozen=True)
class Additions:
    rows: list[Reading]
    objective: Reading | None  # None if the active one is as built
    variables: list[Any]  # the user's own that those mention
    conditional: list[Reading]  # the rows of the user's disjuncts, which a transformation has replaced
    replacements: set[int]  # the ids of the rows that it wrote
    extra_cost: Reading | None  # None if it is 0
    edited: list[Reading]  # of `stock` and `profit`
    notes: list[Notice]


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


def _on_what_is_outside(model: Any, variables: list[Any]) -> list[Notice]:
    """As in Pyomo, a block is solved without the rest of its model. A row out there on its variables is refused."""
    if model.parent_block() is None:
        return []
    inside = {id(variable) for variable in (*variables, *model.component_data_objects(pyo.Var, descend_into=BLOCKS))}
    notes = []
    for part in model.model().component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        if blocks_above(part, model) is None and inside & set(map(id, identify_variables(part.expr))):
            if part.ctype is pyo.Constraint:
                raise InputError(f"{part.name} lies outside {model.name}, and binds it. Move it into {model.name}.")
            notes.append(
                Notice("objective_unused", f"The objective {part.name} lies outside {model.name}, and was not used.")
            )
    return notes


def _known(model: Any) -> KnownParts:
    origin = origin_of(model)
    expressions = [part for part, _ in origin.of_kind(pyo.Expression)]
    derived = parameters.derived_of(model)
    moving = [derived[name] for name in ("greatest_order", "least_profit") if name in derived]
    if origin.problem.risk is not None and origin.problem.risk.target_share is not None:
        moving.append(parameters.given_of(model)["target"])
    return KnownParts(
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
        if any(node is part for node in walk(part.expr, set())):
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
    if not any(id(node) in parts for read in readings for node in walk(read.source.expr, set())):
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
    parts = terms.terms_of(model)
    _refuse_circles([extra if parts is None else parts.users_cost, *built.edited])
    extra_cost = reading_of(extra, extra.expr, known)
    edited = [reading_of(part, part.expr, known) for part in built.edited]
    rows = [reading_of(row, _body(row), known) for row in _added_rows(model, built.rows)]
    as_built = goal is origin.objective and is_as_built(goal, origin.state_of(goal))
    objective = None if as_built else reading_of(goal, goal.expr, known)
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
    conditional = [reading_of(row, _body(row), known) for row in replaced]
    paid = extra_cost if extra_cost.constant or extra_cost.variables else None
    notes = _on_what_is_outside(model, variables)
    return Additions(rows, objective, variables, conditional, replacements, paid, edited, notes)
