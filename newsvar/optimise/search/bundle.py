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


class _Climb:
    """The state of one climb: its centre, the cuts around it, and the price of the limited value."""

    def __init__(
        self, search: Search, constraint: RiskConstraint, rules: Rules, start: Array, aim: float | None
    ) -> None:
        self.search = search
        self.constraint = constraint
        self.rules = rules
        self.aim = aim
        self.centre = _point(constraint, start)
        self.proving = constraint.concave(search.rules)
        self.care = float(aim is not None)  # for expected profit: 1, or 0 where only the value counts
        self.cuts = [self.centre.tangent]
        self.most_cuts = int(np.clip(_CUT_NUMBERS // len(start), 6, 40))
        self.price = 1.0
        self.damping = 1.0
        self.stalls = 0

    @property
    def size(self) -> float:
        """Of what is maximised, for relative tests."""
        here = self.centre.tangent
        maximised = self.centre.profit if self.care else here.value
        return max(abs(maximised), _LEAST_SIZE * moments.turnover(self.search.items, here.orders))

    def goal(self) -> float:
        """The value to reach; with no aim, one that no step can."""
        here = self.centre.tangent
        if self.aim is None:
            return here.value + 10 * float(np.abs(here.slope) @ _reach(self.search, here.orders)) + self.size
        return self.aim + margin(self.search, here)

    def curvature(self) -> Array:
        centre = self.centre
        least = _least_curvature(self.search, centre.tangent.orders)
        floor = (_LEAST_CURVATURE * self.care + 3 * _LEAST_CURVATURE * self.price * self.damping) * least
        of_profit = self.care * max(self.damping, 1) * centre.profit_curvature
        return of_profit + self.damping * self.price * centre.value_curvature + floor

    def has_converged(self, promised: float, penalty: float) -> bool:
        here = self.centre.tangent
        if self.constraint.sharp:
            noise = (_PROVING_GAIN if self.proving else _SHARP_GAIN) * self.size
        else:
            noise = _SMOOTHED_GAIN * self.size / np.sqrt(len(here.orders))
        most_stalls = 25 if self.proving else 12 if self.constraint.sharp else 4
        return promised <= noise + 0.1 * penalty * here.error or self.stalls > most_stalls

    def advance(self, iteration: int) -> bool:
        """Plan one step, and try it. False once there is nothing more to gain."""
        search = self.search
        centre = self.centre
        here = centre.tangent
        goal = self.goal()
        ceiling = min(10 * max(self.price, 1), _HIGHEST_PRICE) if self.care else 1.0
        slope = self.care * centre.profit_slope
        step = _step(search, self.rules, here, self.cuts, slope, self.curvature(), goal, ceiling)
        self.price = min(float(step.weights.sum()), ceiling) if self.care else 1.0
        penalty = min(_PENALTY_FACTOR * self.price + 1e-9, ceiling)
        gain = self.care * float(centre.profit_slope @ step.change - centre.profit_curvature @ step.change**2 / 2)
        promised = gain + penalty * (max(goal - here.value, 0) - step.shortfall)
        converged = self.has_converged(promised, penalty)
        if self.proving and search.constraint and (converged or step.shortfall > 0 or iteration % 10 == 9):
            cap_by_cuts(search, self.cuts, step.weights, step.prices)
        price_may_rise = self.care and self.price > 0.9 * ceiling and ceiling < _HIGHEST_PRICE
        if (converged and not price_may_rise) or search.clock.expired or (self.care and search.infeasible):
            return False
        self.try_step(step, goal, penalty, promised)
        return True

    def try_step(self, step: _Step, goal: float, penalty: float, promised: float) -> None:
        """Move the centre if the step keeps enough of its promise. Either way, its tangent joins the cuts."""
        centre = self.centre
        here = centre.tangent
        trial = _point(self.constraint, _move(self.rules, here.orders, step.change))
        there = trial.tangent
        if self.search.may_cut:
            self.search.vet(there, self.cuts)
        achieved = self.care * (trial.profit - centre.profit)
        achieved += penalty * (min(there.value, goal) - min(here.value, goal))
        serious = achieved >= _SERIOUS_STEP * promised
        if serious:
            bend = (here.slope - there.slope) @ step.change
            observed = float(ratio(bend, centre.value_curvature @ step.change**2, 0.1))
            self.centre = trial
            self.stalls = 0
            self.damping = min(max(observed, 0.05, self.damping / 4), max(1.5, self.damping / 2))
        else:
            self.damping *= 1.3 if self.proving and self.stalls < 8 else 2
            self.stalls += 1
        self.cuts = _thinned(self.cuts, step.weights, self.most_cuts, self.centre.tangent, self.proving)
        if not serious:
            self.cuts.append(there)


def climb(search: Search, constraint: RiskConstraint, rules: Rules, start: Array, aim: float | None) -> Tangent:
    """Maximise expected profit with the constraint's value at ``aim`` or above; or with no aim, maximise that value.

    ``rules`` are divisible, and ``start`` keeps their rows. If the aim is out of reach, the result is the safest plan.
    """
    state = _Climb(search, constraint, rules, start, aim)
    if not rules.free.any():
        return state.centre.tangent
    if search.may_cut:
        search.vet(state.centre.tangent, search.cuts[-state.most_cuts :])
    most_steps = 300 if state.proving else 120 if constraint.sharp else 40
    for iteration in range(most_steps):
        if not state.advance(iteration):
            break
    if search.may_cut:
        search.cuts = [*search.cuts, *state.cuts][-200:]
    return state.centre.tangent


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
