"""The Pyomo model of `give_up` on a solver. Its objective is bad days, and what they cost is checked here."""

import math
from dataclasses import replace

import pyomo.environ as pyo

from newsvar.algebra import models
from newsvar.algebra.attempt import Attempt
from newsvar.algebra.formulations import ordering
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.optimise.methods import affordable
from newsvar.optimise.methods.affordable import least_profit, wide_tail
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.proof.state import OPTIMAL_GAP
from newsvar.optimise.referee import Claim
from newsvar.optimise.search.rising_target import scale_of

_MARGIN = 1e-6  # of `model.money`: more than a solver's feasibility tolerance


def solve_for_bad_days(job: Job, model: pyo.ConcreteModel) -> Outcome:
    """The outcome's bound is on bad days. It has no plan only if the user's additions leave none."""
    problem = job.problem
    assert problem.risk is not None
    floor = least_profit(job)
    built = model.least_profit.value
    try:
        model.least_profit = floor  # a budget's row may have been switched off since
        model.margin = _MARGIN * bool(job.rules.divisible.any() and problem.risk.give_up)
        attempt = Attempt(replace(job, problem=problem.changed(risk=None), unconstrained=job.base), model)
        outcome = attempt.solve()
    finally:
        model.least_profit = built
        model.margin = 0.0
    orders = outcome.orders
    if orders is not None and job.base.expected(orders).sum() < floor - 1e-10 * abs(floor):
        outcome.notes.append(f"The plan of {outcome.solver} costs more than give_up allows, and was dropped.")
        orders = None
    if orders is not None and not attempt.added.binds_inner_variables:
        models.start_at(model, orders)  # outside the tail, nothing has held the sales up
    bound, author = attempt.claim if model.bad_days.active else (math.inf, None)
    outcome = replace(outcome, orders=orders, bound=math.inf, claims=(Claim(author, (bound,)),) if author else ())
    if attempt.added.restricts or not model.bad_days.active:
        return outcome
    return _beside_own_search(job, model, outcome)


def _beside_own_search(job: Job, model: pyo.ConcreteModel, outcome: Outcome) -> Outcome:
    """With nothing added to the model, newsvar's own plan and bound hold for it too."""
    assert job.problem.risk is not None
    own = affordable.on_periods(replace(job, quick=False, clock=job.clock.with_grace()))
    assert own.orders is not None
    tail = RiskConstraint(job.problem, wide_tail(job.problem.risk))
    reached = tail.value(own.orders)
    slack = 0.1 * OPTIMAL_GAP * scale_of(job.base)
    if outcome.orders is None or tail.value(outcome.orders) < reached - slack:
        outcome.orders = own.orders
        outcome.notes.append("The plan is from newsvar's own search, which did better than the solver.")
        ordering.set_orders(model, job.rules, own.orders)
    return replace(outcome, bound=own.bound)
