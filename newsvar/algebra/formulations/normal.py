"""The normal approximation for N products (Eqs. 24 to 26), with the standard deviation lifted into a variable.

Pyomo has no erf or incomplete gamma, so laws other than the exponential enter as polynomial fits.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.polynomial import chebyshev

from newsvar.algebra.formulations import ordering, settings
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.laws.continuous import Exponential
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.model.profit.normal import safety_factor

_DEGREE = 16
_NODES = chebyshev.chebpts2(129)
_TO_POWERS = np.column_stack(
    [np.pad(chebyshev.cheb2poly(row), (0, _DEGREE - n)) for n, row in enumerate(np.eye(_DEGREE + 1))]
)


def build(problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    items = problem.catalogue
    demand = problem.marginals
    best = moments.best_orders(items, demand, rules.relaxed())
    fitted = np.ones(len(best), dtype=bool)
    for family, places in demand.groups:
        fitted[places] = not isinstance(family, Exponential)
    # A fit is good only over a modest range: up to the best order, or the 99th percentile of demand.
    roomy = rules.up(np.maximum(np.maximum(best, demand.ppf(0.99) - items.on_hand), rules.least))
    rules = rules.within(rules.low, np.where(fitted, roomy, rules.high))
    unit = np.maximum(np.maximum(best, 0.1 * demand.spread), 1e-12)
    model = ordering.new_model("normal", problem, rules, unit)

    # Sums are in units of `model.money`, term by term: Couenne takes a factor under 1e-7 as zero, and then crashes.
    size = max(float(np.abs(items.mismatch) @ unit), 1e-12)
    spread = float(np.sqrt(moments.variance(items, demand, unit).sum())) if problem.risk else 0.0
    money = model.money = max(spread or size / len(unit), 1e-6 * size)
    profits, variances = _fitted_moments(model, problem, rules, np.flatnonzero(fitted))
    for place in np.flatnonzero(~fitted).tolist():
        profits[place], variances[place] = _exponential_moments(model, problem, place)
    profit = pyo.quicksum(profits.values())
    ordering.maximise(model, money * profit, size / len(unit))
    if problem.risk is not None:
        model.std = pyo.Var(domain=pyo.NonNegativeReals, initialize=1)
        model.safety_factor = settings.derived()
        model.side = settings.derived()
        model.variance = pyo.Constraint(expr=model.side * (pyo.quicksum(variances.values()) - model.std**2) <= 0)
        model.risk = pyo.Constraint(expr=money * (profit - model.safety_factor * model.std) >= model.target)
        model.scaling_factor[model.risk] = 1 / money
        update(model, problem)
    return model


def update(model: pyo.ConcreteModel, problem: Instance) -> None:
    """Under a limit over 50% spread helps, so ``std`` is held from above."""
    z = safety_factor(problem.limit)
    model.safety_factor = z
    model.side = 1 if z >= 0 else -1


def _exponential_moments(model: pyo.ConcreteModel, problem: Instance, place: int) -> tuple[Any, Any]:
    """Eq. 28 and the variance in Appendix A, with the terms that a shortage penalty adds."""
    items = problem.catalogue
    mean = float(problem.marginals.mean[place])
    order = model.order[problem.names[place]]
    held = float(items.on_hand[place])
    mismatch, penalty, salvage, overage = (
        float(column[place]) / model.money
        for column in (items.mismatch, items.shortage_penalty, items.salvage, items.overage)
    )
    covered = (order + held) / mean
    sold_out = pyo.exp(-covered)
    fixed = salvage * held + (mismatch - penalty) * mean
    profit = fixed - mismatch * mean * sold_out - overage * order
    variance = (mismatch * mean) ** 2 * (1 - pyo.exp(-2 * covered) - 2 * covered * sold_out)
    if penalty:
        variance += penalty * mean**2 * (penalty - 2 * mismatch * (1 - sold_out - covered * sold_out))
    return profit, variance


def _fitted_moments(
    model: pyo.ConcreteModel, problem: Instance, rules: Rules, places: Array
) -> tuple[dict[int, Any], dict[int, Any]]:
    """Polynomials in ``position``, from -1 to 1 across the range of demand. Below it every unit sells.

    There, ``certain`` takes the order further down at the full margin; no optimum uses it sooner.
    """
    items = problem.catalogue.take(places)
    demand = problem.marginals.take(places)
    low, high = rules.low[places], rules.high[places]
    start = np.where(items.mismatch > 0, np.clip(demand.ppf(1e-7) - items.on_hand, low, high), low)
    orders = start + (_NODES[:, None] + 1) / 2 * (high - start)
    money = model.money
    curves = [moments.expected(items, demand, orders) / money, moments.variance(items, demand, orders) / money**2]
    if not np.isfinite(curves[1]).all():
        raise InputError(
            "The normal approximation needs every product's profit to have a finite variance. Use --method exact."
        )
    fits: list[Any] = [
        (_TO_POWERS @ chebyshev.chebfit(_NODES, curve, _DEGREE)).T.tolist() if len(places) else [] for curve in curves
    ]

    model.position = pyo.Var(items.names, bounds=(-1, 1), initialize=0.5)
    model.certain = pyo.Var(items.names, bounds=(0, 1), initialize=0)
    model.order_in_range = pyo.Constraint(items.names)
    profits = {}
    variances = {}
    for row, (place, name) in enumerate(zip(places.tolist(), items.names)):
        position = model.position[name]
        skipped = float(start[row] - low[row]) * model.certain[name]
        order = float(start[row]) + (position + 1) * float(high[row] - start[row]) / 2 - skipped
        model.order_in_range[name] = (model.order[name] - order) * model.scaling_factor[model.order[name]] == 0
        degree = _DEGREE if high[row] > start[row] else 0
        profits[place] = _horner(fits[0][row][: degree + 1], position) - float(items.underage[row] / money) * skipped
        variances[place] = _horner(fits[1][row][: degree + 1], position)
    return profits, variances


def _horner(coefficients: list[float], x: Any) -> Any:
    value: Any = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = coefficient + x * value
    return value
