"""A bound under VaR for any independent laws, by dynamic programming over the products.

Call what a plan gives up against the bound without the limit its cost. For a rate r, the program finds a lower bound g
on exp(r * cost) * P[miss] over all plans, by letting each order depend on the profit of the products before it. A plan
within the limit then costs at least log(g / limit) / r.

Profits are rounded at random to a lattice, keeping their means. Hoeffding's inequality pays for that.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules, in_packs
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import TIE
from newsvar.model.profit.losses import Losses
from newsvar.optimise.proof.state import Search

MOST_PRODUCTS = 60  # with more, the orders gain too much by depending on the others
_EDGES = np.array([0, 1, 2, 3, 4, 5, 7, 9, 12, 16, 22, 30, 45, 70])  # of the options, in packs from the plan
_NARROWEST = 0.02  # of demand's spread, in place of a finer pack
_WIDTH = 6.0  # standard deviations of the profit so far, on each side, that the lattice covers
_RARE = 1e-4  # of the limit: the chance of a loss so large that it is cut short
_UNLUCKY = 1e-3  # of the limit: the chance that rounding moves profit by more than is allowed for
_COARSE = 150  # lattice points in the profit's standard deviation
_FINE = 800
_MOST_RUNS = 600
_NOISE = 1e-11  # of a transform
_LEAST_LIMIT = 1e-4  # still far above a kernel's rounding
_HEAVIEST = 30.0  # an option's exponent; a lower weight is still valid
_RATES = 7


class _Options(NamedTuple):
    """Of one product: each option earns at most its ``top`` less its loss, and costs at least ``cost``."""

    losses: Losses
    top: Array
    cost: Array
    deepest: Array

    @property
    def variance(self) -> float:
        return float(self.losses.variance[np.argsort(self.cost)[:3]].max())


def _ranges(search: Search, rules: Rules, place: int) -> Rules:
    """One product's allowed orders in ranges: single ones near the plan's, and ever wider ones further off."""
    assert search.orders is not None
    low, high, step, least = (float(column[place]) for column in (rules.low, rules.high, rules.step, rules.least))
    unit = max(step, _NARROWEST * float(search.marginals.spread[place]))
    edges = search.orders[place] + unit * np.concatenate([-_EDGES[::-1], _EDGES[1:]])
    first = in_packs(np.append(low, edges), np.array(step), up=True)
    first = np.unique(np.where(first > 0, np.maximum(first, least), 0).clip(low, high))
    last = np.maximum(np.append(first[1:] - step, high), first)
    last = np.where(last < least, first, last)
    return Rules(first, last, np.full(len(first), step), np.zeros(len(first)), np.empty((0, len(first))), np.empty(0))


def _options(search: Search, rules: Rules, place: int, charge: float, rare: float) -> tuple[_Options, float]:
    """And the most that the product can be worth."""
    own = _ranges(search, rules, place)
    first = own.low
    last = own.high
    count = len(own.low)
    items = search.items.take(np.full(count, place))
    laws = search.marginals.take(np.full(count, place))
    best = moments.best_orders(items, laws, own, charge)
    worth = moments.expected(items, laws, best) - charge * best
    falling = np.maximum(items.overage, 0)
    rising = np.maximum(items.underage, 0)
    pivot = first + ratio(rising, rising + falling) * (last - first)
    losses = Losses.of(items, laws, pivot)[1]
    top = moments.realised(items, pivot, losses.stock) + falling * (pivot - first)
    deepest = np.maximum(losses.at(laws.ppf(rare)), losses.at(laws.isf(rare)))
    return _Options(losses, top, worth.max() - worth, deepest), float(worth.max())


def _kernels(options: _Options, step: float, longest: float) -> tuple[int, Array]:
    """The chance that each option earns at most each lattice point, from the highest down; as masses."""
    highest = math.ceil(options.top.max() / step)
    lowest = math.floor(max((options.top - options.deepest).min(), options.top.max() - longest) / step)
    short = options.top - step * np.arange(highest, lowest - 1, -1)[:, None]
    excess = sum(options.losses.excess(np.maximum(short, 0))) - np.minimum(short, 0)
    at_most = np.clip(np.vstack([np.ones(len(options.top)), -np.diff(excess, axis=0) / step]), 0, 1)
    return highest, -np.diff(np.minimum.accumulate(at_most), axis=0, append=0).T


class _Program:
    def __init__(self, products: list[_Options], target: float, limit: float, step: float) -> None:
        self.limit = limit
        self.products = products
        self.stages = []
        self._kernels: dict[int, Array] = {}
        means = np.cumsum([(own.top - own.losses.mean)[own.cost.argmin()] for own in products])
        stds = np.sqrt(np.cumsum([own.variance for own in products]))
        drift = np.cumsum([np.ptp(own.top - own.losses.mean) for own in products])
        for own, mean, std, moved in zip(products, means, stds, drift):
            reach = _WIDTH * std + min(moved, std) + 2 * step
            window = math.floor((mean - reach) / step), math.ceil((mean + reach) / step)
            self.stages.append((*_kernels(own, step, 4 * _WIDTH * stds[-1]), *window))
        allowance = step * min(len(products), math.sqrt(len(products) * math.log(1 / (_UNLUCKY * limit)) / 2))
        self.threshold = math.ceil((target - allowance) / step) - 1

    def _added(self, stage: int, chances: Array, start: int, options: Array | slice) -> Array:
        """For each option, the chances after this product. ``chances[j]`` is for the lattice point ``start`` + j."""
        highest, masses, first, last = self.stages[stage]
        # The chance rises with the point, so 0 and the last value are lower bounds outside the window.
        wanted = np.arange(first - highest, last - highest + masses.shape[1]) - start
        padded = np.where(wanted < 0, 0, chances[np.clip(wanted, 0, len(chances) - 1)])
        size = fft.next_fast_len(len(padded), real=True)
        if stage not in self._kernels:
            self._kernels[stage] = fft.rfft(masses[:, ::-1], size)
        summed = fft.irfft(fft.rfft(padded, size) * self._kernels[stage][options], size)
        return np.maximum(summed[:, masses.shape[1] - 1 : len(padded)] - _NOISE, 0)

    def least_cost(self, rate: float, clock: Clock, fixed: tuple[int, ...] = (), most: float = math.inf) -> float:
        """Of the plans that take the ``fixed`` options of the first products; or ``most``, if that is less."""
        chances = np.ones(1)
        start = 0
        paid = sum(own.cost[option] for own, option in zip(self.products, fixed))
        for stage, own in enumerate(self.products):
            if clock.expired or paid >= most:
                return min(paid, most)
            if stage < len(fixed):
                chances = self._added(stage, chances, start, np.array([fixed[stage]]))[0]
            else:
                options = np.flatnonzero(own.cost <= most - paid)
                weights = np.exp(np.minimum(rate * own.cost[options], _HEAVIEST))[:, None]
                chances = (self._added(stage, chances, start, options) * weights).min(axis=0)
            start = self.stages[stage][2]
        found = chances[min(self.threshold - start, len(chances) - 1)] if self.threshold >= start else 0.0
        return min(paid + max(math.log(max(found, 1e-300) / (self.limit * (1 + 2 * _UNLUCKY))) / rate, 0), most)

    def branched(self, rate: float, clock: Clock, most: float) -> float:
        """Fix the first products' options in turn, the cheapest case first. A fixed order depends on nothing."""
        cases: list[tuple[float, tuple[int, ...]]] = [(self.least_cost(rate, clock, (), most), ())]
        runs = _MOST_RUNS
        while (cost := cases[0][0]) < most and len(fixed := cases[0][1]) < len(self.products) and not clock.expired:
            count = len(self.products[len(fixed)].cost)
            if (runs := runs - count) < 0:
                break
            heapq.heappop(cases)
            for case in ((*fixed, option) for option in range(count)):
                heapq.heappush(
                    cases, (cost if count == 1 else max(self.least_cost(rate, clock, case, most), cost), case)
                )
        return cases[0][0]


