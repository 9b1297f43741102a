"""The bound for two exponential products: ever smaller boxes that cover all orders.

Holds under VaR wherever the closed form does. A box is dropped only if even hindsight within it breaks the limit.
"""

import math

import numpy as np

from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import moments
from newsvar.optimise.proof.box_bounds import OfExponentialPair
from newsvar.optimise.proof.state import OPTIMAL_GAP, Search

_MOST_BOXES = 3_000_000
_BOXES_A_ROUND = 1500  # few boxes are cut into about this many, to spread NumPy's overhead
_MANY_OPEN = 3000  # so many stay open when a better plan exists
_ROUNDING = 1e-9  # of the quantile, which is found from below


def covers(constraint: RiskConstraint) -> bool:
    is_true = constraint.is_plain and not (constraint.approximation or constraint.sample)
    return is_true and constraint.risk.measure == "var" and constraint.problem.pair_obstacle is None


def within_reach(constraint: RiskConstraint, rules: Rules) -> Rules:
    """The rules, less the orders that break the limit whatever the other orders are.

    A plan that keeps the limit has t = target + overage @ orders - salvage @ on_hand at or below
    the limit's quantile of the sum of X, since no plan can earn more than that from demand.
    """
    items = constraint.problem.catalogue
    risk = constraint.risk
    spare = constraint.problem.revenue_quantile(risk.probability) * (1 + _ROUNDING) - risk.target
    spare += items.salvage @ items.on_hand - np.minimum(items.overage * rules.low, items.overage * rules.high).sum()
    most = np.where(items.overage > 0, rules.low + max(spare, 0) / np.maximum(items.overage, 1e-300), math.inf)
    return rules.within(rules.low, rules.down(np.minimum(rules.high, most)))


def prove(search: Search, constraint: RiskConstraint, gap: float = 0.88 * OPTIMAL_GAP) -> None:
    """Bound every plan by covering the orders with ever smaller boxes."""
    rules = within_reach(constraint, search.rules)
    box_bound = OfExponentialPair(constraint, rules)
    peak = moments.best_orders(search.items, search.marginals, rules.relaxed())
    low = rules.low[None]
    width = rules.high - rules.low
    dropped = -math.inf
    for _ in range(40):
        parts = np.where(width > 0, int(np.clip(math.sqrt(_BOXES_A_ROUND / len(low)), 3, 32)), 1)
        width = width / parts
        offsets = np.stack(np.meshgrid(*map(np.arange, parts), indexing="ij"), axis=-1).reshape(-1, 2) * width
        low = (low[:, None] + offsets).reshape(-1, 2)
        low = low[box_bound.may_keep(low, low + width)]
        low = low[rules.fits(low, low + width)] if len(rules.room) else low
        bound = search.expected(np.clip(peak, low, low + width)).sum(axis=-1)
        if len(low) > _MANY_OPEN or search.orders is None:
            # Many boxes stay open when a better plan exists; finding it is what closes them.
            centres = low + width / 2
            centres = centres[box_bound.may_keep(centres, centres) & rules.fits(centres)]
            if len(centres):
                worth = search.expected(centres).sum(axis=-1)
                if worth.max() > search.profit:
                    search.offer(centres[worth.argmax()])
        known = search.profit
        alive = bound > (known + gap * abs(known) if math.isfinite(known) else known)
        dropped = max(dropped, bound.max(where=~alive, initial=-math.inf))
        low = low[alive]
        search.cap(max(dropped, bound.max(initial=-math.inf)))
        if not len(low) or 9 * len(low) > _MOST_BOXES or not width.any():
            return
