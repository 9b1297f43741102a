"""The paper's MINLP (Eq. 22, corrected): a binary and a distribution-function row for each region."""

from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.repn import generate_standard_repn

from newsvar.algebra.formulations import pair, settings
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


def build(problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    model = pair.base_model("big-m", problem, rules)
    if problem.risk is None:
        return model
    regions = list(pair.REGIONS)
    limit = model.probability
    model.in_region = pyo.Var(regions, domain=pyo.Binary)
    model.one_region = pyo.Constraint(expr=sum(model.in_region.values()) == 1)

    borders = _borders(model)
    model.border_m = settings.derived(list(borders))
    model.border = pyo.Constraint(list(borders))
    for (region, name), side in borders.items():
        model.border[region, name] = side <= model.border_m[region, name] * (1 - model.in_region[region])
    derive_ms(model)

    # A probability is at most 1, so M = 1 - limit. Dividing by the limit makes solver tolerances relative to it.
    model.risk = pyo.Constraint(regions[1:])
    for region in regions[1:]:
        slack = (1 - limit) * (1 - model.in_region[region])
        model.risk[region] = (model.chance[region] - slack) / limit <= 1
    return model


def _borders(model: pyo.ConcreteModel) -> dict[tuple[str, str], Any]:
    return {(region, name): side for region in pair.REGIONS for name, side in pair.borders(model, region).items()}


def derive_ms(model: pyo.ConcreteModel) -> None:
    """A border's M is the greatest value that its linear expression takes within the variables' bounds."""
    for key, side in _borders(model).items():
        model.border_m[key] = max(compute_bounds_on_expr(generate_standard_repn(side).to_expression())[1], 0)
