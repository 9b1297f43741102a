"""newsvar's own search on the orders, with every other variable of the user's held where a solver has left it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvar.algebra.attempt.inspector import Inspector, load_values
from newsvar.algebra.changes.reach import reach_of
from newsvar.algebra.changes.readings import as_it_stands
from newsvar.algebra.expressions import fixed, parts_of
from newsvar.algebra.formulations import ordering
from newsvar.base.clock import Clock
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.model.problem.instance import Instance
from newsvar.optimise.methods.goals.ascent import ascend
from newsvar.optimise.methods.goals.registry import objective_of
from newsvar.optimise.methods.job import BASE_SHARE, Job, Outcome
from newsvar.optimise.search.pipeline import best_without_risk


class Settled(NamedTuple):
    """The search's orders, which the inspector was offered, and a bound on the objective with those values held."""

    orders: Array | None = None
    bound: float = np.inf


def _with_cost(inspector: Inspector) -> tuple[Instance, float] | None:
    """The problem with the extra cost in its costs, target and budget, and that cost's constant. None for a curve."""
    question = inspector.question
    model = question.model
    problem = question.problem
    constant, linear, curve = parts_of(ordering.extra_cost_of(model))
    if curve is not None or any(variable.parent_component() is not model.order for variable, _ in linear):
        return None
    by_name = {variable.index(): weight for variable, weight in linear}
    cost = problem.catalogue.cost + np.array([by_name.get(name, 0.0) for name in problem.names])
    if (risk := problem.asked_risk) is not None and risk.target is not None:
        problem = problem.with_target(risk.target + constant)
    budget = None if problem.budget is None else problem.budget - constant
    return problem.changed(catalogue=replace(problem.catalogue, cost=cost), budget=budget), constant


def settle(inspector: Inspector, clock: Clock, *, prove: bool = False) -> Settled:
    """For the problem's objective. Rows that are not linear in the orders are left to the check."""
    question = inspector.question
    change = question.change
    if change.recourse is not None:
        return Settled()
    inspector.tidy()
    values = [(variable, variable.value) for variable in change.variables]
    with fixed(change.variables):
        paying = _with_cost(inspector)
        if paying is None:
            return Settled()
        problem, constant = paying
        rows = [as_it_stands(row) for row in question.users_rows]
        on_orders = [read for read in rows if all(v.parent_component() is question.model.order for v in read.variables)]
        try:
            reach = reach_of(question.model, problem, on_orders)
            if reach.is_empty:
                return Settled(bound=-np.inf)
            rules, _ = reach.own_rules()
        except InputError:  # with this cost an order has no end, which the solver will say if it matters
            return Settled()
    base = best_without_risk(problem, rules, clock.share(BASE_SHARE), prove=prove)
    if prove and problem.goal is None and inspector.value is not None:
        base = base.with_cutoff(inspector.value + constant)
    job = Job(problem, clock, quick=not prove, unconstrained=base)
    found = Outcome.of(question.method.own_search(replace(job, problem=problem.changed(goal=None))))
    if (goal := problem.goal) is not None:
        constant *= 0 if goal.name == "chance" else goal.mean_weight + goal.tail_weight
        if found.orders is not None:
            found = ascend(job, found.orders, -np.inf, lambda value: objective_of(question.job).size(value - constant))
        elif found.bound > -np.inf:
            return Settled()
    load_values(values)
    if found.orders is not None:
        inspector.offer(found.orders)
    return Settled(found.orders, found.bound - constant)
