"""Simulated annealing for a history's quantile, whose many local optima tangents and small boxes cannot leave.

Many chains run at once, on a grid of allowed orders around a plan. Seeds are fixed, so runs repeat.
"""

from typing import Literal

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import TIE
from newsvar.model.profit.scenarios import total_profits
from newsvar.optimise.proof.periods import misses_allowed
from newsvar.optimise.proof.state import Search

# The most expected profit within the limit, the highest quantile, or the fewest misses of the target.
Goal = Literal["profit", "quantile", "misses"]

_CHAINS = 48
_REACH = 6  # grid steps on each side of the plan
_STAGE = 40  # moves between changes of temperature and penalty
_MOST_NUMBERS = 20_000_000
_HOT = 0.4  # the loss accepted at first, in typical steps
_COLD = 0.02  # and at last
_RAISE = 1.15  # a chain's penalty, so that it breaks the limit about 60% of the time
_LOWER = 0.8
_NEAR = 0.1  # of demand's spread: the first stride for profit
_FAR = 0.3  # and for the safest plan
_FINEST_STRIDE = 0.01  # finer ones change profit by less than `optimal` allows
_MISS_WEIGHT = 0.2  # what any miss counts for
_NEAR_MISS = 3  # typical steps, at which a miss's depth counts half


def covers(constraint: RiskConstraint, rules: Rules) -> bool:
    return constraint.counts_periods and rules.free.sum() > 1


class _Chains:
    """Each chain holds a grid level for every product, and the totals of that plan.

    The totals are its profit in each period that may matter, its expected profit, and its use of each row.
    """

    def __init__(self, search: Search, grid: Array, periods: Array, misses: int, target: float, goal: Goal) -> None:
        rules = search.rules
        items = search.items
        parts = [moments.realised(items, grid[:, None], periods), search.expected(grid)[:, None]]
        self._table = np.concatenate([*parts, rules.rows * grid[:, None]], axis=1).transpose(2, 0, 1).copy()
        self._periods = len(periods)
        self._misses = misses
        self._goal = goal
        self._floor = target - TIE * moments.turnover(items, grid[_REACH])
        self._room = rules.room + 1e-10 * np.abs(rules.room)
        self._levels = np.full((_CHAINS, grid.shape[1]), _REACH)
        self._totals = np.tile(self._table[:, _REACH].sum(axis=0), (_CHAINS, 1))
        steps = np.diff(self._table[rules.free, _REACH - 1 : _REACH + 2, : self._periods], axis=1)
        self._typical_change = max(float(np.abs(steps).mean()), 1e-300)
        self._worth, self._lacking, merit = self._judge(self._totals)
        self._penalty = np.full(_CHAINS, 0.5)
        self._best = float(merit[0])
        self.records: list[Array] = []  # levels, each of more merit than the last

    def _judge(self, totals: Array) -> tuple[Array, Array, Array]:
        """What a chain climbs on, how far its quantile is under the target, and its merit for the records."""
        profits = totals[:, : self._periods]
        nothing = np.zeros(_CHAINS)
        if self._goal == "misses":
            short = np.maximum(self._floor - profits, 0) / self._typical_change
            count = np.count_nonzero(short, axis=1)
            # A near miss counts for less, which gives the flat count a slope.
            return (
                -self._typical_change * (_MISS_WEIGHT * count + (short / (short + _NEAR_MISS)).sum(axis=1)),
                nothing,
                -count,
            )
        quantile = np.partition(profits, self._misses, axis=1)[:, self._misses]
        if self._goal == "quantile":
            return quantile, nothing, quantile
        expected = totals[:, self._periods].copy()
        return expected, np.maximum(self._floor - quantile, 0), np.where(quantile >= self._floor, expected, -np.inf)

    def move(self, products: Array, shifts: Array, thresholds: Array) -> None:
        """Try to shift two products in each chain. A threshold is the loss to accept, in typical steps."""
        old = self._levels[np.arange(_CHAINS), products]
        new = np.minimum(np.maximum(old + shifts, 0), 2 * _REACH)
        change = self._table[products, new] - self._table[products, old]
        totals = self._totals + change[0] + change[1]
        worth, lacking, merit = self._judge(totals)
        fits = (totals[:, self._periods + 1 :] <= self._room).all(axis=1)
        kept = np.where(fits, merit, -np.inf)
        if kept[leader := kept.argmax()] > self._best + 1e-12 * abs(self._best):
            self._best = kept[leader]
            self.records.append(self._levels[leader].copy())
            self.records[-1][products[:, leader]] = new[:, leader]
        loss = self._worth - worth + self._penalty * (lacking - self._lacking)
        taken = np.flatnonzero(fits & (loss <= thresholds * self._penalty * self._typical_change))
        self._totals[taken] = totals[taken]
        self._worth[taken] = worth[taken]
        self._lacking[taken] = lacking[taken]
        self._levels[taken, products[:, taken]] = new[:, taken]

    def steer(self) -> None:
        """Keep each chain near the limit: one that breaks it pays more for that, and one that keeps it less."""
        if self._goal == "profit":
            self._penalty = np.clip(self._penalty * np.where(self._lacking > 0, _RAISE, _LOWER), 0.01, 100)


