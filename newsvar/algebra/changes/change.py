"""The one place where a changed model is classified. Whatever is not known to be safe is left to a global solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.changes.additions import Additions, Reading, additions_to
from newsvar.algebra.changes.built_ins import as_they_stand
from newsvar.algebra.changes.own_objective import OwnObjective
from newsvar.algebra.changes.reach import Reach, reach_of
from newsvar.algebra.changes.scaling import built_in_scaling, scaling_of, suffixes_of
from newsvar.algebra.models import follow_params, is_as_built, origin_of
from newsvar.algebra.solvers.program import Scaling
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance

_NO_WEIGHT = 1e-12  # of a row's greatest: what is left of weights that cancel


@dataclass(frozen=True)
class Change:
    """All that solving must know of a model as it stands. The defaults are those of a model as built."""

    problem: Instance
    built_in_rows: list[Any]
    scaling: Scaling
    rules: Rules  # for newsvar's own search: every plan of the model keeps their rows
    is_linear: bool = True  # those rules state all that restricts a plan
    rows: list[Any] = field(default_factory=list)  # the user's
    variables: list[Any] = field(default_factory=list)  # the user's own
    objective: OwnObjective | None = None
    uses_inner: bool = False  # it reads built-in variables whose values the orders do not settle
    pinned: frozenset[str] = frozenset()  # products that it might pay to sell less of
    operators: Mapping[str, str] = field(default_factory=dict)  # each function, and a row that uses it
    reach: Reach | None = None
    pushed: Array | None = None  # products that it might pay to order more of than could ever sell
    suffixes: list[Any] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def no_change(model: Any, problem: Instance, rules: Rules) -> Change:
    """For a model that no user has seen. Its plans are held to these rules."""
    rows = [row for row, _ in origin_of(model).of_kind(pyo.Constraint)]
    return Change(problem, rows, built_in_scaling(model), rules)


def _held_down(read: Reading) -> list[Any]:
    """The variables that a row or an objective would rather see lower, by its linear part."""
    source = read.source
    if source.ctype is pyo.Objective:
        signs = [-1 if source.sense == pyo.maximize else 1]
    else:
        signs = [sign for sign, limit in ((1, source.ub), (-1, source.lb)) if limit is not None]
    least = _NO_WEIGHT * max((abs(weight) for _, weight in read.linear), default=0.0)
    return [variable for variable, weight in read.linear if any(sign * weight > least for sign in signs)]


def _limits_sales(name: str) -> InputError:
    return InputError(
        f"{name} limits `sales`, but this model's profit and risk take all that is in demand and in stock to be sold. "
        "Limit `order` instead."
    )


def _pinned(model: Any, problem: Instance, readings: list[Reading], rebound: list[Any]) -> frozenset[str]:
    """A row could be met by throwing sales away. Where it says so outright, it means another model, and is refused."""
    sales = origin_of(model).method.sales_of(model)
    if not sales:
        return frozenset()
    for variable in rebound:
        if id(variable) in sales and (variable.fixed or variable.ub < variable.index()[1]):
            raise _limits_sales(f"The bound of {variable.name}")
    names = set(problem.catalogue.named(problem.catalogue.mismatch < 0))
    for read in readings:
        capped = {id(variable) for variable in _held_down(read)} & sales.keys()
        if read.source.ctype is pyo.Constraint and capped & set(map(id, read.written)):
            raise _limits_sales(read.source.name)
        names |= {sales[key] for key in capped | (set(map(id, read.curved)) & sales.keys())}
    first = origin_of(model).first.catalogue
    return frozenset(names - set(first.named(first.mismatch < 0)))


def _pushed(model: Any, added: Additions) -> Array:
    """Orders in a curve, and those that the user's objective rewards. Linear rows are weighed by `Reach`."""
    chosen = {id(variable) for read in added.rows for variable in read.variables if read.curved}
    if (goal := added.objective) is not None:
        chosen |= set(map(id, goal.variables)) - set(map(id, _held_down(goal))) | set(map(id, goal.curved))
    return np.array([id(order) in chosen for order in model.order.values()])


def _on_edited_profit(model: Any) -> list[str]:
    objectives = origin_of(model).of_kind(pyo.Objective)
    if any(part is model.expected_profit and is_as_built(part, built) for part, built in objectives):
        return []
    return [
        "expected_profit was edited, so it counts as an objective of your own. "
        "The result's expected profit and risk, and the limit, leave the edit out."
    ]


def classify(model: Any) -> Change:
    """Raises InputError, which names the part and the way to say it, for a change that cannot be honoured."""
    follow_params(model)
    origin = origin_of(model)
    built = as_they_stand(model)
    problem = built.problem
    added = additions_to(model, built.rows)
    readings = added.rows if added.objective is None else [*added.rows, added.objective]
    reach = reach_of(model, problem, added.rows)
    rules, is_complete = (reach.rules, True) if reach.is_empty else reach.own_rules()

    settled = {id(order) for order in model.order.values()} | origin.method.sales_of(model).keys()
    inner = {id(variable) for variable, _ in origin.of_kind(pyo.Var)} - settled
    used = [*built.rebound, *(variable for read in readings for variable in read.variables)]
    uses_inner = any(id(variable) in inner for variable in used)
    pinned = _pinned(model, problem, readings, built.rebound)
    whole_packs = all(step % 1 == 0 for order, step in zip(model.order.values(), rules.step) if order.is_integer())
    curved = any(read.curved for read in added.rows)
    objective = None if added.objective is None else OwnObjective(model, added.objective)
    rows = [read.source for read in added.rows]
    return Change(
        problem=problem,
        built_in_rows=built.rows,
        scaling=scaling_of(model, reach, added.variables, rows if objective is None else [*rows, objective.goal]),
        rules=rules,
        is_linear=is_complete and whole_packs and not curved and not built.rebound,
        rows=rows,
        variables=added.variables,
        objective=objective,
        uses_inner=uses_inner or bool(built.rebound),
        pinned=pinned,
        operators={name: read.source.name for read in readings for name in read.operators},
        reach=reach,
        pushed=_pushed(model, added) | uses_inner | (not whole_packs),
        suffixes=[suffix for suffix in suffixes_of(model) if suffix.local_name != "scaling_factor"],
        notes=[*built.notes, *added.notes, *_on_edited_profit(model)],
    )
