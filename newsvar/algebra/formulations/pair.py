"""What the formulations for two exponential products share.

With X = mismatch * D and A = mismatch * stock, the plan meets the target when X1 + X2 >= t, X1 >= u and X2 >= v:
``needed`` is t, ``alone`` holds u = (t - A2)+ and v = (t - A1)+, and ``together`` is w = t+ - u - v.
All are in units of ``model.money``.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from newsvar.algebra.expressions import number, printable
from newsvar.algebra.formulations import exponentials, ordering, parameters
from newsvar.algebra.swing import NO_SWING, Swing
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance

# The paper's regions, by whether t is positive, t > A2 (the first product must sell) and t > A1.
REGIONS = {
    "safe": (False, False, False),
    "neither": (True, False, False),
    "first": (True, True, False),
    "second": (True, False, True),
    "both": (True, True, True),
}
_CLOSE_RATES = 0.05  # of their sum: the closed form divides by their difference, which magnifies a solver's errors
_SERIES_REACH = 0.1  # up to this half difference of the exponents, the series is good to 1e-13


def base_model(name: str, problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    """The model of `exponentials`, with u, v and w and their linear rows."""
    model = exponentials.base_model(name, problem, rules)
    if problem.risk is not None:
        _add_shares(model)
    update(model, problem, rules)
    return model


def _add_shares(model: pyo.ConcreteModel) -> None:
    """Which product must bring in what demand has to add."""
    both = [0, 1]
    parameters.derived(model, "rate", "k = money / ((price - salvage) x mean), the rate of X", model.products)
    most = parameters.derived(model, "most_needed", "no plan within the limit has a greater t")
    model.alone = pyo.Var(both, bounds=(0, most), doc="u and v, what each must add even if the other sells out")
    model.together = pyo.Var(bounds=(0, most), doc="w, what either may add")
    must_sell = {i: model.alone[i] >= model.needed - model.sold_out[1 - i] for i in both}
    model.must_sell = pyo.Constraint(both, rule=must_sell, doc="u >= t - A2 and v >= t - A1")
    model.covers_needed = pyo.Constraint(
        expr=model.alone[0] + model.alone[1] + model.together >= model.needed, doc="u + v + w >= t"
    )
    model.chance = pyo.Expression(list(REGIONS)[1:], doc="the chance of missing the target, in each region")


def update(model: pyo.ConcreteModel, problem: Instance, rules: Rules, swing: Swing = NO_SWING) -> None:
    """Derive the bounds that the target and the limit give, and the form of the risk that is accurate within them."""
    if problem.risk is None:
        ordering.bound_orders(model, rules)
        return
    most = exponentials.derive_bounds(model, problem, rules, swing).most_needed
    rates = problem.exponential_pair.rates
    parameters.store(model, "most_needed", most / model.money)
    parameters.store(model, "rate", dict(zip(problem.names, (rates * model.money).tolist())))
    for region in list(REGIONS)[1:]:
        model.chance[region] = printable(_chance_of_missing(model, problem, region, most))
    for part in list(ordering.scales_of(model)):
        if part.local_name == "risk":
            ordering.scale(model, part, problem.limit.probability)


def add_risk(model: pyo.ConcreteModel, block: pyo.Block, problem: Instance, region: str) -> None:
    """Add the limit in one region, scaled so that a solver's tolerance is relative to it."""
    block.risk = pyo.Constraint(expr=model.chance[region] <= model.probability, doc="the risk is within the limit")
    ordering.scale(model, block.risk, problem.limit.probability)


def add_borders(model: pyo.ConcreteModel, block: pyo.Block, region: str) -> None:
    sides = {name: side <= 0 for name, side in borders(model, region).items()}
    block.border = pyo.Constraint(list(sides), rule=sides, doc="the plan lies in this region")


def _chance_of_missing(model: pyo.ConcreteModel, problem: Instance, region: str, most: float) -> Any:
    """The profit's distribution function at the target, in one region. It is a probability for any u, v, w >= 0."""
    law = problem.exponential_pair
    _, *sells = REGIONS[region]
    w = model.together
    met = 0
    for weight, *rates in law.terms:
        multiples = [round(rate / own) for rate, own in zip(rates, law.rates.tolist())]
        first, second = (n * rate for n, rate in zip(multiples, parameters.derived_of(model)["rate"].values()))
        alone = sum(rate * model.alone[i] for i, rate in enumerate((first, second)) if sells[i])
        reach = abs(rates[0] - rates[1]) / 2 * most
        if reach > _SERIES_REACH or abs(rates[0] - rates[1]) > _CLOSE_RATES * sum(rates):
            apart = second * pyo.exp(-(alone + first * w)) - first * pyo.exp(-(alone + second * w))
            met += weight * (apart / (second - first))
        else:  # cosh and sinh by their series; for equal rates, Erlang's law
            rate = (first + second) / 2
            half_gap = (first - second) / 2
            powers = (2, 4, 6) if reach > 1e-6 else ()
            series = sum((half_gap * w) ** n / math.factorial(n) * (1 + rate * w / (n + 1)) for n in powers)
            met += weight * pyo.exp(-(alone + rate * w)) * (1 + rate * w + series)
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


def paying(model: pyo.ConcreteModel, expression: Any, paid: Any) -> Any:
    """A copy of the expression with ``paid`` in place of the extra cost, whose own variables may have no bounds."""
    return replace_expressions(expression, {id(ordering.extra_cost_of(model)): paid})


def region_of(model: pyo.ConcreteModel) -> str:
    """The region in which the orders' values lie."""
    needed = number(model.needed)
    signs = (needed > 0, needed > pyo.value(model.sold_out[1]), needed > pyo.value(model.sold_out[0]))
    return next((region for region, own in REGIONS.items() if own == signs), "safe")


def start_at(model: pyo.ConcreteModel, rules: Rules, orders: Array) -> None:
    """Give every variable the value that goes with these orders."""
    ordering.set_orders(model, rules, orders)
    if "most_needed" not in parameters.derived_of(model):
        return
    needed = np.nan_to_num(number(model.needed))  # a variable of the extra cost may have no value yet
    most = parameters.derived_of(model)["most_needed"].value
    alone = [max(needed - pyo.value(model.sold_out[1 - i]), 0) for i in (0, 1)]
    for variable, value in zip((model.alone[0], model.alone[1], model.together), (*alone, needed - sum(alone))):
        ordering.set_value(variable, min(max(value, 0), most))
    own = region_of(model)
    for region, chosen in getattr(model, "in_region", {}).items():
        binary = getattr(chosen, "binary_indicator_var", chosen)  # a disjunct has one
        ordering.set_value(binary, int(region == own))
