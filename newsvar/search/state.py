"""What a search knows so far: the best checked plan, and a bound on all plans."""

import math

import numpy as np

from newsvar.clock import Clock, announce
from newsvar.numerics import Array
from newsvar.problem import Problem
from newsvar.profit import moments
from newsvar.rules import Rules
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
        return True

    def cap(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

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
        """The Lagrangian bound from valid cuts and the rows, which splits into a critical ratio a product."""
        assert self.gauge
        zero, rules, target = np.zeros(len(self.rules.low)), self.rules, self.gauge.risk.target
        charge = prices @ rules.rows - sum(weight * cut.slope for weight, cut in zip(weights, cuts))
        income = float(prices @ rules.room) + sum(
            weight * (cut.at(zero) + cut.error + 1e-11 * (abs(cut.value) + abs(target)) - target)
            for weight, cut in zip(weights, cuts)
        )
        least_charge = np.minimum(charge * rules.low, charge * rules.high)
        if income - least_charge.sum() < -1e-10 * np.abs(least_charge).sum():
            self.cap(-math.inf)  # no plan keeps even this blend of the rows
        else:
            self.cap(self.best_at(charge)[1] + income)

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
