"""Plans that seek safety alone, whatever profit that costs."""

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import moments
from newsvar.optimise.proof import boxes, pair_cover
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search import annealing, pair_grid, rounding
from newsvar.optimise.search.bundle import climb

_STRIDE = 0.15  # of demand's spread: a neighbourhood
_SECONDS = 0.05  # for its boxes
_FEWER_MISSES = 0.9  # of the present share: a quantile there lifts the nearest misses over the target


def safest_plan(base: Search, constraint: RiskConstraint, clock: Clock) -> Array:
    """The plan with the highest limited value. It does not depend on the target."""
    assert base.orders is not None
    rules = base.rules
    search = Search(base.problem, base.rules, None, clock)
    if pair_cover.covers(constraint) and not rules.lumpy.any():
        return pair_grid.safest(constraint, rules)
    orders = climb(search, constraint, rules.relaxed(), base.orders, None).orders
    if rules.lumpy.any():
        orders = rounding.safest_allowed(search, constraint, orders)
    value, orders = max(
        ((constraint.value(plan), plan) for plan in (orders, base.orders) if rules.fits(plan)), key=lambda pair: pair[0]
    )
    most_at_low = moments.realised(search.items, rules.low, rules.low + search.items.on_hand).sum()
    if (most_at_low > value or (search.items.mismatch < 0).any()) and constraint.value(rules.low) > value:
        orders = rules.low
    free = int(rules.free.sum())
    if constraint.sample:
        return orders
    if annealing.covers(constraint, rules):
        orders = annealing.anneal(search, constraint, orders, "quantile")
    elif constraint.scenarios and not constraint.sharp:
        for _ in range(3):
            orders = boxes.safest_in(search, constraint, boxes.neighbourhood(search, orders, _STRIDE), orders, _SECONDS)
    if free <= boxes.FEW_PRODUCTS and (rules.lumpy.any() or not constraint.sharp) and rules.divisible.sum() <= 1:
        orders = boxes.safest_in(search, constraint, rules, orders, 1.0)
    return orders


def fewest_misses(base: Search, constraint: RiskConstraint, clock: Clock) -> Array:
    """The plan that misses the target in the fewest periods of a history. It does not depend on the limit."""
    assert base.orders is not None
    rules = base.rules
    search = Search(base.problem, base.rules, None, clock)
    best = base.orders
    for _ in range(4):
        level = constraint.at(probability=min(max(_FEWER_MISSES * constraint.needed(best), 1e-9), 0.9))
        orders = rules.nearest(climb(search, level, rules.relaxed(), best, None).orders)
        if not rules.fits(orders) or constraint.needed(orders) >= constraint.needed(best):
            break
        best = orders
    return annealing.anneal(search, constraint, best, "misses")
