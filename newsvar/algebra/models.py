"""Building a method's Pyomo model, and keeping it true to its settings."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.gdp import Disjunct, Disjunction

from newsvar.algebra.formulations.settings import Setting, settings_of
from newsvar.algebra.method import Formulation
from newsvar.base.errors import InputError
from newsvar.base.fields import Checker
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.limits import with_limits
from newsvar.model.problem.ordering import rules_of
from newsvar.model.profit import moments

_ORIGIN = "_newsvar"  # the model's attribute that holds it
_ENDLESS = 1e99
BLOCKS = (pyo.Block, Disjunct)


@dataclass(frozen=True)
class Origin:
    """What a model was built from. ``parts`` has each built-in component with the `state` that newsvar gave it."""

    problem: Instance
    method: Formulation
    rules: Rules
    profit: Any
    parts: list[tuple[Any, Any]]
    resources: list[tuple[str | None, Any]]  # the budget's row, and each capacity's by name
    disjunction: Any

    @property
    def variables(self) -> list[tuple[Any, Any]]:
        """The built-in variables, each with its `state`."""
        return [(part, state) for part, state in self.parts if part.ctype is pyo.Var]


def state(part: Any) -> Any:
    """What a user could change of a part: a variable's bounds and domain, a Param's value, or an expression."""
    if part.ctype is pyo.Var:
        return (*part.bounds, part.is_continuous())
    return part.value if part.ctype is pyo.Param else part.expr


def is_as_built(part: Any, built: Any) -> bool:
    return bool(state(part) == built if part.ctype in (pyo.Var, pyo.Param) else state(part) is built)


def build(problem: Instance, method: Formulation, rules: Rules) -> pyo.ConcreteModel:
    """The method's model under these rules, with a record of what it was built from."""
    return _with_origin(method.build(problem, rules), problem, method, rules)


def build_for_user(problem: Instance, method: Formulation) -> pyo.ConcreteModel:
    """No bound rests on the budget or a capacity, unless an order would have no end without it."""
    rules = rules_of(problem, prune=False)
    wide = rules_of(problem.changed(budget=None, capacities={}), prune=False).high
    rules = rules.within(rules.low, np.where(wide < _ENDLESS, wide, rules.high))
    model = _with_origin(method.build_to_sweep(problem, rules), problem, method, rules)
    for setting in settings_of(model).values():
        setting.on_change = follow_settings
    return model


def _with_origin(model: pyo.ConcreteModel, problem: Instance, method: Formulation, rules: Rules) -> pyo.ConcreteModel:
    kinds = (pyo.Var, pyo.Param, pyo.Expression, pyo.Constraint)
    parts = [part for part in model.component_data_objects(kinds, descend_into=BLOCKS) if not isinstance(part, Setting)]
    resources = [(None, model.rules.budget), *model.rules.capacity.items()]
    disjunction = next(model.component_data_objects(Disjunction), None)
    states = [(part, state(part)) for part in parts]
    setattr(model, _ORIGIN, Origin(problem, method, rules, model.expected_profit.expr, states, resources, disjunction))
    rules = rules.within(*np.array([order.bounds for order in model.order.values()], dtype=float).T)
    best = moments.best_orders(problem.catalogue, problem.marginals, rules)
    start_at(model, rules.down(rules.low + method.first_guess * (best - rules.low)))
    return model


def origin_of(model: Any) -> Origin:
    """Raises InputError for a model that newsvar did not build."""
    if not isinstance(origin := getattr(model, _ORIGIN, None), Origin):
        raise InputError("solve_model takes a model that newsvar.build_model made. Build one, then add to it.")
    return origin


def start_at(model: pyo.ConcreteModel, orders: Array) -> None:
    """Give every variable the value that goes with these orders."""
    origin = origin_of(model)
    fixed = [(variable, variable.value) for variable, _ in origin.variables if variable.fixed]
    origin.method.start_at(model, origin.problem, origin.rules, orders)
    for variable, value in fixed:
        variable.set_value(value, skip_validation=True)


def _as_set(model: pyo.ConcreteModel, problem: Instance) -> Instance:
    given = {name: float(setting.value) for name, setting in settings_of(model).items()}
    budget = given.pop("budget", None)
    risk = problem.risk
    asked = None
    if risk is not None and any(getattr(risk, name) != value for name, value in given.items()):
        asked = replace(risk, **given, target_share=None)  # type: ignore[arg-type]
    checked = with_limits(problem, asked, budget, problem.capacities, Checker())
    return checked if asked else checked.changed(risk=risk)


def follow_settings(model: pyo.ConcreteModel) -> None:
    """Derive every M and bound for the settings as they are now. What a user has fixed or bounded stays so."""
    origin = origin_of(model)
    problem = _as_set(model, origin.problem)
    # What safety may cost is a share of a profit that the budget moves.
    floor_moves = problem.budget != origin.problem.budget and "give_up" in settings_of(model)
    if problem.risk != origin.problem.risk or floor_moves:
        if not origin.method.takes_settings:
            raise InputError(f"The method {origin.method.name} cannot change its target or limit. Build another model.")
        if origin.disjunction is not None and origin.disjunction.algebraic_constraint:
            raise InputError("The disjunction has been transformed for the earlier settings. Set them first.")
        origin = replace(origin, parts=_updated(model, origin, problem))
    setattr(model, _ORIGIN, replace(origin, problem=problem))


def _updated(model: pyo.ConcreteModel, origin: Origin, problem: Instance) -> list[tuple[Any, Any]]:
    changed = ComponentMap((part, state(part)) for part, built in origin.parts if not is_as_built(part, built))
    fixed = [variable for variable, _ in origin.variables if variable.fixed]
    for variable in fixed:  # an M must hold once it is freed again
        variable.unfix()
    origin.method.update(model, problem, origin.rules)
    for variable in fixed:
        variable.fix(skip_validation=True)
    parts = []
    for part, built in origin.parts:
        now = state(part)
        if part.ctype is pyo.Var and part in changed:
            own = changed[part]
            derived = now if now != changed[part] else built
            part.bounds = tuple(new if mine == old else mine for mine, old, new in zip(own[:2], built, derived))
            now = (*derived[:2], built[2])
        parts.append((part, now if part.ctype is pyo.Var or part not in changed else built))
    return parts
