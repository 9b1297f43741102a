"""What given orders earn and risk in a model that a user may have changed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra import models
from newsvar.algebra.attempt import asking
from newsvar.algebra.attempt.inspector import load_values
from newsvar.algebra.changes.change import Change, classify
from newsvar.algebra.expressions import holds
from newsvar.algebra.users_model import clashes_in, job_for, with_notes_on_recourse, with_shares_worked_out
from newsvar.algebra.with_terms import on_its_terms
from newsvar.base.clock import Clock
from newsvar.base.errors import SolverError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, some
from newsvar.model.catalogue.rules import ROUNDING
from newsvar.model.problem.conflicts import violations
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise import check, solving
from newsvar.optimise.answer import Answer
from newsvar.optimise.methods.job import Job, SolversFile
from newsvar.optimise.misses import with_misses

_SAFETY_SHARE = 0.3  # of the time, for values that keep the limit
_NO_VALUES = "With these orders, no values of the model's other variables keep its rows."
_NOT_THE_BEST = Notice(
    "time_limit",
    "The model's other variables are not proved the best for these orders, so the orders may earn more.",
    "A longer time_limit may settle that.",
)


@contextmanager
def _fixed_at(model: Any, orders: Array) -> Iterator[None]:
    """Afterwards, the orders that were free are so again, and the others have their own values."""
    before = [(order, order.value) for order in model.order.values() if order.fixed]
    for order, value in zip(model.order.values(), orders.tolist()):
        order.fix(value, skip_validation=True)
    try:
        yield
    finally:
        model.order.unfix()
        for order, value in before:
            order.fix(value, skip_validation=True)


def _broken_bounds(model: Any, orders: Array) -> list[str]:
    """Those that the user has set. A derived bound only says that more cannot pay."""
    origin = models.origin_of(model)
    built = {id(order): state for order, state in origin.parts}
    broken = []
    for order, value in zip(model.order.values(), orders.tolist()):
        now = models.state(order)
        low, high = (None if now[end] is built[id(order)][end] else order.bounds[end] for end in (0, 1))
        if order.fixed:
            low = high = order.value
        slack = ROUNDING * max(value, 1)
        if (low is not None and value < low - slack) or (high is not None and value > high + slack):
            allowed = f"fixed at {amount(order.value, 8)}" if order.fixed else f"bounded by {order.bounds}"
            broken.append(f"{order.name} is {amount(value, 8)}, and is {allowed}.")
        elif order.is_integer() and abs(value - round(value)) > slack:
            broken.append(f"{order.name} is {amount(value, 8)}, and must be whole.")
    return broken


def _at_orders(model: Any, change: Change, orders: Array) -> tuple[Purchase, list[str]]:
    """For a model in which the orders settle all."""
    models.start_at(model, orders)
    broken = [row.name for row in change.rows if not holds(row)]
    return change.purchase(orders), [f"The orders break {some(broken, 8)}."] * bool(broken)


def _has_first_stage(model: Any, change: Change) -> bool:
    """Whether a variable of the user's could trade profit for safety. Those of one scenario only add to its profit."""
    if change.recourse is None:
        return change.changes_profit and change.objective is not None
    own = (variable.parent_component() for variable in change.variables)
    return change.objective is not None or any(len(component) < len(model.scenarios) for component in own)


def _within_limit(model: Any, change: Change, job: Job, plan: Purchase) -> Purchase:
    """If the plan breaks the limit, one with the same orders that keeps it, if there is any."""
    problem = job.problem
    if problem.risk is None or problem.risk.target is None or problem.goal is not None or problem.give_up is not None:
        return plan
    if not _has_first_stage(model, change) or plan.profit(problem).keeps(problem.limit):
        return plan
    values = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    hurried = replace(job, clock=job.clock.share(_SAFETY_SHARE), unconstrained=job.base)
    safer = asking.best_plan(hurried, model, change, job.base).plan
    if safer is None:
        load_values(values)
    return safer or plan


def _with_best_values(model: Any, job: Job, clock: Clock) -> tuple[Purchase | None, list[Notice]]:
    """For a model whose orders are fixed. None if no values keep its rows."""
    change = classify(model)
    if clashes_in(change):
        return None, []
    fixed = replace(job_for(change, clock, None, job.solvers_file), problem=job.problem)
    if change.objective is None:
        outcome, _ = asking.best_without_limit(fixed, model, change)
    else:
        outcome = replace(asking.best_by_own_objective(fixed, model, change), objective=change.objective)
    unlimited = replace(fixed, problem=fixed.problem.changed(risk=None, goal=None), unconstrained=fixed.base)
    status = check.status_of(unlimited, models.origin_of(model).method, outcome)
    if status == "unknown":
        raise SolverError("No solver found values of the model's other variables in time. Give a longer time_limit.")
    notes = [*outcome.notes, *[_NOT_THE_BEST] * (status == "feasible" and change.changes_profit)]
    return outcome.plan and _within_limit(model, change, fixed, outcome.plan), notes


def evaluate_users_model(model: Any, orders: Array, clock: Clock, solvers_file: SolversFile = None) -> Answer:
    """The user's own variables take the values that are best for the active objective, and are left at them."""
    change = classify(model)
    method = models.origin_of(model).method
    job = with_shares_worked_out(job_for(change, clock, None, solvers_file), model, change)
    broken = _broken_bounds(model, orders)
    notes = list(change.notes)
    plan: Purchase | None
    with _fixed_at(model, orders):
        if change.variables or change.uses_inner:
            plan, more = _with_best_values(model, job, clock)
            notes += more
            broken += [_NO_VALUES] * (plan is None)
        else:
            plan, rows = _at_orders(model, change, orders)
            broken += rows
    if plan is None and change.changes_profit:
        answer = check.without_plan(job.problem, "evaluate", "violated")
        rules = (*violations(job.problem, Purchase(orders)), *broken)
        return on_its_terms(
            model, replace(answer, broken_rules=rules, notices=(*notes, *answer.notices), seconds=clock.elapsed)
        )
    plan = Purchase(orders) if plan is None else plan._replace(orders=np.array(orders))
    # Without a share, the unconstrained plan of the model as changed has not been sought.
    job = replace(job, profit_is_changed=job.profit_is_changed or not change.is_linear)
    answer = solving.evaluate(job, plan, method)
    if change.objective is not None and _NO_VALUES not in broken:
        answer = replace(answer, objective=change.objective.report(change.objective.value(plan)))
    if broken:
        answer = replace(answer, status="violated", broken_rules=(*answer.broken_rules, *broken))
    answer = with_notes_on_recourse(change, with_misses(answer, None))
    return on_its_terms(model, replace(answer, notices=(*notes, *answer.notices), seconds=clock.elapsed))
