"""A copy of a user's model that holds, by itself, what `solve_model` would hand to a solver."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from newsvar.algebra import models
from newsvar.algebra.attempt.question import Question
from newsvar.algebra.changes.change import classify
from newsvar.algebra.users_model import job_for, with_shares_worked_out
from newsvar.base.clock import start_clock
from newsvar.optimise.methods.affordable import least_profit
from newsvar.optimise.objective import ExpectedProfit


@contextmanager
def standalone(model: Any) -> Iterator[Any]:
    """Its Ms, bounds and shares are derived for the model as changed. The user's own is left as it is."""
    models.origin_of(model)
    copy = model.clone()
    change = classify(copy)
    origin = models.origin_of(copy)
    job = with_shares_worked_out(job_for(change, start_clock(None), None, None), copy, change)
    floor = None if job.problem.give_up is None else least_profit(job)
    has_limit = job.problem.risk is not None and job.problem.risk.target is not None
    constraint = origin.method.constraint(job) if has_limit else None
    question = Question(job, copy, change, ExpectedProfit(job.problem), origin.profit, constraint, floor)
    with question.posed():
        if change.pinned:
            copy.pinned_sales = origin.method.pinned(copy, job.problem, question.model_rules, change.pinned)
        yield copy
