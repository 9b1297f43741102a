"""What a user has done to a model's built-in parts. Each change is honoured, or refused by name."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from newsvar.algebra.models import Origin, follow_settings, is_as_built, origin_of
from newsvar.base.errors import InputError
from newsvar.base.wording import amount
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import order_limits, rules_of

_REBUILD = "Undo that, or change the problem and build its model again."


def _blocks_above(part: Any) -> list[Any]:
    block = part.parent_block()
    return [] if block is None else [block, *_blocks_above(block)]


def _in_force(model: pyo.ConcreteModel, part: Any) -> bool:
    """newsvar switches the regions itself, and a transformation switches the disjuncts off."""
    blocks = _blocks_above(part)
    if blocks[-1] is not model or part.ctype is not pyo.Constraint:
        return blocks[-1] is model
    if blocks[0].ctype is Disjunct and blocks[0].transformation_block is not None:
        return True
    return bool(part.active and all(b.active or b.parent_component() is model.component("region") for b in blocks))


def _refuse_foreign_parts(model: pyo.ConcreteModel, origin: Origin) -> None:
    for part in model.component_data_objects((Disjunction, pyo.SOSConstraint, pyo.LogicalConstraint), active=True):
        if part is not origin.disjunction:
            raise InputError(
                f"solve_model cannot check {part.name}, a {part.ctype.__name__}. "
                "Turn it into constraints first, as Pyomo's transformations do."
            )
    own = origin.disjunction
    if own is not None and not (own.active or own.algebraic_constraint):
        raise InputError(f"{own.name} was deactivated, and newsvar would check the plan against it. {_REBUILD}")
    if len(goals := [goal.name for goal in model.component_data_objects(pyo.Objective, active=True)]) != 1:
        raise InputError(f"The model needs one active objective, and has {' and '.join(goals) or 'none'}.")


def _refuse_other_orders(model: pyo.ConcreteModel, origin: Origin, problem: Instance) -> None:
    """Narrower orders are honoured. Wider ones would undo a rule, or leave the range that the rows were made for."""
    most = order_limits(problem)[1]
    widest = rules_of(problem, prune=False).high
    for place, order in enumerate(model.order.values()):
        low = -np.inf if order.lb is None else order.lb
        high = np.inf if order.ub is None else order.ub
        built = origin.rules.high[place]
        forced = order.value if order.fixed else low
        if low < origin.rules.low[place] or (high > most[place] and np.isfinite(problem.catalogue.max_order[place])):
            raise InputError(f"The bounds of {order.name} are wider than its product's ordering rules. {_REBUILD}")
        if widest[place] > built or built < forced <= most[place]:
            raise InputError(
                f"The model holds for {order.name} up to {amount(built)}, and now needs more. "
                "Build it again from a problem with that budget, or with a min_order."
            )


def problem_as_it_stands(model: pyo.ConcreteModel) -> Instance:
    """With the model's settings, and without a budget or a capacity whose row is off, gone or rewritten."""
    follow_settings(model)
    origin = origin_of(model)
    problem = origin.problem
    resources = {id(row): name for name, row in origin.resources}
    for part, built in origin.parts:
        if part.parent_block() is None or not _in_force(model, part):
            change = "deactivated or deleted"
        elif part.ctype is pyo.Var:
            change = "made continuous" if part.is_continuous() and not built[2] else ""
        else:
            change = "" if is_as_built(part, built) else "changed"
        if change and id(part) not in resources:
            raise InputError(f"{part.name} was {change}, and newsvar would check the plan against it. {_REBUILD}")
        if change:
            problem = _without(problem, resources[id(part)])
    _refuse_foreign_parts(model, origin)
    _refuse_other_orders(model, origin, problem)
    return problem


def _without(problem: Instance, capacity: str | None) -> Instance:
    if capacity is None:
        return problem.changed(budget=None)
    uses = {name: row for name, row in problem.catalogue.uses.items() if name != capacity}
    room = {name: limit for name, limit in problem.capacities.items() if name != capacity}
    return problem.changed(catalogue=replace(problem.catalogue, uses=uses), capacities=room)
