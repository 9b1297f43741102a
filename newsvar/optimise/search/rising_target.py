"""The highest value that a plan can have, of a quantile for instance, while it earns a given expected profit.

Asking for a value is an ordinary problem, with its search and its proofs. One whose bound is too low is out of reach.
"""

import math

from newsvar.base.clock import Clock
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array, last_at_most_zero
from newsvar.model.profit import moments
from newsvar.optimise.proof.state import OPTIMAL_GAP, Search
from newsvar.optimise.search.ladder import Ladder
from newsvar.optimise.search.pipeline import find_plan
from newsvar.optimise.search.proving import prove_plan

_STEP = 0.9 * OPTIMAL_GAP  # of the scale: how much higher a target is tried for the proof
_LOOSER_STEPS = (10, 100)  # times that, where the proof fails
_WIDTH = 0.2 * OPTIMAL_GAP  # of the scale: where the root search stops
_WIDTH_IN_PACKS = 5 * OPTIMAL_GAP  # each plan then costs more to find, and is less exact
_TARGET_SHARE = 0.2  # of the time that is left, for each target
_PATIENT_SHARE = 0.8  # and for the proof of an objective, which is all that is left to do
_PROOF_ROUNDS = 12
_BRANCHING_SECONDS = 1.0
_FASTER = 8  # times the step, after each that finds a plan
_TIE = 1e-7  # of the scale: what a plan of continuous demand may fall short by, and still tie
_WORTH_A_TIE = 1e-3  # of the profit: a smaller gain comes of that shortfall alone


def scale_of(base: Search) -> float:
    """The sum of money that gaps on bad days are shares of."""
    assert base.orders is not None
    return max(abs(base.profit), 1e-6 * moments.turnover(base.items, base.orders), 1e-300)


class RisingTarget:
    """``orders`` is the affordable plan with the highest ``value`` so far, and ``bound`` holds for all."""

    def __init__(self, base: Search, ladder: Ladder, floor: float, start: Array, clock: Clock, scale: float) -> None:
        """``start`` earns ``floor``, which may be -inf. Gaps on the value are shares of ``scale``."""
        self._base = base.with_cutoff(floor)
        self._ladder = ladder
        self._floor = floor
        self._clock = clock
        self.scale = scale
        self.orders = start
        self.value = ladder.value(start)
        self.bound = math.inf
        self.failures: list[Notice] = []

    def offer(self, orders: Array) -> bool:
        """Keep the plan if it is affordable, keeps any limit, and has a higher value."""
        if self._base.expected(orders).sum() < self._floor or not self._base.rules.fits(orders):
            return False
        value = self._ladder.value(orders)
        if value <= self.value or (self._ladder.limit and not self._ladder.limit.keeps(orders)):
            return False
        self.orders = orders
        self.value = value
        return True

    def _is_affordable(self, search: Search) -> bool:
        return search.orders is not None and search.profit >= self._floor

    def _try(self, target: float, *, prove: bool, patient: bool = False) -> Search:
        limit = self._ladder.at(target)
        search = find_plan(self._base, limit, self._clock.share(_TARGET_SHARE))
        if prove and not self._is_affordable(search):
            if patient:
                search.clock = self._clock.share(_PATIENT_SHARE)
            prove_plan(search, limit, search.clock.limit if patient else _BRANCHING_SECONDS)
            # The searches stop at a gap, so the floor is known only that nearly.
            if not self._is_affordable(search) and search.bound <= self._floor + OPTIMAL_GAP * scale_of(self._base):
                self.bound = min(self.bound, target)
        self.failures += search.failures
        if search.orders is not None:
            self.offer(search.orders)
        return search

    def _cost_over(self, target: float) -> float:
        """Above 0 if no affordable plan was found. Cost grows about as the square of the target, hence the roots."""
        base = self._base
        if self._floor == -math.inf:
            is_found = target <= self.value or (
                not self._clock.expired and self._try(target, prove=False).orders is not None
            )
            return -1.0 if is_found else 1.0
        allowed = math.sqrt(base.profit - self._floor)
        if target <= self.value:
            profit = float(base.expected(self.orders).sum())
        elif self._clock.expired:
            return 1.0
        else:
            profit = self._try(target, prove=False).profit
        cost = math.sqrt(max(base.profit - profit, 0))
        return min(cost - allowed, 3 * allowed + 1e-9) if profit < self._floor else min(cost - allowed, 0)

    def climb(self, *, from_safest: bool = False) -> None:
        """By a root search, up to the bound or to the safest plan of all."""
        ceiling = self.bound
        if math.isinf(ceiling) or from_safest:
            safest = self._ladder.highest(self._base, self._clock.share(_TARGET_SHARE))
            self.offer(safest)
            ceiling = self._ladder.value(safest)
        width = (_WIDTH if self._base.rules.divisible.any() else _WIDTH_IN_PACKS) * self.scale
        if ceiling - self.value > width:
            last_at_most_zero(self._cost_over, self.value, ceiling - width / 2, width)

    @property
    def proved(self) -> bool:
        return self.bound - self.value <= OPTIMAL_GAP * self.scale

    def prove(self, rounds: int = _PROOF_ROUNDS) -> bool:
        """Ask for a slightly higher target, for as long as an affordable plan has one. True if the last one had."""
        for _ in range(rounds):
            before = self.value
            if self.proved or self._clock.expired:
                return False
            self._try(before + _STEP * self.scale, prove=True)
            if self.value == before:
                return False
        return True

    def prove_loosely(self) -> None:
        for times in _LOOSER_STEPS:
            target = self.value + times * _STEP * self.scale
            if target < self.bound and not self._clock.expired:
                self._try(target, prove=True)

    def settle(self, gap: float) -> None:
        """As `prove`, with steps that grow while they find plans. It is content with this gap."""
        least = max(_STEP, 0.9 * gap) * self.scale
        step = least
        while self.bound - self.value > max(OPTIMAL_GAP, gap) * self.scale and not self._clock.expired:
            before = self.value
            self._try(before + max(min(step, (self.bound - before) / 2), least), prove=step == least, patient=True)
            if self.value == before and step == least:
                break
            step = step * _FASTER if self.value > before else least
        self.prove_loosely()

    def break_ties(self, clock: Clock) -> None:
        """Of the plans that have the best value, take the one with the most expected profit."""
        base = self._base
        profit = float(base.expected(self.orders).sum())
        if profit >= base.profit:
            return
        slack = _TIE * self.scale if self._ladder.measured.sharp else 1e-12 * self.scale
        limit = self._ladder.at(self.value - slack)
        search = find_plan(base, limit, clock)
        search.offer(self.orders)
        if not base.rules.divisible.any():
            prove_plan(search, limit, _BRANCHING_SECONDS)
        if search.orders is None or search.profit <= profit:
            return
        value = self._ladder.value(search.orders)
        if value >= self.value - 1e-12 * self.scale or search.profit - profit > _WORTH_A_TIE * abs(profit):
            self.orders = search.orders
            self.value = value
