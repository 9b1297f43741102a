"""From a divisible plan to one that can be placed, checked as it stands."""

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint, Tangent
from newsvar.model.profit import moments
from newsvar.model.profit.scenarios import total_profits
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search import knapsack
from newsvar.optimise.search.bundle import climb, margin, nudge

_NEAR_MISS = 1e-4  # of turnover: a plan this far under the target is worth a nudge
_ON_TARGET = 1e-6  # of turnover: a smoothed aim is not shifted for less
_NO_GAIN = 1e-6  # of the profit: far under the gap that `optimal` allows
_OVERSHOOT = 0.2  # of what a plan lacks, so that the next one lands inside the limit
_FIRST_STRIDE = 0.05  # of demand's spread, between candidates; it halves with each success
_ROW_STRIDES = (0.03, 0.01)  # the same where only the rules bind: a wide look, then a fine one
_SLOPE_STEP = 1e-3  # of demand's spread, for a finite difference
_BAND = 0.7  # of the profit's spread: the scenarios that are measured
_RAMP = 0.1  # and those that count in part
_MOST_MEASURED = 1_500_000  # numbers
_MOST_POLISHED = 12  # products; with more, the model is exact enough without a climb after each pick


def settle(search: Search, constraint: RiskConstraint, rules: Rules, start: Array) -> Array:
    """Offer the best plan within divisible ``rules``, and return the last one tried."""
    aim = constraint.risk.target
    outside = None
    orders = start
    for _ in range(1 if constraint.sharp else 4):
        tangent = climb(search, constraint, rules, orders, aim)
        orders = tangent.orders
        if constraint.sharp:
            if tangent.value >= aim - _NEAR_MISS * moments.turnover(search.items, orders) and not search.infeasible:
                nudge(search, orders)
            return orders
        # Tangents are smoothed, so shift the aim by what the true value lacks.
        lacking = constraint.risk.target - constraint.value(orders)
        if not search.offer(orders):
            outside = orders
        small = _ON_TARGET * moments.turnover(search.items, orders)
        if -small <= lacking <= 0 or search.clock.expired:
            break
        aim = tangent.value + lacking + (_OVERSHOOT * lacking + small / 2) * (lacking > 0)
    if outside is not None:
        approach(search, outside)
    return orders


def approach(search: Search, outside: Array) -> None:
    """Move the best plan's divisible orders towards a plan that breaks the limit, for as long as it holds."""
    if search.orders is None:
        return
    inside = search.orders
    rules = search.rules.settled_at(search.orders)
    outside = np.clip(outside, rules.low, rules.high)
    while search.expected(outside).sum() - search.profit > _NO_GAIN * abs(search.profit) and not search.clock.expired:
        middle = (inside + outside) / 2
        if np.allclose(middle, inside, rtol=1e-10, atol=0):
            return
        inside, outside = (middle, outside) if search.offer(middle) else (inside, middle)


def _candidates(search: Search, centre: Array, stride: float) -> Array:
    """A few allowed orders on each side of the centre: a row each."""
    rules = search.rules
    step = np.maximum(rules.step, stride * search.marginals.spread)
    below, above = rules.down(centre), rules.up(centre)
    near = [rules.down(below - step), rules.up(above + step), rules.down(below - 3 * step), rules.up(above + 3 * step)]
    single = [rules.down(below - rules.step), rules.up(above + rules.step)]
    # Dropping a product, or taking one up, is worth a look wherever it is the next allowed order but one.
    dropped = np.where(rules.skips & (centre <= 1.5 * rules.least), 0, rules.down(below - 2 * rules.step))
    return np.stack([below, above, *near, *single, dropped])


def _pick(search: Search, candidates: Array, worth: Array, rows: list[Array], room: list[float]) -> Array | None:
    rules = search.rules
    free = search.rules.free
    loads = np.concatenate([rules.rows[:, None, :] * candidates, np.reshape(rows, (len(rows), *candidates.shape))])
    room_left = np.append(rules.room + 1e-10 * np.abs(rules.room), room) - loads[:, 0, ~free].sum(axis=1)
    blend = rules.divisible & ~(rules.skips & (candidates.min(axis=0) == 0))
    gap = 0.1 * search.wanted_gap * abs(float(worth[0].sum()))
    weights = knapsack.choose(
        worth[:, free], loads[:, :, free], room_left, blend[free], gap, search.clock.remaining / 8
    )
    if weights is None:
        return None
    orders = candidates[0].copy()
    orders[free] = (weights * candidates[:, free]).sum(axis=0)
    return rules.squeeze(rules.nearest(orders))


def round_within_rows(search: Search, centre: Array) -> None:
    """Offer the best allowed plan near ``centre``, where only the ordering rules limit it."""
    for stride in _ROW_STRIDES:
        candidates = _candidates(search, centre, stride)
        orders = _pick(search, candidates, search.expected(candidates), [], [])
        if orders is None or not search.offer(orders) or not search.goes_on:
            return
        centre = orders


