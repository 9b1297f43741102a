"""What a user has added to a model: rows, bounds, variables, another objective."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.gdp import Disjunct
from pyomo.repn import generate_standard_repn

from newsvar.algebra.models import is_as_built, origin_of
from newsvar.base.errors import InputError
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments

TOLERANCE = 1e-7


@dataclass(frozen=True)
class Additions:
    """A user's changes. ``rules`` has those that are linear in the orders; ``understood`` says that all are."""

    rules: Rules
    constraints: list[Any]
    changed: bool
    understood: bool
    binds_inner_variables: bool  # a built-in variable other than an order is fixed, or has other bounds
    has_own_variables: bool
    restricts: bool  # there is a row, a bound or a domain that the model was not built with

    def hold(self) -> bool:
        """Whether the added constraints hold at the variables' values, and those lie in their domains."""
        for constraint in self.constraints:
            try:
                value = pyo.value(constraint.body, exception=False)
            except (ArithmeticError, ValueError):
                return False
            if not isinstance(value, int | float) or not all(map(_in_domain, identify_variables(constraint.body))):
                return False
            slack = 10 * TOLERANCE * max(1.0, abs(value), _size(constraint))
            if (constraint.has_lb() and value < constraint.lb - slack) or (
                constraint.has_ub() and value > constraint.ub + slack
            ):
                return False
        return True


def _in_domain(variable: Any) -> bool:
    value = variable.value
    slack = 10 * TOLERANCE * max(1.0, abs(variable.value))
    low, high = (value if end is None or variable.fixed else end for end in variable.bounds)
    return bool(low - slack <= value <= high + slack and (variable.is_continuous() or abs(value - round(value)) < 1e-5))


def _size(constraint: Any) -> float:
    linear = generate_standard_repn(constraint.body, quadratic=False)
    return float(
        sum(abs(weight * (variable.value or 0)) for weight, variable in zip(linear.linear_coefs, linear.linear_vars))
    )


def maximises_profit(model: pyo.ConcreteModel) -> bool:
    """Whether the objective is still the one that the model was built with."""
    objective = model.component("expected_profit")
    if objective is None or not objective.active:
        return False
    return bool(objective.expr is origin_of(model).profit and objective.sense == pyo.maximize)


def _within_users_bounds(rules: Rules, rebound: list[Any], place: dict[int, int]) -> Rules:
    low = rules.low.copy()
    high = rules.high.copy()
    for order in (variable for variable in rebound if id(variable) in place):
        least, most = (order.value, order.value) if order.fixed else order.bounds
        own = place[id(order)]
        low[own] = max(low[own], least or 0)
        high[own] = min(high[own], np.inf if most is None else most)
    narrow = rules.within(rules.up(low), rules.down(high))
    if (low > high).any() or (narrow.low > narrow.high).any():  # no allowed order is left: a row that no plan keeps
        return rules.with_rows(np.zeros((1, len(low))), np.array([-1.0]))
    return narrow


def _with_linear_rows(problem: Instance, rules: Rules, added: list[Any], place: dict[int, int]) -> tuple[Rules, bool]:
    """The rules with the added rows that are linear in the orders, and whether all of them are."""
    typical = moments.best_orders(problem.catalogue, problem.marginals, rules)
    all_linear = True
    for constraint in added:
        linear = generate_standard_repn(constraint.body, quadratic=False)
        if constraint.parent_block().ctype is Disjunct:
            raise InputError(f"solve_model cannot check {constraint.name}, in a disjunct. Transform the model first.")
        if not linear.is_linear() or any(id(variable) not in place for variable in linear.linear_vars):
            all_linear = False
            continue
        row = np.zeros(len(typical))
        row[[place[id(variable)] for variable in linear.linear_vars]] = linear.linear_coefs
        for sign, limit in ((1, constraint.ub), (-1, constraint.lb)):
            if limit is not None:
                room = sign * (limit - linear.constant) + 0.1 * TOLERANCE * float(np.abs(row) @ typical)
                rules = rules.with_rows(sign * row[None], np.array([room]))
    return rules, all_linear


def additions(model: pyo.ConcreteModel, rules: Rules) -> Additions:
    """``rules`` are the problem's own. Raises InputError for a row that cannot be checked."""
    origin = origin_of(model)
    own = {id(part) for part, built in origin.parts if part.ctype is pyo.Constraint and is_as_built(part, built)}
    place = {id(order): number for number, order in enumerate(model.order.values())}
    rows = model.component_data_objects(pyo.Constraint, active=True, descend_into=(pyo.Block, Disjunct))
    added = [row for row in rows if id(row) not in own]
    rebound = [
        variable
        for variable, built in origin.variables
        if variable.fixed
        or (variable.bounds != built[:2] if id(variable) in place else not is_as_built(variable, built))
    ]
    whole = np.array([not order.is_continuous() for order in model.order.values()])
    inner = any(id(variable) not in place for variable in rebound)
    packs_are_whole = not (rules.step[whole] % 1).any()
    if whole.any():
        rules = rules.in_whole_units(whole & (rules.step == 0))
    narrow, all_linear = _with_linear_rows(origin.problem, _within_users_bounds(rules, rebound, place), added, place)
    understood = all_linear and packs_are_whole and not inner and maximises_profit(model)
    built_in = {id(variable) for variable, _ in origin.variables}
    own_variables = any(id(variable) not in built_in for part in added for variable in identify_variables(part.body))
    restricts = bool(added or rebound or whole.any())
    return Additions(narrow, added, restricts or not understood, understood, inner, own_variables, restricts)
