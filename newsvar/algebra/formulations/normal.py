"""The normal approximation for N products (Eqs. 24 to 26), with the standard deviation lifted into a variable.

Pyomo has no erf or incomplete gamma, so laws other than the exponential enter as polynomial fits.
"""

import itertools
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.polynomial import chebyshev

from newsvar.algebra.expressions import printable
from newsvar.algebra.formulations import ordering, parameters
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules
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
    unit = np.maximum(np.maximum(best, 0.1 * demand.spread), 1e-12)
    model = ordering.new_model("normal", problem, rules, unit)

    # Sums are in units of `model.money`, term by term: Couenne takes a factor under 1e-7 as zero, and then crashes.
    size = max(float(np.abs(items.mismatch) @ unit), 1e-12)
    spread = float(np.sqrt(moments.variance(items, demand, unit).sum())) if problem.risk else 0.0
    money = model.money = max(spread or size / len(unit), 1e-6 * size)
    products = ordering.products_of(model, problem)
    means = demand.mean.tolist()
    if demand.exponential.any():
        given = {products[place].name: means[place] for place in np.flatnonzero(demand.exponential)}
        parameters.given(model, "mean", given, "the mean of exponential demand")
    if not demand.exponential.all():
        _add_fits(model, items.named(~demand.exponential))
    terms = [
        _exponential_moments(model, product) if is_exponential else _fitted_moments(model, product, mean, size)
        for product, is_exponential, mean, size in zip(products, demand.exponential, means, unit.tolist())
    ]
    profit = pyo.quicksum(printable(profit) for profit, _ in terms)
    ordering.maximise(model, money * profit, size / len(unit))
    if problem.risk is not None:
        _add_risk(model, profit, pyo.quicksum(printable(variance) for _, variance in terms))
    update(model, problem, rules)
    return model


def _add_risk(model: pyo.ConcreteModel, profit: Any, variance: Any) -> None:
    z = parameters.derived(model, "safety_factor", "z, the normal quantile of the limit")
    side = parameters.derived(model, "side", "1; or -1 under a limit over 50%, where spread helps")
    model.std = pyo.Var(domain=pyo.NonNegativeReals, initialize=1, doc="the profit's standard deviation, over money")
    model.variance = pyo.Constraint(expr=side * (variance - model.std**2) <= 0, doc="the products' variances add up")
    quantile = model.money * (profit + printable(-z * model.std))
    model.risk = pyo.Constraint(
        expr=quantile - model.extra_cost >= model.target, doc="the normal quantile reaches the target (Eq. 25)"
    )
    ordering.scale(model, model.risk, model.money)


def update(model: pyo.ConcreteModel, problem: Instance, rules: Rules) -> None:
    """Derive z, and fit the curves to these rules' range."""
    ordering.bound_orders(model, rules)
    if not problem.marginals.exponential.all():
        _fit(model, problem, rules)
    if problem.risk is not None:
        z = safety_factor(problem.limit)
        parameters.store(model, "safety_factor", z)
        parameters.store(model, "side", 1 if z >= 0 else -1)


def _exponential_moments(model: pyo.ConcreteModel, product: ordering.Product) -> tuple[Any, Any]:
    """Eq. 28 and the variance in Appendix A, with the terms that a shortage penalty adds."""
    mean = parameters.given_of(model)["mean"][product.name]
    mismatch = product.mismatch / model.money
    penalty = product.penalty / model.money
    covered = product.stock / mean
    sold_out = pyo.exp(-covered)
    profit = (mismatch - penalty) * mean - mismatch * mean * sold_out + product.if_unsold / model.money
    variance = (mismatch * mean) ** 2 * (1 - pyo.exp(-2 * covered) - 2 * covered * sold_out)
    if penalty:
        variance += penalty * mean**2 * (penalty - 2 * mismatch * (1 - sold_out - covered * sold_out))
    return profit, variance


