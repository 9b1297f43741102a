"""For many products under VaR with equally likely periods: choose which periods may miss, then the orders.

With the misses chosen, the orders near a plan are a linear program. Its prices say which period costs most to meet.
"""

import math

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.linear import LinearProgram
from newsvar.base.numerics import Array, ratio
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import moments
from newsvar.model.profit.scenarios import total_profits
from newsvar.optimise.proof.periods import misses_allowed
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.annealing import grid_around
from newsvar.optimise.search.greedy import greedy_plan

_REACH = 3  # steps on each side of the plan
_STRIDE = 0.05  # of demand's spread: a step, unless a pack is more
_NEAREST = 30  # periods on each side of the quantile that get a row
_MOST_PRODUCTS = 1000
_MOST_RECALLED = 5  # misses that one try takes back
_IDLE_TRIES = 40


class _Program:
    def __init__(self, search: Search, constraint: RiskConstraint, centre: Array) -> None:
        rules = search.rules
        items = search.items
        demand = search.problem.demand.periods
        assert demand is not None
        wanted = _STRIDE * search.marginals.spread
        allowed = misses_allowed(constraint.risk, len(demand))
        step = np.where(rules.step > 0, rules.step * np.maximum(np.round(ratio(wanted, rules.step)), 1), wanted)
        self.grid = grid = grid_around(rules, centre, step, _REACH)
        near = demand[np.argsort(total_profits(items, centre, demand))[max(allowed - _NEAREST, 0) : allowed + _NEAREST]]
        self.excused = np.arange(len(near)) < min(allowed, _NEAREST)
        earned = moments.realised(items, grid[:, None], near)
        losses = -np.diff(earned, axis=0).transpose(1, 0, 2).reshape(len(near), -1)
        money = max(float(np.abs(losses).mean()), 1e-300)
        self.room = (earned[0].sum(axis=1) - constraint.risk.target) / money
        self.program = LinearProgram(primal_feasibility_tolerance=1e-7, dual_feasibility_tolerance=1e-7)
        steps = self.program.add_columns(np.diff(search.expected(grid), axis=0).ravel() / money, 0, 1)
        self.program.add_rows(steps, losses / money, self.room)
        uses = (rules.rows[:, None] * np.diff(grid, axis=0)).reshape(len(rules.room), len(steps))
        size = np.maximum(np.abs(uses).max(axis=1, initial=0), 1e-300)
        self.program.add_rows(steps, uses / size[:, None], np.minimum((rules.room - rules.rows @ grid[0]) / size, 1e9))
        self.losses = losses / money

    def solve(self, excused: Array) -> tuple[float, Array | None, Array]:
        self.program.cap_rows(np.arange(len(excused)), np.where(excused, math.inf, self.room))
        found = self.program.solve()
        return found.bound, found.values, found.row_prices[: len(excused)]

    def orders(self, steps: Array) -> Array:
        return self.grid[0] + (steps.reshape(2 * _REACH, -1) * np.diff(self.grid, axis=0)).sum(axis=0)


def _swapped(program: _Program, excused: Array, steps: Array, rng: np.random.Generator) -> Array | None:
    """Take back some of the nearest misses, and excuse in turn as many periods with high prices."""
    depth = (program.losses @ steps - program.room) * rng.lognormal(size=len(excused))
    count = min(rng.integers(1, _MOST_RECALLED + 1), excused.sum())
    excused = excused.copy()
    excused[np.argsort(np.where(excused, depth, np.inf))[:count]] = False
    for _ in range(count):
        _, values, prices = program.solve(excused)
        if values is None:
            return None
        excused[np.argmax(np.where(excused, -1, prices * rng.lognormal(size=len(prices))))] = True
    return excused


def improve_by_excusing(search: Search, constraint: RiskConstraint, clock: Clock) -> None:
    if len(search.rules.low) > _MOST_PRODUCTS or (search.items.mismatch[search.rules.free] < 0).any():
        return
    rng = np.random.default_rng(0)
    before = -math.inf
    while search.orders is not None and search.profit > before and search.goes_on and not clock.expired:
        program = _Program(search, constraint, search.orders)
        before = search.profit
        idle = 0
        best, steps, _ = program.solve(excused := program.excused)
        while steps is not None and idle < _IDLE_TRIES and not clock.expired:
            if not idle:
                _offer_near(search, constraint, program.orders(steps))
            idle += 1
            if (trial := _swapped(program, excused, steps, rng)) is not None:
                worth, values, _ = program.solve(trial)
                if values is not None and worth > best + 1e-7 * abs(best):
                    best = worth
                    steps = values
                    excused = trial
                    idle = 0


def _offer_near(search: Search, constraint: RiskConstraint, orders: Array) -> None:
    for start in (search.rules.nearest(orders), search.rules.down(orders)):
        if search.rules.fits(start := search.rules.squeeze(start)):
            search.offer(greedy_plan(search, constraint, start))
