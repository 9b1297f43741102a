"""The best plan with divisible orders, by a proximal bundle method.

Each step maximises a quadratic model of expected profit under the tangents of the limited value. Several tangents
together follow the kinks of a quantile, where the best plan often sits; their multipliers give the bound.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint, Tangent, smooth_sales
from newsvar.model.profit import moments
from newsvar.optimise.proof.state import Search
from newsvar.optimise.proof.tangents import cap_by_cuts
from newsvar.optimise.search import quadratic

_HIGHEST_PRICE = 1e6  # of one unit of the limited value, in expected profit
_ERRORS_INSIDE = 1.3  # the check counts one error against a plan; a nudge makes up for the times that it is more
_IN_USE = 1e-6  # of all the weights: a cut with less holds nothing up
_CHECK_ROUNDING = 1e-10  # of turnover: what the check's own sums may lose
_LEAST_SIZE = 1e-5  # of turnover: stands in for a profit near zero in relative tests
_CUT_NUMBERS = 400_000  # that the bundle may hold, which keeps each step's program cheap
_SERIOUS_STEP = 0.02  # the share of its promise that a step must keep to move the centre
_PROVING_GAIN = 1e-9  # a relative gain too small to go on for, with a bound to close
_SHARP_GAIN = 3e-8  # the same with none
_SMOOTHED_GAIN = 1e-5  # the same where tangents are smoothed, and noisy
_PENALTY_FACTOR = 1.3  # an exact penalty must exceed the multiplier
_LEAST_CURVATURE = 1e-3  # of what the slopes suggest, so that a flat product takes no endless step
_NUDGES = 14  # each aims four times as far inside the limit as the last


@dataclass(frozen=True, eq=False)
class _Point:
    tangent: Tangent
    profit: float
    profit_slope: Array
    profit_curvature: Array
    value_curvature: Array


@dataclass(frozen=True, eq=False)
class _Step:
    change: Array
    shortfall: float
    weights: Array
    prices: Array


def _point(constraint: RiskConstraint, orders: Array) -> _Point:
    items = constraint.problem.catalogue
    demand = constraint.problem.marginals
    stock = orders + items.on_hand
    tangent = constraint.tangent(orders)
    mismatch = items.mismatch
    sales, slope, curvature = smooth_sales(demand, stock)
    rounding = mismatch * (sales - stock + demand.leftover(stock))
    if not constraint.sharp and demand.discrete.any():
        turned = mismatch * tangent.likelihood_ratio * (slope - demand.sf(stock))
        tangent = replace(
            tangent, value=tangent.value + float(tangent.likelihood_ratio @ rounding), slope=tangent.slope + turned
        )
    profit = float((moments.expected(items, demand, orders) + rounding).sum())
    curvature = np.abs(mismatch) * curvature
    return _Point(
        tangent,
        profit,
        mismatch * slope - items.overage,
        curvature,
        tangent.likelihood_ratio * curvature + tangent.curvature,
    )


def _step(
    search: Search,
    rules: Rules,
    centre: Tangent,
    cuts: list[Tangent],
    gain: Array,
    curvature: Array,
    aim: float,
    price: float,
) -> _Step:
    """Maximise gain @ d - curvature @ d**2 / 2 - price * shortfall, where every cut + shortfall reaches the aim."""
    free = rules.free
    orders = centre.orders
    reach = _reach(search, orders)[free]
    money = max(float(np.mean(curvature[free] * reach**2)) / 100, 1e-300)
    unit = np.minimum(np.sqrt(money / curvature[free]), reach)
    # A cut that passes below the centre is wrong there; mirror it above.
    room = np.array([centre.value + abs(cut.at(orders) - centre.value) - aim for cut in cuts])
    slopes = np.array([cut.slope[free] * unit for cut in cuts])
    short_unit = max(float(np.linalg.norm(slopes, axis=1).max()), money / price)
    rows = np.block([
        [-slopes, np.full((len(cuts), 1), -short_unit)],
        [rules.rows[:, free] * unit, np.zeros((len(rules.room), 1))],
    ])  # fmt: skip
    x, multipliers = quadratic.minimise(
        np.append(curvature[free] * unit**2 / money, 0),
        np.append(-gain[free] * unit, price * short_unit) / money,
        rows,
        np.append(room, np.maximum(rules.room - rules.rows @ orders, 0)),
        np.append(np.maximum((rules.low - orders)[free], -reach) / unit, 0),
        np.append(np.minimum((rules.high - orders)[free], reach) / unit, 2 * max(-room.min(), 0) / short_unit + 10),
    )
    change = np.zeros(len(orders))
    change[free] = x[:-1] * unit
    shortfall = max(0.0, float(np.max(-room - slopes @ x[:-1])))
    return _Step(change, shortfall, multipliers[: len(cuts)] * money, multipliers[len(cuts) :] * money)


def _reach(search: Search, orders: Array) -> Array:
    """The longest step worth trying."""
    reach = 2 * search.marginals.spread + np.abs(search.marginals.mean) / 2 + orders / 2
    return np.where(reach > 0, reach, 1.0)


def _least_curvature(search: Search, orders: Array) -> Array:
    items = search.items
    slopes = np.abs(items.overage) + np.abs(items.underage)
    return np.maximum(slopes, 1e-6 * slopes.max() + 1e-300) / _reach(search, orders)


def _move(rules: Rules, orders: Array, change: Array) -> Array:
    moved = np.clip(orders + change, rules.low, rules.high)
    return rules.squeeze(np.where(moved - rules.low < 1e-12 * orders, rules.low, moved))


def margin(search: Search, tangent: Tangent) -> float:
    """How far above the target to aim, so that the check passes with its own error counted."""
    return _ERRORS_INSIDE * tangent.error + _CHECK_ROUNDING * moments.turnover(search.items, tangent.orders)


def climb(search: Search, constraint: RiskConstraint, rules: Rules, start: Array, aim: float | None) -> Tangent:
    """Maximise expected profit with the constraint's value at ``aim`` or above; or with no aim, maximise that value.

    ``rules`` are divisible, and ``start`` keeps their rows. If the aim is out of reach, the result is the safest plan.
    """
    centre = _point(constraint, start)
    if not rules.free.any():
        return centre.tangent
    proving = constraint.concave(search.rules)
    care = float(aim is not None)
    cuts = [centre.tangent]
    price = 1.0
    damping = 1.0
    stalls = 0
    most_cuts = int(np.clip(_CUT_NUMBERS // len(start), 6, 40))
    if search.may_cut:
        search.vet(centre.tangent, search.cuts[-most_cuts:])
    for iteration in range(300 if proving else 120 if constraint.sharp else 40):
        here = centre.tangent
        size = max(
            abs(centre.profit if care else here.value), _LEAST_SIZE * moments.turnover(search.items, here.orders)
        )
        goal = (
            here.value + 10 * float(np.abs(here.slope) @ _reach(search, here.orders)) + size
            if aim is None
            else (aim + margin(search, here))
        )
        ceiling = min(10 * max(price, 1), _HIGHEST_PRICE) if care else 1.0
        floor = (_LEAST_CURVATURE * care + 3 * _LEAST_CURVATURE * price * damping) * _least_curvature(
            search, here.orders
        )
        curvature = care * max(damping, 1) * centre.profit_curvature + damping * price * centre.value_curvature + floor
        step = _step(search, rules, here, cuts, care * centre.profit_slope, curvature, goal, ceiling)
        price = min(float(step.weights.sum()), ceiling) if care else 1.0
        penalty = min(_PENALTY_FACTOR * price + 1e-9, ceiling)

        gain = care * float(centre.profit_slope @ step.change - centre.profit_curvature @ step.change**2 / 2)
        promised = gain + penalty * (max(goal - here.value, 0) - step.shortfall)
        noise = (
            (_PROVING_GAIN if proving else _SHARP_GAIN) * size
            if constraint.sharp
            else _SMOOTHED_GAIN * size / np.sqrt(len(start))
        )
        converged = promised <= noise + 0.1 * penalty * here.error or stalls > (
            25 if proving else 12 if constraint.sharp else 4
        )
        if proving and search.constraint and (converged or step.shortfall > 0 or iteration % 10 == 9):
            cap_by_cuts(search, cuts, step.weights, step.prices)
        if care and price > 0.9 * ceiling and ceiling < _HIGHEST_PRICE:
            converged = False
        if converged or search.clock.expired or (care and search.infeasible):
            break

        trial = _point(constraint, _move(rules, here.orders, step.change))
        there = trial.tangent
        if search.may_cut:
            search.vet(there, cuts)
        achieved = care * (trial.profit - centre.profit)
        achieved += penalty * (min(there.value, goal) - min(here.value, goal))
        if achieved >= _SERIOUS_STEP * promised:
            observed = float(
                ratio((here.slope - there.slope) @ step.change, centre.value_curvature @ step.change**2, 0.1)
            )
            centre = trial
            stalls = 0
            damping = min(max(observed, 0.05, damping / 4), max(1.5, damping / 2))
        else:
            damping = damping * (1.3 if proving and stalls < 8 else 2)
            stalls = stalls + 1
        cuts = _thinned(cuts, step.weights, most_cuts, centre.tangent, proving) + [there] * (centre is not trial)
    if search.may_cut:
        search.cuts = [*search.cuts, *cuts][-200:]
    return centre.tangent


def _thinned(cuts: list[Tangent], weights: Array, most: int, centre: Tangent, valid: bool) -> list[Tangent]:
    """The centre's cut, those in use, and (where all cuts hold) the newest of the others."""
    in_use = weights > _IN_USE * weights.sum()
    order = np.argsort(-(in_use * weights + 1e-300 * np.arange(len(cuts))), kind="stable")[: most - 2]
    kept = [cuts[place] for place in sorted(order) if (valid or in_use[place]) and cuts[place] is not centre]
    return [*kept, centre]


