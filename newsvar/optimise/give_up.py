"""Answers under `give_up`. There is always a plan, and its cost, target and bad days are recomputed from its orders."""

from collections.abc import Sequence
from dataclasses import replace

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.base.wording import percent
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit.risk import seeks_target
from newsvar.optimise import check
from newsvar.optimise.answer import Answer, Safety, purchase_of
from newsvar.optimise.methods.affordable import BadDays, least_profit, reading_limit
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method
from newsvar.optimise.proof import boxes
from newsvar.optimise.proof.failure import failed_proof
from newsvar.optimise.search.greedy import greedy_plan
from newsvar.optimise.search.pipeline import hurried_plan
from newsvar.optimise.search.reach import highest_target
from newsvar.optimise.verdict import verdict

LIMIT_SHARE = 0.6  # of the time, for the limit itself where demand has laws
_FEW = 12  # free products of a history, up to which boxes look for a plan within the limit that steps have missed
_BOXES_SECONDS = 1.0
_HURRIED_SECONDS = 0.05
_ROUNDING = 1e-9  # of the profit, for orders that went through a file


def _target_of(problem: Instance, plan: Purchase) -> float:
    limit = reading_limit(problem)
    return highest_target(plan.profit(problem, limit.risk.probability), limit.risk, sharp=limit.sharp)


def with_answered_target(problem: Instance, plan: Purchase) -> Instance:
    """Where no target was asked for, the problem with the one that this plan reaches."""
    if problem.risk is None or not seeks_target(problem.risk):
        return problem
    return problem.changed(risk=replace(problem.risk, target=_target_of(problem, plan)), target_is_answer=True)


def with_safety(job: Job, answer: Answer, method: Method) -> Answer:
    """The answer with what its plan costs and buys. One that costs too much is violated."""
    problem = job.problem
    risk = problem.risk
    assert risk is not None and risk.give_up is not None
    plan = purchase_of(answer)
    profit = plan.expected_profit(problem)
    bad_days = BadDays.of(job, method)
    safety = Safety(
        give_up=risk.give_up,
        cost=max(job.free_profit - profit, 0.0),
        target=_target_of(problem, plan),
        unconstrained_target=_target_of(problem, job.free_plan),
        measure=bad_days.measured.risk.measure,
        share=bad_days.measured.risk.probability,
        bad_days=bad_days.value(plan),
        unconstrained_bad_days=bad_days.value(job.free_plan),
    )
    answer = replace(answer, safety=safety)
    if problem.target_is_answer:
        answer = replace(answer, objective=bad_days.report(safety.bad_days))
    if profit >= least_profit(job) - _ROUNDING * abs(job.free_profit):
        return answer
    broken = f"The orders give up {percent(safety.cost / bad_days.scale)} of the expected profit, "
    broken += f"and give_up is {percent(risk.give_up)}."
    return replace(answer, status="violated", broken_rules=(*answer.broken_rules, broken))


def conclude(job: Job, method: Method, outcome: Outcome) -> Answer:
    """For the outcome of `safest_affordable`. With a target that it does not keep, the plan is a compromise."""
    assert outcome.plan is not None
    problem = with_answered_target(job.problem, outcome.plan)
    answer = with_safety(job, check.assess(problem, outcome.plan, method.name), method)
    if answer.broken_rules:  # no search gives such a plan, and the unconstrained one keeps every rule
        note = failed_proof(f"the plan breaks a rule. {answer.broken_rules[0]}")
        return conclude(job, method, Outcome(None, notes=[*outcome.notes, note]).with_plan(job.free_plan))
    answer = check.ruled(job, answer, replace(outcome, objective=outcome.objective or BadDays.of(job, method)))
    assert answer.risk is not None and answer.safety is not None
    if answer.objective.name == BadDays.name:
        answer = replace(answer, safety=replace(answer.safety, bound=answer.objective.bound))
    answered = replace(job, problem=problem, unconstrained=job.base)
    answer = check.finished(answered, check.on_new_periods(problem, answer), job.clock)
    assert answer.risk is not None
    return answer if answer.risk.met or problem.target_is_answer else replace(answer, status="compromise")


def _within_limit(job: Job, safest: Array) -> Array | None:
    """On equally likely periods: an affordable plan that keeps the limit. The work done is the same every time."""
    constraint = job.constraint
    assert constraint is not None
    floor = least_profit(job)
    base = job.base.with_cutoff(floor)
    search = hurried_plan(base, constraint, job.clock, 0.0)
    search.offer(safest)
    if search.profit < floor and not search.settled:
        search.offer(greedy_plan(search, constraint, safest))
    if search.profit < floor and not search.settled and job.rules.free.sum() <= _FEW:
        seconds = _HURRIED_SECONDS if job.quick else _BOXES_SECONDS
        boxes.best_in(search, base.narrowed_to(floor), seconds)
    return search.orders if search.profit >= floor else None


def keeping_limit(job: Job, method: Method, outcome: Outcome, clock: Clock, known: Sequence[Array]) -> Answer | None:
    """The answer as it is without `give_up`, if its plan is affordable."""
    answer = verdict(job, method, outcome, clock, explain=False, known=known)
    if answer.orders is None:
        return None
    answer = with_safety(job, answer, method)
    return None if answer.broken_rules else answer


def _on_periods(job: Job, method: Method, clock: Clock, known: Sequence[Array]) -> Answer:
    """The full search for the limit is long, so it runs only once a quick one has shown that it is worth it."""
    safest = method.safest_affordable(replace(job, quick=True, solver=None, unconstrained=job.base))
    assert safest.orders is not None
    plan = _within_limit(job, safest.orders)
    if plan is not None or job.solver is not None:
        outcome = Outcome(plan) if job.quick else method.solve(job)
        known = known if plan is None else [*known, plan]
        if answer := keeping_limit(job, method, outcome, clock, known):
            return answer
    return conclude(
        job,
        method,
        safest if job.quick else method.safest_affordable(replace(job, solver=None, unconstrained=job.base)),
    )


def _with_a_cutoff(job: Job, method: Method, clock: Clock, known: Sequence[Array]) -> Answer:
    """For laws, weighted scenarios and terms. The search for the limit ends once no plan of it can be affordable."""
    base = job.base.with_cutoff(least_profit(job))
    first = replace(job, clock=job.clock.share(LIMIT_SHARE), unconstrained=base)
    if answer := keeping_limit(first, method, method.solve(first), clock, known):
        return answer
    safest = method.safest_affordable(job)
    assert safest.orders is not None and job.constraint is not None
    if job.constraint.keeps(safest.orders) and (
        answer := keeping_limit(job, method, Outcome(safest.orders), clock, ())
    ):
        return answer
    return conclude(job, method, safest)


def solve(job: Job, method: Method, clock: Clock, known: Sequence[Array] = ()) -> Answer:
    """The ordering rules must not conflict, and a target that was given as a share must have been worked out."""
    risk = job.problem.risk
    assert risk is not None
    if seeks_target(risk):
        return conclude(job, method, method.safest_affordable(job))
    on_periods = job.problem.demand.periods is not None and not job.problem.has_terms
    return (_on_periods if on_periods else _with_a_cutoff)(job, method, clock, known)
