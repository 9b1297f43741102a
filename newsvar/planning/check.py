"""Every result is made here, from the problem and the orders alone."""

import math
from dataclasses import replace

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.base.record import FrozenDict
from newsvar.base.wording import percent
from newsvar.methods.job import Job, Outcome
from newsvar.methods.method import Method
from newsvar.planning.notes import note_time_limit, notes_on, notes_on_plan
from newsvar.planning.result import Resource, Result, RiskReport, Unconstrained, plan_of
from newsvar.problem.conflicts import violations
from newsvar.problem.instance import Instance
from newsvar.problem.ordering import resources
from newsvar.proof.failure import failed_proof, refutes
from newsvar.proof.state import OPTIMAL_GAP, relative_gap


def _by_name(problem: Instance, orders: Array) -> FrozenDict:
    return FrozenDict(zip(problem.names, (orders + 0.0).tolist()))


def without_plan(problem: Instance, method: str, status: str) -> Result:
    asked = problem.risk
    risk = (
        RiskReport(asked.target, asked.probability, asked.measure, asked.confidence, target_share=asked.target_share)
        if asked
        else None
    )
    return Result(
        status=status,
        method=method,
        risk=risk,
        warnings=tuple(notes_on(problem)),
        history=problem.reading,
        for_date=None if problem.day is None else str(problem.day),
        _problem=problem,
    )


def assess(problem: Instance, orders: Array, method: str) -> Result:
    """A plan's profit, risk and rules. Its status is feasible or violated."""
    result, profit = without_plan(problem, method, "feasible"), problem.profit(orders)
    profit = profit.deciding(problem.limit) if problem.risk else profit
    used = tuple(
        Resource(name, float(limit), float(row @ orders + taken))
        for name, row, limit, taken in zip(*resources(problem))
    )
    result = replace(
        result,
        orders=_by_name(problem, orders),
        expected_profit=profit.mean,
        resources=used,
        profit_std=float(profit.std),
        broken_rules=tuple(violations(problem, orders)),
    )
    if (risk := result.risk) is not None:
        chance, error = profit.chance_below(risk.target)
        met = bool(profit.keeps(problem.limit))
        result = replace(
            result,
            risk=replace(risk, probability=float(chance), error=float(error), computed_by=profit.computed_by, met=met),
            profit_quantile=profit.quantile(risk.limit).value,
            tail_mean=profit.tail_mean(risk.limit).value,
        )
    kept = not result.broken_rules and (result.risk is None or result.risk.met)
    return result if kept else replace(result, status="violated")


def unconstrained(job: Job, result: Result) -> Unconstrained:
    orders, risk = job.base.orders, job.problem.risk
    assert orders is not None
    if result.risk and result.orders is not None and np.array_equal(orders, plan_of(result)):
        return Unconstrained(job.base.profit, result.risk.probability, result.orders)
    chance = None if risk is None else job.problem.profit(orders).chance_below(risk.target).value
    return Unconstrained(job.base.profit, chance, _by_name(job.problem, orders))


def _on_new_periods(problem: Instance, result: Result) -> Result:
    risk = result.risk
    if risk is None or risk.probability is None:
        return result
    return replace(result, risk=replace(risk, new_periods=problem.demand.on_new_periods(risk.probability)))


def _with_bound(job: Job, result: Result, outcome: Outcome, notes: list[str]) -> Result:
    """The tightest bound that the plan does not refute."""
    problem, profit = job.problem, result.expected_profit
    assert profit is not None
    claims = [(job.base.bound, "newsvar"), (outcome.bound, outcome.bound_by or "newsvar")]
    for bound, author in sorted(claims, key=lambda claim: claim[0]):
        if refutes(problem, profit, bound):
            notes.append(failed_proof(f"the plan earns {profit:.9g}, which is over the bound {bound:.9g}"))
        elif math.isfinite(bound):
            gap = relative_gap(problem, profit, bound)
            status = "optimal" if gap <= OPTIMAL_GAP else "feasible"
            return replace(result, status=status, bound=float(max(bound, profit)), gap=float(gap), bound_by=author)
    return result


def _supported(job: Job, method: Method, outcome: Outcome, notes: list[str]) -> Result:
    """The status that the evidence supports, whatever the method believed."""
    problem = job.problem
    result = None if outcome.orders is None else assess(problem, outcome.orders, method.name)
    approximate = method.approximate and result is not None and not result.broken_rules
    if result is None or (result.status == "violated" and not approximate):
        proved = result is None and outcome.bound == -math.inf
        result = without_plan(problem, method.name, "infeasible" if proved else "unknown")
        return replace(result, bound_by=outcome.bound_by or "newsvar") if proved else result
    if not approximate:
        result = _with_bound(job, result, outcome, notes)
        if problem.demand.sampled and problem.risk and result.bound is not None:
            likely = max(min(outcome.statistical_bound, result.bound), result.expected_profit or 0.0)
            result = replace(result, statistical_bound=float(likely))
        return _on_new_periods(problem, result)
    if (risk := result.risk) and not risk.met:
        what = (
            f"true risk, {percent(risk.probability or 0)}, is over"
            if risk.measure == "var"
            else "true tail mean breaks"
        )
        notes.append(
            f"This plan's {what} the limit of {percent(risk.limit)}: "
            "the normal approximation is too hopeful here. --method exact keeps the limit."
        )
    return replace(result, status="approximate")


def status_of(job: Job, method: Method, outcome: Outcome) -> str:
    return _supported(job, method, outcome, []).status


def conclude(job: Job, method: Method, outcome: Outcome, clock: Clock) -> Result:
    notes = list(outcome.notes)
    result = _supported(job, method, outcome, notes)
    notes += notes_on_plan(job.problem, outcome.orders) if result.orders is not None else []
    if job.clock.expired and result.status != "optimal" and not (result.gap or math.inf) <= job.gap:
        note_time_limit(notes, "The search stopped at the time limit. A longer --time-limit may find or prove more.")
    return replace(
        result,
        solver=outcome.solver,
        solver_status=outcome.solver_status,
        unconstrained=unconstrained(job, result),
        warnings=(*result.warnings, *notes),
        seconds=clock.elapsed,
    )
