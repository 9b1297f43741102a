"""The regions of Eq. 22 as a Pyomo.GDP disjunction."""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction, GDP_Error

from newsvar.algebra.expressions import bounds_kept
from newsvar.algebra.formulations import ordering, pair, parameters
from newsvar.base.errors import InputError
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance

# The perspective is exact at 0 and 1 for any EPS. Pyomo's 1e-4 gives terms of 1e17, on which solvers fail.
_OPTIONS = {"gdp.hull": {"EPS": 0.1}}


def build(name: str, problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    model = pair.base_model(name, problem, rules)
    if problem.risk is None:
        return model
    model.in_region = Disjunct(list(pair.REGIONS), doc="the plan lies in this region of Eq. 22")
    for region, disjunct in model.in_region.items():
        pair.add_borders(model, disjunct, region)
        if pair.REGIONS[region][0]:  # a transformation drops scaling factors, so this row is relative to the limit
            within = model.chance[region] / model.probability <= 1
            disjunct.risk = pyo.Constraint(expr=within, doc="the risk is within the limit")
    model.one_region = Disjunction(expr=list(model.in_region.values()), doc="it lies in one")
    return model


def transform(block: pyo.Block, transformation: str) -> None:
    """Turn the block's disjunctions into rows."""
    try:
        pyo.TransformationFactory(transformation).apply_to(block, **_OPTIONS.get(transformation, {}))
    except GDP_Error as error:
        raise InputError(
            f"Pyomo's {transformation} finds no finite bound on a row of this model, as with a very small limit. "
            "Use the method big-m or exact."
        ) from error


def transformed_twin(model: pyo.ConcreteModel, transformation: str) -> pyo.Block:
    """The disjunction as rows on the model's own variables, in a block apart from it."""
    twin = pyo.ConcreteModel()
    twin.in_region = Disjunct(list(pair.REGIONS))
    twin.same_region = pyo.ConstraintList()
    paid = extra = ordering.extra_cost_of(model)
    if not extra.is_fixed():
        least, most = (end.value / model.money for end in parameters.derived_of(model)["extra_range"].values())
        twin.paid = pyo.Var(bounds=(least, most))
        twin.pays = pyo.Constraint(expr=twin.paid == extra / model.money)
        paid = model.money * twin.paid
    for region, own in model.in_region.items():
        disjunct = twin.in_region[region]
        disjunct.rows = pyo.ConstraintList()
        for row in own.component_data_objects(pyo.Constraint):
            disjunct.rows.add(row.expr if paid is extra else pair.paying(model, row.expr, paid))
        disjunct.binary_indicator_var.set_value(own.binary_indicator_var.value)
        twin.same_region.add(disjunct.binary_indicator_var == own.binary_indicator_var)
    twin.one_region = Disjunction(expr=list(twin.in_region.values()))
    with bounds_kept(model.component_data_objects(pyo.Var)):  # the hull turns some that are Params into numbers
        transform(twin, transformation)
    return twin
