"""Two exponential products with divisible orders: a zooming grid finds the plan, and a grid of boxes proves it."""

import math
from collections.abc import Callable

import numpy as np

from newsvar.numerics import Array
from newsvar.profit import exponential_pair, moments
from newsvar.profit.exponential_pair import ExponentialPair
from newsvar.rules import Rules
from newsvar.search.gauge import Gauge
from newsvar.search.optimist import OfExponentialPair
from newsvar.search.state import OPTIMAL_GAP, Search

_SIDE = 21
_GRID = np.stack(np.meshgrid(*[np.linspace(0, 1, _SIDE)] * 2, indexing="ij"), axis=-1)
_MOST_BOXES = 3_000_000


def covers(gauge: Gauge) -> bool:
    is_true = not (gauge.approximation or gauge.scenarios)
    return is_true and gauge.risk.measure == "var" and exponential_pair.obstacle(gauge.problem) is None


def within_reach(gauge: Gauge, rules: Rules) -> Rules:
    """The rules, less the orders that break the limit whatever the other order is.

    A plan that keeps the limit has t = target + overage @ orders - salvage @ on_hand at or below
    the limit's quantile of X1 + X2, since no plan can earn more than that from demand.
    """
    items, risk = gauge.problem._catalogue, gauge.risk
    spare = ExponentialPair(gauge.problem).revenue_quantile(risk.probability) * (1 + 1e-9) - risk.target
    spare += items.salvage @ items.on_hand - np.minimum(items.overage * rules.low, items.overage * rules.high).sum()
    most = np.where(items.overage > 0, rules.low + max(spare, 0) / np.maximum(items.overage, 1e-300), math.inf)
    return rules.within(rules.low, rules.down(np.minimum(rules.high, most)))


def _zoom(rules: Rules, worth: Callable[[Array], Array], excess: Callable[[Array], Array]) -> Array:
    """The plan of most worth among those with no excess; or of least excess. Local, from a global first look."""
    low, high, best, best_worth = rules.low, rules.high, None, -math.inf
    for _ in range(60):
        plans = low + _GRID * (high - low)
        over = excess(plans)
        inside = over <= 0
        # Where a grid line leaves the feasible set, interpolation places the boundary to second order.
        nodes = [plans[inside]]
        for near, far in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
            leaves = inside[near] != inside[far]
            first, second, start = over[near][leaves], over[far][leaves], plans[near][leaves]
            nodes.append(start + (first / (first - second))[:, None] * (plans[far][leaves] - start))
        candidates = np.concatenate(nodes)
        if len(candidates):
            values = worth(candidates)
            centre, node = candidates[values.argmax()], values[: len(nodes[0])].argmax()
            if values[node] >= best_worth:
                best, best_worth = candidates[node], values[node]
        else:
            centre = plans.reshape(-1, 2)[over.argmin()] if best is None else best
        width = high - low
        at_edge = ((centre <= low) & (low > rules.low)) | ((centre >= high) & (high < rules.high))
        if (width <= 3e-8 * centre.max() + 1e-15 * rules.high).all():
            break
        half = width / 2 if at_edge.any() else width / 8
        low, high = np.maximum(centre - half, rules.low), np.minimum(centre + half, rules.high)
    return centre if best is None else best


def _row_excess(rules: Rules, plans: Array) -> Array:
    size = np.abs(rules.room) + np.abs(rules.rows) @ rules.high + 1e-300
    return ((plans @ rules.rows.T - rules.room) / size).max(axis=-1, initial=-math.inf)


def _reach_excess(law: ExponentialPair, rules: Rules, plans: Array, target: float) -> tuple[Array, Array]:
    """The plans' risk if the target is within their reach, and by how much they break that or the rows."""
    risk, top = law.least_risk(plans, plans, target)
    beyond = (target + 1e-10 * abs(target) - top) * law.rates.min()
    return risk, np.maximum(beyond, _row_excess(rules, plans)) if len(rules.room) else beyond


def find(search: Search, gauge: Gauge) -> None:
    rules, law, risk = within_reach(gauge, search.rules), ExponentialPair(gauge.problem), gauge.risk

    def excess(plans: Array) -> Array:
        chance, others = _reach_excess(law, rules, plans, risk.target)
        return np.maximum(chance - risk.probability * (1 - 1e-9), others)

    if not search.offer(_zoom(rules, lambda plans: search.expected(plans).sum(axis=-1), excess)):
        search.offer(least_risky(gauge, search.rules))


def least_risky(gauge: Gauge, rules: Rules) -> Array:
    law, target = ExponentialPair(gauge.problem), gauge.risk.target
    return _zoom(
        rules,
        lambda plans: -law.least_risk(plans, plans, target)[0],
        lambda plans: _reach_excess(law, rules, plans, target)[1],
    )


def safest(gauge: Gauge, rules: Rules) -> Array:
    optimist = OfExponentialPair(gauge, rules)
    floor = float(optimist.value(rules.low[None], rules.low[None])[0])
    rules = within_reach(gauge.at(target=floor), rules)
    return _zoom(
        rules, lambda plans: optimist.value(plans, plans), lambda plans: np.maximum(_row_excess(rules, plans), -1)
    )


def prove(search: Search, gauge: Gauge, gap: float = 0.88 * OPTIMAL_GAP) -> None:
    """Bound every plan by covering the orders with ever smaller boxes."""
    rules = within_reach(gauge, search.rules)
    optimist = OfExponentialPair(gauge, rules)
    peak = moments.best_orders(search.items, search.demand, rules.relaxed())
    low, width, dropped = rules.low[None], rules.high - rules.low, -math.inf
    for _ in range(40):
        parts = np.where(width > 0, int(np.clip(math.sqrt(1500 / len(low)), 3, 32)), 1)
        width = width / parts
        offsets = np.stack(np.meshgrid(*map(np.arange, parts), indexing="ij"), axis=-1).reshape(-1, 2) * width
        low = (low[:, None] + offsets).reshape(-1, 2)
        low = low[optimist.may_keep(low, low + width)]
        low = low[rules.fits(low, low + width)] if len(rules.room) else low
        bound = search.expected(np.clip(peak, low, low + width)).sum(axis=-1)
        if len(low) > 3000 or search.orders is None:
            # Many boxes stay open when a better plan exists; finding it is what closes them.
            centres = low + width / 2
            centres = centres[optimist.may_keep(centres, centres) & rules.fits(centres)]
            if len(centres):
                worth = search.expected(centres).sum(axis=-1)
                if worth.max() > search.profit:
                    search.offer(centres[worth.argmax()])
        known = search.profit
        alive = bound > (known + gap * abs(known) if math.isfinite(known) else known)
        dropped, low = max(dropped, bound.max(where=~alive, initial=-math.inf)), low[alive]
        search.cap(max(dropped, bound.max(initial=-math.inf)))
        if not len(low) or 9 * len(low) > _MOST_BOXES or not width.any():
            return
