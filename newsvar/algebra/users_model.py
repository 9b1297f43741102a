"""A model that a user has built and perhaps changed, from its classification to the checked answer."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from newsvar.algebra import models
from newsvar.algebra.attempt import asking
from newsvar.algebra.attempt.inspector import Values
from newsvar.algebra.changes.change import Change, classify
from newsvar.algebra.changes.own_objective import edit_of_profit, is_a_cost
from newsvar.algebra.expressions import number
from newsvar.algebra.with_terms import on_its_terms, with_own_free_plan, with_own_plan
from newsvar.base.clock import Clock
from newsvar.base.errors import InputError, NewsvarError
from newsvar.base.notice import Notice
from newsvar.base.wording import amount
from newsvar.model.demand.scenarios import Sample
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.profit.risk import seeks_target
from newsvar.optimise import check, for_goal, give_up
from newsvar.optimise.answer import Answer, plan_of, problem_of, purchase_of
from newsvar.optimise.methods.affordable import floor_under, least_profit
from newsvar.optimise.methods.goals.ascent import ascend
from newsvar.optimise.methods.job import BASE_SHARE, Job, Outcome, SolversFile, SolverTrial, with_target
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.pipeline import best_without_risk
from newsvar.optimise.solving import SOLVING_SHARE, in_conflict
from newsvar.optimise.verdict import verdict

_ASIDE_SHARE = 0.2  # of the time, for the unconstrained plan where only a solver can find it
_NEEDED_SHARE = 0.4  # the same where a share is taken of its profit


def _takes_shares(job: Job) -> bool:
    risk = job.problem.asked_risk
    return risk is not None and (risk.give_up is not None or risk.target_share is not None)


def _is_plain(change: Change) -> bool:
    """Whether the rules are all of the kinds that a problem has: bounds, and rows like a capacity's."""
    return change.is_linear and bool((change.rules.rows >= 0).all())


def _with_free_plan(job: Job, model: Any, change: Change) -> tuple[Job, Outcome | None, Values | None]:
    """The job with the best plan of the model as changed, with no limit; and the outcome, if there is none."""
    base = job.base
    is_sound = base.settled or not change.rows or not _takes_shares(job)
    if base.orders is not None and _is_plain(change) and is_sound:
        return job, None, None
    if _takes_shares(job):
        aside = replace(job, clock=job.clock.share(_NEEDED_SHARE), solver=None)
        outcome, values = asking.best_without_limit(aside, model, change)
    else:
        outcome, values = Outcome(None), None
        wanted = (job.problem.risk or job.problem.goal or change.objective) and not models.origin_of(
            model
        ).is_transformed
        with suppress(NewsvarError):  # it is only for comparison
            if wanted:
                aside = replace(job, clock=job.clock.share(_ASIDE_SHARE), solver=None)
                outcome, values = asking.best_without_limit(aside, model, change)
    if outcome.plan is None:
        has_none = base.orders is None and not change.changes_profit
        stand_in = Job(job.problem, job.clock, quick=True).free_plan if has_none else None
        return replace(job, best_without_limit=stand_in), outcome if _takes_shares(job) else None, None
    if base.orders is None and (outcome.plan.orders <= base.rules.high).all():
        base.offer(outcome.plan.orders)
    return replace(job, best_without_limit=outcome.plan), None, values


def _own_search(job: Job, model: Any, change: Change) -> Search:
    """It knows nothing of a changed profit, so its plan is then just a place to start from."""
    method = models.origin_of(model).method
    if change.recourse is not None or (change.changes_profit and method.takes_cuts):
        return job.base
    if change.changes_profit:
        job = replace(job, clock=job.clock.share(_ASIDE_SHARE), quick=True, unconstrained=job.base)
    return method.own_search(job)


def _own_for_goal(job: Job, model: Any, change: Change, floor: float) -> Outcome:
    """newsvar's own plan and bound for the key `objective`."""
    plain = replace(job, problem=job.problem.changed(goal=None), unconstrained=job.base)
    own = _own_search(plain, model, change)
    if change.changes_profit or change.objective:
        return Outcome(own.orders)
    if own.orders is None or own.profit < floor:
        return Outcome(None, -math.inf if asking.is_hopeless(own.bound, floor) else math.inf)
    clock = job.clock.share(_NEEDED_SHARE if change.is_linear else _ASIDE_SHARE).with_grace()
    return ascend(replace(job, clock=clock, unconstrained=job.base), own.orders, floor)


