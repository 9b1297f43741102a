"""A plan, and beside it the checked plans of other limits, for a person to choose from."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from newsvar.algebra.methods.choice import choose_method
from newsvar.api.frontier import SECONDS_A_POINT, span
from newsvar.api.planning import solve_only
from newsvar.api.problem import Problem, shop_of
from newsvar.base.clock import DEFAULT_TIME_LIMIT, Clock, counted, start_clock
from newsvar.base.numerics import Array
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.limits import LEAST_LIMIT
from newsvar.optimise import give_up
from newsvar.optimise.answer import least_risky_of, plan_of
from newsvar.optimise.methods.job import Job, Outcome, SolversFile
from newsvar.optimise.search.pipeline import hurried_plan
from newsvar.optimise.verdict import verdict
from newsvar.shop.replay import own_method
from newsvar.shop.result import Result, result_of
from newsvar.shop.shop import Shop, prepared, with_demand

_POINTS = 9
_SHARE_A_POINT = 1 / 30  # of the time limit, for each other plan
_OTHERS_SHARE = 0.4  # of the time limit, for all tighter plans
_LEAST_SECONDS = 0.04  # with less for each, there are no other plans
_ROUND_LIMITS = (0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 0.9)
_ROUND_COSTS = (0.1, 0.05, 0.03, 0.02, 0.01, 0.005, 0.0025, 0.0)
_PROOF_SECONDS = 0.1  # for the boxes of each plan of a forecast


class Choices(NamedTuple):
    """``plans`` run from the safest to the most profitable. ``result`` is among them if it has a plan."""

    result: Result
    plans: list[Result]


def _at(shop: Shop, limit: float, method: str, seconds: float, known: list[Array]) -> Result:
    assert shop.problem.risk
    shop = shop.with_risk(replace(shop.problem.risk, probability=limit))
    if shop.day is None:
        return solve_only(shop, method, None, seconds, None, known=known)
    job = Job(shop.problem, Clock(seconds), quick=True)  # a page can hold a hundred forecasts
    assert job.constraint
    own = own_method(shop.problem)
    if shop.problem.has_terms:
        outcome = own.solve(job)
    else:
        outcome = Outcome.of(hurried_plan(job.base, job.constraint, job.clock, _PROOF_SECONDS))
    found = verdict(
        replace(job, clock=Clock(0), unconstrained=job.base), own, outcome, job.clock, explain=False, known=known
    )
    return result_of(shop, found)


def _is_unconstrained(plan: Result) -> bool:
    return plan.unconstrained is not None and plan.orders == plan.unconstrained.orders


def _other_limits(shop: Shop, method: str, seconds: float) -> list[float]:
    """``seconds`` is the time for each plan."""
    if shop.day is not None:
        return list(_ROUND_LIMITS)
    if seconds < _LEAST_SECONDS:
        return []
    problem = shop.problem
    brief = problem.changed(demand=problem.demand.for_time_limit(seconds))
    return span(Job(brief, Clock(2 * seconds)), choose_method(problem, method, None), _POINTS)


def _from_the_safest(shop: Shop, result: Result, plans: list[Result]) -> list[Result]:
    """Where the limit has no plan, the first is the one that the result calls the least risky."""
    orders = least_risky_of(result)
    risk = shop.problem.risk
    if orders is None or risk is None or result.reachable is None or result.reachable.lowest_probability >= 1:
        return plans
    lowest = max(result.reachable.lowest_probability, LEAST_LIMIT)
    safest = _at(shop, lowest, "auto", SECONDS_A_POINT, [orders])
    if safest.orders is None:
        return plans
    profit = safest.expected_profit or 0.0
    looser = [plan for plan in plans if plan.risk and plan.risk.limit > lowest and (plan.expected_profit or 0) > profit]
    return [safest, *looser]


def _along_give_up(shop: Shop, result: Result, seconds: float) -> Choices:
    """Each other plan is the safest for its cost, and has the ``seconds`` only if demand has laws."""
    risk = shop.problem.risk
    assert risk is not None and risk.give_up is not None
    method = choose_method(shop.problem, "auto", None)
    found = [result]
    base = None
    if shop.problem.has_terms:  # the same unconstrained plan as the result's, of which a quick search may fall short
        base = Job(shop.problem, Clock(DEFAULT_TIME_LIMIT)).base
    for cost in counted("Other plans", [cost for cost in _ROUND_COSTS if cost != risk.give_up]):
        problem = shop.problem.changed(
            risk=replace(risk, give_up=cost), demand=shop.problem.demand.for_time_limit(seconds)
        )
        clock = Clock(seconds if problem.demand.periods is None else DEFAULT_TIME_LIMIT)
        job = Job(problem, clock, quick=True, unconstrained=base)
        base = job.base
        plan = result_of(shop, give_up.conclude(job, method, method.safest_affordable(job)))
        if all(plan.orders != other.orders for other in found):
            found.append(plan)
    return Choices(result, sorted(found, key=lambda plan: plan.expected_profit or 0.0))


def with_choices(
    problem: Problem,
    method: str,
    solver: str | None,
    time_limit: float | None,
    solvers_file: SolversFile,
    gap: float | None,
    *,
    impatient: bool = False,
    tracked: bool = True,
) -> Choices:
    """What `solve` gives, and the plans of other limits, all within the one time limit."""
    clock = start_clock(time_limit)
    shop = with_demand(shop_of(problem))
    ready = prepared(shop)
    choose_method(shop.problem, method, solver)
    solve_own = partial(
        solve_only,
        shop,
        method,
        solver,
        solvers_file=solvers_file,
        explain=True,
        gap=gap,
        impatient=impatient,
        tracked=tracked,
    )
    if ready.problem.risk is None or ready.problem.goal is not None or conflicts(ready.problem):
        result = solve_own(time_limit)
        return Choices(result, [] if result.orders is None else [result])
    if ready.problem.risk.give_up is not None:
        return _along_give_up(ready, solve_own(time_limit), clock.limit * _SHARE_A_POINT)
    own = ready.problem.risk.probability
    way = "normal" if method == "normal" else "auto"
    seconds = clock.limit * _SHARE_A_POINT
    tighter_clock = clock.share(_OTHERS_SHARE)
    limits = _other_limits(ready, way, seconds)
    plans: list[Result] = []
    for limit in counted("Other limits", sorted({*limits, own})):
        known = [plan_of(plan) for plan in plans[-1:]]  # what keeps a tighter limit keeps every looser one
        if limit == own:
            for_looser = seconds * sum(other > own for other in limits) if ready.day is None else 0.0
            found = result = solve_own(max(clock.remaining - for_looser, seconds), known=known)
        elif (tighter_clock if limit < own else clock).expired or (plans and _is_unconstrained(plans[-1])):
            continue
        else:
            found = _at(ready, limit, way, seconds, known)
        if found.orders is not None and (limit == own or not plans or found.orders != plans[-1].orders):
            plans = [plan for plan in plans if plan.orders != found.orders] + [found]
    return Choices(result, _from_the_safest(ready, result, plans))
