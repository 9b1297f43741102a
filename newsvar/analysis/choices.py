"""A plan, and beside it the checked plans of other limits, for a person to choose from."""

from dataclasses import replace
from typing import NamedTuple

from newsvar.analysis.frontier import span
from newsvar.base.clock import Clock, counted
from newsvar.base.numerics import Array
from newsvar.methods import scenario
from newsvar.methods.choice import choose_method
from newsvar.methods.job import Job, Outcome, SolversFile
from newsvar.planning.api import solve_only, start_clock
from newsvar.planning.prepare import prepared, with_demand
from newsvar.planning.result import Result, plan_of
from newsvar.planning.verdict import verdict
from newsvar.problem.conflicts import conflicts
from newsvar.problem.instance import Instance
from newsvar.problem.public import Problem, instance_of
from newsvar.search.pipeline import hurried_plan

_POINTS = 9
_SHARE_A_POINT, _OTHERS_SHARE = 1 / 30, 0.4  # of the time limit: for each other plan, and for all tighter ones
_LEAST_SECONDS = 0.04  # with less for each, there are no other plans
_ROUND_LIMITS = (0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 0.9)
_PROOF_SECONDS = 0.1  # for the boxes of each plan of a forecast


class Choices(NamedTuple):
    """``plans`` rise in their limit and in profit. ``result`` is among them if it has a plan."""

    result: Result
    plans: list[Result]


def _at(problem: Instance, limit: float, method: str, seconds: float, known: list[Array]) -> Result:
    assert problem.risk
    problem = problem.changed(risk=replace(problem.risk, probability=limit))
    if problem.day is None:
        return solve_only(problem, method, None, seconds, None, known=known)
    job = Job(problem, Clock(seconds), quick=True)  # a page can hold a hundred forecasts
    assert job.constraint
    outcome = Outcome.of(hurried_plan(job.base, job.constraint, job.clock, _PROOF_SECONDS))
    return verdict(replace(job, clock=Clock(0)), scenario.METHOD, outcome, job.clock, explain=False, known=known).result


def _is_unconstrained(plan: Result) -> bool:
    return plan.unconstrained is not None and plan.orders == plan.unconstrained.orders


def with_choices(
    problem: Problem,
    method: str,
    solver: str | None,
    time_limit: float | None,
    solvers_file: SolversFile,
    gap: float | None,
) -> Choices:
    clock, instance = start_clock(time_limit), with_demand(instance_of(problem))
    ready, way, seconds = prepared(instance), "normal" if method == "normal" else "auto", clock.limit * _SHARE_A_POINT
    choose_method(instance, method, solver)
    if ready.risk is None or conflicts(ready):
        result = solve_only(instance, method, solver, time_limit, solvers_file, explain=True, gap=gap)
        return Choices(result, [result] * (result.orders is not None))
    own = ready.risk.probability
    others = clock.share(_OTHERS_SHARE)
    if ready.day is not None:
        limits = list(_ROUND_LIMITS)
    elif seconds < _LEAST_SECONDS:
        limits = []
    else:
        brief = ready.changed(demand=ready.demand.for_time_limit(seconds))
        limits = span(Job(brief, Clock(2 * seconds)), choose_method(ready, way, None), _POINTS)
    plans: list[Result] = []
    for limit in counted("Other limits", sorted({*limits, own})):
        known = [plan_of(plan) for plan in plans[-1:]]  # what keeps a tighter limit keeps every looser one
        if limit == own:
            later = seconds * sum(other > own for other in limits) * (ready.day is None)
            found = result = solve_only(
                instance,
                method,
                solver,
                max(clock.remaining - later, seconds),
                solvers_file,
                explain=True,
                known=known,
                gap=gap,
            )
        elif (others if limit < own else clock).expired or (plans and _is_unconstrained(plans[-1])):
            continue
        else:
            found = _at(ready, limit, way, seconds, known)
        if found.orders is not None and (limit == own or not plans or found.orders != plans[-1].orders):
            plans = [plan for plan in plans if plan.orders != found.orders] + [found]
    return Choices(result, plans)
