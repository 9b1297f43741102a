"""Plans that seek safety alone, whatever profit that costs."""

from newsvar.clock import Clock
from newsvar.numerics import Array
from newsvar.profit import moments
from newsvar.search import annealing, boxes, rounding, two_products
from newsvar.search.bundle import climb
from newsvar.search.gauge import Gauge
from newsvar.search.state import Search


def safest_plan(base: Search, gauge: Gauge, clock: Clock) -> Array:
    """The plan with the highest limited value. It does not depend on the target."""
    assert base.orders is not None
    rules, search = base.rules, Search(base.problem, base.rules, None, clock)
    if two_products.covers(gauge) and not rules.lumpy.any():
        return two_products.safest(gauge, rules)
    orders = climb(search, gauge, rules.relaxed(), base.orders, None).orders
    if rules.lumpy.any():
        orders = rounding.safest_allowed(search, gauge, orders)
    value, orders = max(
        ((gauge.value(plan), plan) for plan in (orders, base.orders) if rules.fits(plan)), key=lambda pair: pair[0]
    )
    most_at_low = moments.realised(search.items, rules.low, rules.low + search.items.on_hand).sum()
    if (most_at_low > value or (search.items.swing < 0).any()) and gauge.value(rules.low) > value:
        orders = rules.low
    free = int(rules.free.sum())
    if gauge.scenarios and gauge.scenarios.source == "sample":
        return orders
    if annealing.covers(gauge, rules):
        orders = annealing.anneal(search, gauge, orders, "quantile")
    elif gauge.scenarios and not gauge.sharp:
        for _ in range(3):
            orders = boxes.safest_in(search, gauge, boxes.neighbourhood(search, orders, 0.15), orders, 0.05)
    if free <= boxes.FEW_PRODUCTS and (rules.lumpy.any() or not gauge.sharp) and rules.divisible.sum() <= 1:
        orders = boxes.safest_in(search, gauge, rules, orders, 1.0)
    return orders


def fewest_misses(base: Search, gauge: Gauge, clock: Clock) -> Array:
    """The plan that misses the target in the fewest periods of a history. It does not depend on the limit."""
    assert base.orders is not None
    rules, search, best = base.rules, Search(base.problem, base.rules, None, clock), base.orders
    for _ in range(4):
        # Raising the quantile at the present share of misses lifts the nearest of them over the target.
        level = gauge.at(probability=min(max(0.9 * gauge.needed(best), 1e-9), 0.9))
        orders = rules.nearest(climb(search, level, rules.relaxed(), best, None).orders)
        if not rules.fits(orders) or gauge.needed(orders) >= gauge.needed(best):
            break
        best = orders
    return annealing.anneal(search, gauge, best, "misses")
