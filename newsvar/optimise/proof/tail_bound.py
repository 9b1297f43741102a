"""A bound on the tail mean of every plan that earns a given expected profit, on equally likely periods.

The mean of the worst share is at most any weighted mean whose weights add up to 1, with none above a period's chance
over that share. Adding a non-negative price times the profit to spare only raises it, and so does a price on the
rows' spare room. What is left is one newsvendor for each product. It holds for any ordering rules and prices.
"""

from newsvar.base.numerics import Array
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.profit import moments
from newsvar.optimise.proof.lagrangian import Lagrangian
from newsvar.optimise.proof.state import Search

_ROUNDING = 1e-10  # of turnover


def bound_on_tail(base: Search, weights: Array, price: float, floor: float) -> float:
    """``weights`` are such weights of the periods. ``base`` has the rules, and prices for their rows."""
    periods = base.problem.demand.periods
    assert periods is not None and base.orders is not None
    rules = base.rules
    blend = (weights + price / len(periods)) / (1 + price)
    marginals = Scenarios(periods, blend).marginals
    bounds = [
        Lagrangian(share * base.prices @ rules.rows, share * float(base.prices @ rules.room))
        for share in ((0.0, 0.5, 1.0) if base.prices.any() else (0.0,))
    ]
    best = min(relaxation.bound(base.items, marginals, rules) for relaxation in bounds)
    rounding = _ROUNDING * moments.turnover(base.items, base.orders)
    return (1 + price) * (best + rounding) - price * floor
