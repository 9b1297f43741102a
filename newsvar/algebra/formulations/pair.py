"""What the formulations for two exponential products share.

With X = mismatch * D and A = mismatch * stock, the plan meets the target when X1 + X2 >= t, X1 >= u and X2 >= v:
``needed`` is t, ``alone`` holds u = (t - A2)+ and v = (t - A1)+, and ``together`` is w = t+ - u - v.
All are in units of ``model.money``.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.formulations import ordering
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.optimise.proof.pair_cover import within_reach

# The paper's regions, by whether t is positive, t > A2 (the first product must sell) and t > A1.
REGIONS = {
    "safe": (False, False, False),
    "neither": (True, False, False),
    "first": (True, True, False),
    "second": (True, False, True),
    "both": (True, True, True),
}
_EASING = 0.02  # of the limit, for bounds: one that binds beside the risk row would take a share of its dual


def base_model(name: str, problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    """Orders, expected profit (Eqs. 19 and 28), and t, u, v and w with their linear rows."""
    items = problem.catalogue
    means = problem.marginals.mean
    reach = rules if problem.risk is None else within_reach(RiskConstraint.of(problem), rules)
    typical = np.clip(moments.best_orders(items, problem.marginals, reach.relaxed()), 1e-3 * means, None)
    unit = np.where(reach.high > 0, np.minimum(typical, reach.high), means)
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

    model.needed = pyo.Expression(expr=(model.target - unsold) / money)
    model.sold_out = pyo.Expression([0, 1], initialize={i: mismatch[i] * stock[i] / money for i in (0, 1)})
    model.alone = pyo.Var([0, 1])
    model.together = pyo.Var()
    model.target_within_reach = pyo.Constraint(expr=model.needed <= model.sold_out[0] + model.sold_out[1])
    model.must_sell = pyo.Constraint(
        [0, 1], rule={i: model.alone[i] >= model.needed - model.sold_out[1 - i] for i in (0, 1)}
    )
    model.covers_needed = pyo.Constraint(expr=model.alone[0] + model.alone[1] + model.together >= model.needed)
    model.chance = pyo.Expression(list(REGIONS)[1:])
    update(model, problem, rules)
    return model


def update(model: pyo.ConcreteModel, problem: Instance, rules: Rules) -> None:
    """The bounds that the target and the limit give, and the form of the risk that is accurate within them."""
    items = problem.catalogue
    limit = problem.limit.probability
    eased = RiskConstraint.of(problem).at(probability=limit + _EASING * limit * (1 - limit))
    ordering.bound_orders(model, rules := within_reach(eased, rules))
    most_unsold = (
        np.maximum(items.overage * rules.low, items.overage * rules.high).sum() - items.salvage @ items.on_hand
    )
    most = min(eased.risk.target + most_unsold, problem.exponential_pair.revenue_quantile(eased.risk.probability))
    for variable in (*model.alone.values(), model.together):
        variable.bounds = 0, float(max(most, 0) / model.money)
    for region in list(REGIONS)[1:]:
        model.chance[region] = _chance_of_missing(model, problem, region)
    for row in model.component_data_objects(pyo.Constraint):
        if row.local_name == "risk" and row in model.scaling_factor:
            model.scaling_factor[row] = 1 / limit


def add_risk(model: pyo.ConcreteModel, block: pyo.Block, problem: Instance, region: str) -> None:
    """Scaled so that a solver's tolerance is relative to the limit."""
    block.risk = pyo.Constraint(expr=model.chance[region] <= model.probability)
    model.scaling_factor[block.risk] = 1 / problem.limit.probability


def add_borders(model: pyo.ConcreteModel, block: pyo.Block, region: str) -> None:
    sides = borders(model, region)
    block.border = pyo.Constraint(list(sides), rule={name: side <= 0 for name, side in sides.items()})


def _chance_of_missing(model: pyo.ConcreteModel, problem: Instance, region: str) -> Any:
    """The profit's distribution function at the target, in one region. It is a probability for any u, v, w >= 0."""
    _, first_sells, second_sells = REGIONS[region]
    u = model.alone[0] if first_sells else 0
    v = model.alone[1] if second_sells else 0
    w = model.together
    met = 0
    for weight, first, second in problem.exponential_pair.terms:
        first = first * model.money
        second = second * model.money
        fixed = first * u + second * v
        half_gap = abs(first - second) / 2
        if half_gap * w.ub > 0.1:
            met += (
                weight
                * (second * pyo.exp(-fixed - first * w) - first * pyo.exp(-fixed - second * w))
                / (second - first)
            )
        else:  # nearly equal rates: cosh and sinh by their series, to 1e-13
            rate = (first + second) / 2
            orders = (2, 4, 6) if half_gap * w.ub > 1e-6 else ()
            series = (
                1 + rate * w + sum((half_gap * w) ** n / math.factorial(n) * (1 + rate * w / (n + 1)) for n in orders)
            )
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
        binary = getattr(chosen, "binary_indicator_var", chosen)  # a disjunct has one
        binary.set_value(int(REGIONS[region] == (needed > 0, alone[0] > 0, alone[1] > 0)))
