"""Every answer is made here, from the problem and the orders alone."""

import math
from dataclasses import replace

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.record import FrozenDict
from newsvar.base.wording import percent
from newsvar.model.problem.conflicts import violations
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import resources
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise import referee
from newsvar.optimise.answer import Answer, Resource, RiskReport, Unconstrained, purchase_of
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method
from newsvar.optimise.notes import note_time_limit, notes_on
from newsvar.optimise.objective import ExpectedProfit


def _by_name(problem: Instance, orders: Array) -> FrozenDict:
    return FrozenDict(zip(problem.names, (orders + 0.0).tolist()))


def without_plan(problem: Instance, method: str, status: str) -> Answer:
    """An answer that holds only what was asked."""
    asked = problem.risk
    risk = (
        RiskReport(
            asked.target,
            asked.probability,
            asked.measure,
            asked.confidence,
            target_share=asked.target_share,
            give_up=asked.give_up,
        )
        if asked
        else None
    )
    return Answer(
        status=status,
        method=method,
        objective=ExpectedProfit(problem).report(),
        risk=risk,
        notices=tuple(notes_on(problem)),
        _problem=problem,
    )


def assess(problem: Instance, plan: Purchase, method: str) -> Answer:
    """A plan's profit, risk and rules. Its status is feasible or violated."""
    answer = without_plan(problem, method, "feasible")
    profit = plan.profit(problem)
    profit = profit.deciding(problem.limit) if problem.risk else profit
    names, _, limits, _ = resources(problem)
    answer = replace(
        answer,
        orders=_by_name(problem, plan.orders),
        objective=ExpectedProfit(problem).report(profit.mean),
        expected_profit=profit.mean,
        profit_interval=problem.demand.mean_interval(profit.mean, float(profit.std)),
        spend=plan.spend(problem),
        notices=tuple(notes_on(problem, plan)),
        resources=tuple(map(Resource, names, limits.tolist(), plan.used(problem).tolist())),
        profit_std=float(profit.std),
        broken_rules=tuple(violations(problem, plan)),
        _extra_cost=plan.extra_cost,
        _earnings=plan.earnings,
    )
    if (risk := answer.risk) is not None:
        chance, error = profit.chance_below(risk.target)
        met = bool(profit.keeps(problem.limit))
        interval = problem.demand.chance_interval(float(chance))
        if profit.computed_by == "simulation":
            interval = (max(float(chance - error), 0.0), min(float(chance + error), 1.0))
        risk = replace(risk, interval=interval)
        answer = replace(
            answer,
            risk=replace(risk, probability=float(chance), error=float(error), computed_by=profit.computed_by, met=met),
            profit_quantile=profit.quantile(risk.limit).value,
            tail_mean=profit.tail_mean(risk.limit).value,
        )
    kept = not answer.broken_rules and (answer.risk is None or answer.risk.met)
    return answer if kept else replace(answer, status="violated")


def unconstrained(job: Job, answer: Answer) -> Unconstrained | None:
    """The best plan with no risk limit, and its risk of missing the same target. None if it is not known."""
    if job.profit_is_changed and job.best_without_limit is None:
        return None
    free = job.free_plan
    risk = job.problem.risk
    if answer.risk and answer.orders is not None and _is_same(free, purchase_of(answer)):
        return Unconstrained(job.free_profit, answer.risk.probability, answer.orders)
    chance = None if risk is None else free.profit(job.problem).chance_below(risk.target).value
    return Unconstrained(job.free_profit, chance, _by_name(job.problem, free.orders))


def _is_same(plan: Purchase, other: Purchase) -> bool:
    pays_alike = plan.extra_cost == other.extra_cost and plan.earnings is other.earnings
    return pays_alike and np.array_equal(plan.orders, other.orders)


