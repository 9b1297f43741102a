"""What a search knows so far: the best checked plan, and a bound on all plans."""

import math

import numpy as np

from newsvar.clock import Clock, announce
from newsvar.numerics import Array, ratio
from newsvar.problem import Problem
from newsvar.profit import moments
from newsvar.rules import Rules
from newsvar.search.failure import failed_proof, refutes
from newsvar.search.gauge import Gauge, Tangent
from newsvar.wording import amount

OPTIMAL_GAP = 1e-4


def relative_gap(problem: Problem, profit: float, bound: float) -> float:
    """How much better than ``profit`` a plan could be, relative to it."""
    noise = 1e-12 * moments.turnover(problem._catalogue, np.abs(problem._marginals.mean))
    return max(bound - profit - noise, 0) / (abs(profit) or abs(bound) or 1)


class Search:
    """With no ``gauge``, only the ordering rules limit a plan."""

    def __init__(self, problem: Problem, rules: Rules, gauge: Gauge | None, clock: Clock) -> None:
        self.problem, self.rules, self.gauge, self.clock = problem, rules, gauge, clock
        self.items, self.demand = problem._catalogue, problem._marginals
        self.orders: Array | None = None
        self.profit = -math.inf
        self.bound = math.inf  # -inf once no plan can keep the limit
        self.prices = np.zeros(len(rules.room))
        self.cuts: list[Tangent] = []  # only those that hold for every plan
        self.bound_without_limit = math.inf  # what is left of the bound once a proof has failed
        self.failures: list[str] = []

    def expected(self, orders: Array) -> Array:
        return moments.expected(self.items, self.demand, orders)

    def offer(self, orders: Array) -> bool:
        """Check a plan of allowed orders, keep it if it is the best so far, and say if it keeps every limit."""
        if not self.rules.fits(orders) or (self.gauge and not self.gauge.keeps(orders)):
            return False
        profit = float(self.expected(orders).sum())
        if profit > self.profit:
            self.orders, self.profit = orders, profit
            announce(f"Searching; best plan so far earns {amount(profit)}")
            self.cap(self.bound)
            self._try_cuts_on_plan(self.cuts)
        return True

    def cap(self, bound: float) -> None:
        self.bound = min(self.bound, bound)
        if self.orders is not None and refutes(self.problem, self.profit, self.bound):
            self.fail(f"a checked plan earns {self.profit:.9g}, which is over the bound {self.bound:.9g}")

    def fail(self, what: str) -> None:
        """Drop the bound and every cut. From here on only bounds that need no cuts are used."""
        self.failures.append(failed_proof(what))
        refuted = self.orders is not None and refutes(self.problem, self.profit, self.bound_without_limit)
        self.bound, self.cuts = math.inf if refuted else self.bound_without_limit, []

    @property
    def may_cut(self) -> bool:
        """Whether tangents count as proofs."""
        return self.gauge is not None and not self.failures and self.gauge.concave(self.rules)

    def vet(self, cut: Tangent, others: list[Tangent]) -> None:
        """Try a new cut on the best plan and on the points of the others, and those on its own point."""
        for other in others:
            for upper, lower in ((cut, other), (other, cut)):
                if not self.failures and (most := upper.most_at(lower.orders)) < lower.value - lower.error:
                    self.fail(f"a tangent allows {most:.9g} where the limited value is {lower.value:.9g}")
        self._try_cuts_on_plan([cut])

    def _try_cuts_on_plan(self, cuts: list[Tangent]) -> None:
        orders, gauge = self.orders, self.gauge
        if orders is not None and gauge and any(cut.most_at(orders) < gauge.risk.target for cut in cuts):
            self.fail("a tangent rules out a checked plan")

    @property
    def infeasible(self) -> bool:
        return self.orders is None and self.bound == -math.inf

    @property
    def gap(self) -> float:
        return math.inf if self.orders is None else relative_gap(self.problem, self.profit, self.bound)

    @property
    def wanted_gap(self) -> float:
        """A few products in coarse steps are solved outright, since the runner-up is a visibly different plan."""
        rules = self.rules
        coarse = rules.free & (self.demand.spread <= 100 * rules.step)
        outright = rules.free.sum() <= 30 and not rules.divisible.any() and coarse.any()
        return 1e-8 if outright else 0.9 * OPTIMAL_GAP

    @property
    def settled(self) -> bool:
        return self.infeasible or self.gap <= self.wanted_gap

    @property
    def goes_on(self) -> bool:
        return not (self.settled or self.clock.expired)

    def best_at(self, charge: Array | float) -> tuple[Array, float]:
        """The allowed orders with the most expected profit net of a charge per unit, and that net profit."""
        orders = moments.best_orders(self.items, self.demand, self.rules, charge)
        return orders, float((self.expected(orders) - charge * orders).sum())

    def cap_by_cuts(self, cuts: list[Tangent], weights: Array, prices: Array) -> None:
        """The Lagrangian bound from valid cuts and the rows, which splits into a critical ratio a product.

        Each order may take whichever end of its slope's error suits it, on each side of the cuts' centre.
        """
        if not (self.gauge and self.may_cut):
            return
        rules, target = self.rules, self.gauge.risk.target
        points = np.array([cut.orders for cut in cuts])
        doubts = weights[:, None] * np.array([cut.slope_error for cut in cuts])
        doubt = doubts.sum(axis=0)
        centre = ratio((doubts * points).sum(axis=0), doubt)
        charge = prices @ rules.rows - weights @ np.array([cut.slope for cut in cuts])
        heights = [cut.value - cut.slope @ cut.orders + cut.error + cut.lift - target for cut in cuts]
        income = float(prices @ rules.room + weights @ heights + (doubts * np.abs(points - centre)).sum())

        def net(orders: Array) -> Array:
            return doubt * np.abs(orders - centre) - charge * orders

        best_end = np.maximum(net(rules.low), net(rules.high))
        if income + best_end.sum() < -1e-10 * np.abs(best_end).sum():
            self.cap(-math.inf)  # no plan keeps even this blend of the rows
        else:
            sides = (moments.best_orders(self.items, self.demand, rules, charge + way * doubt) for way in (-1, 1))
            self.cap(float(np.max([self.expected(side) + net(side) for side in sides], axis=0).sum()) + income)

    def narrowed(self) -> Rules:
        """The rules, less the orders at which one product alone gives up more than the whole gap."""
        rules = self.rules
        if self.orders is None:
            return rules
        charge = self.prices @ rules.rows
        best, worth = self.best_at(charge)
        spare = worth + self.prices @ rules.room - self.profit + 1e-9 * abs(self.profit)
        floor = self.expected(best) - charge * best - spare
        inside, outside = np.stack([best, best]), np.stack([rules.low, rules.high])
        for _ in range(40):
            middle = (inside + outside) / 2
            good = (self.expected(middle) - charge * middle >= floor) | (self.items.swing < 0)
            inside, outside = np.where(good, middle, inside), np.where(good, outside, middle)
        low, high = rules.up(outside[0]), rules.down(outside[1])
        return rules.within(np.minimum(low, self.orders), np.maximum(high, self.orders))
