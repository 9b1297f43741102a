"""For given orders that break a limit: by how much, and a plan beside them if they only just do."""

from dataclasses import replace

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.notice import Notice
from newsvar.base.record import FrozenDict
from newsvar.base.wording import amount, percent
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit import moments
from newsvar.optimise import check
from newsvar.optimise.answer import Answer, plan_of, problem_of, purchase_of
from newsvar.optimise.methods.job import Job
from newsvar.optimise.methods.method import Method

_NARROW = 1e-5  # of the turnover, or of a limit: a solver's tolerance
_NUDGE = 1e-3  # of an order, and of demand's spread
_NUDGING_SECONDS = 2.0


def _shortfall(answer: Answer) -> float:
    """By how much the quantile or tail mean is under the target, with the computation's error."""
    if answer.risk is None or answer.risk.met:
        return 0.0
    problem = problem_of(answer)
    value, error = purchase_of(answer).profit(problem).limited_value(problem.limit)
    return max(problem.limit.target - value + error, 0.0)


def _on_risk(answer: Answer, shortfall: float) -> list[Notice]:
    risk = answer.risk
    if risk is None or risk.met or risk.probability is None:
        return []
    held_to = problem_of(answer).limit.probability
    figure = (
        f"the mean of the worst {percent(held_to)}"
        if risk.measure == "cvar"
        else f"the profit that all but {percent(held_to)} reach"
    )
    said = f"The risk limit is broken: {figure} is {amount(shortfall, 3)} short of the target."
    advice = ""
    if risk.confidence is not None and held_to < risk.limit:
        said += (
            f" For {percent(risk.confidence)} confidence, that share stands in for the limit of {percent(risk.limit)}."
        )
        advice = (
            "If the plan was not fitted to these periods, evaluate it as unseen."
            * problem_of(answer).demand.is_fitted_to
        )
    return [Notice("limit_broken", said, advice)]


def _on_cost(answer: Answer) -> list[Notice]:
    safety = answer.safety
    free = answer.unconstrained
    if safety is None or free is None or safety.cost <= (most := safety.give_up * abs(free.expected_profit)):
        return []
    return [
        Notice("limit_broken", f"The plan gives up {amount(safety.cost, 4)}, and give_up allows {amount(most, 4)}.")
    ]


def _nudged(answer: Answer, method: Method) -> Answer | None:
    """The best plan in a small box around the orders, if it keeps every limit."""
    problem = problem_of(answer)
    items = problem.catalogue
    orders = plan_of(answer)
    reach = _NUDGE * (orders + problem.marginals.spread)
    low = np.maximum(items.min_order, orders - reach)
    boxed = replace(items, min_order=low, max_order=np.minimum(items.max_order, orders + reach))
    near = problem.changed(catalogue=boxed, goal=None, risk=problem.risk and replace(problem.risk, give_up=None))
    if conflicts(near) or (found := method.solve(Job(near, Clock(_NUDGING_SECONDS), quick=True)).orders) is None:
        return None
    checked = check.assess(problem, Purchase(found), answer.method)
    return checked if checked.status == "feasible" else None


def with_misses(answer: Answer, method: Method | None) -> Answer:
    """With no ``method``, the problem does not state all that restricts a plan, and none is nudged."""
    if answer.status != "violated" or answer.orders is None:
        return answer
    shortfall = _shortfall(answer)
    of_cost = _on_cost(answer)
    notes = [*_on_risk(answer, shortfall), *of_cost]
    is_narrow = shortfall <= _NARROW * moments.turnover(problem_of(answer).catalogue, plan_of(answer))
    is_narrow &= all(resource.used <= resource.limit * (1 + _NARROW) for resource in answer.resources)
    near = _nudged(answer, method) if method and is_narrow and not of_cost else None
    if near is None or near.orders is None:
        return replace(answer, notices=(*answer.notices, *notes))
    said = (
        f"The miss is as narrow as a solver's tolerance. Orders just beside these keep every limit, "
        f"and earn {amount(near.expected_profit or 0, 7)}."
    )
    notes.append(Notice("narrow_miss", said, "They are the result's nudged_orders."))
    return replace(answer, nudged_orders=FrozenDict(near.orders), notices=(*answer.notices, *notes))
