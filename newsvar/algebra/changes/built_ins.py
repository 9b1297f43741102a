"""What a user has done to a model's built-in parts."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct

from newsvar.algebra.formulations import parameters
from newsvar.algebra.formulations.terms import terms_of
from newsvar.algebra.models import Origin, is_as_built, origin_of
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.model.catalogue.keys import NUMBERS
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.limits import RISK_KEYS

REBUILD = "Undo that, or change the problem and build its model again."
_TO_CHANGE_PROFIT = 'Undo that. To change the profit, set extra_cost, or build the model "two-stage".'


@dataclass(frozen=True)
class BuiltIns:
    """``problem`` lacks a budget or a capacity whose row is off, gone or rewritten."""

    problem: Instance
    rows: list[Any]  # that are in force as they were built
    rebound: list[Any]  # variables other than orders that are fixed, or have narrower bounds or another domain
    edited: list[Any]  # the Expressions of `stock` and `profit` that the user has changed
    notes: list[Notice]


def blocks_above(part: Any, model: Any) -> list[Any] | None:
    """From the part's own up to the model, which is left out; None if it does not lie in the model."""
    blocks = []
    block = part.parent_block()
    while block is not None and block is not model:
        blocks.append(block)
        block = block.parent_block()
    return None if block is None else blocks


def is_in_force(part: Any, model: Any, switched: set[int]) -> bool:
    """Whether a row or an objective is active in the model. newsvar itself switches the blocks with these ids."""
    blocks = blocks_above(part, model)
    return blocks is not None and part.active and all(block.active or id(block) in switched for block in blocks)


def switched_blocks(model: Any) -> set[int]:
    """The ids of the alternatives that are solved in turn. A disjunct that is switched off is the user's doing."""
    return {id(block) for block in origin_of(model).method.alternatives(model) if block.ctype is not Disjunct}


def _what_happened(part: Any, built: Any, model: Any, switched: set[int]) -> str:
    """To follow "was"; empty for a change that is honoured."""
    if part.ctype is pyo.Param:
        return "" if is_as_built(part, built) else "changed, though it is derived from the problem"
    if part.ctype is pyo.Objective:
        return ""
    if blocks_above(part, model) is None:
        return "deactivated or deleted"
    if part.ctype is pyo.Var:
        return "made continuous" if part.is_continuous() and built[2].isdiscrete() else ""
    if part.ctype is pyo.Constraint and not is_in_force(part, model, switched):
        return "deactivated or deleted"
    return "" if is_as_built(part, built) else "changed"


def _is_transformed(part: Any) -> bool:
    block = part.parent_block()
    return block is not None and block.ctype is Disjunct and block.transformation_block is not None


def _without(problem: Instance, capacity: str | None) -> Instance:
    if capacity is None:
        return problem.changed(budget=None)
    uses = {name: row for name, row in problem.catalogue.uses.items() if name != capacity}
    room = {name: limit for name, limit in problem.capacities.items() if name != capacity}
    return problem.changed(catalogue=replace(problem.catalogue, uses=uses), capacities=room)


def _is_wider(variable: Any, built: Any) -> bool:
    """A bound that is derived is derived again, so only those that are numbers count."""
    low, high, domain = built
    lows = [end for end in (low, domain.bounds()[0]) if isinstance(end, int | float)]
    highs = [end for end in (high, domain.bounds()[1]) if isinstance(end, int | float)]
    least, most = (variable.value, variable.value) if variable.fixed else variable.bounds
    return any(least is None or least < end for end in lows) or any(most is None or most > end for end in highs)


def _rebound(model: Any, origin: Origin) -> list[Any]:
    """Narrower bounds are honoured. Wider ones would make the variable mean something else."""
    found = []
    for variable, built in origin.of_kind(pyo.Var):
        if variable.parent_component() is not model.order and (variable.fixed or not is_as_built(variable, built)):
            if _is_wider(variable, built):
                raise InputError(f"{variable.name} may now leave the bounds that it was built with. {REBUILD}")
            found.append(variable)
    return found


def _on_reused_names(model: Any) -> list[Notice]:
    """Anything else may take a Param's name. Another Param looks like a way to set it, which it is not."""
    return [
        Notice(
            "param_unused",
            f"The Param {name} was replaced by another, which the built-in rows do not read. To change it, set its "
            "values.",
        )
        for name, parameter in parameters.given_of(model).items()
        if isinstance(model.component(name), pyo.Param) and model.component(name) is not parameter
    ]


def _on_stray_numbers(model: Any) -> list[Notice]:
    """Setting a Param that the model lacks only makes a Python attribute."""
    return [
        Notice(
            "param_unused",
            f"model.{key} is no Param of this model, so setting it has no effect. State it in the problem, and build "
            "again.",
        )
        for key in (*RISK_KEYS, "budget", "mean", "level", "objective", "max_products", "suppliers", *NUMBERS)
        if isinstance(vars(model).get(key), Real | str | dict)
    ]


def _refuse_changed_terms(model: Any) -> None:
    """Their rows are solved as a user's own, but the check holds every plan to the problem's terms."""
    parts = terms_of(model)
    for part, built in () if parts is None else parts.built:
        if change := _what_happened(part, (built,), model, set()):
            raise InputError(f"{part.name} was {change}, and newsvar would check the plan against it. {REBUILD}")


def as_they_stand(model: Any) -> BuiltIns:
    """Raises InputError for a change that newsvar's own check would contradict."""
    origin = origin_of(model)
    if not model.active:
        raise InputError(f"The block {model.name} is deactivated. Activate it to solve it.")
    _refuse_changed_terms(model)
    problem = origin.problem
    resources = {id(row): name for name, row in origin.resources}
    switched = switched_blocks(model)
    rows = []
    edited = []
    # With no limit or objective nothing reads `period_profit`, so a user may give that name to something else.
    is_only_offered = problem.risk is None and problem.goal is None and not origin.method.has_recourse
    for part, built in origin.parts:
        if part.ctype is pyo.Constraint and _is_transformed(part):
            continue
        change = _what_happened(part, built, model, switched)
        if part.ctype is pyo.Expression and is_only_offered and blocks_above(part, model) is None:
            continue
        if change == "changed" and part.ctype is pyo.Expression and origin.method.has_recourse:
            edited.append(part)
        elif change and id(part) not in resources:
            cure = _TO_CHANGE_PROFIT if part.ctype is pyo.Expression and not origin.method.has_recourse else REBUILD
            raise InputError(f"{part.name} was {change}, and newsvar would check the plan against it. {cure}")
        elif change:
            problem = _without(problem, resources[id(part)])
        elif part.ctype is pyo.Constraint:
            rows.append(part)
    own = origin.disjunction
    if own is not None and not origin.is_transformed and not is_in_force(own, model, switched):
        raise InputError(f"{own.name} was deactivated, and newsvar would check the plan against it. {REBUILD}")
    return BuiltIns(
        problem, rows, _rebound(model, origin), edited, [*_on_reused_names(model), *_on_stray_numbers(model)]
    )
