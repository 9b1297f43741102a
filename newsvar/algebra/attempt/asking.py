"""The questions that are put to a model: the best plan, the best with no limit, and the safest for its cost."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra import models
from newsvar.algebra.attempt.cutting import CuttingAttempt
from newsvar.algebra.attempt.inspector import Values, load_values
from newsvar.algebra.attempt.question import Question
from newsvar.algebra.attempt.steps import Attempt, Known
from newsvar.algebra.changes.change import Change, no_change
from newsvar.algebra.formulations import outcomes
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import ENDLESS
from newsvar.model.profit.risk import seeks_target
from newsvar.optimise.methods import affordable
from newsvar.optimise.methods.goals.registry import objective_of
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.objective import ExpectedProfit
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.safest import safest_plan

_SAFEST_SHARE = 0.1  # of the time
_OWN_SHARE = 0.3
_TIES_SHARE = 0.4
_TIE = 1e-11  # of the objective's size: a plan that is this near is as good
_TIE_KEPT = 1e-6  # and once a solver's tolerance is allowed for
_GAIN = 1e-7  # of the profit
_AT_THE_EDGE = 1e-4  # of a fitted range


def _answer(question: Question, known: Known) -> Outcome:
    with question.posed():
        outcome = (CuttingAttempt if question.method.takes_cuts else Attempt)(question, known).solve()
    if not question.is_aside:
        leave_ms(question)
    if outcome.orders is not None and question.change.reach is not None:
        outcome.notes += _on_fitted_range(question, outcome.orders)
    return outcome


def leave_ms(question: Question) -> None:
    """For the user to read, or to hand to a solver."""
    origin = models.origin_of(question.model)
    rules = question.model_rules
    is_stale = origin.has_swing or not question.swing.is_none
    if is_stale and question.problem is question.job.problem and (rules.high < ENDLESS).all():
        problem = origin.problem.changed(risk=question.problem.risk, goal=question.problem.goal)
        models.keep_derived(question.model, problem, rules, swing=question.swing)


def _needs_no_solver(job: Job, change: Change) -> bool:
    """Whether newsvar's own proof is all that is wanted, if it has one."""
    return job.solver is None and change.is_linear and not change.suffixes


def _on_fitted_range(question: Question, orders: Array) -> list[Notice]:
    reach = question.change.reach
    assert reach is not None and question.change.pushed is not None
    high = question.model_rules.high
    at_edge = question.method.fitted(question.job.problem) & (orders >= (1 - _AT_THE_EDGE) * high)
    names = question.job.problem.catalogue.named(at_edge & question.change.pushed & (high < reach.rules.high))
    return [
        Notice(
            "fitted_range",
            f"order[{name}] is at the end of the range that its curves are fitted to. To allow more, give it a "
            "max_order.",
        )
        for name in names[:3]
    ]


def is_hopeless(profit_bound: float, floor: float | None) -> bool:
    """Whether this bound on expected profit leaves no plan, or none that earns the floor."""
    return profit_bound == -math.inf or (floor is not None and profit_bound < floor - 1e-6 * abs(floor))


def best_plan(job: Job, model: Any, change: Change, own: Search, floor: float | None = None) -> Outcome:
    """Under the active objective and the limit. ``own`` is newsvar's own search under the job's rules."""
    origin = models.origin_of(model)
    constraint = origin.method.constraint(job)
    plans = [*job.under_terms.plans, *([] if own.orders is None else [own.orders])]
    reads_rows = change.is_linear or change.recourse or origin.method.takes_cuts
    if not reads_rows and constraint and job.base.orders is not None and origin.method.is_exact(job.problem):
        # Rows that newsvar cannot read may rule its best plan out, and leave a safer one.
        plans.append(safest_plan(job.base, constraint, job.clock.share(_SAFEST_SHARE)))
    profit_bound = job.under_terms.bound if change.changes_profit else own.bound
    hopeless = is_hopeless(profit_bound, floor)
    bound = -math.inf if hopeless else profit_bound
    if (objective := change.objective) is None:
        question = Question(job, model, change, ExpectedProfit(job.problem), origin.profit, constraint, floor)
        suffices = origin.method.takes_cuts and _needs_no_solver(job, change)
        known = Known(plans, bound, own if change.is_linear and change.rows else None, suffices=suffices)
    else:
        question = Question(job, model, change, objective, objective.goal, constraint, floor)
        known = Known(plans, -math.inf if hopeless else math.inf)
    outcome = _answer(question, known)
    return replace(outcome, profit_bound=profit_bound, notes=[*outcome.notes, *own.failures[:1]])


def solve_built(job: Job, model: Any, own: Search | None = None) -> Outcome:
    """Hand a model that no user has seen to the solvers, with newsvar's own search beside them."""
    own = own or models.origin_of(model).method.own_search(job)
    return best_plan(job, model, no_change(model, job.problem, job.rules), own)


