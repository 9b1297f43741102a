"""A plan against the true limit, the budget and the floor on profit; and the nudge that undoes a solver's tolerance."""

import math
from dataclasses import replace

import numpy as np

from newsvar.algebra.attempt.question import Question
from newsvar.algebra.expressions import number
from newsvar.algebra.formulations import ordering
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.conflicts import violations
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.bundle import nudge

_EXACT_NUDGE = 1e-3  # how far a solver's tolerance can put an order off
_FITTED_NUDGE = 3e-2  # and how far a fitted curve can
_ROW_TOLERANCE = 1e-7  # of a linear row's terms, which is less than would unsettle a proof
_ROUNDING = 1e-10
_ROUNDS = 4


def _paying(question: Question, extra_cost: float) -> RiskConstraint | None:
    """The limit on the profit before this cost."""
    constraint = question.constraint
    return constraint.at(target=constraint.risk.target + extra_cost) if constraint and extra_cost else constraint


def keeps_limits(question: Question, plan: Purchase) -> bool:
    """For a changed profit: the budget, the floor and the limit."""
    problem = question.job.problem
    floor = question.floor
    if not math.isfinite(plan.expected_profit(problem)) or violations(problem, plan):
        return False
    if floor is not None and plan.expected_profit(problem) < floor - _ROUNDING * abs(floor):
        return False
    limit = _paying(question, plan.extra_cost)
    if limit is None or plan.earnings is None:
        return limit is None or limit.keeps(plan.orders)
    return plan.profit(problem).keeps(problem.limit)


def with_extra_cost(question: Question, orders: Array) -> Array | None:
    """As `within_limits`. A nudge may move the cost, so the next allows for twice as much."""
    problem = question.job.problem
    rules = question.plan_rules
    allowance = 0.0
    for _ in range(_ROUNDS):
        ordering.set_orders(question.model, rules, orders)
        plan = Purchase(orders, number(question.change.extra_cost))
        if keeps_limits(question, plan):
            return orders
        if not math.isfinite(plan.extra_cost):
            return None
        paid = plan.extra_cost + allowance
        funded = rules
        if problem.budget is not None:
            if plan.spend(problem) - problem.budget > _EXACT_NUDGE * (problem.budget + abs(paid)):
                return None
            funded = rules.with_rows(problem.catalogue.cost[None], np.array([problem.budget - paid]))
        nudged = within_limits(question, orders, funded, paid)
        if nudged is None:
            return None
        orders = nudged
        ordering.set_orders(question.model, rules, orders)
        allowance = 2 * (allowance + abs(number(question.change.extra_cost) - plan.extra_cost))
    return None


def within_limits(question: Question, orders: Array, rules: Rules, extra_cost: float = 0.0) -> Array | None:
    """The plan, nudged inside the limit by no more than a solver's tolerance explains; or None."""
    if question.change.rows:
        tolerated = rules.room + _ROW_TOLERANCE * (np.abs(rules.rows) @ orders) * (rules.rows < 0).any(axis=1)
        rules = replace(rules, room=np.clip(rules.rows @ orders, rules.room, tolerated))
    trial = Search(question.job.problem, rules, _paying(question, extra_cost), question.job.clock)
    if question.constraint and not question.constraint.sharp:
        trial.offer(rules.squeeze(orders))
    else:
        nudge(trial, orders, _EXACT_NUDGE if question.is_exact else _FITTED_NUDGE)
    floor = question.floor
    too_dear = floor is not None and trial.profit - extra_cost < floor - _ROUNDING * abs(floor)
    return None if too_dear else trial.orders
