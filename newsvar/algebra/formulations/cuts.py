"""Any number of independent products under the true limit, as a relaxation that cutting planes tighten.

Expected sales are concave in the order, and so is the limited value wherever the searches can prove a plan by tangents.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.expressions import number, printable
from newsvar.algebra.formulations import ordering, parameters
from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint, Tangent
from newsvar.model.problem.goal import Goal
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.risk import Risk

_CUTS = "_newsvar_cuts"  # newsvar's own rows in `cuts`, which a user may add to


def build(problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    unit = ordering.size_of_orders(problem, rules)
    model = ordering.new_model("exact", problem, rules, unit)
    model.money = ordering.size_of_money(problem)
    products = ordering.products_of(model, problem)
    means = problem.marginals.mean.tolist()
    bounds = dict(zip(problem.names, zip(np.minimum(sales_at(problem, rules.low), means).tolist(), means)))
    model.expected_sales = pyo.Var(model.products, bounds=bounds, doc="the mean of min(demand, stock)")
    within = {product.name: model.expected_sales[product.name] <= product.stock for product in products}
    model.sales_within_stock = pyo.Constraint(model.products, rule=within, doc="no more is sold than is in stock")
    for name, size in zip(problem.names, unit.tolist()):
        ordering.scale(model, model.expected_sales[name], size)
        ordering.scale(model, model.sales_within_stock[name], size)
    terms = (
        p.mismatch * model.expected_sales[p.name] + p.if_unsold - p.penalty * mean for p, mean in zip(products, means)
    )
    ordering.maximise(model, pyo.quicksum(map(printable, terms)), model.money)
    model.cuts = pyo.ConstraintList(doc="tangents of expected sales and of the true quantile, which solve_model adds")
    setattr(model, _CUTS, [])
    if problem.goal is not None:
        model.tail_value = pyo.Var(doc="the quantile or the tail mean that the objective reads")
        ordering.scale(model, model.tail_value, model.money)
        ordering.maximise_tail(model, problem.goal, model.tail_value)
    return model


def sales_at(problem: Instance, orders: Array) -> Array:
    """Each product's true expected sales."""
    stock = orders + problem.catalogue.on_hand
    return stock - problem.marginals.leftover(stock)


def tail_of(problem: Instance, goal: Goal) -> RiskConstraint:
    """The constraint whose limited value is `tail_value`, before the extra cost."""
    return RiskConstraint(problem, Risk(0.0, goal.level, "var" if goal.name == "var" else "cvar"))


def cuts_of(model: pyo.ConcreteModel) -> list[Any]:
    """The rows that newsvar has added. Other formulations have none."""
    return getattr(model, _CUTS, [])


def add(model: pyo.ConcreteModel, relation: Any) -> Any:
    """Add a cut, which must be scaled to about 1."""
    row = model.cuts.add(printable(relation))
    cuts_of(model).append(row)
    return row


def drop(model: pyo.ConcreteModel, rows: list[Any] | None = None) -> None:
    """Take these of newsvar's cuts out again, or else all."""
    own = cuts_of(model)
    going = set(map(id, own if rows is None else rows))
    for row in own:
        if id(row) in going and row.parent_component() is not None:
            del row.parent_component()[row.index()]
    own[:] = [row for row in own if id(row) not in going]


def add_lines(
    model: pyo.ConcreteModel, problem: Instance, step: Array, orders: Array, chosen: Array, switches: Mapping[int, Any]
) -> None:
    """Over the chosen products' expected sales at these orders: a tangent, or the chord to the next pack.

    ``switches`` are binaries without which a product is not ordered. A line's height at 0 counts only with its switch.
    """
    height = sales_at(problem, orders)
    tangent = problem.marginals.sf(orders + problem.catalogue.on_hand)
    slope = ratio(sales_at(problem, orders + step) - height, step, tangent)
    at_zero = sales_at(problem, np.zeros(len(orders)))
    lift = height - slope * orders - at_zero
    scales = ordering.scales_of(model)
    for place in np.flatnonzero(chosen).tolist():
        name = problem.names[place]
        order = model.order[name]
        line = float(slope[place]) * order + float(lift[place]) * switches.get(place, 1) + float(at_zero[place])
        add(model, scales[order] * (model.expected_sales[name] - line) <= 0)


def add_tangent(model: pyo.ConcreteModel, rules: Rules, tangent: Tangent, *, of_goal: bool = False) -> Any:
    """A plane over the limited value must reach the target; or one over the objective's tail, `tail_value`."""
    slopes, height = tangent.plane(rules.low, rules.high)
    plane = pyo.quicksum(slope * order for slope, order in zip(slopes.tolist(), model.order.values())) + height
    least = model.tail_value if of_goal else parameters.given_of(model)["target"]
    return add(model, (plane - ordering.extra_cost_of(model) - least) / model.money >= 0)


def add_ceiling(model: pyo.ConcreteModel, problem: Instance, goal: Goal) -> None:
    """Two rows that bound `tail_value` without tangents: no product sells more than its stock, or than a high demand.

    All demands lie under those quantiles with a chance above the level, so the profit's quantile is at most that.
    """
    items = problem.catalogue
    gains = np.maximum(items.price - items.salvage, 0)
    from_returns = np.maximum(items.salvage - items.price, 0) @ np.maximum(-problem.marginals.support[0], 0)
    products = ordering.products_of(model, problem)
    rest = pyo.quicksum(product.if_unsold for product in products) + float(from_returns) - ordering.extra_cost_of(model)
    high = problem.marginals.isf((1 - goal.level) / (2 * len(products))).tolist()
    for sales in ([product.stock for product in products], high):
        most = pyo.quicksum(gain * units for gain, units in zip(gains.tolist(), sales)) + rest
        add(model, (most - model.tail_value) / model.money >= 0)


def start_at(model: pyo.ConcreteModel, problem: Instance, rules: Rules, orders: Array) -> None:
    """Give every variable its true value under these orders."""
    ordering.set_orders(model, rules, orders)
    for variable, units in zip(model.expected_sales.values(), sales_at(problem, orders).tolist()):
        ordering.set_value(variable, units)
    if problem.goal is not None:
        extra = float(np.nan_to_num(number(ordering.extra_cost_of(model))))
        ordering.set_value(model.tail_value, tail_of(problem, problem.goal).value(orders) - extra)
