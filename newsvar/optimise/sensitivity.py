"""What relaxing a budget or a capacity would earn, found by solving again with a little more of it."""

from dataclasses import replace

import numpy as np

from newsvar.base.clock import Clock, announce
from newsvar.base.numerics import Array, round_to
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit.risk import seeks_target
from newsvar.optimise.answer import Answer, Resource, plan_of
from newsvar.optimise.methods.job import Job
from newsvar.optimise.methods.method import Method
from newsvar.optimise.shadow_prices import binding_rows

_MORE = 0.1  # of the limit
_NO_GAIN = 1e-6  # of the profit: what two searches differ by anyway


def _plan_for(job: Job, method: Method, answer: Answer) -> Array | None:
    """Of the same kind as the answer's: within the limit, or the safest that is affordable."""
    risk = job.problem.risk
    by_cost = risk is not None and (seeks_target(risk) or answer.status == "compromise")
    return (method.safest_affordable(job) if by_cost else method.solve(job)).orders


def with_gains(job: Job, method: Method, answer: Answer, clock: Clock) -> tuple[Resource, ...]:
    """The answer's resources; each that binds with a larger limit, and what that would earn."""
    problem = job.problem
    rules = job.rules
    orders = plan_of(answer)
    assert answer.expected_profit is not None
    next_step = np.where(orders > 0, rules.step, np.maximum(rules.least, rules.step))
    binds = binding_rows(problem, orders)
    if problem.has_terms:  # the next tier or minimum may be a long step away
        binds = np.array([resource.used * (1 + _MORE) >= resource.limit for resource in answer.resources])
    found = []
    for number, (resource, row) in enumerate(zip(answer.resources, rules.rows)):
        steps = (row * next_step)[row > 0]
        if binds[number] and not clock.expired:
            announce(f"Trying more {resource.name}")
            more = max(_MORE * resource.limit, steps.min()) or _MORE * float(row @ problem.marginals.spread)
            limit = round_to(resource.limit + more, 4, up=True)
            is_budget = number == 0 and problem.budget is not None
            eased = (
                problem.changed(budget=limit)
                if is_budget
                else problem.changed(capacities={**problem.capacities, resource.name: limit})
            )
            again = Job(eased, clock.share(1 / (len(answer.resources) - number)), quick=True, gap=job.gap / 10)
            if (plan := _plan_for(again, method, answer)) is not None:
                gain = Purchase(plan).expected_profit(eased) - answer.expected_profit
                if gain > _NO_GAIN * abs(answer.expected_profit):
                    resource = replace(resource, relaxed_limit=limit, gain=gain)
        found.append(resource)
    return tuple(found)