def _for_goal(job: Job, model: Any, change: Change, clock: Clock) -> Answer:
    """With `give_up`, a limit that no affordable plan keeps is set aside."""
    method = models.origin_of(model).method
    floor = least_profit(job)
    outcome = asking.best_for_goal(job, model, change, _own_for_goal(job, model, change, floor), floor)
    if outcome.plan is None and job.problem.risk is not None and floor > -math.inf:
        own = _own_for_goal(for_goal.without_limit(job), model, change, floor)
        outcome = asking.best_for_goal(job, model, change, own, floor, keeps_limit=False)
    return for_goal.conclude(job, method, replace(outcome, profit_bound=job.free_bound), clock)


def _giving_up(job: Job, model: Any, change: Change, values: Values | None, clock: Clock) -> Answer:
    """The unconstrained plan is affordable, so there is always a plan."""
    method = models.origin_of(model).method
    assert job.problem.risk is not None
    if not seeks_target(job.problem.risk):
        floor = least_profit(job)
        first = replace(job, clock=job.clock.share(give_up.LIMIT_SHARE), unconstrained=job.base.with_cutoff(floor))
        outcome = asking.best_plan(first, model, change, _own_search(first, model, change), floor)
        if answer := give_up.keeping_limit(first, method, outcome, clock, ()):
            return answer
    outcome = asking.safest_affordable(job, model, change, values)
    if outcome.orders is None:
        return check.conclude(with_no_target(job), method, outcome, clock)
    if change.objective and not seeks_target(job.problem.risk):
        outcome.notes.append(
            Notice(
                "objective_unused",
                f"A compromise is the safest affordable plan, so {change.objective.name} played no part.",
            )
        )
    return give_up.conclude(job, method, outcome)


def with_no_target(job: Job) -> Job:
    """For an answer with no plan, whose unconstrained plan has no target to miss."""
    risk = job.problem.risk
    return replace(job, problem=job.problem.changed(risk=None)) if risk and risk.target is None else job


def _answer(job: Job, model: Any, change: Change, clock: Clock) -> Answer:
    method = models.origin_of(model).method
    job, no_plan, values = _with_free_plan(with_own_free_plan(job, model, change), model, change)
    if no_plan is not None:
        return check.conclude(with_no_target(job), method, no_plan, clock)
    job = with_own_plan(with_target(job), model, change)
    risk = job.problem.risk
    if job.problem.goal is not None:
        return _for_goal(job, model, change, clock)
    if risk is not None and risk.give_up is not None:
        return _giving_up(job, model, change, values, clock)
    outcome = asking.best_plan(job, model, change, _own_search(job, model, change))
    if risk is None and change.objective is None and outcome.plan is not None and not _is_plain(change):
        job = replace(job, best_without_limit=outcome.plan)
    explain = _is_plain(change) and change.objective is None and job.base.orders is not None
    answer = verdict(job, method, outcome, clock, explain=explain)
    if answer.orders is not None and outcome.orders is None:
        models.start_at(model, plan_of(answer))
    return answer


def _no_better_than_its_edit(model: Any, answer: Answer) -> Answer:
    """An edit of expected_profit may be meant as a part of the profit. `optimal` must then hold on that reading too."""
    problem = problem_of(answer)
    if answer.status != "optimal" or problem.risk is None or (edit := edit_of_profit(model)) is None:
        return answer
    plan = purchase_of(answer)
    with_edit = check.assess(problem, plan._replace(extra_cost=plan.extra_cost - number(edit)), answer.method)
    holds = is_a_cost(edit) and with_edit.status == "feasible" and problem.risk.give_up is None
    return answer if holds and problem.risk.target_share is None else replace(answer, status="feasible")


