"""The plain extensive form, in the user's units: order first, and sell in each scenario once demand is known."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.expressions import numbers, printable
from newsvar.algebra.formulations import ordering, outcomes, parameters, scenario
from newsvar.algebra.swing import NO_SWING, Swing, ask_for_bounds
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.scenarios import quantile_place


def build(problem: Instance, rules: Rules, scenarios: Scenarios) -> pyo.ConcreteModel:
    unit = ordering.size_of_orders(problem, rules)
    model = ordering.new_model("two-stage", problem, rules, unit)
    model.money = ordering.size_of_money(problem)
    count = len(scenarios.values)
    model.scenarios = pyo.Set(initialize=range(count), dimen=1, doc="the outcomes of demand, from 0")
    pairs = (model.products, model.scenarios)
    demand = {
        (name, s): units for name, row in zip(problem.names, scenarios.values.T.tolist()) for s, units in enumerate(row)
    }
    weights = dict(enumerate(scenarios.weights.tolist()))
    parameters.given_table(model, "weight", weights, "the scenario's probability", model.scenarios)
    parameters.given_table(model, "demand", demand, "the units in demand", *pairs)

    products = ordering.products_of(model, problem)
    in_stock = {(product.name, s): product.stock for product in products for s in range(count)}
    model.stock = pyo.Expression(*pairs, initialize=in_stock, doc="what is on hand and ordered")
    bounds = {key: (min(units, 0.0), model.demand[key]) for key, units in demand.items()}
    model.sold = pyo.Var(*pairs, bounds=bounds, doc="the units sold, which are at most the demand")
    within = {key: sold <= model.stock[key] for key, sold in model.sold.items()}
    model.sold_within_stock = pyo.Constraint(*pairs, rule=within, doc="no more is sold than is in stock")
    sizes = dict(zip(problem.names, unit.tolist()))
    for key, sold in model.sold.items():
        ordering.scale(model, sold, sizes[key[0]])
        ordering.scale(model, model.sold_within_stock[key], sizes[key[0]])

    profits = {s: pyo.quicksum(_profit(model, product, s) for product in products) for s in range(count)}
    model.profit = pyo.Expression(model.scenarios, initialize=profits, doc="the scenario's profit, before extra_cost")
    ordering.maximise(model, pyo.quicksum(model.weight[s] * model.profit[s] for s in range(count)), model.money)
    whole = {s: profit - model.extra_cost for s, profit in model.profit.items()}
    counts = [printable(count * weight) for weight in model.weight.values()]
    outcomes.add_limit_and_goal(model, problem, outcomes.Outcomes(whole, counts, 1.0))
    update(model, problem, rules, scenarios)
    return model


def _profit(model: pyo.ConcreteModel, product: ordering.Product, s: int) -> Any:
    sold = model.sold[product.name, s]
    left = model.stock[product.name, s] - sold
    profit = product.price * sold + product.salvage * left - product.cost * product.order
    return printable(profit - product.penalty * (model.demand[product.name, s] - sold) if product.penalty else profit)


def update(
    model: pyo.ConcreteModel, problem: Instance, rules: Rules, scenarios: Scenarios, swing: Swing = NO_SWING
) -> None:
    """With the profits as built, the Ms are those of `scenario`. Else they come from the range of each profit."""
    if swing.lowest is None or swing.highest is None:
        scenario.update(model, problem, rules, scenarios, swing)
        return
    ordering.bound_orders(model, rules)
    lowest = swing.lowest
    highest = swing.highest

    def depths(target: float | None, allowed: float | None) -> Array:
        top = np.inf if target is None else target + swing.most_extra
        if allowed is not None:
            ranks = np.argsort(highest)
            top = min(top, float(highest[ranks[quantile_place(scenarios.weights[ranks], allowed / len(ranks))]]))
        if np.isinf(lowest).any():
            raise ask_for_bounds(f"profit[{np.argmin(lowest)}]", "below")
        if top == np.inf:
            raise ask_for_bounds(f"profit[{np.argmax(highest)}]" if target is None else "extra_cost", "above")
        return top - lowest

    outcomes.update_limit(model, problem, scenarios, depths)
    outcomes.update_goal(model, problem.goal, scenarios, depths)


def start_at(model: pyo.ConcreteModel, problem: Instance, rules: Rules, scenarios: Scenarios, orders: Array) -> None:
    """Sell what can be sold of these orders, and give the other variables their values. Fixed ones keep theirs."""
    ordering.set_orders(model, rules, orders)
    if free := [(key, sold) for key, sold in model.sold.items() if not sold.fixed]:
        stock = numbers(model.stock[key] for key, _ in free)
        for (_, sold), units in zip(free, np.nan_to_num(stock).tolist()):
            ordering.set_value(sold, min(sold.ub, units))
    if problem.risk is not None or problem.goal is not None:
        outcomes.start_at(model, scenarios, np.nan_to_num(numbers(outcomes.outcomes_of(model).profits.values())))
