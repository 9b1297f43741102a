"""Eq. 22 for three or more exponential products: a binary and a term of the risk for each set that sells out.

A set is named by its products' numbers, as in "1+3". docs/mathematics.md derives the model.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.expressions import number, printable
from newsvar.algebra.formulations import exponentials, ordering, parameters
from newsvar.algebra.swing import NO_SWING, Swing
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import exponential_sum
from newsvar.model.profit.exponential_sum import Piece

_LINES = range(8)  # under each set's curve
_ERROR = 1e-7  # of the limit, in each piece of a curve
_MOST_ERROR = 2.5e-9
_SLACK = 1e-5  # in rows that would leave an interior-point solver no interior. It never lowers the risk
_STEPS = 1500
_LEAST_PULL = 0.1


def _label(subset: tuple[int, ...]) -> str:
    return "+".join(str(place + 1) for place in subset) or "none"


def _sets(model: pyo.ConcreteModel) -> dict[str, tuple[int, ...]]:
    return {_label(subset): subset for subset in exponential_sum.proper_subsets(len(model.products))}


def _share(model: pyo.ConcreteModel, label: str, subset: tuple[int, ...]) -> Any:
    """t less the set's A, which the other products must add, as a share of `most_rest`."""
    rest = model.needed - sum(model.sold_out[place] for place in subset)
    return printable(rest / parameters.derived_of(model)["most_rest"][label])


