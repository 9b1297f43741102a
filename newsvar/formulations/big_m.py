"""The paper's MINLP (Eq. 22, corrected): a binary and a distribution-function row for each region."""

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.repn import generate_standard_repn

from newsvar.catalogue.rules import Rules
from newsvar.formulations import pair
from newsvar.problem.instance import Instance


def build(problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    model = pair.base_model("big-m", problem, rules)
    if problem.risk is None:
        return model
    regions, limit = list(pair.REGIONS), problem.risk.probability
    model.in_region = pyo.Var(regions, domain=pyo.Binary)
    model.one_region = pyo.Constraint(expr=sum(model.in_region.values()) == 1)

    # A border's M is the greatest value that its linear expression takes within the variables' bounds.
    borders = {(region, name): side for region in regions for name, side in pair.borders(model, region).items()}
    model.border = pyo.Constraint(list(borders))
    for (region, name), side in borders.items():
        big_m = max(compute_bounds_on_expr(generate_standard_repn(side).to_expression())[1], 0)
        model.border[region, name] = side <= big_m * (1 - model.in_region[region])

    # A probability is at most 1, so M = 1 - limit. Dividing by the limit makes solver tolerances relative to it.
    model.risk = pyo.Constraint(regions[1:])
    for region in regions[1:]:
        slack = (1 - limit) * (1 - model.in_region[region])
        model.risk[region] = (pair.chance_of_missing(model, problem, region) - slack) / limit <= 1
    return model
