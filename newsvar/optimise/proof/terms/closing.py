"""Closing the gap under terms: by the MILP and its cuts, or by trying every plan in turn."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from newsvar.base.clock import announce
from newsvar.base.numerics import Array, last_at_most_zero
from newsvar.model.profit import moments
from newsvar.optimise.proof.terms.master import Master
from newsvar.optimise.proof.terms.state import TermsSearch

Polish = Callable[[Array], Array | None]  # offers the best plan with the same tiers and suppliers, and returns it
_MARGINS = (1e-10, 1e-8, 1e-6, 1e-6, 1e-5, 1e-5, 1e-4, 1e-4)  # of `money`: cuts close in on the limit from outside
_LONGEST_ROUND = 10.0  # seconds
_AIM = 0.2  # of the gap: a round proves no more than that, as its cuts are what it is for
_CUTS_A_ROUND = 4
_TIE_ROUNDS = 6
_MOST_PLANS = 400_000


def _settle(search: TermsSearch, master: Master, values: Array) -> None:
    """A solution lies on the limit, or just outside it. Its divisible orders are moved inside."""
    for margin in _MARGINS if search.rules.divisible.any() else ():
        with master.settled_at(values, margin):
            plans = master.solve(search.clock.remaining, search.wanted_gap / 4).plans
        if not plans or search.offer(plans[-1]) or search.clock.expired:
            return
        master.cut_at(plans[-1])


def _to_beat(search: TermsSearch) -> float:
    """The highest value that leaves the best plan within half of the gap that is wanted."""
    if not search.plans:
        return -math.inf
    room = 1 + abs(search.value)

    def excess(more: float) -> float:
        return search.objective.gap(search.value, search.value + more) - search.wanted_gap / 2

    return search.value + last_at_most_zero(excess, 0, room, 1e-3 * search.wanted_gap * room)


def _break_ties(search: TermsSearch, master: Master) -> None:
    master.break_ties(search.value)
    for _ in range(_TIE_ROUNDS):
        plans = [] if search.clock.expired else master.solve(search.clock.remaining / 2, search.wanted_gap).plans
        if not plans:
            return
        search.offer(plans[-1])
        if not master.cut_at(plans[-1]):
            return


def by_cuts(search: TermsSearch, near: Sequence[Array], polish: Polish) -> None:
    """Solve the MILP, cut its answers off, and again. ``near`` are the plans to cut at first."""
    announce("Proving the plan")
    master = Master(search)
    for orders in [*near, *search.plans[-1:]]:
        master.cut_at(orders)
    gap = search.wanted_gap / 4
    while search.goes_on:
        gap = max(_AIM * min(search.gap, 0.01), search.wanted_gap / 4) if master.has_cuts and gap else gap
        solved = master.solve(
            min(search.clock.remaining, _LONGEST_ROUND), gap or search.wanted_gap / 4, _to_beat(search)
        )
        kept = [search.offer(orders) for orders in solved.plans[-_CUTS_A_ROUND:]]
        search.cap(solved.bound)
        if solved.values is None or not search.goes_on:
            break
        is_new = [master.cut_at(orders) for orders in solved.plans[-_CUTS_A_ROUND:]]
        if not kept[-1]:
            if master.has_cuts and (polished := polish(solved.plans[-1])) is not None:
                is_new.append(master.cut_at(polished))
            else:
                _settle(search, master, solved.values)
        if not any(is_new):
            if not gap or not master.has_cuts:
                break
            gap = 0.0  # the rounds may have been too rough to find another plan
    if search.problem.goal is not None and search.plans and search.gap <= search.wanted_gap:
        _break_ties(search, master)


def _all_plans(search: TermsSearch) -> Array | None:
    """Those that keep the ordering rules and the terms, a row each; None if they are too many."""
    rules = search.rules
    problem = search.problem
    counts = np.where(rules.free, (rules.high - rules.low) / np.where(rules.step > 0, rules.step, 1), 0).round() + 1
    if rules.divisible.any() or np.log(counts).sum() > math.log(_MOST_PLANS) or len(counts) > 20:
        return None
    packs = np.indices(counts.astype(int).tolist()).reshape(len(counts), -1).T
    plans = np.unique(rules.nearest(rules.low + rules.step * packs), axis=0)
    cost = problem.catalogue.cost
    plans = plans[rules.fits(plans) & search.terms.allow(cost, plans)]
    return (
        plans if problem.budget is None else plans[search.terms.bill(cost, plans).total <= problem.budget * (1 + 1e-9)]
    )


def _may_keep(search: TermsSearch, plans: Array, profits: Array, extra: Array) -> Array:
    """False only for plans that surely miss: by their greatest profit, or by Cantelli's inequality."""
    if search.limit is None:
        return np.ones(len(plans), dtype=bool)
    risk = search.limit.risk
    items = search.problem.catalogue
    demand = search.problem.marginals
    stds = np.sqrt(moments.variance(items, demand, plans))
    std = np.linalg.norm(stds, axis=1) if search.problem.demand.independent else stds.sum(axis=1)
    most = profits + (std * math.sqrt(risk.probability / (1 - risk.probability)) if risk.measure == "var" else 0)
    if (items.price >= items.salvage).all():
        most = np.minimum(most, moments.realised(items, plans, plans + items.on_hand).sum(axis=1) - extra)
    return most >= risk.target - 1e-6 * moments.turnover(items, search.rules.high)


def by_enumeration(search: TermsSearch) -> None:
    """From the most profitable plan down. It holds for any demand, and takes only few products in packs."""
    plans = _all_plans(search)
    if plans is None or search.problem.demand.sampled:
        return
    items = search.problem.catalogue
    extra = search.terms.extra_cost(items.cost, plans)
    profits = moments.expected(items, search.problem.marginals, plans).sum(axis=1) - extra
    places = np.flatnonzero(
        _may_keep(search, plans, profits, extra) & (profits >= search.floor - 1e-9 * abs(search.floor))
    )
    is_for_profit = search.problem.goal is None
    for place in places[np.argsort(-profits[places], kind="stable")].tolist():
        if is_for_profit:
            search.cap(max(float(profits[place]), search.value))
        if not search.goes_on:
            return
        search.offer(plans[place])
    search.cap(search.value)
