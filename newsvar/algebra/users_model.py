"""A model that a user has built and perhaps changed, from the solver to the checked answer."""

from dataclasses import replace
from typing import Any

from newsvar.algebra import additions, attempt, changes, models
from newsvar.base.clock import Clock
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.ordering import rules_of
from newsvar.optimise.answer import Answer
from newsvar.optimise.methods.job import Job, SolversFile
from newsvar.optimise.solving import SOLVING_SHARE, in_conflict
from newsvar.optimise.verdict import verdict


def solve_users_model(model: Any, solver: str | None, clock: Clock, solvers_file: SolversFile) -> Answer:
    """The plan is also left in the model's variables."""
    method = models.origin_of(model).method
    problem = changes.problem_as_it_stands(model)
    if clashes := conflicts(problem):
        return in_conflict(problem, method.name, clashes, clock)
    job = Job(problem, clock.share(SOLVING_SHARE), solver, solvers_file, chosen=True)
    # What is reachable is known only for the problem itself.
    unchanged = not additions.additions(model, rules_of(problem, prune=False)).changed
    answer = verdict(job, method, attempt.solve_built(job, model), clock, explain=unchanged).answer
    return replace(answer, seconds=clock.elapsed)