def _best_rate(program: _Program, guess: float, clock: Clock) -> float:
    """By a shrinking search on its logarithm."""
    best = (program.least_cost(guess, clock), guess)
    factor = 2.0
    for _ in range(_RATES // 2):
        best = max(best, *((program.least_cost(rate, clock), rate) for rate in (best[1] / factor, best[1] * factor)))
        factor **= 0.6
    return best[1]


def covers(constraint: RiskConstraint, rules: Rules) -> bool:
    items = constraint.problem.catalogue
    problem = constraint.problem
    is_true = problem.demand.independent and not (constraint.approximation or constraint.sample)
    ordinary = (items.price >= items.salvage).all() and (
        np.minimum(items.overage, items.underage)[rules.free] >= 0
    ).all()
    is_var = constraint.risk.measure == "var" and constraint.risk.probability >= _LEAST_LIMIT
    return bool(is_true and ordinary and is_var and len(items.names) <= MOST_PRODUCTS)


def bound_by_stages(search: Search, constraint: RiskConstraint, rules: Rules, clock: Clock) -> float:
    """On the plans within ``rules`` that keep the limit. The search must have a plan, which sets the scale."""
    risk = constraint.risk
    charges = search.prices @ rules.rows
    size = len(rules.low)
    found = [_options(search, rules, i, charges[i], _RARE * risk.probability / size) for i in range(size)]
    ceiling = sum(worth for _, worth in found) + float(search.prices @ rules.room)
    std = math.sqrt(sum(own.variance for own, _ in found))
    if not 1e-4 * moments.turnover(search.items, rules.high) < std < math.inf or ceiling <= search.profit:
        return math.inf
    # What is added first knows most of the others' profit. With the largest first, that soon tells it little.
    products = sorted((own for own, _ in found), key=lambda own: -own.variance)
    turnover = moments.turnover(search.items, rules.high) + abs(risk.target)
    target = risk.target - 2 * TIE * turnover
    coarse = _Program(products, target, risk.probability, std / _COARSE)
    coarse.threshold = round(target * _COARSE / std)  # with no allowance, since it only chooses the rate
    rate = _best_rate(coarse, 0.4 / (ceiling - search.profit), clock.share(0.5))
    if clock.expired:
        return math.inf
    fine = _Program(products, target, risk.probability, std / _FINE)
    enough = ceiling - search.profit - 0.99 * search.wanted_gap * abs(search.profit)
    return ceiling - fine.branched(rate, clock, enough) + 1e-10 * turnover
