"""The best plan under terms for a limit or an objective: a sweep, a search in its best regimes, and then a proof."""

import math
from dataclasses import replace

import numpy as np

from newsvar.base.clock import Clock, announce
from newsvar.base.numerics import Array
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.conflicts import violations
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit.risk import Risk
from newsvar.optimise.methods import sampled
from newsvar.optimise.methods.goals.ascent import ascend
from newsvar.optimise.methods.goals.registry import objective_of
from newsvar.optimise.methods.job import Job
from newsvar.optimise.objective import ExpectedProfit
from newsvar.optimise.proof.terms import closing, master
from newsvar.optimise.proof.terms.state import TermsSearch
from newsvar.optimise.search.cheap_safety import cheap_safety
from newsvar.optimise.search.pipeline import find_plan, hurried_plan
from newsvar.optimise.search.terms.regime import key_of, regime_of
from newsvar.optimise.search.terms.sweep import sweep

_REGIMES = 4  # that are searched before the proof
_QUICK_REGIMES = 2
_REGIME_SHARE = 0.15  # of the time that is left
_SAMPLED_SHARE = 0.5
_DRAWS = (2000, 20_000)
_DRAWN_NUMBERS = 1_000_000
_USUAL_LEVEL = 0.1  # of the bad outcomes, for the chance of a target


class _Regimes:
    """Each is searched once."""

    def __init__(self, search: TermsSearch, *, quick: bool) -> None:
        self._search = search
        self._quick = quick
        self._seen: set[bytes] = set()

    def _best_in(self, job: Job, start: Array | None, floor: float) -> Array | None:
        """``start`` keeps the limit and earns the floor."""
        problem = job.problem
        goal = problem.goal
        periods = problem.demand.periods
        if goal is not None and start is not None:
            if goal.name == "cvar" and periods is not None and job.constraint is None and floor > -math.inf:
                return cheap_safety(job.base, periods, goal.level, floor, job.clock).plans[-1]
            return ascend(job, start, floor).orders
        if job.constraint is None:
            return job.base.orders
        if problem.demand.sampled:
            return sampled.solve(job).orders
        if periods is not None and self._quick:
            return hurried_plan(job.base, job.constraint, job.clock, 0.0).orders
        return find_plan(job.base, job.constraint, job.clock).orders

    def is_new(self, orders: Array) -> bool:
        search = self._search
        return key_of(search, orders) not in self._seen and not violations(search.problem, Purchase(orders))

    def polish(self, orders: Array) -> Array | None:
        """Offer the best plan of these orders' regime, and return it. None if there is none, or it was searched."""
        search = self._search
        if not self.is_new(orders):
            return None
        self._seen.add(key_of(search, orders))
        clock = search.clock.share(_SAMPLED_SHARE if search.problem.demand.sampled else _REGIME_SHARE).with_grace()
        base, fixed = regime_of(search, orders, clock)
        floor = search.floor + fixed
        has_goal = search.problem.goal is not None
        if base.orders is None or base.profit < floor or (not has_goal and base.profit - fixed <= search.value):
            return None
        job = Job(base.problem, clock, quick=True, unconstrained=base)
        start = orders if has_goal and search.offer(orders) else None
        found = self._best_in(job, start, floor)
        if has_goal and start is None and found is not None and search.offer(found):
            found = self._best_in(job, found, floor)
        if found is not None:
            search.offer(found)
        return found


def _bad_outcomes(search: TermsSearch) -> Risk:
    goal = search.problem.goal
    if goal is None:
        assert search.limit is not None
        return search.limit.risk
    return (
        Risk(0.0, _USUAL_LEVEL)
        if goal.name == "chance"
        else Risk(0.0, goal.level, "var" if goal.name == "var" else "cvar")
    )


def _swept(search: TermsSearch, start: Array) -> list[Array]:
    """The plans of a sweep, which are all offered; those with the most promising regimes first."""
    limit = search.limit
    if search.problem.goal is None:
        steps = sweep(search, start, _bad_outcomes(search), search.offer)
    else:
        steps = sweep(search, start, _bad_outcomes(search), lambda orders: not search.affords(orders))
    plans = list({orders.tobytes(): orders for _, orders in steps}.values())
    for orders in plans:
        search.offer(orders)
    if search.orders is None:
        return plans if limit is None else sorted(plans, key=limit.value, reverse=True)
    # A plan that just misses the limit or the floor may have a better regime than the best that keeps them.
    best = search.profit(search.orders)
    return [search.orders, *sorted(plans, key=lambda orders: abs(search.profit(orders) - best))]


def _search_for(job: Job, floor: float, clock: Clock) -> TermsSearch:
    objective = ExpectedProfit(job.problem) if job.problem.goal is None else objective_of(job)
    return TermsSearch(job.problem, job.rules, objective, clock, floor=floor, tolerance=job.gap)


def _candidates(job: Job, search: TermsSearch) -> list[Array]:
    """Where a check is a long simulation, the sweep runs on a small sample."""
    start = job.free_plan.orders
    problem = job.problem
    if not problem.demand.sampled:
        return _swept(search, start)
    values = sampled.sample(problem, int(np.clip(_DRAWN_NUMBERS // len(start), *_DRAWS)))
    on_sample = problem.changed(demand=Scenarios(values, marginals=problem.marginals))
    return _swept(
        _search_for(replace(job, problem=on_sample, unconstrained=job.base), search.floor, search.clock), start
    )


def seek(job: Job, floor: float = -math.inf, known: Array | None = None) -> TermsSearch:
    """For the job's goal, or else for expected profit under its limit. A plan must earn the ``floor``."""
    search = _search_for(job, floor, job.clock)
    goal = job.problem.goal
    search.cap(job.free_bound if goal is None else objective_of(job).ceiling)
    for orders in (job.free_plan.orders, *([] if known is None else [known])):
        search.offer(orders)
    if goal is None and search.orders is job.free_plan.orders:
        return search
    announce("Searching for a plan")
    plans = _candidates(job, search)
    regimes = _Regimes(search, quick=job.quick)
    left = _QUICK_REGIMES if job.quick or job.problem.demand.sampled else _REGIMES
    for orders in [*plans, *search.plans[-1:]]:
        if left and (search.goes_on or not search.plans) and regimes.is_new(orders):
            regimes.polish(orders)
            left -= 1
    if job.quick:
        return search
    if search.goes_on and master.covers(search):
        closing.by_cuts(search, [job.free_plan.orders, *plans[:_REGIMES]], regimes.polish)
    if search.goes_on:
        closing.by_enumeration(search)
    return search
