"""What relaxing a budget or a capacity would earn, found by solving again with a little more of it."""

from dataclasses import replace

import numpy as np

from newsvar.clock import Clock, announce
from newsvar.methods.job import Job
from newsvar.methods.routes import run_method
from newsvar.result import Resource, Result
from newsvar.search.reach import round_to

_MORE = 0.1


def with_gains(job: Job, result: Result, clock: Clock) -> tuple[Resource, ...]:
    problem, rules, orders = job.problem, job.rules, result._plan
    assert result.expected_profit is not None
    next_step = np.where(orders > 0, rules.step, np.maximum(rules.least, rules.step))
    found = []
    for number, (resource, row) in enumerate(zip(result.resources, rules.rows)):
        steps = (row * next_step)[row > 0]
        # With packs, a limit binds as soon as one more pack of something would not fit.
        binds = len(steps) and resource.limit - resource.used <= steps.max() + 1e-4 * resource.limit
        if binds and not clock.expired:
            announce(f"Trying more {resource.name}")
            more = max(_MORE * resource.limit, steps.min()) or _MORE * float(row @ problem._marginals.spread)
            limit = round_to(resource.limit + more, 4, up=True)
            is_budget = number == 0 and problem.budget is not None
            eased = (
                problem._with(budget=limit)
                if is_budget
                else problem._with(capacities={**problem.capacities, resource.name: limit})
            )
            again = Job(eased, clock.share(1 / (len(result.resources) - number)), quick=True)
            if (plan := run_method(again, result.method).orders) is not None:
                gain = float(again.base.expected(plan).sum()) - result.expected_profit
                if gain > 1e-6 * abs(result.expected_profit):
                    resource = replace(resource, relaxed_limit=limit, gain=gain)
        found.append(resource)
    return tuple(found)
