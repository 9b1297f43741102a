"""One NLP for each region (Section 4.3's alternative to big-M). One block of ``model.region`` is active at a time."""

import pyomo.environ as pyo

from newsvar.algebra.formulations import pair
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


def build(problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    model = pair.base_model("regions", problem, rules)
    if problem.risk is None:
        return model
    model.region = pyo.Block(list(pair.REGIONS), doc="one NLP for each region; one is active")
    for region, block in model.region.items():
        pair.add_borders(model, block, region)
        if pair.REGIONS[region][0]:
            pair.add_risk(model, block, problem, region)
    select(model, "neither")
    return model


def select(model: pyo.ConcreteModel, region: str) -> None:
    for name, block in model.region.items():
        (block.activate if name == region else block.deactivate)()
