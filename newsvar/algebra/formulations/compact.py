"""One NLP with no region binaries: risk rises with u, v and w, so their lower bounds alone are enough."""

import pyomo.environ as pyo

from newsvar.algebra.formulations import pair
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


def build(problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    model = pair.base_model("compact", problem, rules)
    if problem.risk is not None:
        pair.add_risk(model, model, problem, "both")
    return model
