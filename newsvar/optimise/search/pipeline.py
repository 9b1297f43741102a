"""Which search runs when: find a plan, and improve it."""

import math

import numpy as np

from newsvar.base.clock import Clock, announce
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.optimise.proof import boxes, pair_cover
from newsvar.optimise.proof.out_of_reach import out_of_reach
from newsvar.optimise.proof.outer import prove_by_cuts
from newsvar.optimise.proof.period_bound import cap_by_periods
from newsvar.optimise.proof.pricing import Offer, price_rows
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search import annealing, pair_grid, rounding
from newsvar.optimise.search.bundle import climb
from newsvar.optimise.search.excusing import improve_by_excusing
from newsvar.optimise.search.greedy import greedy_plan
from newsvar.optimise.search.proving import BOUND_SHARE, MOST_FOR_MILP
from newsvar.optimise.search.safest import fewest_misses, safest_plan

_MOST_HURRIED = 4  # free products that boxes can settle in some hundredths of a second
_EXCUSING_SHARE = 0.2
_IDLE_RESTARTS = 3  # tries of annealing in a row that bring nothing
_PICKS = 3  # the same of rounding
_CHECKS_TO_COME = 6  # the final check costs about so many of those in a search
_SECOND_START = 0.3  # of the way to the unconstrained orders: far enough from them to be another basin
_PRICING_GAP = 1e-10  # prices are cheap, and every later bound inherits their gap
_MOST_EXPLORED = 8  # free products whose neighbourhood boxes can cover in a tenth of a second
_FIRST_STRIDE = 0.15  # of demand's spread, for that neighbourhood
_NO_GAIN = 1e-6  # of the profit: far under the gap that `optimal` allows


def best_without_risk(
    problem: Instance, rules: Rules, clock: Clock, *, prove: bool = True, tolerance: float = 0.0
) -> Search:
    """The classical newsvendor under the ordering rules. Always finds a plan."""
    search = Search(problem, rules, None, clock)
    search.tolerance = tolerance / 4  # leaves most of it to the search under the limit
    orders, worth = search.best_at(0.0)
    search.cap(worth)
    if search.offer(rules.squeeze(orders) if rules.fits(orders) else orders):
        return search

    def offer(orders: Array) -> Offer:
        return Offer(orders, float(search.expected(orders).sum()), rules.rows @ orders)

    def respond(prices: Array) -> Offer:
        return offer(moments.best_orders(search.items, search.marginals, rules, prices @ rules.rows))

    priced = price_rows(respond, rules.room, offer(rules.low), _PRICING_GAP, clock)
    search.cap(priced.bound)
    search.prices = priced.prices
    mixed = np.clip(priced.weights @ priced.choices, rules.low, rules.high)
    search.offer(rules.low)
    search.offer(rules.squeeze(rules.down(mixed)))
    if rules.lumpy.any() and not search.settled:
        rounding.round_within_rows(search, mixed)
    if prove:
        prove_by_cuts(search, rules.low if search.orders is None else search.orders, rounding.settle)
    return search


def start_from(base: Search, constraint: RiskConstraint, clock: Clock) -> Search:
    """A search under the risk limit that knows what the one without it found."""
    search = Search(base.problem, base.rules, constraint, clock)
    search.bound = search.bound_without_limit = base.bound
    search.prices = base.prices
    search.cutoff = base.cutoff
    search.tolerance = 4 * base.tolerance
    return search


def find_plan(base: Search, constraint: RiskConstraint, clock: Clock) -> Search:
    """A good plan, quickly. Where the value is concave and orders are divisible, it comes proved."""
    assert base.orders is not None
    search = start_from(base, constraint, clock)
    rules = base.rules
    timer = Clock(0)
    if search.offer(base.orders):
        return search
    clock.keep_back(min(_CHECKS_TO_COME * timer.elapsed, clock.limit / 2))
    announce("Searching for a plan")
    if pair_cover.covers(constraint) and not rules.lumpy.any():
        pair_grid.find(search, constraint)
    elif out_of_reach(search, constraint):
        search.cap(-math.inf)
    elif not _settled_quickly(search, constraint, base.orders):
        if search.orders is None or not clock.expired:
            _descend(search, constraint, base.orders)
        if (
            not constraint.concave(rules)
            and constraint.sharp
            and rules.free.sum() <= boxes.FEW_PRODUCTS
            and search.goes_on
        ):
            _descend(search, constraint, rules.low + _SECOND_START * (base.orders - rules.low))
        # What is reachable is reported from these same plans, so asking for it solves.
        for safer in (safest_plan, fewest_misses) if annealing.covers(constraint, rules) else (safest_plan,):
            lost = search.orders is None and not search.infeasible
            if lost and search.offer(safer(base, constraint, clock.with_grace())):
                improve(search, constraint, base.orders)
        _explore(search, constraint)
    return search


