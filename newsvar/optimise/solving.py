"""From one period's problem to its checked answer."""

from collections.abc import Sequence
from dataclasses import replace

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.instance import Instance
from newsvar.optimise import check, sensitivity
from newsvar.optimise.answer import Answer
from newsvar.optimise.methods.job import Job, SolversFile, with_target
from newsvar.optimise.methods.method import Method
from newsvar.optimise.verdict import verdict

SOLVING_SHARE = 0.85  # of the time limit; the rest is for the check and for explaining the answer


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
    known: Sequence[Array] = (),
) -> Answer:
    """Unless it is to ``explain``, this leaves out what is reachable, and the gains from a larger budget.

    ``known`` plans are tried against the verdict. The other keys are those of a `Job`.
    """
    demand = problem.demand.for_time_limit(clock.limit)
    if demand is not problem.demand:
        problem = problem.changed(demand=demand)
    job = with_target(Job(problem, clock.share(SOLVING_SHARE), solver, solvers_file, chosen=chosen, gap=gap))
    if clashes := conflicts(problem):
        return in_conflict(job.problem, method.name, clashes, clock)
    answer = verdict(job, method, method.solve(job), clock, explain=explain, known=known).answer
    if explain and answer.orders is not None and answer.resources:
        answer = replace(answer, resources=sensitivity.with_gains(job, method, answer, clock))
    return replace(answer, seconds=clock.elapsed)


def in_conflict(problem: Instance, method: str, clashes: list[str], clock: Clock) -> Answer:
    """The answer where the ordering rules contradict each other."""
    answer = check.without_plan(problem, method, "infeasible")
    return replace(answer, broken_rules=tuple(clashes), bound_by="newsvar", seconds=clock.elapsed)


def evaluate(problem: Instance, orders: Array, clock: Clock) -> Answer:
    """What given orders earn and risk, beside the unconstrained plan."""
    answer = check.assess(problem, orders, "evaluate")
    if not conflicts(problem):
        answer = replace(answer, unconstrained=check.unconstrained(Job(problem, clock), answer))
    return replace(answer, seconds=clock.elapsed)