def build(problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    model = exponentials.base_model("big-m", problem, rules)
    if problem.risk is not None:
        model.sets = pyo.Set(initialize=list(_sets(model)), dimen=1, doc="the sets of products that may sell out")
        _add_positive_parts(model)
        _add_risk(model, problem)
    update(model, problem, rules)
    return model


def _add_positive_parts(model: pyo.ConcreteModel) -> None:
    """A set's curve need not rise, so its positive part takes both sides of a big-M."""
    sets = _sets(model)
    parameters.derived(model, "most_rest", "no plan within the limit leaves the others more to add", model.sets)
    big_m = parameters.derived(model, "border_m", "M, how far below 0 the rest can lie, in most_rest", model.sets)
    model.rest = pyo.Var(model.sets, bounds=(0, 1), doc="(t - the set's A)+, as a share of most_rest")
    model.has_rest = pyo.Var(model.sets, domain=pyo.Binary, doc="I, whether t is above the set's A")
    model.rest_at_least = pyo.Constraint(model.sets, doc="the rest is at least t - the set's A")
    model.rest_at_most = pyo.Constraint(model.sets, doc="and no more than that, if there is one")
    model.no_rest = pyo.Constraint(model.sets, doc="and else 0")
    for label, subset in sets.items():
        share = _share(model, label, subset)
        model.rest_at_least[label] = model.rest[label] >= share
        model.rest_at_most[label] = model.rest[label] <= share + big_m[label] * (1 - model.has_rest[label]) + _SLACK
        model.no_rest[label] = model.rest[label] <= model.has_rest[label] + _SLACK
    smaller = [
        (label, _label(tuple(other for other in subset if other != place)))
        for label, subset in sets.items()
        for place in subset
    ]
    nested = {(label, inner): model.has_rest[label] <= model.has_rest[inner] for label, inner in smaller}
    model.nested = pyo.Constraint(smaller, rule=nested, doc="a set has a rest only if its subsets have")


def _add_risk(model: pyo.ConcreteModel, problem: Instance) -> None:
    """Each curve is divided by the limit, so that a solver's tolerance is relative to that."""
    sets = _sets(model)
    least = parameters.derived(model, "least_term", "the lowest point of a set's curve", model.sets)
    most = parameters.derived(model, "most_term", "its highest point", model.sets)
    slope = parameters.derived(model, "line_slope", "of a line under the curve", model.sets, _LINES)
    height = parameters.derived(model, "line_height", "that line's height at 0", model.sets, _LINES)
    model.curve = pyo.Expression(model.sets, doc="G of the set's rest, as a share of the limit")
    bounds = {label: (least[label], most[label]) for label in sets}
    model.term = pyo.Var(model.sets, bounds=bounds, doc="at least the set's curve")
    pull = parameters.derived(model, "pull", "more than the curve's steepest fall", model.sets)
    model.over_curve = pyo.Constraint(model.sets, doc="a term is at least its curve")
    model.over_line = pyo.Constraint(model.sets, _LINES, doc="lines that follow from that, for global solvers")
    for label, subset in sets.items():
        # This is 0 wherever the binary is whole. In between it gains nothing to overstate the rest.
        overstated = model.rest[label] - model.has_rest[label] * _share(model, label, subset)
        model.over_curve[label] = model.term[label] >= model.curve[label] + pull[label] * overstated
        for line in _LINES:
            model.over_line[label, line] = (
                model.term[label] >= slope[label, line] * model.rest[label] + height[label, line]
            )
    mean = parameters.given_of(model)["mean"]
    exponents = [product.stock / mean[product.name] for product in ordering.products_of(model, problem)]
    total = model.term[_label(())] + sum(
        pyo.exp(-sum(exponents[place] for place in subset)) * model.term[label]
        for label, subset in sets.items()
        if subset
    )
    model.chance = pyo.Expression(expr=printable(model.probability * total), doc="the chance of missing the target")
    model.risk = pyo.Constraint(expr=printable(total) <= 1, doc="the risk is within the limit")


def _expression(piece: Piece, rest: Any) -> Any:
    powers = enumerate(piece.coefficients.tolist())
    terms = sum(weight * rest**power for power, weight in powers if weight)
    return pyo.exp(-piece.rate * rest) * terms if piece.rate else terms


def _derive_curve(model: pyo.ConcreteModel, label: str, pieces: list[Piece]) -> None:
    """The curve, its range, and lines along its convex envelope. A solver would relax each power on its own."""
    model.curve[label] = sum(_expression(piece, model.rest[label]) for piece in pieces if piece.coefficients.any())
    fastest = max(1.0, *(piece.rate for piece in pieces))
    grid = np.union1d(np.linspace(0, 1, _STEPS), np.geomspace(1e-3 / fastest, 1, _STEPS))

    def heights(points: Array) -> Array:
        return np.sum([piece.at(points) for piece in pieces], axis=0)

    curve = heights(grid)
    sag = np.abs(heights((grid[1:] + grid[:-1]) / 2) - (curve[1:] + curve[:-1]) / 2).max()
    slack = _SLACK + 2 * float(sag)
    parameters.store(model, "least_term", {label: float(curve.min()) - slack})
    parameters.store(model, "most_term", {label: float(curve.max()) + slack})
    fall = -(np.diff(curve) / np.diff(grid)).min()
    parameters.store(model, "pull", {label: 1.1 * max(float(fall), 0.0) + _LEAST_PULL})
    ends = np.linspace(0, 1, len(_LINES))
    slopes = np.append(np.diff(heights(ends)) / np.diff(ends), curve[-1] - curve[0])
    for line, slope in zip(_LINES, slopes.tolist()):
        parameters.store(model, "line_slope", {(label, line): slope})
        parameters.store(model, "line_height", {(label, line): float((curve - slope * grid).min()) - slack})


def update(model: pyo.ConcreteModel, problem: Instance, rules: Rules, swing: Swing = NO_SWING) -> None:
    """Derive each set's greatest rest, its M, and a curve that is accurate up to that rest."""
    if problem.risk is None:
        ordering.bound_orders(model, rules)
        return
    items = problem.catalogue
    limit = problem.limit.probability
    bounds = exponentials.derive_bounds(model, problem, rules, swing)
    rates = 1 / (items.mismatch * problem.marginals.mean)
    error = min(_ERROR * limit, _MOST_ERROR)
    for label, subset in _sets(model).items():
        # With any more to add, the others would miss too often even if the set always sold out.
        most = exponential_sum.quantile_of_sum(np.delete(rates, list(subset)), bounds.eased_limit)
        in_set = np.isin(np.arange(len(rates)), subset)
        from_orders = np.minimum(items.overage - items.mismatch * in_set, 0) @ bounds.rules.high
        from_stock = (items.salvage + items.mismatch * in_set) @ items.on_hand
        least = problem.limit.target + swing.least_extra + from_orders - from_stock
        parameters.store(model, "most_rest", {label: most / model.money})
        parameters.store(model, "border_m", {label: max(-float(least) / most, 0.0)})
        pieces = (exponential_sum.shortened(piece, error) for piece in exponential_sum.pieces(rates, subset, most))
        _derive_curve(model, label, [Piece(piece.rate, piece.coefficients / limit) for piece in pieces])


def start_at(model: pyo.ConcreteModel, rules: Rules, orders: Array) -> None:
    """Give every variable the value that goes with these orders."""
    ordering.set_orders(model, rules, orders)
    if "most_rest" not in parameters.derived_of(model):
        return
    for label, subset in _sets(model).items():
        rest = float(np.nan_to_num(number(_share(model, label, subset))))  # the extra cost may have no value yet
        ordering.set_value(model.has_rest[label], int(rest > 0))
        ordering.set_value(model.rest[label], min(max(rest, 0.0), 1.0))
        ordering.set_value(model.term[label], number(model.curve[label]))
