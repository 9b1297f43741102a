"""Branch and bound over boxes of orders. It needs no convexity, so it proves small problems of every kind."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import moments
from newsvar.optimise.proof.box_bounds import box_bound_for
from newsvar.optimise.proof.state import Search

FEW_PRODUCTS = 10  # free products that branching can hope to cover

Score = Callable[[Array, Array, float], Array]  # bounds for boxes; those at or under the floor may be anything lower
_BATCH_SECONDS = 4e-3  # enough boxes at once that NumPy's overhead is small
_SAFEST_GAP = 1e-5  # of the value, where orders are divisible


def branch(
    rules: Rules,
    weight: Array,
    score: Score,
    accept: Callable[[Array], float],
    best: float,
    gap: float,
    boxes: float,
    batch: int,
    clock: Clock,
) -> float:
    """Maximise ``score``, best box first, and return a bound on it.

    ``accept`` checks a promising plan and returns the best score so far. At most ``boxes`` boxes are scored.
    """
    low, high = rules.low[None], rules.high[None]
    open_low = low[:0]
    open_high = high[:0]
    open_bound = np.empty(0)
    dropped = -math.inf
    probing = bool(rules.divisible.any())
    while True:
        floor = best + gap * abs(best) if math.isfinite(best) else best
        bound = np.where(rules.fits(low, high), score(low, high, best), -math.inf)
        boxes -= len(low) * (1 + probing)
        single = (low == high).all(axis=1)
        chosen = (bound > floor) & (single | probing)
        plans = rules.nearest((low[chosen] + high[chosen]) / 2)
        worth = np.where(rules.fits(plans), score(plans, plans, best), -math.inf) if probing else bound[chosen]
        for place in np.argsort(-worth)[: 3 if probing else None]:
            if worth[place] > best:
                best = max(best, accept(plans[place]))
        # A plan that fails the check only by the check's own error is not ruled out.
        dropped = max(dropped, bound.max(where=single, initial=-math.inf))

        open_low = np.vstack([open_low, low[~single]])
        open_high = np.vstack([open_high, high[~single]])
        open_bound = np.append(open_bound, bound[~single])
        alive = open_bound > (best + gap * abs(best) if math.isfinite(best) else best)
        dropped = max(dropped, open_bound.max(where=~alive, initial=-math.inf))
        if not alive.any() or boxes <= 0 or clock.expired:
            return max(dropped, open_bound.max(initial=-math.inf))
        ranked = np.flatnonzero(alive)
        count = max(batch, len(ranked) // 50) if batch > 50 else batch
        if len(ranked) > count:
            ranked = ranked[np.argpartition(-open_bound[ranked], count)]
        low, high = _halves(rules, weight, open_low[ranked[:count]], open_high[ranked[:count]])
        open_low, open_high, open_bound = (column[ranked[count:]] for column in (open_low, open_high, open_bound))


def _halves(rules: Rules, weight: Array, low: Array, high: Array) -> tuple[Array, Array]:
    cut = np.arange(low.shape[1]) == np.argmax((high - low) * weight, axis=1)[:, None]
    below = rules.down((low + high) / 2)
    above = rules.up(np.maximum((low + high) / 2, below + rules.step))
    return np.vstack([low, np.where(cut, above, low)]), np.vstack([np.where(cut, below, high), high])


def _weight(search: Search) -> Array:
    weight = np.abs(search.items.overage) + np.abs(search.items.underage)
    return weight + 1e-9 * weight.max() + 1e-300


def _batch(seconds_a_box: float) -> int:
    return int(np.clip(_BATCH_SECONDS / seconds_a_box, 4, 1000))


def best_in(search: Search, rules: Rules, seconds: float) -> float:
    """Offer the best plans within ``rules``, spending about this long. Returns a bound on them."""
    assert search.constraint
    box_bound = box_bound_for(search.constraint, rules)
    free = np.flatnonzero(rules.free)
    expected = partial(moments.expected, search.items.take(free), search.marginals.take(free))
    charges = [(np.zeros(len(rules.low)), 0.0)]
    if search.prices.any():
        charges.append((search.prices @ rules.rows, float(search.prices @ rules.room)))
    peaks = []
    for charge, income in charges:
        fixed = (search.expected(rules.low) - charge * rules.low)[~rules.free].sum()
        peaks.append((search.best_at(charge)[0][free], charge[free], income + fixed))
    straight = bool((search.items.mismatch[free] < 0).any())

    def score(low: Array, high: Array, floor: float) -> Array:
        bound = np.full(len(low), math.inf)
        least = low[:, free]
        most = high[:, free]
        for peak, charge, income in peaks:
            tops = [np.clip(peak, least, most), *([least, most] if straight else [])]
            bound = np.minimum(
                bound, np.max([expected(top) - charge * top for top in tops], axis=0).sum(axis=1) + income
            )
        hopeful = np.flatnonzero((bound > floor) & rules.fits(low, high))
        if len(hopeful):
            bound[hopeful[~box_bound.may_keep(low[hopeful], high[hopeful])]] = -math.inf
        return bound

    def accept(orders: Array) -> float:
        search.offer(orders)
        return search.profit

    return branch(
        rules,
        _weight(search),
        score,
        accept,
        search.profit,
        search.wanted_gap,
        seconds / box_bound.seconds,
        _batch(box_bound.seconds),
        search.clock,
    )


def safest_in(search: Search, constraint: RiskConstraint, rules: Rules, orders: Array, seconds: float) -> Array:
    """The plan within ``rules`` with the highest value, or ``orders`` if none beats it."""
    box_bound = box_bound_for(constraint, rules)
    best = (constraint.value(orders), orders)

    def accept(plan: Array) -> float:
        nonlocal best
        best = max(best, (constraint.value(plan), plan), key=lambda pair: pair[0])
        return best[0]

    branch(
        rules,
        _weight(search),
        lambda low, high, floor: box_bound.value(low, high) - box_bound.tie if len(low) else np.empty(0),
        accept,
        best[0],
        _SAFEST_GAP * rules.divisible.any(),
        seconds / (3 * box_bound.seconds),
        _batch(box_bound.seconds),
        search.clock,
    )
    return best[1]


def neighbourhood(search: Search, centre: Array, stride: float) -> Rules:
    """A small box around a plan: twice ``stride`` of demand's spread each way, or from 2 to 8 packs."""
    rules = search.rules
    wanted = 2 * stride * search.marginals.spread
    reach = np.where(rules.step > 0, rules.step * np.clip(np.round(ratio(wanted, rules.step)), 2, 8), wanted)
    return rules.within(np.minimum(rules.down(centre - reach), centre), np.maximum(rules.up(centre + reach), centre))
