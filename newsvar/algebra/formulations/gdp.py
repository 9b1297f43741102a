"""The regions of Eq. 22 as a Pyomo.GDP disjunction."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from newsvar.algebra.formulations import pair
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance

# The perspective is exact at 0 and 1 for any EPS. Pyomo's 1e-4 gives terms of 1e17, on which solvers fail.
_OPTIONS = {"gdp.hull": {"EPS": 0.1}}


def build(name: str, problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    model = pair.base_model(name, problem, rules)
    if problem.risk is None:
        return model
    model.in_region = Disjunct(list(pair.REGIONS))
    for region, disjunct in model.in_region.items():
        pair.add_borders(model, disjunct, region)
        if pair.REGIONS[region][0]:  # a transformation drops scaling factors, so this row is relative to the limit
            disjunct.risk = pyo.Constraint(expr=model.chance[region] / model.probability <= 1)
    model.one_region = Disjunction(expr=list(model.in_region.values()))
    return model


@contextmanager
def transformed(model: pyo.ConcreteModel, transformation: str) -> Iterator[pyo.ConcreteModel]:
    """A copy with no disjunction, whose values the model takes afterwards."""
    if not any(model.component_data_objects(Disjunction, active=True)):
        yield model
        return
    copy = model.clone()
    pairs = list(
        zip(*(one.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct)) for one in (model, copy)))
    )
    pyo.TransformationFactory(transformation).apply_to(copy, **_OPTIONS.get(transformation, {}))
    yield copy
    for own, copied in pairs:
        whole = own.is_binary() and copied.value is not None  # an indicator warns of anything else
        own.set_value(round(copied.value) if whole else copied.value, skip_validation=True)
