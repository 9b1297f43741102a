"""What one more unit of each limit earns: the multipliers at which the plan is stationary."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.base.record import FrozenDict
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import order_limits, resources
from newsvar.optimise.answer import Answer, ShadowPrices, in_order, plan_of, problem_of

_AT_A_BOUND = 1e-6  # of demand's spread
_USED_UP = 1e-4  # of a limit: with less to spare, it binds
_AT_THE_TARGET = 1e-2  # of the profit's standard deviation, likewise
_COSTS_NOTHING = 1e-9  # of the profit
_UNEXPLAINED = 0.1  # of the profit's slopes: with more, the plan is at a corner
_EXPLAINED = 0.005  # and with less, it surely is not
_ACROSS = 1e-3  # of an order: the step to each side of a corner
_DISTINCT = 5e-3  # limits whose slopes differ by less cannot be told apart
_STATIONARY = 1e-2  # slopes that are this small a share of the margins are 0


class _Side(NamedTuple):
    """How the limited value changes near a plan: with each order, and with the limit."""

    slope: Array
    per_probability: float


class _Multipliers(NamedTuple):
    """NaN where there is no slope. ``unexplained`` is the part of each product's slope that they leave."""

    of_rows: Array
    of_target: float = math.nan
    of_probability: float = math.nan
    unexplained: Array | None = None


def binding_rows(problem: Instance, orders: Array) -> Array:
    """For the budget and each capacity, whether it binds. With packs, it does once one more would not fit."""
    _, rows, limits, taken = resources(problem)
    step = problem.catalogue.pack_size
    next_step = np.where(orders > 0, step, np.maximum(order_limits(problem)[2], step))
    return (rows > 0).any(axis=1) & (
        limits - taken - rows @ orders <= (rows * next_step).max(axis=1) + _USED_UP * limits
    )


def _movable(problem: Instance, orders: Array) -> Array:
    """The products whose order can move a little either way, with a profit that is smooth there."""
    low, high, least = order_limits(problem)
    margin = _AT_A_BOUND * problem.marginals.spread
    inside = (orders > np.maximum(low, least) + margin) & (orders < high - margin)
    return inside & (problem.catalogue.pack_size == 0) & ~problem.marginals.discrete


def _unknown(problem: Instance, orders: Array) -> _Multipliers:
    return _Multipliers(np.where(binding_rows(problem, orders), math.nan, 0.0))


def _multipliers(problem: Instance, orders: Array, sides: Sequence[_Side] = ()) -> _Multipliers:
    """By least squares. A risk limit that binds has one side, or two at a corner."""
    from scipy.optimize import nnls

    items = problem.catalogue
    binds = binding_rows(problem, orders)
    normals = np.vstack([resources(problem)[1][binds], *(-side.slope for side in sides)])
    if not len(normals):
        return _Multipliers(np.zeros(len(binds)), 0.0, 0.0)
    scale = ratio(_movable(problem, orders) * 1.0, np.abs(items.mismatch))
    slopes = (items.mismatch * problem.marginals.sf(orders + items.on_hand) - items.overage) * scale
    matrix = normals.T * scale[:, None]
    sizes = np.linalg.norm(matrix, axis=0)
    if not sizes.all() or np.linalg.matrix_rank(matrix / sizes, _DISTINCT) < len(normals):
        return _unknown(problem, orders)
    weights = nnls(matrix / sizes, slopes)[0] / sizes
    unexplained = (slopes - matrix @ weights) / (np.linalg.norm(slopes) + _STATIONARY)
    if np.linalg.norm(unexplained) > _UNEXPLAINED:
        return _unknown(problem, orders)._replace(unexplained=unexplained)
    of_rows = np.zeros(len(binds))
    of_rows[binds], of_sides = np.split(weights, [binds.sum()])
    per_probability = sum(weight * side.per_probability for weight, side in zip(of_sides, sides) if weight)
    return _Multipliers(of_rows, float(of_sides.sum()), per_probability, unexplained)


def _side(constraint: RiskConstraint, orders: Array) -> _Side:
    limit = constraint.risk.probability
    profit = constraint.distribution(orders)
    quantile = profit.quantile(limit).value
    if constraint.risk.measure == "cvar":
        per_probability = (quantile - profit.tail_mean(limit).value) / limit
    else:
        per_probability = 1 / (profit.density(quantile) or math.nan)
    return _Side(constraint.tangent(orders).slope, per_probability)


def _at_the_limit(answer: Answer) -> _Multipliers:
    """A quantile has corners, and an optimum often lies on one. What one side leaves unexplained points across it."""
    problem = problem_of(answer)
    orders = plan_of(answer)
    constraint = RiskConstraint.of(problem)
    reached = answer.tail_mean if constraint.risk.measure == "cvar" else answer.profit_quantile
    is_smooth = not problem.demand.sampled and constraint.scenarios is None and constraint.sharp
    if not is_smooth or (reached or 0) - constraint.risk.target > _AT_THE_TARGET * (answer.profit_std or 0):
        return _unknown(problem, orders)
    found = _multipliers(problem, orders, [_side(constraint, orders)])
    if found.unexplained is None or (size := np.linalg.norm(found.unexplained)) <= _EXPLAINED:
        return found
    step = _ACROSS * np.minimum(orders, problem.marginals.spread) * found.unexplained / size
    at_corner = _multipliers(problem, orders, [_side(constraint, orders + way * step) for way in (1, -1)])
    return found if math.isnan(at_corner.of_target) else at_corner


def _limit_binds(answer: Answer) -> bool:
    free = answer.unconstrained
    assert free is not None and answer.expected_profit is not None
    return free.expected_profit - answer.expected_profit > _COSTS_NOTHING * abs(free.expected_profit)


def _of_plan(answer: Answer) -> _Multipliers:
    problem = problem_of(answer)
    orders = plan_of(answer)
    if problem.goal is not None or problem.target_is_answer or answer.status == "compromise":
        return _unknown(problem, orders)
    if problem.risk is None or not _limit_binds(answer):
        return _multipliers(problem, orders)._replace(of_target=0.0, of_probability=0.0)
    found = _at_the_limit(answer)
    if problem.risk.target_share is None or answer.unconstrained is None:
        return found
    # More room raises the unconstrained profit, and with it a target that is a share of that.
    of_target = problem.risk.target_share * _multipliers(problem, in_order(answer, answer.unconstrained.orders)).of_rows
    return found._replace(of_rows=found.of_rows - np.where(of_target == 0, 0, found.of_target * of_target))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value) + 0.0


def shadow_prices(answer: Answer) -> ShadowPrices:
    """For an answer with a plan that was searched for."""
    problem = problem_of(answer)
    found = _of_plan(answer)
    of_rows = list(map(_known, found.of_rows.tolist()))
    budget = None if problem.budget is None else of_rows.pop(0)
    target = probability = None
    if problem.risk is not None:
        target = _known(-found.of_target)
        probability = _known(found.of_probability)
    return ShadowPrices(probability, target, budget, FrozenDict(zip(problem.capacities, of_rows)))
