"""Which proof runs when. Some need a search beside them, for the points at which to cut."""

import math
from dataclasses import replace

import numpy as np

from newsvar.base.clock import Clock, announce
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.optimise.proof import boxes, larger_demand, pair_cover, stages
from newsvar.optimise.proof.box_bounds import box_bound_for
from newsvar.optimise.proof.outer import prove_by_cuts
from newsvar.optimise.proof.period_bound import cap_by_periods
from newsvar.optimise.proof.state import OPTIMAL_GAP, Search
from newsvar.optimise.search import rounding
from newsvar.optimise.search.bundle import climb

BOUND_SHARE = 0.4  # of the time that is left, for a bound that only gets tighter
MOST_FOR_MILP = 20  # free products of a history, up to which the MILP closes a gap sooner than conflicts do
_NEXT_AIM = 0.35  # of the gap
_PROGRESS = 0.85  # the way to an aim must shrink to this share for another round
_LARGER_DEMAND_SECONDS = 4.0
_STAGES_SECONDS = 6.0
_WORTH_STAGES = 1e-3  # a smaller gap is within that bound's own slack
_STEPS_IF_DIVISIBLE = 3000  # about how finely boxes must cut a divisible order to prove it
_PRUNING = 0.7  # pruning leaves about this power of all plans


def prove_plan(search: Search, constraint: RiskConstraint, patience: float) -> None:
    """Close the gap as far as the problem's kind and the time allow. Branching may take ``patience`` seconds."""
    rules = search.rules
    if search.goes_on and pair_cover.covers(constraint) and not rules.lumpy.any():
        pair_cover.prove(search, constraint)
    if not search.goes_on:
        return
    announce("Proving the plan")
    if search.may_cut:
        last_tried = rules.down(search.cuts[-1].orders) if search.cuts else rules.low
        prove_by_cuts(search, last_tried if search.orders is None else search.orders, rounding.settle)
        _refine(search, constraint)
    elif constraint.counts_periods:
        many = bool(rules.free.sum() > MOST_FOR_MILP)
        cap_by_periods(search, constraint, search.clock.share(BOUND_SHARE), thorough=many)
    elif constraint.risk.measure == "var":
        cap_by_larger_demand(search, constraint)
    if search.goes_on and rules.free.sum() <= boxes.FEW_PRODUCTS:
        narrowed = search.narrowed()
        patience = min(patience, 3.0) if search.gap <= OPTIMAL_GAP else patience
        seconds = _worth_branching(narrowed, box_bound_for(constraint, narrowed).seconds, patience)
        if (
            constraint.counts_periods and narrowed.free.sum() <= 3
        ):  # few periods decide, so boxes close long before that
            seconds = patience
        if seconds:
            search.cap(boxes.best_in(search, narrowed, seconds))
            if search.orders is not None and rules.divisible.any() and constraint.sharp and search.goes_on:
                rounding.settle(search, constraint, rules.settled_at(search.orders), search.orders)
    if search.orders is not None and search.goes_on and search.gap > _WORTH_STAGES and stages.covers(constraint, rules):
        clock = Clock(min(search.clock.remaining, _STAGES_SECONDS))
        search.cap(stages.bound_by_stages(search, constraint, search.narrowed(), clock))


def cap_by_larger_demand(search: Search, constraint: RiskConstraint) -> None:
    """The relaxation is tighter on narrower orders, and plans that earn over some aim lie in narrow ones."""
    if search.orders is None or larger_demand.relaxed(constraint, search.rules) is None:
        return
    clock = Clock(min(BOUND_SHARE * search.clock.remaining, _LARGER_DEMAND_SECONDS))
    while search.goes_on and not search.failures:
        aim = search.profit + _NEXT_AIM * (search.bound - search.profit)
        rules = search.narrowed(aim)
        bound = math.inf
        while bound > aim:
            if (eased := larger_demand.relaxed(constraint, rules)) is None or clock.expired:
                break
            inner = Search(search.problem, rules, eased, clock)
            inner.orders = search.orders
            inner.profit = search.profit
            inner.prices = search.prices
            climb(inner, eased, rules.relaxed(), search.orders, constraint.risk.target)
            search.failures += inner.failures
            if not inner.bound - aim < _PROGRESS * (bound - aim):
                break
            rules = inner.narrowed(aim)
            bound = inner.bound
        search.cap(max(bound, aim))
        if bound > aim:
            return


def _refine(search: Search, constraint: RiskConstraint) -> None:
    """Near the highest reachable target, a small error in the limited value is worth a large one in profit."""
    if search.orders is None or search.gap <= OPTIMAL_GAP or not search.goes_on or not search.may_cut:
        return
    profit = constraint.distribution(search.orders)
    if profit.refined() is not profit:
        search.constraint = refined = replace(constraint, refined=True)
        rounding.settle(search, refined, search.rules.settled_at(search.orders), search.orders)
        prove_by_cuts(search, search.orders, rounding.settle)
        search.constraint = constraint


def _worth_branching(rules: Rules, seconds_a_box: float, patience: float) -> float:
    """How long to branch: as long as it takes if that looks within reach, briefly if it may help, else not."""
    sizes = np.where(rules.step > 0, (rules.high - rules.low) / np.maximum(rules.step, 1e-300) + 1, _STEPS_IF_DIVISIBLE)
    seconds = float(np.prod(sizes[rules.free]) ** _PRUNING) * seconds_a_box
    if seconds <= (3 if rules.divisible.any() else 30) * patience:
        return patience
    return min(patience, 1.0) if rules.divisible.sum() <= 2 else 0.0
