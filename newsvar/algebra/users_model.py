"""A model that a user has built and perhaps changed, from the solver to the checked answer."""

import math
from dataclasses import replace
from typing import Any

from newsvar.algebra import additions, attempt, changes, models
from newsvar.algebra.affordable import solve_for_bad_days
from newsvar.base.clock import Clock
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.ordering import rules_of
from newsvar.model.profit.risk import seeks_target
from newsvar.optimise import check, give_up
from newsvar.optimise.answer import Answer
from newsvar.optimise.methods.affordable import least_profit
from newsvar.optimise.methods.job import Job, SolversFile
from newsvar.optimise.methods.method import Method
from newsvar.optimise.solving import SOLVING_SHARE, in_conflict
from newsvar.optimise.verdict import verdict


def _giving_up(job: Job, method: Method, model: Any, clock: Clock) -> Answer:
    """Only what the user has added can leave it without a plan."""
    problem = job.problem
    assert problem.risk is not None
    if seeks_target(problem.risk):
        outcome = solve_for_bad_days(job, model)
        if outcome.orders is not None:
            return give_up.conclude(job, method, outcome)
    else:
        outcome = attempt.solve_built(job, model)
        if answer := give_up.keeping_limit(job, method, outcome, clock, ()):
            return answer
        if not additions.additions(model, rules_of(problem, prune=False)).changed:
            safest = method.safest_affordable(replace(job, solver=None, clock=clock.with_grace()))
            assert safest.orders is not None
            models.start_at(model, safest.orders)
            return give_up.conclude(
                job, method, replace(safest, solver=outcome.solver, solver_status=outcome.solver_status)
            )
    bound, author = min([(outcome.bound, "newsvar"), *((claim.bound, claim.author) for claim in outcome.claims)])
    proved = bound < least_profit(job) if not seeks_target(problem.risk) else bound == -math.inf
    answer = check.without_plan(problem, method.name, "infeasible" if proved else "unknown")
    return replace(
        answer,
        solver=outcome.solver,
        solver_status=outcome.solver_status,
        bound_by=author if proved else None,
        warnings=(
            *answer.warnings,
            *outcome.notes,
            "No plan was found that keeps give_up and what was added to the model.",
        ),
    )


def solve_users_model(model: Any, solver: str | None, clock: Clock, solvers_file: SolversFile) -> Answer:
    """The plan is also left in the model's variables."""
    method = models.origin_of(model).method
    problem = changes.problem_as_it_stands(model)
    if clashes := conflicts(problem):
        return in_conflict(problem, method.name, clashes, clock)
    job = Job(problem, clock.share(SOLVING_SHARE), solver, solvers_file, chosen=True)
    if problem.risk is not None and problem.risk.give_up is not None:
        return replace(_giving_up(job, method, model, clock), seconds=clock.elapsed)
    # What is reachable is known only for the problem itself.
    unchanged = not additions.additions(model, rules_of(problem, prune=False)).changed
    answer = verdict(job, method, attempt.solve_built(job, model), clock, explain=unchanged)
    return replace(answer, seconds=clock.elapsed)
