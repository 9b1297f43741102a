"""The three questions that are put to a model: the best plan, the best with no limit, and the safest for its cost."""

import math
from dataclasses import replace
from typing import Any

from newsvar.algebra import models
from newsvar.algebra.attempt.inspector import Values
from newsvar.algebra.attempt.question import Question
from newsvar.algebra.attempt.steps import Attempt, Known
from newsvar.algebra.changes.change import Change, no_change
from newsvar.base.numerics import Array
from newsvar.model.profit.risk import seeks_target
from newsvar.optimise.methods import affordable
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.objective import ExpectedProfit
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.safest import safest_plan

_SAFEST_SHARE = 0.1  # of the time
_OWN_SHARE = 0.3
_AT_THE_EDGE = 1e-4  # of a fitted range


def _answer(question: Question, known: Known) -> Outcome:
    with question.posed():
        outcome = Attempt(question, known).solve()
    if outcome.orders is not None and question.change.reach is not None:
        outcome.notes += _on_fitted_range(question, outcome.orders)
    return outcome


def _on_fitted_range(question: Question, orders: Array) -> list[str]:
    reach = question.change.reach
    assert reach is not None and question.change.pushed is not None
    high = question.model_rules.high
    at_edge = question.method.fitted(question.job.problem) & (orders >= (1 - _AT_THE_EDGE) * high)
    names = question.job.problem.catalogue.named(at_edge & question.change.pushed & (high < reach.rules.high))
    return [
        f"order[{name}] is at the end of the range that its curves are fitted to. To allow more, give it a max_order."
        for name in names[:3]
    ]


def best_plan(job: Job, model: Any, change: Change, own: Search, floor: float | None = None) -> Outcome:
    """Under the active objective and the limit. ``own`` is newsvar's own search under the job's rules."""
    origin = models.origin_of(model)
    constraint = origin.method.constraint(job)
    plans = [] if own.orders is None else [own.orders]
    if not change.is_linear and constraint and job.base.orders is not None and origin.method.is_exact(job.problem):
        # Rows that newsvar cannot read may rule its best plan out, and leave a safer one.
        plans.append(safest_plan(job.base, constraint, job.clock.share(_SAFEST_SHARE)))
    hopeless = own.infeasible or (floor is not None and own.bound < floor - 1e-6 * abs(floor))
    bound = -math.inf if hopeless else own.bound
    if (objective := change.objective) is None:
        question = Question(job, model, change, ExpectedProfit(job.problem), origin.profit, constraint, floor)
        known = Known(plans, bound, own if change.is_linear and change.rows else None)
    else:
        question = Question(job, model, change, objective, objective.goal, constraint, floor)
        known = Known(plans, -math.inf if hopeless else math.inf)
    outcome = _answer(question, known)
    return replace(outcome, profit_bound=own.bound, notes=[*outcome.notes, *own.failures[:1]])


def solve_built(job: Job, model: Any, own: Search | None = None) -> Outcome:
    """Hand a model that no user has seen to the solvers, with newsvar's own search beside them."""
    own = own or models.origin_of(model).method.own_search(job)
    return best_plan(job, model, no_change(model, job.problem, job.rules), own)


def best_without_limit(job: Job, model: Any, change: Change) -> tuple[Outcome, Values]:
    """The most expected profit under the model's other rows; and the values of the user's variables there."""
    base = job.base
    profit = models.origin_of(model).profit
    question = Question(job, model, change, ExpectedProfit(job.problem), profit, None, is_aside=True)
    outcome = _answer(question, Known([] if base.orders is None else [base.orders], base.bound))
    return outcome, [(variable, variable.value) for variable in change.variables]


def safest_affordable(job: Job, model: Any, change: Change, values: Values | None = None) -> Outcome:
    """For `give_up`. ``values`` go with the unconstrained plan, which is always affordable."""
    from newsvar.algebra.formulations import scenario

    origin = models.origin_of(model)
    risk = job.problem.risk
    scenarios = job.problem.demand.outcomes
    assert risk is not None and scenarios is not None
    floor = affordable.least_profit(job)
    own = Outcome(None)
    if job.base.profit >= floor:
        own = affordable.on_periods(replace(job, quick=False, clock=job.clock.share(_OWN_SHARE).with_grace()))
    plans = [plan for plan in (own.orders, job.free_plan.orders) if plan is not None]
    if change.objective and seeks_target(risk):
        question = Question(job, model, change, change.objective, change.objective.goal, None, floor)
        return replace(_answer(question, Known(plans, values=values)), profit_bound=job.base.bound)
    bad_days = affordable.BadDays.of(job, origin.method)
    goal, rows = (
        (origin.objective.expr, None) if seeks_target(risk) else scenario.bad_days_beside(model, scenarios, risk)
    )
    question = Question(job, model, change, bad_days, goal, None, floor, rows)
    outcome = _answer(question, Known(plans, values=values))
    # That bound passes over plans within 0.01% of the floor, and a solver's lies right on it.
    if outcome.plan is not None and not bad_days.refutes(bad_days.value(outcome.plan), own.bound):
        outcome.bound = min(outcome.bound, own.bound)
    return replace(outcome, notes=[*outcome.notes, *own.notes])
