"""Two exponential products with divisible orders, by a grid that zooms in."""

import math
from collections.abc import Callable

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit.exponential_pair import ExponentialPair
from newsvar.optimise.proof.box_bounds import OfExponentialPair
from newsvar.optimise.proof.pair_cover import within_reach
from newsvar.optimise.proof.state import Search

_SIDE = 21
_GRID = np.stack(np.meshgrid(*[np.linspace(0, 1, _SIDE)] * 2, indexing="ij"), axis=-1)
_FINEST = 3e-8  # of an order: the optimum is flat, so this is the root of rounding
_INSIDE = 1e-9  # of the limit, so that rounding cannot put a plan over it
_ROUNDING = 4e-15  # likewise for a tiny limit, as the check counts its own error against a plan


def _zoom(rules: Rules, worth: Callable[[Array], Array], excess: Callable[[Array], Array]) -> Array:
    """The plan of most worth among those with no excess; or of least excess. Local, from a global first look."""
    low = rules.low
    high = rules.high
    best = None
    best_worth = -math.inf
    for _ in range(60):
        plans = low + _GRID * (high - low)
        over = excess(plans)
        inside = over <= 0
        # Where a grid line leaves the feasible set, interpolation places the boundary to second order.
        nodes = [plans[inside]]
        for near, far in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
            leaves = inside[near] != inside[far]
            first = over[near][leaves]
            second = over[far][leaves]
            start = plans[near][leaves]
            nodes.append(start + (first / (first - second))[:, None] * (plans[far][leaves] - start))
        candidates = np.concatenate(nodes)
        if len(candidates):
            values = worth(candidates)
            centre = candidates[values.argmax()]
            node = values[: len(nodes[0])].argmax()
            if values[node] >= best_worth:
                best = candidates[node]
                best_worth = values[node]
        else:
            centre = plans.reshape(-1, 2)[over.argmin()] if best is None else best
        width = high - low
        at_edge = ((centre <= low) & (low > rules.low)) | ((centre >= high) & (high < rules.high))
        if (width <= _FINEST * centre.max() + 1e-15 * rules.high).all():
            break
        half = width / 2 if at_edge.any() else width / 8
        low = np.maximum(centre - half, rules.low)
        high = np.minimum(centre + half, rules.high)
    return centre if best is None else best


def _row_excess(rules: Rules, plans: Array) -> Array:
    size = np.abs(rules.room) + np.abs(rules.rows) @ rules.high + 1e-300
    return ((plans @ rules.rows.T - rules.room) / size).max(axis=-1, initial=-math.inf)


def _reach_excess(law: ExponentialPair, rules: Rules, plans: Array, target: float) -> tuple[Array, Array]:
    """The plans' risk if the target is within their reach, and by how much they break that or the rows."""
    risk, top = law.least_risk(plans, plans, target)
    beyond = (target + 1e-10 * abs(target) - top) * law.rates.min()
    return risk, np.maximum(beyond, _row_excess(rules, plans)) if len(rules.room) else beyond


def find(search: Search, constraint: RiskConstraint) -> None:
    """Offer the best plan within the limit, or else the least risky."""
    rules = within_reach(constraint, search.rules)
    law = constraint.problem.exponential_pair
    risk = constraint.risk

    def excess(plans: Array) -> Array:
        chance, others = _reach_excess(law, rules, plans, risk.target)
        return np.maximum(chance - risk.probability * (1 - _INSIDE) + _ROUNDING, others)

    if not search.offer(_zoom(rules, lambda plans: search.expected(plans).sum(axis=-1), excess)):
        search.offer(least_risky(constraint, search.rules))


def least_risky(constraint: RiskConstraint, rules: Rules) -> Array:
    """The two orders with the least chance of missing the target."""
    law = constraint.problem.exponential_pair
    target = constraint.risk.target
    return _zoom(
        rules,
        lambda plans: -law.least_risk(plans, plans, target)[0],
        lambda plans: _reach_excess(law, rules, plans, target)[1],
    )


def safest(constraint: RiskConstraint, rules: Rules) -> Array:
    """The two orders with the highest quantile."""
    box_bound = OfExponentialPair(constraint, rules)
    floor = float(box_bound.value(rules.low[None], rules.low[None])[0])
    rules = within_reach(constraint.at(target=floor), rules)
    return _zoom(
        rules, lambda plans: box_bound.value(plans, plans), lambda plans: np.maximum(_row_excess(rules, plans), -1)
    )
