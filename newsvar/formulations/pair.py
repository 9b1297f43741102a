"""What the three formulations for two exponential products share.

With X = mismatch * D and A = mismatch * stock, the plan meets the target when X1 + X2 >= t, X1 >= u and X2 >= v:
``needed`` is t, ``alone`` holds u = (t - A2)+ and v = (t - A1)+, and ``together`` is w = t+ - u - v.
All are in units of ``model.money``.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.base.numerics import Array
from newsvar.catalogue.rules import Rules
from newsvar.formulations import ordering
from newsvar.problem.instance import Instance
from newsvar.profit import moments

# The paper's regions, by whether t is positive, t > A2 (the first product must sell) and t > A1.
REGIONS = {
    "safe": (False, False, False),
    "neither": (True, False, False),
    "first": (True, True, False),
    "second": (True, False, True),
    "both": (True, True, True),
}


def base_model(name: str, problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    """Orders, expected profit (Eqs. 19 and 28), and t, u, v and w with their linear rows."""
    items, means = problem.catalogue, problem.marginals.mean
    typical = np.clip(moments.best_orders(items, problem.marginals, rules.relaxed()), 1e-3 * means, None)
    unit = np.where(rules.high > 0, np.minimum(typical, rules.high), means)
    model = ordering.new_model(name, problem, rules, unit)
    money = model.money = float(items.mismatch @ unit / 2)
    stock = [order + on_hand for order, on_hand in zip(model.order.values(), items.on_hand.tolist())]
    mismatch = items.mismatch.tolist()
    unsold = sum(
        s * y - c * q for s, c, y, q in zip(items.salvage.tolist(), items.cost.tolist(), stock, model.order.values())
    )
    sales = [mean * (1 - pyo.exp(-y / mean)) for y, mean in zip(stock, means.tolist())]
    profit_size = float(np.abs(moments.expected(items, problem.marginals, unit)).sum())
    ordering.maximise(model, unsold + mismatch[0] * sales[0] + mismatch[1] * sales[1], max(profit_size, 1e-2 * money))
    if problem.risk is None:
        return model

    model.needed = pyo.Expression(expr=(problem.risk.target - unsold) / money)
    model.sold_out = pyo.Expression([0, 1], initialize={i: mismatch[i] * stock[i] / money for i in (0, 1)})
    most_needed = (
        problem.risk.target
        - items.salvage @ items.on_hand
        + np.maximum(items.overage * rules.low, items.overage * rules.high).sum()
    )
    most = (
        max(min(most_needed, problem.exponential_pair.revenue_quantile(problem.risk.probability) * (1 + 1e-9)), 0)
        / money
    )
    model.alone = pyo.Var([0, 1], bounds=(0, most))
    model.together = pyo.Var(bounds=(0, most))
    model.target_within_reach = pyo.Constraint(expr=model.needed <= model.sold_out[0] + model.sold_out[1])
    model.must_sell = pyo.Constraint([0, 1], rule=lambda m, i: m.alone[i] >= m.needed - m.sold_out[1 - i])
    model.covers_needed = pyo.Constraint(expr=model.alone[0] + model.alone[1] + model.together >= model.needed)
    return model


def chance_of_missing(model: pyo.ConcreteModel, problem: Instance, region: str) -> Any:
    """The profit's distribution function at the target, in one region. It is a probability for any u, v, w >= 0."""
    _, first_sells, second_sells = REGIONS[region]
    u = model.alone[0] if first_sells else 0
    v = model.alone[1] if second_sells else 0
    w = model.together
    met = 0
    for weight, first, second in problem.exponential_pair.terms:
        first, second = first * model.money, second * model.money
        fixed, half_gap = first * u + second * v, abs(first - second) / 2
        if half_gap * w.ub > 0.1:
            met += (
                weight
                * (second * pyo.exp(-fixed - first * w) - first * pyo.exp(-fixed - second * w))
                / (second - first)
            )
        else:  # nearly equal rates: cosh and sinh by their series, to 1e-13
            rate, orders = (first + second) / 2, range(0, 8 if half_gap * w.ub > 1e-6 else 1, 2)
            series = sum((half_gap * w) ** n / math.factorial(n) * (1 + rate * w / (n + 1)) for n in orders)
            met += weight * pyo.exp(-fixed - rate * w) * series
    return 1 - met


def borders(model: pyo.ConcreteModel, region: str) -> dict[str, Any]:
    """Expressions that are at most zero in the region."""
    positive, *sells = REGIONS[region]
    if not positive:
        return {"below_worst_case": model.needed}
    sides = {"above_worst_case": -model.needed}
    for i, label in enumerate(("first", "second")):
        beyond = model.needed - model.sold_out[1 - i]
        sides |= (
            {f"{label}_must_sell": -beyond}
            if sells[i]
            else {f"{label}_need_not_sell": beyond, f"{label}_alone_is_zero": model.alone[i]}
        )
    return sides


def start_at(model: pyo.ConcreteModel, rules: Rules, orders: Array) -> None:
    ordering.set_orders(model, rules, orders)
    if not hasattr(model, "needed"):
        return
    needed = pyo.value(model.needed)
    alone = [max(needed - pyo.value(model.sold_out[1 - i]), 0) for i in (0, 1)]
    for variable, value in zip((model.alone[0], model.alone[1], model.together), (*alone, needed - sum(alone))):
        variable.set_value(min(max(value, 0), variable.ub))
    for region, chosen in getattr(model, "in_region", {}).items():
        chosen.set_value(int(REGIONS[region] == (needed > 0, alone[0] > 0, alone[1] > 0)))
