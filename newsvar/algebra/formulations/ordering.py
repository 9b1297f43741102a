"""The orders and the ordering rules, which every formulation shares."""

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.formulations import settings
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import resources


def new_model(name: str, problem: Instance, rules: Rules, unit: Array) -> pyo.ConcreteModel:
    """A model with ``order`` in the user's units, the settings, and the block ``rules``.

    ``unit`` is a typical order of each product. Solvers see orders divided by it, through ``scaling_factor``.
    """
    model = pyo.ConcreteModel(name)
    names = problem.names
    model.products = pyo.Set(initialize=names, dimen=1)
    model.order = pyo.Var(model.products)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for order, size in zip(model.order.values(), unit.tolist()):
        model.scaling_factor[order] = 1 / size

    if problem.risk is not None:
        settings.add(model, probability=problem.risk.probability)
        if problem.risk.target is not None:
            settings.add(model, target=problem.risk.target)

    block = model.rules = pyo.Block()
    packed = {names[i]: i for i in np.flatnonzero(rules.free & (rules.step > 0))}
    block.packs = pyo.Var(list(packed), domain=pyo.NonNegativeIntegers)
    block.whole_packs = pyo.Constraint(list(packed))
    for product, i in packed.items():
        block.whole_packs[product] = model.order[product] / float(rules.step[i]) == block.packs[product]

    optional = {names[i]: i for i in np.flatnonzero(rules.skips)}
    block.placed = pyo.Var(list(optional), domain=pyo.Binary)
    block.most_moqs = settings.derived(list(optional))
    block.at_least_moq = pyo.Constraint(list(optional))
    block.nothing_unless_placed = pyo.Constraint(list(optional))
    for product, i in optional.items():
        moqs = model.order[product] / float(rules.least[i])
        block.at_least_moq[product] = moqs >= block.placed[product]
        block.nothing_unless_placed[product] = moqs <= block.most_moqs[product] * block.placed[product]
    bound_orders(model, rules)
    _add_resources(model, problem, unit)
    return model


def bound_orders(model: pyo.ConcreteModel, rules: Rules) -> None:
    block = model.rules
    for (name, order), low, high, step, least in zip(
        model.order.items(), *(column.tolist() for column in (rules.low, rules.high, rules.step, rules.least))
    ):
        order.bounds = low, high
        if name in block.packs:
            block.packs[name].bounds = round(low / step), round(high / step)
        if name in block.placed:
            block.most_moqs[name] = high / least


def _add_resources(model: pyo.ConcreteModel, problem: Instance, unit: Array) -> None:
    """In the user's units, so that their duals are too."""
    block = model.rules
    orders = list(model.order.values())
    block.budget = pyo.Constraint()
    block.capacity = pyo.Constraint(list(problem.capacities))
    if problem.budget is not None:
        settings.add(model, budget=problem.budget)
    for number, (name, row, limit, taken) in enumerate(zip(*resources(problem))):
        if row.any():
            used = pyo.quicksum(float(row[i]) * orders[i] for i in np.flatnonzero(row))
            if number == 0 and problem.budget is not None:
                (constraint := block.budget).set_value(used <= model.budget)
            else:
                constraint = block.capacity.add(name, used <= float(limit - taken))
            model.scaling_factor[constraint] = 1 / float(max(limit - taken, 0) or row @ unit)


def maximise(model: pyo.ConcreteModel, profit: object, money: float) -> None:
    model.expected_profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    model.scaling_factor[model.expected_profit] = 1 / money


def set_orders(model: pyo.ConcreteModel, rules: Rules, orders: Array) -> None:
    """Give the orders, and the block's variables, these values. Fixed ones keep theirs."""
    for (name, order), value, step in zip(model.order.items(), orders.tolist(), rules.step.tolist()):
        if not order.fixed:
            order.set_value(value, skip_validation=True)
        if step and name in model.rules.packs:
            model.rules.packs[name].set_value(round(value / step), skip_validation=True)
    for name, placed in model.rules.placed.items():
        placed.set_value(int(model.order[name].value > 0))


def orders_of(model: pyo.ConcreteModel, rules: Rules) -> Array:
    """The values of `order`, with the least allowed for any that has none."""
    values = np.array([order.value for order in model.order.values()], dtype=float)
    return np.where(np.isfinite(values), values, rules.low)
