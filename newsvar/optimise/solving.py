"""From one period's problem to its checked answer."""

from collections.abc import Sequence
from dataclasses import replace

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise import check, for_goal, give_up, sensitivity
from newsvar.optimise.answer import Answer
from newsvar.optimise.methods.job import Job, SolversFile, SolverTrial, with_target
from newsvar.optimise.methods.method import Method
from newsvar.optimise.search.pipeline import hurried_plan
from newsvar.optimise.search.proving import MOST_FOR_MILP
from newsvar.optimise.shadow_prices import shadow_prices
from newsvar.optimise.verdict import verdict

SOLVING_SHARE = 0.85  # of the time limit; the rest is for the check and for explaining the answer
_GLANCE_SECONDS = 4.0


def _glance(job: Job, method: Method, *, explain: bool, known: Sequence[Array]) -> Answer | None:
    """The answer where many products have no plan in sight, which more time seldom changes. Else None."""
    constraint = job.constraint
    if constraint is None or not constraint.counts_periods or job.chosen or job.problem.has_terms:
        return None
    if job.rules.free.sum() <= MOST_FOR_MILP:
        return None
    if hurried_plan(job.base, constraint, job.clock, 0.0).orders is not None:
        return None
    clock = Clock(min(_GLANCE_SECONDS, job.clock.remaining / 2))
    brief = replace(job, clock=clock.share(0.6), unconstrained=job.base, quick=True)
    answer = verdict(brief, method, method.solve(brief), clock, explain=explain, known=known)
    return answer if answer.orders is None else None


def by_other_objective(
    job: Job, method: Method, clock: Clock, *, explain: bool = False, known: Sequence[Array] = ()
) -> Answer | None:
    """The answer under the key `objective` or under `give_up`; None where just expected profit is maximised."""
    if job.problem.goal is not None:
        return for_goal.solve(job, method, clock, explain=explain, known=known)
    return None if job.problem.give_up is None else give_up.solve(job, method, clock, known)


def solve(
    problem: Instance,
    method: Method,
    clock: Clock,
    *,
    solver: str | None = None,
    solvers_file: SolversFile = None,
    chosen: bool = False,
    gap: float = 0.0,
    explain: bool = False,
    impatient: bool = False,
    known: Sequence[Array] = (),
    trial: SolverTrial | None = None,
) -> Answer:
    """Unless it is to ``explain``, this leaves out what is reachable, and the gains from a larger budget.

    ``known`` plans are tried against the verdict. If ``impatient``, a large problem for which no plan turns up is
    given up after a few seconds. The other keys are those of a `Job`.
    """
    demand = problem.demand.for_time_limit(clock.limit)
    if demand is not problem.demand:
        problem = problem.changed(demand=demand)
    job = with_target(
        Job(problem, clock.share(SOLVING_SHARE), solver, solvers_file, chosen=chosen, gap=gap, trial=trial)
    )
    if clashes := conflicts(problem):
        return in_conflict(job.problem, method.name, clashes, clock)
    if (whole := method.answer(job, clock)) is not None:
        return replace(whole, seconds=clock.elapsed)
    if (other := by_other_objective(job, method, clock, explain=explain, known=known)) is not None:
        answer = other
    elif impatient and (glance := _glance(job, method, explain=explain, known=known)):
        answer = glance
    else:
        answer = verdict(job, method, method.solve(job), clock, explain=explain, known=known)
    if explain and answer.orders is not None and answer.resources and problem.goal is None:
        answer = replace(answer, resources=sensitivity.with_gains(job, method, answer, clock))
    if explain and answer.orders is not None and answer.status != "approximate" and not problem.has_terms:
        answer = replace(answer, shadow_prices=shadow_prices(answer))
    return replace(answer, seconds=clock.elapsed)


def in_conflict(problem: Instance, method: str, clashes: list[str], clock: Clock) -> Answer:
    """The answer where the ordering rules contradict each other."""
    answer = check.without_plan(problem, method, "infeasible")
    return replace(answer, broken_rules=tuple(clashes), bound_by="newsvar", seconds=clock.elapsed)


def evaluate(job: Job, plan: Purchase, method: Method) -> Answer:
    """What a given plan earns and risks, beside the unconstrained one. ``method`` says what bad days are."""
    problem = job.problem
    if problem.goal is not None and not conflicts(problem):
        job, answer = for_goal.assess(job, method, plan, "evaluate")
        return replace(answer, unconstrained=check.unconstrained(job, answer), seconds=job.clock.elapsed)
    job = replace(job, problem=give_up.with_answered_target(problem, plan))
    answer = check.assess(job.problem, plan, "evaluate")
    if not conflicts(problem):
        answer = replace(answer, unconstrained=check.unconstrained(job, answer))
        if problem.risk is not None and problem.risk.give_up is not None:
            answer = give_up.with_safety(job, answer, method)
    return replace(answer, seconds=job.clock.elapsed)