def _value_changes(search: Search, tangent: Tangent, candidates: Array) -> Array:
    """The tangent in expected sales, less the variance that a long step adds beyond it."""
    items = search.items
    demand = search.marginals
    orders = np.vstack([tangent.orders, tangent.orders + _SLOPE_STEP * demand.spread, candidates])
    sales = orders - demand.leftover(orders + items.on_hand)
    variance = np.nan_to_num(moments.variance(items, demand, orders), posinf=0)
    sales = sales[1:] - sales[0]
    variance = variance[1:] - variance[0]
    added = np.maximum(variance[1:] - ratio(variance[0], sales[0] * (sales[0] > 1e-9 * demand.spread)) * sales[1:], 0)
    linear = items.mismatch * tangent.likelihood_ratio * sales[1:] - items.overage * (candidates - tangent.orders)
    return linear - tangent.variance_price * added / 2


def _changes_on_sample(constraint: RiskConstraint, orders: Array, candidates: Array) -> Array:
    """What each candidate alone does to the limited value, measured on the scenarios near the quantile."""
    sample = constraint.sample
    items = constraint.problem.catalogue
    risk = constraint.risk
    assert sample
    profit = constraint.distribution(orders)
    above = total_profits(items, orders, sample.values) - profit.quantile(risk.probability).value
    std = max(profit.std, _ON_TARGET * moments.turnover(items, orders), 1e-300)
    near = np.flatnonzero((np.abs(above) if risk.measure == "var" else above) <= _BAND * std)
    rows = near[:: len(near) * len(orders) // _MOST_MEASURED + 1]
    demand = sample.values[rows]
    above = above[rows, None]
    weights = sample.weights[rows]
    low, high = (-_RAMP * std, _RAMP * std) if risk.measure == "var" else (-np.inf, 0.0)
    inside = weights @ ((above[:, 0] > low) & (above[:, 0] <= high))
    others = above - moments.realised(items, orders, demand)
    moved = np.array(
        [weights @ np.clip(others + moments.realised(items, row, demand), low, high) for row in candidates]
    )
    return (moved - weights @ np.clip(above, low, high)) / max(inside, weights.min())


def round_within_limit(search: Search, constraint: RiskConstraint, centre: Array, patience: int = 3) -> None:
    """Offer allowed plans near ``centre``, each picked under a model of the value fitted at the one before.

    Once there is a plan, it stops after ``patience`` picks that are no better.
    """
    rules = search.rules
    target = constraint.risk.target
    caution = 0.0
    tried = set()
    idle = 0
    tangent = constraint.tangent(centre)
    value = tangent.value
    stride = _FIRST_STRIDE
    polish = rules.divisible.any() and rules.free.sum() <= _MOST_POLISHED
    for attempt in range(24):
        candidates = _candidates(search, tangent.orders, stride)
        changes = (
            _changes_on_sample(constraint, tangent.orders, candidates)
            if constraint.sample
            else _value_changes(search, tangent, candidates)
        )
        room = value - target - margin(search, tangent) * constraint.sharp - caution
        orders = _pick(search, candidates, search.expected(candidates), [-changes], [room])
        orders = _pick(search, candidates, changes, [], []) if orders is None else orders
        orders = rules.down(tangent.orders) if orders is None else orders
        repeated = orders.tobytes() in tried
        before = search.profit
        tried.add(orders.tobytes())
        if polish and not repeated:
            orders = settle(search, constraint, rules.settled_at(orders), orders)
        tangent = constraint.tangent(orders)
        value = tangent.value if constraint.sharp else constraint.value(orders)
        lacking = target - value
        if search.offer(orders) or (polish and lacking <= _NEAR_MISS * moments.turnover(search.items, orders)):
            caution = caution / 4
            stride = stride / 2
        else:
            caution = 2 * caution + max(lacking, margin(search, tangent)) * (1.0 if repeated else 0.3)
        found = search.orders is not None
        idle = 0 if search.profit > before + _NO_GAIN * abs(search.profit) else idle + found + repeated
        if idle >= (patience if found else 3) or search.settled or (search.clock.expired and (found or attempt >= 3)):
            break
    if search.orders is not None and rules.divisible.any() and not polish and search.goes_on:
        settle(search, constraint, rules.settled_at(search.orders), search.orders)


def safest_allowed(search: Search, constraint: RiskConstraint, centre: Array) -> Array:
    """The allowed plan near ``centre`` with the highest value that the same model finds."""
    best = search.rules.down(centre)
    best_value = constraint.value(best)
    stride = _FIRST_STRIDE
    for _ in range(6):
        tangent = constraint.tangent(centre)
        candidates = _candidates(search, centre, stride)
        orders = _pick(search, candidates, _value_changes(search, tangent, candidates), [], [])
        if orders is None:
            break
        if search.rules.divisible.any():
            orders = climb(search, constraint, search.rules.settled_at(orders), orders, None).orders
        value = constraint.value(orders)
        if value <= best_value and centre is best:
            break
        if value > best_value:
            best = orders
            best_value = value
        centre = best
        stride = stride / 2
    return best
