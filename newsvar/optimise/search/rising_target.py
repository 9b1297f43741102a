"""The highest target that a plan can keep while it still earns a given expected profit.

Each target is an ordinary problem, with its search and its proofs. One whose bound is too low is out of reach.
"""

import math

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array, last_at_most_zero
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import moments
from newsvar.optimise.proof.state import OPTIMAL_GAP, Search
from newsvar.optimise.search.pipeline import find_plan
from newsvar.optimise.search.proving import prove_plan
from newsvar.optimise.search.safest import safest_plan

_STEP = 0.9 * OPTIMAL_GAP  # of the unconstrained profit: how much higher a target is tried for the proof
_LOOSER_STEPS = (10, 100)  # times that, where the proof fails
_WIDTH = 0.2 * OPTIMAL_GAP  # of the unconstrained profit: where the root search stops
_WIDTH_IN_PACKS = 5 * OPTIMAL_GAP  # each plan then costs more to find, and is less exact
_TARGET_SHARE = 0.2  # of the time that is left, for each target
_PROOF_ROUNDS = 12
_BRANCHING_SECONDS = 1.0


def scale_of(base: Search) -> float:
    """The sum of money that gaps on bad days are shares of."""
    assert base.orders is not None
    return max(abs(base.profit), 1e-6 * moments.turnover(base.items, base.orders), 1e-300)


class RisingTarget:
    """``orders`` is the affordable plan with the highest limited ``value`` so far, and ``bound`` holds for all."""

    def __init__(self, base: Search, constraint: RiskConstraint, floor: float, start: Array, clock: Clock) -> None:
        self._base = base.with_cutoff(floor)
        self._constraint = constraint
        self._floor = floor
        self._clock = clock
        self._scale = scale_of(base)
        self.orders = start
        self.value = constraint.value(start)
        self.bound = math.inf
        self.failures: list[str] = []

    def offer(self, orders: Array) -> bool:
        """Keep the plan if it is affordable and has a higher value."""
        if self._base.expected(orders).sum() < self._floor or not self._base.rules.fits(orders):
            return False
        value = self._constraint.value(orders)
        if value <= self.value:
            return False
        self.orders = orders
        self.value = value
        return True

    def _try(self, target: float, *, prove: bool) -> Search:
        limit = self._constraint.at(target=target)
        search = find_plan(self._base, limit, self._clock.share(_TARGET_SHARE))
        if prove and search.profit < self._floor:
            prove_plan(search, limit, _BRANCHING_SECONDS)
            # The searches stop at a gap, so the floor is known only that nearly.
            if search.profit < self._floor and search.bound <= self._floor + OPTIMAL_GAP * self._scale:
                self.bound = min(self.bound, target)
        self.failures += search.failures
        if search.orders is not None:
            self.offer(search.orders)
        return search

    def _cost_over(self, target: float) -> float:
        """Above 0 if no affordable plan was found. Cost grows about as the square of the target, hence the roots."""
        base = self._base
        allowed = math.sqrt(base.profit - self._floor)
        if target <= self.value:
            profit = float(base.expected(self.orders).sum())
        elif self._clock.expired:
            return 1.0
        else:
            profit = self._try(target, prove=False).profit
        cost = math.sqrt(max(base.profit - profit, 0))
        return min(cost - allowed, 3 * allowed + 1e-9) if profit < self._floor else min(cost - allowed, 0)

    def climb(self) -> None:
        """By a root search, up to the bound or to the safest plan of all."""
        ceiling = self.bound
        if math.isinf(ceiling):
            safest = safest_plan(self._base, self._constraint, self._clock.share(_TARGET_SHARE))
            self.offer(safest)
            ceiling = self._constraint.value(safest)
        width = (_WIDTH if self._base.rules.divisible.any() else _WIDTH_IN_PACKS) * self._scale
        if ceiling - self.value > width:
            last_at_most_zero(self._cost_over, self.value, ceiling - width / 2, width)

    @property
    def proved(self) -> bool:
        return self.bound - self.value <= OPTIMAL_GAP * self._scale

    def prove(self, rounds: int = _PROOF_ROUNDS) -> bool:
        """Ask for a slightly higher target, for as long as an affordable plan has one. True if the last one had."""
        for _ in range(rounds):
            before = self.value
            if self.proved or self._clock.expired:
                return False
            self._try(before + _STEP * self._scale, prove=True)
            if self.value == before:
                return False
        return True

    def prove_loosely(self) -> None:
        for times in _LOOSER_STEPS:
            target = self.value + times * _STEP * self._scale
            if target < self.bound and not self._clock.expired:
                self._try(target, prove=True)
