"""The orders and the ordering rules, which every formulation shares."""

import numpy as np
import pyomo.environ as pyo

from newsvar.base.numerics import Array
from newsvar.catalogue.rules import Rules
from newsvar.problem.instance import Instance
from newsvar.problem.ordering import resources


def new_model(name: str, problem: Instance, rules: Rules, unit: Array) -> pyo.ConcreteModel:
    """A model with ``order`` in the user's units, and the block ``rules``.

    ``unit`` is a typical order of each product. Solvers see orders divided by it, through ``scaling_factor``.
    """
    model = pyo.ConcreteModel(name)
    names = problem.names
    model.products = pyo.Set(initialize=names, dimen=1)
    model.order = pyo.Var(model.products, bounds=dict(zip(names, zip(rules.low.tolist(), rules.high.tolist()))))
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for order, size in zip(model.order.values(), unit.tolist()):
        model.scaling_factor[order] = 1 / size

    block = model.rules = pyo.Block()
    packed = {names[i]: i for i in np.flatnonzero(rules.free & (rules.step > 0))}
    block.packs = pyo.Var(
        list(packed),
        domain=pyo.NonNegativeIntegers,
        bounds={
            name: (round(rules.low[i] / rules.step[i]), round(rules.high[i] / rules.step[i]))
            for name, i in packed.items()
        },
    )
    block.whole_packs = pyo.Constraint(list(packed))
    for product, i in packed.items():
        block.whole_packs[product] = model.order[product] / float(rules.step[i]) == block.packs[product]

    optional = {names[i]: i for i in np.flatnonzero(rules.skips)}
    block.placed = pyo.Var(list(optional), domain=pyo.Binary)
    block.at_least_moq = pyo.Constraint(list(optional))
    block.nothing_unless_placed = pyo.Constraint(list(optional))
    for product, i in optional.items():
        block.at_least_moq[product] = model.order[product] / float(rules.least[i]) >= block.placed[product]
        block.nothing_unless_placed[product] = model.order[product] / float(rules.high[i]) <= block.placed[product]

    block.budget = pyo.Constraint()
    block.capacity = pyo.Constraint(list(problem.capacities))
    for number, (resource, row, room) in enumerate(zip(resources(problem)[0], rules.rows, rules.room)):
        if row.any():
            size = float(room or row @ unit)
            fits = (
                pyo.quicksum(float(row[i] / size) * model.order[names[i]] for i in np.flatnonzero(row)) <= room / size
            )
            if number == 0 and problem.budget is not None:
                block.budget.set_value(fits)
            else:
                block.capacity[resource] = fits
    return model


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
    values = np.array([order.value for order in model.order.values()], dtype=float)
    return np.where(np.isfinite(values), values, rules.low)