def grid_around(rules: Rules, orders: Array, step: Array, reach: int = _REACH) -> Array:
    """Rising allowed orders, a column a product, with these in the middle row."""
    rows = [orders]
    for _ in range(reach):
        rows = [rules.down(rows[0] - step), *rows, rules.up(rows[-1] + step)]
    return np.array(rows)


def _cool(search: Search, constraint: RiskConstraint, grid: Array, goal: Goal, rng: np.random.Generator) -> Array:
    """The best plan that the chains find on this grid."""
    assert constraint.scenarios
    demand = constraint.scenarios.values
    start = grid[_REACH]
    free = np.flatnonzero(search.rules.free)
    if goal == "misses":
        constraint = constraint.at(probability=min(max(constraint.needed(start), 1e-9), 1 - 1e-6))
    misses = misses_allowed(constraint.risk, len(demand))
    lowest = np.argsort(total_profits(search.items, start, demand))[: 3 * misses + 40]
    if grid.size * len(lowest) > _MOST_NUMBERS or misses >= len(lowest):
        return start
    chains = _Chains(search, grid, demand[lowest], misses, constraint.risk.target, goal)
    shape = (_STAGE, _CHAINS)
    for temperature in np.geomspace(_HOT, _COLD, min(20 + 4 * len(free), 600)):
        if search.clock.expired:
            break
        first = rng.integers(len(free), size=shape)
        products = free[np.stack([first, (first + rng.integers(1, len(free), shape)) % len(free)], axis=1)]
        shifts = np.stack([rng.choice([-1, 1], shape), rng.integers(-1, 2, shape)], axis=1)
        for move in zip(products, shifts, rng.exponential(temperature, shape)):
            chains.move(*move)
        chains.steer()
    # A period left out of the totals may spoil a record.
    holds = (constraint.at(target=constraint.value(start)) if goal == "quantile" else constraint).keeps
    plans = (grid[levels, np.arange(len(levels))] for levels in chains.records[::-1][:50])
    return next(filter(holds, plans), start)


def anneal(search: Search, constraint: RiskConstraint, orders: Array, goal: Goal, seed: int = 0) -> Array:
    """A plan no worse by the goal. Steps start at a share of demand's spread, and shrink down to a pack."""
    rules = search.rules
    rng = np.random.default_rng(seed)
    stride = _NEAR if goal == "profit" else _FAR  # the safest plan can lie far from where the tangents end
    for _ in range(6):
        wanted = stride * search.marginals.spread
        before = orders
        step = np.where(rules.step > 0, rules.step * np.maximum(np.round(ratio(wanted, rules.step)), 1), wanted)
        orders = _cool(search, constraint, grid_around(rules, orders, step), goal, rng)
        finest = stride < _FINEST_STRIDE or np.array_equal(step[rules.free], rules.step[rules.free])
        if search.clock.expired or (finest and np.array_equal(orders, before)):
            break
        stride = stride if finest else stride / 3
    return orders