def _leave_true_to(model: Any, answer: Answer) -> None:
    """Shares are those of the model as changed, and a derived bound that the plan has passed moves up to it."""
    origin = models.origin_of(model)
    problem = origin.problem
    if answer.orders is None:
        return
    floor = None
    if answer.risk is not None and answer.risk.target_share is not None:
        problem = problem.with_target(answer.risk.target)
    if answer.safety is not None and answer.unconstrained is not None:
        floor = floor_under(answer.unconstrained.expected_profit, answer.safety.give_up)
    high = np.maximum(origin.rules.high, plan_of(answer))
    is_stale = problem.asked_risk != origin.problem.asked_risk or (high > origin.rules.high).any()
    if (floor is not None or is_stale) and not origin.has_swing:
        models.keep_derived(model, problem, origin.rules.within(origin.rules.low, high), floor)
    origin.method.show_case(model)


def with_notes_on_recourse(change: Change, answer: Answer) -> Answer:
    """For a model whose scenarios the user has changed."""
    if change.recourse is None or answer.expected_profit is None or answer.profit_std is None:
        return answer
    notes = change.recourse.on_sales_thrown_away()
    if isinstance(demand := change.problem.demand, Sample):
        count = len(demand.values)
        error = answer.profit_interval[1] - answer.expected_profit if answer.profit_interval else 0.0
        notes.append(
            Notice(
                "on_a_sample",
                "With your changes to the scenarios, the status, the risk and every figure are those of the model's "
                f"sample of {count:,} draws. Expected profit is {amount(answer.expected_profit)} ± {amount(error, 3)} "
                "at 95%. More samples narrow that, and another seed tests it.",
            )
        )
    return replace(answer, notices=(*answer.notices, *notes))


def job_for(change: Change, clock: Clock, solver: str | None, solvers_file: SolversFile) -> Job:
    """With a target that is a share left to be worked out. Raises InputError if no orders keep the model's rules."""
    if clashes := clashes_in(change):
        raise InputError(f"The model's rules conflict. {' '.join(clashes)}")
    problem = change.problem.changed(demand=change.problem.demand.for_time_limit(clock.limit))
    if problem.asked_risk is not None and problem.asked_risk.target_share is not None:
        problem = problem.with_target(None)
    solving = clock.share(SOLVING_SHARE)
    base = best_without_risk(problem, change.rules, solving.share(BASE_SHARE))
    return Job(
        problem, solving, solver, solvers_file, chosen=True, unconstrained=base, profit_is_changed=change.changes_profit
    )


def with_shares_worked_out(job: Job, model: Any, change: Change) -> Job:
    """With the unconstrained plan of the model as changed, if the risk takes a share of its profit."""
    if not _takes_shares(job):
        return job
    job, no_plan, _ = _with_free_plan(with_own_free_plan(job, model, change), model, change)
    if no_plan is not None:
        raise InputError(
            "No plan was found that keeps the model's rows, and risk takes a share of its profit. Relax a row."
        )
    return with_target(job)


def clashes_in(change: Change) -> list[str]:
    """Why no orders keep the model's rules; empty if some do."""
    assert change.reach is not None
    clashes = conflicts(change.problem if change.extra_cost is None else change.problem.changed(budget=None))
    return clashes or ["No orders keep the model's bounds and linear rows."] * change.reach.is_empty


def solve_users_model(
    model: Any, solver: str | None, clock: Clock, solvers_file: SolversFile, trial: SolverTrial | None = None
) -> Answer:
    """The plan is also left in the model's variables."""
    change = classify(model)
    name = models.origin_of(model).method.name
    if clashes := clashes_in(change):
        answer = in_conflict(change.problem, name, clashes, clock)
    else:
        job = replace(job_for(change, clock, solver, solvers_file), trial=trial)
        answer = _no_better_than_its_edit(model, _answer(job, model, change, clock))
        answer = with_notes_on_recourse(change, answer)
        _leave_true_to(model, answer)
    if change.objective and answer.orders is None:
        answer = replace(answer, objective=change.objective.report())
    return on_its_terms(model, replace(answer, notices=(*change.notes, *answer.notices), seconds=clock.elapsed))
