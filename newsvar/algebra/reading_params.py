"""The problem that a model's Params state."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from newsvar.algebra.expressions import number
from newsvar.algebra.formulations import parameters
from newsvar.algebra.formulations.ordering import PRICES
from newsvar.base.errors import InputError
from newsvar.base.fields import Checker, Number
from newsvar.base.numerics import Array
from newsvar.model.catalogue.keys import NUMBERS
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.limits import with_limits

Values = dict[str, dict[Any, float]]  # by the Param's name, and then by its index
_MEAN = Number("the mean of exponential demand", positive=True)
_ROUNDING = 1e-9
_MOST_RESCALED = 1e3  # times: a solver's tolerances were set for the sums that the model was built with


def values_of(model: Any) -> Values:
    """The present values of the Params that a user may set."""
    given = parameters.given_of(model).items()
    return {name: {index: number(part) for index, part in parameter.items()} for name, parameter in given}


def _label(index: Any) -> str:
    return ",".join(map(str, index)) if isinstance(index, tuple) else str(index)


def _column(name: str, values: dict[Any, float], rule: Number, check: Checker) -> Array:
    return np.array([check.number(value, (f"{name}[{_label(index)}]",), rule) for index, value in values.items()])


def _refuse_other_units(problem: Instance, first: Instance, names: list[str]) -> None:
    def sizes(one: Instance) -> Array:
        spread = one.marginals.spread
        return np.append(spread, np.abs(one.catalogue.mismatch) @ spread) + 1e-300

    growth = sizes(problem) / sizes(first)
    if max(growth.max(), 1 / growth.min()) > _MOST_RESCALED:
        raise InputError(
            f"With this {' and '.join(names)}, the sums are over {_MOST_RESCALED:,.0f} times larger or smaller than "
            "those that the model is scaled for. Change the problem, and build its model again."
        )


def _scenarios(values: Values, count: int, check: Checker, drawn: bool) -> Scenarios:
    """Those that the Params of `two-stage` state. Draws from a law may lie under 0."""
    demand = _column("demand", values["demand"], Number("the units in demand", least=-math.inf if drawn else 0), check)
    weights = _column("weight", values["weight"], Number("the scenario's probability", least=0), check)
    check.raise_faults()
    if abs(weights.sum() - 1) > _ROUNDING:
        raise InputError(f"The Param weight adds up to {weights.sum():.9g}. Make it add up to 1.")
    are_equal = (weights == weights[0]).all()
    return Scenarios(demand.reshape(count, -1).T, None if are_equal else weights / weights.sum())


def problem_with(problem: Instance, values: Values, names: list[str], first: Instance) -> Instance:
    """The problem with the named Params' values, checked as a model file's are. ``first`` is the one that was built.

    A target that is a share is left to be worked out again, unless it has been set.
    """
    check = Checker()
    changed = {name: values[name] for name in names}
    prices = {key: _column(key, changed[key], NUMBERS[key], check) for key in PRICES if key in changed}
    means = problem.marginals.mean.copy()
    if "mean" in changed:
        means[problem.marginals.exponential] = _column("mean", changed["mean"], _MEAN, check)
    check.raise_faults()
    problem = problem.changed(catalogue=replace(problem.catalogue, **prices))  # type: ignore[arg-type]
    if "mean" in changed:
        problem = problem.changed(demand=problem.demand.with_laws(problem.marginals.with_means(means)))
    if changed.keys() & {"demand", "weight"}:
        problem = problem.changed(demand=_scenarios(values, len(problem.names), check, first.demand.has_laws))
    limits = {name: own[None] for name, own in changed.items() if None in own}
    _refuse_other_units(problem, first, [name for name in changed if name not in limits])
    budget = limits.pop("budget", problem.budget)
    risk = problem.asked_risk
    if risk is not None:
        share = None if "target" in limits else risk.target_share
        keys: dict[str, Any] = {"target": None if share else risk.target, "target_share": share} | limits
        risk = replace(risk, **keys)
    return with_limits(problem, risk, budget, problem.capacities, check)