def _add_fits(model: pyo.ConcreteModel, names: list[str]) -> None:
    powers = range(_DEGREE + 1)
    parameters.derived(model, "fit_start", "the order at which position is -1; below it every unit sells", names)
    parameters.derived(model, "fit_width", "how much more is ordered where position is 1", names)
    parameters.derived(model, "sales_fit", "expected sales in typical orders, by power of position", names, powers)
    parameters.derived(model, "variance_fit", "profit's variance over money squared, likewise", names, powers)
    model.position = pyo.Var(names, bounds=(-1, 1), initialize=0.5, doc="where the order lies in the fitted range")
    model.certain = pyo.Var(names, bounds=(0, 1), initialize=0, doc="how far under that range, as a share")
    model.order_in_range = pyo.Constraint(names, doc="ties the order to position and certain")


def _fitted_moments(model: pyo.ConcreteModel, product: ordering.Product, mean: float, unit: float) -> tuple[Any, Any]:
    """Polynomials in ``position``, from -1 to 1 across the range of demand. Below it every unit sells.

    There, ``certain`` takes the order further down at the full margin; no optimum uses it sooner.
    """
    derived = parameters.derived_of(model)
    name = product.name
    start = derived["fit_start"][name]
    position = model.position[name]
    skipped = (start - product.order.lb) * model.certain[name]
    order = start + (position + 1) * derived["fit_width"][name] / 2 - skipped
    model.order_in_range[name] = printable((product.order - order) / unit) == 0
    sales, variance = (
        _horner([derived[fit][name, power] for power in range(_DEGREE + 1)], position)
        for fit in ("sales_fit", "variance_fit")
    )
    from_sales = product.mismatch * (unit / model.money) * (sales - skipped / unit)
    return from_sales + (product.if_unsold - product.penalty * mean) / model.money, variance


def _fit(model: pyo.ConcreteModel, problem: Instance, rules: Rules) -> None:
    places = np.flatnonzero(~problem.marginals.exponential)
    items = problem.catalogue.take(places)
    demand = problem.marginals.take(places)
    low, high = rules.low[places], rules.high[places]
    start = np.where(items.mismatch > 0, np.clip(demand.ppf(1e-7) - items.on_hand, low, high), low)
    orders = start + (_NODES[:, None] + 1) / 2 * (high - start)
    stock = orders + items.on_hand
    scales = np.array([ordering.scales_of(model)[model.order[name]] for name in items.names])
    curves = {
        "sales_fit": (stock - demand.leftover(stock)) * scales,
        "variance_fit": moments.variance(items, demand, orders) / model.money**2,
    }
    if not np.isfinite(curves["variance_fit"]).all():
        raise InputError(
            "The normal approximation needs every product's profit to have a finite variance. Use --method exact."
        )
    parameters.store(model, "fit_start", dict(zip(items.names, start.tolist())))
    parameters.store(model, "fit_width", dict(zip(items.names, (high - start).tolist())))
    for key, curve in curves.items():
        fits = _TO_POWERS @ chebyshev.chebfit(_NODES, curve, _DEGREE)
        fits[1:] *= high > start
        indices = itertools.product(items.names, range(_DEGREE + 1))
        parameters.store(model, key, dict(zip(indices, fits.T.ravel().tolist())))


def start_at(model: pyo.ConcreteModel, problem: Instance, rules: Rules, orders: Array) -> None:
    """Give every variable the value that goes with these orders."""
    ordering.set_orders(model, rules, orders)
    derived = parameters.derived_of(model)
    for place in np.flatnonzero(~problem.marginals.exponential).tolist():
        name = problem.names[place]
        start = derived["fit_start"][name].value
        beyond = float(orders[place]) - start
        above = float(ratio(max(beyond, 0), derived["fit_width"][name].value))
        below = float(ratio(max(-beyond, 0), start - rules.low[place]))
        ordering.set_value(model.position[name], min(2 * above - 1, 1))
        ordering.set_value(model.certain[name], min(below, 1))
    if "safety_factor" in derived:
        variance = moments.variance(problem.catalogue, problem.marginals, orders).sum()
        ordering.set_value(model.std, math.sqrt(variance) / model.money)


def _horner(coefficients: list[Any], x: Any) -> Any:
    value: Any = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = coefficient + x * value
    return value
