"""What a user's `extra_cost` means for the orders' range and for the budget."""

from typing import Any

import numpy as np

from newsvar.algebra.changes.reach import reach_of
from newsvar.algebra.changes.readings import Reading, as_it_stands
from newsvar.algebra.changes.recourse import is_decided_later
from newsvar.algebra.models import origin_of
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.model.problem.instance import Instance


def discounted(model: Any, problem: Instance, paid: Reading | None) -> Array:
    """The orders that the extra cost may fall with by more than they cost themselves."""
    if paid is None:
        return np.zeros(len(problem.names), dtype=bool)
    weights = {id(variable): weight for variable, weight in paid.linear} | dict.fromkeys(map(id, paid.curved), -np.inf)
    rates = np.array([weights.get(id(order), 0.0) for order in model.order.values()])
    return (rates < 0) & (rates + np.minimum(problem.catalogue.overage, problem.catalogue.cost) < 0)


def refuse_odd_cost(model: Any, paid: Reading) -> None:
    """Raises InputError for a cost that rests on demand, or that the model has no room for."""
    origin = origin_of(model)
    settled = origin.method.settled_by_orders(model)
    for variable in paid.variables:
        if id(variable) in settled or (origin.method.has_recourse and is_decided_later(model, variable)):
            raise InputError(
                f"extra_cost reads {variable.name}, but is paid whatever the demand. "
                'Subtract such a cost from profit[s] in the model "two-stage".'
            )
    if origin.is_transformed:
        raise InputError("The disjunction was transformed with no room for extra_cost. Leave that to solve_model.")


def with_budget_as_row(
    model: Any, problem: Instance, rows: list[Reading], paid: Reading
) -> tuple[Instance, list[Reading]]:
    """The extra cost enters the budget, which the problem then keeps only as far as it holds at that cost's least."""
    if problem.budget is None:
        return problem, rows
    relaxed = problem.changed(budget=None)
    if paid.curved:  # no bound can be read off such a row
        declared = reach_of(model, relaxed, [], others=paid.variables)
        least = declared.range_of(paid.source, declared.high)[0]
        relaxed = problem.changed(budget=problem.budget - least) if least > -np.inf else relaxed
    return relaxed, [*rows, as_it_stands(model.rules.budget)]
