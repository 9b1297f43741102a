"""The paper's MINLP (Eq. 22, corrected): a binary and a distribution-function row for each region."""

from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from newsvar.algebra.expressions import freed, printable
from newsvar.algebra.formulations import pair, parameters
from newsvar.algebra.swing import Swing
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


def build(problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    model = pair.base_model("big-m", problem, rules)
    if problem.risk is None:
        return model
    regions = list(pair.REGIONS)
    limit = model.probability
    model.in_region = pyo.Var(regions, domain=pyo.Binary, doc="I, whether the plan lies in a region of Eq. 22")
    model.one_region = pyo.Constraint(expr=sum(model.in_region.values()) == 1, doc="it lies in one")

    borders = _borders(model)
    big_m = parameters.derived(model, "border_m", "M, how far past a border a plan can lie", list(borders))
    model.border = pyo.Constraint(list(borders), doc="the borders of the plan's region")
    for (region, name), side in borders.items():
        model.border[region, name] = side <= big_m[region, name] * (1 - model.in_region[region])
    _derive_ms(model)

    # A probability is at most 1, so M = 1 - limit. Dividing by the limit makes solver tolerances relative to it.
    model.risk = pyo.Constraint(regions[1:], doc="the risk in the plan's region is within the limit")
    for region in regions[1:]:
        slack = (1 - limit) * (1 - model.in_region[region])
        model.risk[region] = printable((model.chance[region] - slack) / limit) <= 1
    return model


def _borders(model: pyo.ConcreteModel) -> dict[tuple[str, str], Any]:
    return {(region, name): side for region in pair.REGIONS for name, side in pair.borders(model, region).items()}


def update(model: pyo.ConcreteModel, problem: Instance, rules: Rules, swing: Swing) -> None:
    """Derive the bounds, and the Ms from those."""
    pair.update(model, problem, rules, swing)
    if problem.risk is not None:
        _derive_ms(model)


def _derive_ms(model: pyo.ConcreteModel) -> None:
    """A border's M is the greatest value that its linear expression takes within the built-in bounds."""
    derived = parameters.derived_of(model)
    highs = {id(order): derived["greatest_order"][name].value for name, order in model.order.items()}
    highs |= {id(variable): derived["most_needed"].value for variable in model.alone.values()}
    paid = pyo.Var(bounds=[end.value for end in derived["extra_range"].values()])
    paid.construct()
    greatest = {}
    with freed([*model.order.values(), *model.alone.values()]):  # an M must hold once a user frees them again
        for key, side in _borders(model).items():
            linear = generate_standard_repn(pair.paying(model, side, paid))
            ranges = ((0.0, highs[id(v)]) if id(v) in highs else v.bounds for v in linear.linear_vars)
            most = sum(max(weight * low, weight * high) for weight, (low, high) in zip(linear.linear_coefs, ranges))
            greatest[key] = max(linear.constant + most, 0.0)
    parameters.store(model, "border_m", greatest)