def nudge(search: Search, orders: Array, farthest: float = math.inf) -> bool:
    """Offer a plan. If it is just over the limit, move its divisible orders the least that brings it inside.

    ``farthest`` is how far an order may move, relative to its size and to its demand's spread.
    """
    rules = search.rules.settled_at(orders)
    start = orders = rules.squeeze(orders)
    cuts: list[Tangent] = []
    for attempt in range(_NUDGES):
        if (np.abs(orders - start) > farthest * _reach(search, start)).any():
            return False
        if search.offer(orders):
            return True
        if not search.constraint or not rules.free.any():
            return False
        cuts.append(here := search.constraint.tangent(orders))
        aim = search.constraint.risk.target + margin(search, here) * 4**attempt
        # A stiff model keeps the tiny step well scaled.
        need = max(aim - here.value, margin(search, here), 1e-300)
        curvature = _least_curvature(search, orders)
        shrink = min(1.0, 1e3 * need / float(curvature @ _reach(search, orders) ** 2))
        scaled = [replace(cut, orders=orders, value=aim + (cut.at(orders) - aim) / shrink) for cut in cuts]
        zoomed = replace(
            rules,
            low=orders + (rules.low - orders) / shrink,
            high=orders + (rules.high - orders) / shrink,
            room=rules.rows @ orders + (rules.room - rules.rows @ orders) / shrink,
        )
        step = _step(search, zoomed, scaled[-1], scaled, np.zeros(len(orders)), curvature, aim, 1e3)
        orders = _move(rules, orders, step.change * shrink)
    return False
