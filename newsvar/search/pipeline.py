"""The searches in order: find a plan, improve it, prove it."""

import math
from dataclasses import replace

import numpy as np

from newsvar.clock import Clock, announce
from newsvar.numerics import Array
from newsvar.problem import Problem
from newsvar.profit import moments
from newsvar.profit.independent import IndependentProfit
from newsvar.rules import Rules
from newsvar.search import annealing, boxes, periods, rounding, two_products
from newsvar.search.bundle import climb
from newsvar.search.cautious import fewest_misses, safest_plan
from newsvar.search.gauge import Gauge
from newsvar.search.optimist import optimist_for
from newsvar.search.outer import prove_by_cuts
from newsvar.search.pricing import Offer, price_rows
from newsvar.search.state import OPTIMAL_GAP, Search


def best_without_risk(problem: Problem, rules: Rules, clock: Clock, *, prove: bool = True) -> Search:
    """The classical newsvendor under the ordering rules. Always finds a plan."""
    search = Search(problem, rules, None, clock)
    orders, worth = search.best_at(0.0)
    search.cap(worth)
    if search.offer(rules.squeeze(orders) if rules.fits(orders) else orders):
        return search

    def offer(orders: Array) -> Offer:
        return Offer(orders, float(search.expected(orders).sum()), rules.rows @ orders)

    def respond(prices: Array) -> Offer:
        return offer(moments.best_orders(search.items, search.demand, rules, prices @ rules.rows))

    priced = price_rows(respond, rules.room, offer(rules.low), 1e-10)
    search.cap(priced.bound)
    search.prices = priced.prices
    mixed = np.clip(priced.weights @ priced.choices, rules.low, rules.high)
    search.offer(rules.low)
    search.offer(rules.squeeze(rules.down(mixed)))
    if rules.lumpy.any() and not search.settled:
        rounding.round_within_rows(search, mixed)
    if prove:
        prove_by_cuts(search, rules.low if search.orders is None else search.orders)
    return search


def start_from(base: Search, gauge: Gauge, clock: Clock) -> Search:
    """A search under the risk limit that knows what the one without it found."""
    search = Search(base.problem, base.rules, gauge, clock)
    search.bound = search.bound_without_limit = base.bound
    search.prices = base.prices
    return search


def find_plan(base: Search, gauge: Gauge, clock: Clock) -> Search:
    """A good plan, quickly. Where the value is concave and orders are divisible, it comes proved."""
    assert base.orders is not None
    search, rules = start_from(base, gauge, clock), base.rules
    if search.offer(base.orders):
        return search
    announce("Searching for a plan")
    if two_products.covers(gauge) and not rules.lumpy.any():
        two_products.find(search, gauge)
    elif out_of_reach(search, gauge):
        search.cap(-math.inf)
    else:
        _descend(search, gauge, base.orders)
        if not gauge.concave(rules) and gauge.sharp and rules.free.sum() <= boxes.FEW_PRODUCTS and search.goes_on:
            _descend(search, gauge, rules.low + 0.3 * (base.orders - rules.low))  # another basin, perhaps
        # What is reachable is reported from these same plans, so asking for it solves.
        for cautious in (safest_plan, fewest_misses) if annealing.covers(gauge, rules) else (safest_plan,):
            lost = search.orders is None and not search.infeasible
            if lost and search.offer(cautious(base, gauge, clock.at_least(1.0))):
                improve(search, gauge, base.orders)
        _explore(search, gauge)
    return search


def improve(search: Search, gauge: Gauge, unconstrained: Array) -> None:
    """Go on from a plan that keeps the limit, but was not sought for its profit."""
    assert search.orders is not None
    _descend(search, gauge, search.orders)
    rounding.approach(search, unconstrained)


def _descend(search: Search, gauge: Gauge, start: Array) -> None:
    rules = search.rules
    if not rules.lumpy.any():
        rounding.settle(search, gauge, rules, start)
    else:
        centre = climb(search, gauge, rules.relaxed(), start, gauge.risk.target).orders
        if not search.infeasible:
            rounding.round_within_limit(search, gauge, centre, 0 if annealing.covers(gauge, rules) else 3)


