"""Every answer is made here, from the problem and the orders alone."""

import math
from dataclasses import replace

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.base.record import FrozenDict
from newsvar.base.wording import percent
from newsvar.model.problem.conflicts import violations
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import resources
from newsvar.optimise.answer import Answer, Resource, RiskReport, Unconstrained, plan_of
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method
from newsvar.optimise.notes import note_time_limit, notes_on
from newsvar.optimise.proof.failure import failed_proof, refutes
from newsvar.optimise.proof.state import OPTIMAL_GAP, relative_gap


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
        risk=risk,
        warnings=tuple(notes_on(problem)),
        _problem=problem,
    )


def assess(problem: Instance, orders: Array, method: str) -> Answer:
    """A plan's profit, risk and rules. Its status is feasible or violated."""
    answer = without_plan(problem, method, "feasible")
    profit = problem.profit(orders)
    profit = profit.deciding(problem.limit) if problem.risk else profit
    used = tuple(
        Resource(name, float(limit), float(row @ orders + taken))
        for name, row, limit, taken in zip(*resources(problem))
    )
    answer = replace(
        answer,
        orders=_by_name(problem, orders),
        expected_profit=profit.mean,
        resources=used,
        profit_std=float(profit.std),
        broken_rules=tuple(violations(problem, orders)),
    )
    if (risk := answer.risk) is not None:
        chance, error = profit.chance_below(risk.target)
        met = bool(profit.keeps(problem.limit))
        answer = replace(
            answer,
            risk=replace(risk, probability=float(chance), error=float(error), computed_by=profit.computed_by, met=met),
            profit_quantile=profit.quantile(risk.limit).value,
            tail_mean=profit.tail_mean(risk.limit).value,
        )
    kept = not answer.broken_rules and (answer.risk is None or answer.risk.met)
    return answer if kept else replace(answer, status="violated")


def unconstrained(job: Job, answer: Answer) -> Unconstrained:
    """The best plan with no risk limit, and its risk of missing the same target."""
    orders = job.base.orders
    risk = job.problem.risk
    assert orders is not None
    if answer.risk and answer.orders is not None and np.array_equal(orders, plan_of(answer)):
        return Unconstrained(job.base.profit, answer.risk.probability, answer.orders)
    chance = None if risk is None else job.problem.profit(orders).chance_below(risk.target).value
    return Unconstrained(job.base.profit, chance, _by_name(job.problem, orders))


def on_new_periods(problem: Instance, answer: Answer) -> Answer:
    """The answer with the risk to expect on a period that the plan has not seen."""
    risk = answer.risk
    if risk is None or risk.probability is None:
        return answer
    chance = problem.demand.on_new_periods(risk.probability, fitted=not problem.target_is_answer)
    return replace(answer, risk=replace(risk, new_periods=chance))


def _with_bound(job: Job, answer: Answer, outcome: Outcome, notes: list[str]) -> Answer:
    """The tightest bound that the plan does not refute."""
    problem = job.problem
    profit = answer.expected_profit
    assert profit is not None
    claims = [(job.base.bound, "newsvar"), (outcome.bound, outcome.bound_by or "newsvar")]
    for bound, author in sorted(claims, key=lambda claim: claim[0]):
        if refutes(problem, profit, bound):
            notes.append(failed_proof(f"the plan earns {profit:.9g}, which is over the bound {bound:.9g}"))
        elif math.isfinite(bound):
            gap = relative_gap(problem, profit, bound)
            status = "optimal" if gap <= OPTIMAL_GAP else "feasible"
            return replace(answer, status=status, bound=float(max(bound, profit)), gap=float(gap), bound_by=author)
    return answer


def _supported(job: Job, method: Method, outcome: Outcome, notes: list[str]) -> Answer:
    """The status that the evidence supports, whatever the method believed."""
    problem = job.problem
    answer = None if outcome.orders is None else assess(problem, outcome.orders, method.name)
    approximate = method.approximate and answer is not None and not answer.broken_rules
    if answer is None or (answer.status == "violated" and not approximate):
        proved = answer is None and outcome.bound == -math.inf
        answer = without_plan(problem, method.name, "infeasible" if proved else "unknown")
        return replace(answer, bound_by=outcome.bound_by or "newsvar") if proved else answer
    if not approximate:
        answer = _with_bound(job, answer, outcome, notes)
        if problem.demand.sampled and problem.risk and answer.bound is not None:
            likely = max(min(outcome.statistical_bound, answer.bound), answer.expected_profit or 0.0)
            answer = replace(answer, statistical_bound=float(likely))
        return on_new_periods(problem, answer)
    if (risk := answer.risk) and not risk.met:
        what = (
            f"true risk, {percent(risk.probability or 0)}, is over"
            if risk.measure == "var"
            else "true tail mean breaks"
        )
        notes.append(
            f"This plan's {what} the limit of {percent(risk.limit)}: "
            "the normal approximation is too hopeful here. --method exact keeps the limit."
        )
    return replace(answer, status="approximate")


def status_of(job: Job, method: Method, outcome: Outcome) -> str:
    """The status that `conclude` would give, without the rest of its work."""
    return _supported(job, method, outcome, []).status


def conclude(job: Job, method: Method, outcome: Outcome, clock: Clock) -> Answer:
    """The answer for a method's outcome, with every figure recomputed from its orders."""
    notes = list(outcome.notes)
    answer = _supported(job, method, outcome, notes)
    if job.clock.expired and answer.status != "optimal" and not (answer.gap or math.inf) <= job.gap:
        note_time_limit(notes, "The search stopped at the time limit. A longer --time-limit may find or prove more.")
    return replace(
        answer,
        solver=outcome.solver,
        solver_status=outcome.solver_status,
        unconstrained=unconstrained(job, answer),
        warnings=(*answer.warnings, *notes),
        seconds=clock.elapsed,
    )