def _settled_quickly(search: Search, constraint: RiskConstraint, start: Array) -> bool:
    """Greedy steps give a good plan even under a short time limit, and a user may be content with its gap."""
    if constraint.sample is None and search.problem.demand.periods is not None:
        search.offer(greedy_plan(search, constraint, start))
        if search.tolerance and constraint.counts_periods and search.orders is not None and search.goes_on:
            cap_by_periods(search, constraint, search.clock.share(BOUND_SHARE), thorough=False)
    return search.settled


def hurried_plan(base: Search, constraint: RiskConstraint, clock: Clock, seconds: float) -> Search:
    """For equally likely periods: greedy steps, then boxes for about this long."""
    assert base.orders is not None
    search = start_from(base, constraint, clock)
    if not search.offer(base.orders):
        search.offer(greedy_plan(search, constraint, base.orders))
        if search.orders is None and out_of_reach(search, constraint):
            search.cap(-math.inf)
        if seconds and search.goes_on and base.rules.free.sum() <= _MOST_HURRIED:
            search.cap(boxes.best_in(search, search.narrowed(), seconds))
    return search


def plan_near(base: Search, constraint: RiskConstraint, start: Array, clock: Clock) -> Array | None:
    """From a plan that is good under a limit much like this one."""
    search = start_from(base, constraint, clock)
    if not search.offer(start) or search.goes_on:
        if base.rules.lumpy.any():
            rounding.round_within_limit(search, constraint, start, _PICKS)
        else:
            rounding.settle(search, constraint, base.rules, start)
        _explore(search, constraint)
    return search.orders


def improve(search: Search, constraint: RiskConstraint, unconstrained: Array) -> None:
    """Go on from a plan that keeps the limit, but was not sought for its profit."""
    assert search.orders is not None
    _descend(search, constraint, search.orders)
    rounding.approach(search, unconstrained)


def _descend(search: Search, constraint: RiskConstraint, start: Array) -> None:
    rules = search.rules
    if not rules.lumpy.any():
        rounding.settle(search, constraint, rules, start)
    else:
        centre = climb(search, constraint, rules.relaxed(), start, constraint.risk.target).orders
        if not search.infeasible:
            rounding.round_within_limit(search, constraint, centre, 0 if annealing.covers(constraint, rules) else 3)


def _explore(search: Search, constraint: RiskConstraint) -> None:
    """Where the value jumps, tangents miss nearby plans that are better."""
    rules = search.rules
    if search.orders is None or constraint.sharp or not search.goes_on:
        return
    if annealing.covers(constraint, rules):
        clock = search.clock
        if rules.free.sum() > MOST_FOR_MILP:
            improve_by_excusing(search, constraint, clock.share(_EXCUSING_SHARE))
            search.clock = clock.share(BOUND_SHARE)
        search.offer(annealing.anneal(search, constraint, search.orders, "profit"))
        search.clock = clock
        return
    exact_table = constraint.scenarios is not None and constraint.sample is None
    if rules.free.sum() > _MOST_EXPLORED or (rules.divisible.any() and not exact_table):
        return
    idle = 0
    stride = _FIRST_STRIDE
    for _ in range(8):
        if not search.goes_on or idle > int(rules.divisible.any()):
            return
        before = search.profit
        boxes.best_in(search, boxes.neighbourhood(search, search.orders, stride), 0.1)
        idle = 0 if search.profit > before + _NO_GAIN * abs(before) else idle + 1
        stride = stride / 3 if idle else stride


def keep_annealing(search: Search, constraint: RiskConstraint) -> None:
    """With other seeds, for as long as that helps."""
    seed = idle = 0
    while search.orders is not None and search.goes_on and idle < _IDLE_RESTARTS:
        before = search.profit
        seed = seed + 1
        search.offer(annealing.anneal(search, constraint, search.orders, "profit", seed))
        idle = 0 if search.profit > before + _NO_GAIN * abs(before) else idle + 1
