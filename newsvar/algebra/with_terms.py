"""A model with terms of purchase. It is built without them, and their rows are then solved as a user's would be."""

import math
from dataclasses import replace
from typing import Any

from newsvar.algebra import models
from newsvar.algebra.attempt.asking import leave_ms
from newsvar.algebra.attempt.question import Question
from newsvar.algebra.changes.change import Change, classify
from newsvar.algebra.expressions import parts_of
from newsvar.algebra.formulations.terms import add_terms, set_terms, terms_of
from newsvar.algebra.method import Formulation
from newsvar.base.clock import DEFAULT_TIME_LIMIT, Clock
from newsvar.base.errors import InputError
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.risk import seeks_target
from newsvar.optimise.answer import Answer, problem_of, purchase_of
from newsvar.optimise.methods.job import Job, KnownUnderTerms, with_target
from newsvar.optimise.methods.terms.seeking import seek
from newsvar.optimise.notes import notes_on
from newsvar.optimise.objective import ExpectedProfit

_TERMS = "_newsvar_purchase_terms"  # which may only group the products, and so have no rows
_FREE_SHARE = 0.1  # of the time, for newsvar's own plan with no limit
_OWN_SHARE = 0.4  # and for that under the limit


def build_with_terms(problem: Instance, method: Formulation, *, prices_are_own: bool) -> Any:
    """As `models.build_for_user`, for any problem. Every M and bound allows for its terms."""
    plain = problem.changed(terms=None)
    model = models.build_for_user(plain, method, prices_are_own=prices_are_own)
    setattr(model, _TERMS, problem.terms)
    if problem.terms is None or not problem.has_terms:
        return model
    if problem.terms.lots is not None and problem.budget is not None:
        raise InputError(
            "Where stock carries over, a Pyomo model cannot hold a budget beside an order_cost or a minimum."
        )
    add_terms(model, problem)
    if terms_of(model) is not None:
        set_terms(model, models.orders_in(model))
        job = with_target(Job(plain, Clock(DEFAULT_TIME_LIMIT)))
        limit = None if plain.risk is None or seeks_target(plain.risk) else method.constraint(job)
        leave_ms(Question(job, model, classify(model), ExpectedProfit(plain), models.origin_of(model).profit, limit))
        models.start_at(model, models.orders_in(model))
    return model


def _own_job(job: Job, model: Any, change: Change) -> Job | None:
    """None where a user's change of the profit leaves newsvar's own search nothing to say."""
    parts = terms_of(model)
    if parts is None or change.recourse is not None or parts_of(parts.users_cost.expr) != (0, [], None):
        return None
    problem = job.problem.changed(terms=parts.terms, goal=None)
    return None if conflicts(problem) else Job(problem, job.clock.share(_FREE_SHARE).with_grace())


def with_own_free_plan(job: Job, model: Any, change: Change) -> Job:
    """With newsvar's own plan and bound under the terms. A user's rows may rule out the plan, but not the bound."""
    if (own := _own_job(job, model, change)) is None:
        return job
    base = replace(own, problem=own.problem.changed(risk=None)).base
    assert base.orders is not None
    return replace(job, under_terms=KnownUnderTerms((base.orders,), base.bound, base.bound))


def with_own_plan(job: Job, model: Any, change: Change) -> Job:
    """The same under the job's limit."""
    own = _own_job(job, model, change)
    if own is None or own.problem.risk is None or seeks_target(own.problem.risk):
        return job
    search = seek(replace(own, clock=job.clock.share(_OWN_SHARE).with_grace()))
    bound = math.inf if models.origin_of(model).method.approximate else search.bound
    known = job.under_terms
    return replace(
        job, under_terms=KnownUnderTerms((*search.plans[-1:], *known.plans), known.free_bound, min(bound, known.bound))
    )


def on_its_terms(model: Any, answer: Answer) -> Answer:
    """The answer with the terms in its problem, where the model had their cost in its extra cost."""
    if (terms := getattr(model, _TERMS, None)) is None:
        return answer
    plain = problem_of(answer)
    problem = plain.changed(terms=terms)
    plan = None if answer.orders is None else purchase_of(answer)
    extra_cost = 0.0 if plan is None else plan.extra_cost - problem.terms_cost(plan.orders)
    stale = [note for note in notes_on(plain, plan) if note in answer.notices]
    notices = (*(note for note in answer.notices if note not in stale), *notes_on(problem, plan))
    answer = replace(answer, _problem=problem, _extra_cost=extra_cost, notices=notices)
    return answer if plan is None else replace(answer, spend=purchase_of(answer).spend(problem))
