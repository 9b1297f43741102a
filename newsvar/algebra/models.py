"""Building a method's Pyomo model, and keeping its derived parts true to its Params."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from newsvar.algebra.expressions import own_bounds
from newsvar.algebra.formulations import cuts, ordering, parameters
from newsvar.algebra.method import Formulation
from newsvar.algebra.reading_params import Values, problem_with, values_of
from newsvar.algebra.swing import NO_SWING, Swing
from newsvar.base.clock import DEFAULT_TIME_LIMIT, Clock
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import ENDLESS, Rules
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import rules_of
from newsvar.model.profit import moments
from newsvar.optimise.methods.affordable import least_profit
from newsvar.optimise.methods.job import Job, with_target

_ORIGIN = "_newsvar"  # the model's attribute that holds it
_QUICKLY_DERIVED = 20_000  # products x periods, up to which a model follows each new price at once
_LAWS_AS_PERIODS = 200
BLOCKS = (pyo.Block, Disjunct)


@dataclass(frozen=True)
class Origin:
    """What a model was built from. ``parts`` has each built-in part with the `state` that newsvar gave it."""

    first: Instance  # as it was built
    problem: Instance  # with the Params at ``values``
    values: Values
    method: Formulation
    rules: Rules  # that every M and bound is derived for
    parts: list[tuple[Any, Any]]
    objective: Any  # that is active as built
    profit_objective: Any
    profit: Any  # its expression as built
    resources: list[tuple[str | None, Any]]  # the budget's row, and each capacity's by name
    disjunction: Any
    components: list[Any]  # a part knows its component only weakly, and must still be named once that is deleted
    prices_are_own: bool = True  # False where they stand for stock that carries over
    has_swing: bool = False  # the Ms were last derived for a changed profit

    def of_kind(self, kind: Any) -> list[tuple[Any, Any]]:
        """The built-in parts of one of Pyomo's classes, each with its `state`."""
        return [(part, built) for part, built in self.parts if part.ctype is kind]

    def state_of(self, part: Any) -> Any:
        """The `state` that newsvar gave a built-in part."""
        return next(built for own, built in self.parts if own is part)

    @property
    def is_transformed(self) -> bool:
        """Whether the user has turned the built-in disjunction into rows."""
        return self.disjunction is not None and self.disjunction.algebraic_constraint is not None


def state(part: Any) -> tuple[Any, ...]:
    """What a user could change of a part: a variable's bounds and domain, a Param's value, or an expression."""
    if part.ctype is pyo.Var:
        return (*own_bounds(part), part.domain)
    if part.ctype is pyo.Param:
        return (part.value,)
    return (part.expr, part.sense) if part.ctype is pyo.Objective else (part.expr,)


def is_as_built(part: Any, built: tuple[Any, ...]) -> bool:
    return all(
        now is then or (isinstance(now, int | float) and isinstance(then, int | float) and now == then)
        for now, then in zip(state(part), built)
    )


def build(problem: Instance, method: Formulation, rules: Rules) -> pyo.ConcreteModel:
    """The method's model under these rules, with a record of what it was built from."""
    rules = method.usual_range(problem, rules)
    return _with_origin(method.build(problem, rules), problem, method, rules)


def _usual_rules(problem: Instance, method: Formulation) -> Rules:
    """No bound rests on the budget or a capacity, unless an order would have no end without it."""
    rules = rules_of(problem, prune=False)
    wide = rules_of(problem.changed(budget=None, capacities={}), prune=False).high
    return method.usual_range(problem, rules.within(rules.low, np.where(wide < ENDLESS, wide, rules.high)))


def build_for_user(problem: Instance, method: Formulation, *, prices_are_own: bool) -> pyo.ConcreteModel:
    """A model that follows its Params, and that any change can be made to."""
    rules = _usual_rules(problem, method)
    model = method.build_to_change(problem, rules)
    if problem.give_up is not None:
        parameters.store(model, "least_profit", least_profit(Job(problem, Clock(DEFAULT_TIME_LIMIT))))
    _with_origin(model, problem, method, rules)
    setattr(model, _ORIGIN, replace(origin_of(model), prices_are_own=prices_are_own))
    parameters.watch(model, _on_set)
    return model


def _with_origin(model: pyo.ConcreteModel, problem: Instance, method: Formulation, rules: Rules) -> pyo.ConcreteModel:
    kinds = (pyo.Var, pyo.Expression, pyo.Constraint, pyo.Objective)
    derived = [part for parameter in parameters.derived_of(model).values() for part in parameter.values()]
    parts = [*model.component_data_objects(kinds, descend_into=BLOCKS), *derived]
    parts = [part for part in parts if part is not ordering.extra_cost_of(model)]
    origin = Origin(
        first=problem,
        problem=problem,
        values=values_of(model),
        method=method,
        rules=rules,
        parts=[(part, state(part)) for part in parts],
        objective=next(model.component_data_objects(pyo.Objective, active=True)),
        profit_objective=model.expected_profit,
        profit=model.expected_profit.expr,
        resources=[(None, model.rules.budget), *model.rules.capacity.items()],
        disjunction=next(model.component_data_objects(Disjunction), None),
        components=list(model.component_objects(descend_into=BLOCKS)),
    )
    setattr(model, _ORIGIN, origin)
    rules = rules.within(*np.array([order.bounds for order in model.order.values()], dtype=float).T)
    best = moments.best_orders(problem.catalogue, problem.marginals, rules)
    start_at(model, rules.down(rules.low + method.first_guess * (best - rules.low)))
    return model