def _with_ties_broken(question: Question, outcome: Outcome) -> Outcome:
    """The most expected profit among the plans that are as good for the objective."""
    plan = outcome.plan
    assert plan is not None
    job = question.job
    objective = objective_of(job)
    value = objective.value(plan)
    block = pyo.Block(concrete=True)
    size = objective.size(value)
    block.as_good = pyo.Constraint(expr=question.goal / size >= value / size - _TIE)
    hurried = replace(job, clock=job.clock.share(_TIES_SHARE).with_grace(), unconstrained=job.base)
    profit = models.origin_of(question.model).profit
    second = replace(question, job=hurried, objective=ExpectedProfit(job.problem), goal=profit, kept=[block.as_good])
    values = [(variable, variable.value) for variable in question.model.component_data_objects(pyo.Var)]
    own = [(variable, variable.value) for variable in question.change.variables]
    richer = _answer(second, Known([plan.orders], values=own)).plan
    gains = (
        richer is not None
        and richer.expected_profit(job.problem) > plan.expected_profit(job.problem) + _GAIN * job.usual_profit
    )
    if richer is not None and gains and objective.value(richer) >= value - _TIE_KEPT * size:
        return outcome.with_plan(richer)
    load_values(values)
    return outcome


def best_for_goal(
    job: Job, model: Any, change: Change, own: Outcome, floor: float, *, keeps_limit: bool = True
) -> Outcome:
    """Under the key `objective`. ``own`` is newsvar's own search for it, under the job's rules."""
    origin = models.origin_of(model)
    constraint = origin.method.constraint(job) if keeps_limit else None
    least = None if floor == -math.inf else floor
    plans = [*job.under_terms.plans, *([] if own.orders is None else [own.orders])]
    if change.objective is not None:
        question = Question(job, model, change, change.objective, change.objective.goal, constraint, least)
        return _answer(question, Known(plans, -math.inf if own.bound == -math.inf else math.inf))
    objective = objective_of(job)
    first = replace(job, clock=job.clock.share(1 - _TIES_SHARE / 2), unconstrained=job.base)
    question = Question(first, model, change, objective, origin.objective.expr, constraint, least)
    known = Known(plans, min(own.bound, objective.ceiling), suffices=_needs_no_solver(job, change), is_interim=True)
    outcome = _answer(question, known)
    is_own = own.orders is not None and outcome.orders is not None and np.allclose(own.orders, outcome.orders, 1e-9, 0)
    has_ties = question.is_exact and not origin.method.takes_cuts
    if outcome.plan is None or (is_own and change.is_linear) or not has_ties:
        return outcome
    return _with_ties_broken(replace(question, job=job), outcome)


def best_without_limit(job: Job, model: Any, change: Change) -> tuple[Outcome, Values]:
    """The most expected profit under the model's other rows; and the values of the user's variables there."""
    base = job.base
    profit = models.origin_of(model).profit
    question = Question(job, model, change, ExpectedProfit(job.problem), profit, None, is_aside=True)
    plans = [*job.under_terms.plans, *([] if base.orders is None else [base.orders])]
    outcome = _answer(question, Known(plans, job.free_bound))
    return outcome, [(variable, variable.value) for variable in change.variables]


def best_by_own_objective(job: Job, model: Any, change: Change) -> Outcome:
    """The best for the user's objective under the model's other rows, with no limit."""
    objective = change.objective
    assert objective is not None
    return _answer(Question(job, model, change, objective, objective.goal, None), Known([], math.inf))


def safest_affordable(job: Job, model: Any, change: Change, values: Values | None = None) -> Outcome:
    """For `give_up`. ``values`` go with the unconstrained plan, which is always affordable."""
    origin = models.origin_of(model)
    risk = job.problem.risk
    assert risk is not None
    floor = affordable.least_profit(job)
    own = Outcome(None)
    if job.base.profit >= floor and not change.changes_profit:
        own = affordable.on_periods(replace(job, quick=False, clock=job.clock.share(_OWN_SHARE).with_grace()))
    plans = [plan for plan in (own.orders, job.free_plan.orders) if plan is not None]
    if change.objective and seeks_target(risk):
        question = Question(job, model, change, change.objective, change.objective.goal, None, floor)
        return replace(_answer(question, Known(plans, values=values)), profit_bound=job.free_bound)
    bad_days = affordable.BadDays.of(job, origin.method)
    goal, rows = (origin.objective.expr, None) if seeks_target(risk) else outcomes.bad_days_beside(model, risk)
    question = Question(job, model, change, bad_days, goal, None, floor, rows)
    outcome = _answer(question, Known(plans, values=values))
    # That bound passes over plans within 0.01% of the floor, and a solver's lies right on it.
    if outcome.plan is not None and not bad_days.refutes(bad_days.value(outcome.plan), own.bound):
        outcome.bound = min(outcome.bound, own.bound)
    return replace(outcome, notes=[*outcome.notes, *own.notes])
