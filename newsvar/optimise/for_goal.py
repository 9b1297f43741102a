"""Answers under the key `objective`. The risk limit and `give_up` still hold, and expected profit breaks ties."""

import math
from collections.abc import Sequence
from dataclasses import replace

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array, round_to
from newsvar.model.problem.goal import LEAST_LEVEL
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise import check, give_up
from newsvar.optimise.answer import Answer, plan_of
from newsvar.optimise.methods.affordable import least_profit
from newsvar.optimise.methods.goals.registry import objective_of
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method
from newsvar.optimise.search.reach import highest_target
from newsvar.optimise.verdict import verdict

_LIMIT_SHARE = 0.3  # of the time, for the most expected profit within the limit


def answered(problem: Instance, plan: Purchase) -> Instance:
    """The problem with a whole `risk`. What was not asked for, the target or the limit, is read off the plan."""
    goal = problem.goal
    assert goal is not None
    if problem.risk is not None:
        return problem.changed(risk=replace(problem.risk, give_up=goal.risk.give_up))
    risk = goal.risk
    if risk.target is None:
        risk = replace(risk, target=0.0, probability=risk.probability or goal.level)
        risk = replace(risk, target=highest_target(plan.profit(problem, risk.probability), risk))
    else:
        needed = round_to(plan.profit(problem).least_limit(replace(risk, probability=0.5)) * (1 + 1e-4), 4, up=True)
        risk = replace(risk, probability=min(max(needed, LEAST_LEVEL), 1 - LEAST_LEVEL))
    return problem.changed(risk=risk, target_is_answer=True)


def assess(job: Job, method: Method, plan: Purchase, name: str) -> tuple[Job, Answer]:
    """As the check's, with the objective's value; and the job with the `answered` problem."""
    problem = answered(job.problem, plan)
    whole = replace(job, problem=problem, unconstrained=job.base)
    answer = check.assess(problem, plan, name)
    if problem.target_is_answer and answer.risk is not None:  # no limit was asked for, so none is broken
        status = "violated" if answer.broken_rules else "feasible"
        answer = replace(answer, status=status, risk=replace(answer.risk, met=True))
    if problem.give_up is not None:
        answer = give_up.with_safety(whole, answer, method)
    objective = objective_of(job)
    return whole, replace(answer, objective=objective.report(objective.value(plan)))


def conclude(job: Job, method: Method, outcome: Outcome, clock: Clock) -> Answer:
    """For an outcome that speaks of the job's objective, or of a user's own."""
    outcome = replace(outcome, objective=outcome.objective or objective_of(job))
    if outcome.plan is None:
        return check.conclude(job, method, outcome, clock)
    whole, answer = assess(job, method, outcome.plan, method.name)
    is_met = answer.risk is not None and answer.risk.met
    if answer.broken_rules or not (is_met or job.problem.give_up is not None):
        return check.conclude(job, method, replace(outcome, orders=None, bound=math.inf, claims=()), clock)
    answer = check.finished(whole, check.on_new_periods(whole.problem, check.ruled(job, answer, outcome)), clock)
    return answer if is_met else replace(answer, status="compromise")


def without_limit(job: Job) -> Job:
    """For a compromise: the objective's best among the affordable plans, whatever their risk."""
    return replace(job, problem=job.problem.changed(risk=None), unconstrained=job.base)


def solve(job: Job, method: Method, clock: Clock, *, explain: bool, known: Sequence[Array] = ()) -> Answer:
    """The ordering rules must not conflict, and a target that was given as a share must have been worked out."""
    floor = least_profit(job)
    start = job.base.orders
    assert start is not None
    sought = job
    profit_bound = job.base.bound
    if job.problem.risk is not None:
        base = job.base.with_cutoff(floor)
        plain = Job(job.problem.changed(goal=None), job.clock.share(_LIMIT_SHARE), quick=job.quick, unconstrained=base)
        first = verdict(plain, method, method.solve(plain), clock, explain=explain and floor == -math.inf, known=known)
        if first.expected_profit is not None and first.expected_profit >= floor:
            start = plan_of(first)
            profit_bound = first.bound or profit_bound
        elif floor == -math.inf:
            return replace(first, objective=objective_of(job).report())
        else:
            sought = without_limit(job)
    outcome = method.best_for_goal(replace(sought, unconstrained=job.base), start, floor)
    return conclude(job, method, replace(outcome, profit_bound=profit_bound), clock)