def _explore(search: Search, gauge: Gauge) -> None:
    """Where the value jumps, tangents miss nearby plans that are better."""
    rules = search.rules
    if search.orders is None or gauge.sharp or not search.goes_on:
        return
    if annealing.covers(gauge, rules):
        search.offer(annealing.anneal(search, gauge, search.orders, "profit"))
        return
    exact_table = gauge.scenarios is not None and gauge.scenarios.source != "sample"
    if rules.free.sum() > 8 or (rules.divisible.any() and not exact_table):
        return
    idle, stride = 0, 0.15
    for _ in range(8):
        if not search.goes_on or idle > int(rules.divisible.any()):
            return
        before = search.profit
        boxes.best_in(search, boxes.neighbourhood(search, search.orders, stride), 0.1)
        idle = 0 if search.profit > before + 1e-6 * abs(before) else idle + 1
        stride = stride / 3 if idle else stride


def prove_plan(search: Search, gauge: Gauge, patience: float) -> None:
    """Close the gap as far as the problem's kind and the time allow. Branching may take ``patience`` seconds."""
    rules = search.rules
    if search.goes_on and two_products.covers(gauge) and not rules.lumpy.any():
        two_products.prove(search, gauge)
    if not search.goes_on:
        return
    announce("Proving the plan")
    if search.may_cut:
        last_tried = rules.down(search.cuts[-1].orders) if search.cuts else rules.low
        prove_by_cuts(search, last_tried if search.orders is None else search.orders)
    elif gauge.scenarios and gauge.scenarios.source == "history" and gauge.risk.measure == "var":
        periods.cap_by_periods(search, gauge.scenarios.demand, gauge.risk)
    if search.goes_on and rules.free.sum() <= boxes.FEW_PRODUCTS:
        narrowed = search.narrowed()
        patience = min(patience, 3.0) if search.gap <= OPTIMAL_GAP else patience
        seconds = _worth_branching(narrowed, optimist_for(gauge, narrowed).seconds, patience)
        if seconds:
            search.cap(boxes.best_in(search, narrowed, seconds))
            if search.orders is not None and rules.divisible.any() and gauge.sharp and search.goes_on:
                rounding.settle(search, gauge, rules.settled_at(search.orders), search.orders)


def _worth_branching(rules: Rules, seconds_a_box: float, patience: float) -> float:
    """How long to branch: as long as it takes if that looks within reach, briefly if it may help, else not."""
    sizes = np.where(rules.step > 0, (rules.high - rules.low) / np.maximum(rules.step, 1e-300) + 1, 3000)
    # Pruning leaves about this power of them.
    seconds = float(np.prod(sizes[rules.free]) ** 0.7) * seconds_a_box
    if seconds <= (3 if rules.divisible.any() else 30) * patience:
        return patience
    return min(patience, 1.0) if rules.divisible.sum() <= 2 else 0.0


def out_of_reach(search: Search, gauge: Gauge) -> bool:
    """Proofs that no plan keeps the limit, for any demand and at little cost."""
    problem, items, rules, risk = search.problem, search.items, search.rules, gauge.risk
    if gauge.approximation:
        return False
    stds = np.maximum(np.abs(items.price - items.salvage), items.shortage_penalty) * np.sqrt(search.demand.variance)
    std = float(np.linalg.norm(stds) if problem._copula is None and problem._history is None else stds.sum())
    # A tail mean is at most the mean, and by Cantelli's inequality a quantile is not far above it.
    above_mean = std * math.sqrt(risk.probability / (1 - risk.probability)) if risk.measure == "var" else 0.0
    if risk.target > search.bound + above_mean + 1e-9 * moments.turnover(items, rules.high):
        return True
    if gauge.scenarios:
        if gauge.scenarios.source == "sample":
            return False
        return not optimist_for(gauge, rules).may_keep(rules.low[None], rules.high[None])[0]
    if problem._copula or gauge.concave(rules):
        return False
    # If leftovers went back at cost, the greatest orders would be best whatever the demand.
    refunded = replace(items, salvage=np.maximum(items.salvage, items.cost), price=np.maximum(items.price, items.cost))
    return not IndependentProfit(problem._with(_catalogue=refunded, risk=risk), rules.high)._keeps(risk, surely=False)