def on_new_periods(problem: Instance, answer: Answer) -> Answer:
    """The answer with the risk to expect on a period that the plan has not seen."""
    risk = answer.risk
    if risk is None or risk.probability is None:
        return answer
    chance = problem.demand.on_new_periods(
        risk.probability, fitted=problem.goal is not None or not problem.target_is_answer
    )
    return replace(answer, risk=replace(risk, new_periods=chance))


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def ruled(job: Job, answer: Answer, outcome: Outcome) -> Answer:
    """The answer with the status and the bounds that the referee allows it, and with the solver's part in it."""
    objective = outcome.objective or ExpectedProfit(job.problem)
    is_profit = outcome.objective is None
    value = answer.expected_profit if is_profit or answer.orders is None else objective.value(purchase_of(answer))
    proved = [outcome.bound, job.free_bound] if is_profit else [outcome.bound]
    ruling = referee.rule(objective, value, proved, outcome.claims)
    gave_verdict = outcome.solver_status in ("optimal", "infeasible", "restarted")
    answer = replace(
        answer,
        status=ruling.status,
        solver=outcome.solver,
        solver_status="refuted" if gave_verdict and outcome.solver in ruling.refuted else outcome.solver_status,
        objective=objective.report(value, None if value is None else _finite(ruling.bound)),
        gap=_finite(ruling.gap),
        bound_by=ruling.bound_by,
        notices=(*answer.notices, *outcome.notes, *ruling.notes),
    )
    if answer.expected_profit is None:
        return answer
    return replace(
        answer, bound=_finite(max(ruling.bound if is_profit else outcome.profit_bound, answer.expected_profit))
    )


def _approximate(job: Job, answer: Answer, outcome: Outcome) -> Answer:
    """For a plan that keeps a stand-in for the limit. Nothing is proved of it."""
    notes = list(outcome.notes)
    if (risk := answer.risk) and not risk.met:
        what = (
            f"true risk, {percent(risk.probability or 0)}, is over"
            if risk.measure == "var"
            else "true tail mean breaks"
        )
        notes.append(
            Notice(
                "approximation_too_hopeful",
                f"This plan's {what} the limit of {percent(risk.limit)}: "
                "the normal approximation is too hopeful here. --method exact keeps the limit.",
            )
        )
    objective = outcome.objective or ExpectedProfit(job.problem)
    return replace(
        answer,
        status="approximate",
        solver=outcome.solver,
        solver_status=outcome.solver_status,
        objective=objective.report(objective.value(purchase_of(answer))),
        notices=(*answer.notices, *notes),
    )


def _supported(job: Job, method: Method, outcome: Outcome) -> Answer:
    """The status that the evidence supports, whatever the method believed."""
    problem = job.problem
    nothing = without_plan(problem, method.name, "unknown")
    if outcome.plan is None:
        return ruled(job, nothing, outcome)
    answer = assess(problem, outcome.plan, method.name)
    if method.approximate and not answer.broken_rules:
        return _approximate(job, answer, outcome)
    if answer.status == "violated":
        return ruled(job, nothing, replace(outcome, bound=math.inf, claims=()))
    answer = ruled(job, answer, outcome)
    if problem.demand.sampled and problem.risk and answer.bound is not None:
        likely = max(min(outcome.statistical_bound, answer.bound), answer.expected_profit or 0.0)
        answer = replace(answer, statistical_bound=float(likely))
    return on_new_periods(problem, answer)


def status_of(job: Job, method: Method, outcome: Outcome) -> str:
    """The status that `conclude` would give, without the rest of its work."""
    return _supported(job, method, outcome).status


def finished(job: Job, answer: Answer, clock: Clock) -> Answer:
    """The answer beside the unconstrained plan, with its time, and a warning if the time limit cut it short."""
    notes = list(answer.notices)
    if job.clock.expired and answer.status != "optimal" and not (answer.gap or math.inf) <= job.gap:
        note_time_limit(
            notes,
            Notice("time_limit", "The search stopped at the time limit. A longer --time-limit may find or prove more."),
        )
    return replace(answer, unconstrained=unconstrained(job, answer), notices=tuple(notes), seconds=clock.elapsed)


def conclude(job: Job, method: Method, outcome: Outcome, clock: Clock) -> Answer:
    """The answer for a method's outcome, with every figure recomputed from its orders."""
    return finished(job, _supported(job, method, outcome), clock)