def has_origin(block: Any) -> bool:
    """Whether newsvar built this block."""
    return isinstance(getattr(block, _ORIGIN, None), Origin)


def origin_of(model: Any) -> Origin:
    """Raises InputError for a model that newsvar did not build."""
    if has_origin(model):
        return getattr(model, _ORIGIN)
    inside = filter(has_origin, model.block_data_objects() if isinstance(model, pyo.Block) else ())
    cure = next((f"Pass its block {block.name}." for block in inside), "Build one, then add to it.")
    raise InputError(f"Only a model that newsvar.build_model made is taken. {cure}")


def start_at(model: pyo.ConcreteModel, orders: Array) -> None:
    """Give every built-in variable that is not fixed the value that goes with these orders."""
    origin = origin_of(model)
    origin.method.start_at(model, origin.problem, origin.rules, orders)


def orders_in(model: pyo.ConcreteModel) -> Array:
    """The values of `order`, with the least allowed for any that has none."""
    values = np.array([order.value for order in model.order.values()], dtype=float)
    return np.where(np.isfinite(values), values, origin_of(model).rules.low)


def derive(
    model: pyo.ConcreteModel, problem: Instance, rules: Rules, floor: float | None = None, swing: Swing = NO_SWING
) -> None:
    """Make the target, each M and each bound hold for this problem and range. ``floor`` is what `give_up` leaves."""
    origin = origin_of(model)
    risk = problem.asked_risk
    with parameters.unwatched(model):
        if risk is not None and risk.target_share is not None:
            parameters.given_of(model)["target"].value = risk.target
        if floor is not None:
            parameters.store(model, "least_profit", floor)
        origin.method.update(model, problem, rules, swing)


def _derived_parts(origin: Origin) -> list[tuple[Any, Any]]:
    kinds = (pyo.Param,) if origin.method.has_recourse else (pyo.Param, pyo.Expression)
    return [(part, built) for part, built in origin.parts if part.ctype in kinds]


def _put_back(saved: list[tuple[Any, Any]]) -> None:
    for part, before in saved:
        if not is_as_built(part, before):
            part.set_value(before[0])


@contextmanager
def restored(model: pyo.ConcreteModel) -> Iterator[None]:
    """Afterwards, the target, the budget and all that is derived are as they were."""
    limits = [parameter for name, parameter in parameters.given_of(model).items() if name in ("target", "budget")]
    parts = [part for part, _ in _derived_parts(origin_of(model))] + limits
    saved = [(part, state(part)) for part in parts]
    with parameters.unwatched(model):
        try:
            yield
        finally:
            _put_back(saved)


def keep_derived(
    model: pyo.ConcreteModel, problem: Instance, rules: Rules, floor: float | None = None, swing: Swing = NO_SWING
) -> None:
    """As `derive`, for good. A part that the user has overwritten stays so, and is still known as changed."""
    origin = origin_of(model)
    overwritten = [(part, state(part)) for part, built in _derived_parts(origin) if not is_as_built(part, built)]
    derive(model, problem, rules, floor, swing)
    edited = {id(part) for part, _ in overwritten if part.ctype is pyo.Expression}
    moves = {id(part) for part, _ in _derived_parts(origin)} - edited
    parts = [(part, state(part) if id(part) in moves else built) for part, built in origin.parts]
    origin = replace(origin, problem=problem, values=values_of(model), rules=rules, parts=parts)
    setattr(model, _ORIGIN, replace(origin, has_swing=not swing.is_none))
    _put_back(overwritten)


def follow_params(model: pyo.ConcreteModel) -> None:
    """Derive all again if a Param has changed. Raises InputError for a value that the model cannot take."""
    origin = origin_of(model)
    values = values_of(model)
    changed = [name for name in values if values[name] != origin.values[name]]
    if not changed:
        return
    if origin.is_transformed and changed != ["budget"]:
        raise InputError(f"The disjunction has been transformed for the earlier {changed[0]}. Set that first.")
    if not origin.prices_are_own and (prices := [name for name in changed if name in ("price", "cost", "salvage")]):
        raise InputError(
            f"{prices[0]} cannot be changed where stock carries over, as the worth of what is left rests on it. "
            "Change it in the problem, and build the model again."
        )
    problem = problem_with(origin.problem, values, changed, origin.first)
    if reason := origin.method.obstacle(problem):
        raise InputError(f"With this {changed[0]}, the model does not hold: {origin.method.name} {reason}. Undo that.")
    if not {"target", "budget"}.issuperset(changed):
        cuts.drop(model)
    job = with_target(Job(problem, Clock(DEFAULT_TIME_LIMIT)))
    floor = least_profit(job) if problem.give_up is not None else None
    keep_derived(model, job.problem, _usual_rules(problem, origin.method), floor)


def _on_set(model: pyo.ConcreteModel, *, of_product: bool) -> None:
    """Prices are set one at a time, so a model may pass through a state that it cannot take. Solving refuses that."""
    if not of_product:
        follow_params(model)
        return
    problem = origin_of(model).problem
    periods = len(problem.demand.values) if isinstance(problem.demand, Scenarios) else _LAWS_AS_PERIODS
    if len(problem.names) * periods <= _QUICKLY_DERIVED:
        with suppress(InputError):
            follow_params(model)
