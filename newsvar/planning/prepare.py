"""What must be worked out before a method can start: the period's demand, and a target that was given as a share."""

from dataclasses import replace
from typing import TYPE_CHECKING

from newsvar.base.clock import DEFAULT_TIME_LIMIT, Clock, announce
from newsvar.demand.forecast import Forecast
from newsvar.methods.job import Job
from newsvar.problem.conflicts import conflicts
from newsvar.problem.instance import Instance

if TYPE_CHECKING:
    from newsvar.forecast.outlook import Prediction


def under(problem: Instance, prediction: "Prediction") -> Instance:
    """A closed day has no profit to hold to a target, and nothing is ordered for it."""
    problem = problem.facing(Forecast(prediction, problem.demand.sales)).changed(day=prediction.day)
    if not prediction.closed:
        return problem
    nothing = 0 * problem.catalogue.price
    return problem.changed(risk=None, catalogue=replace(problem.catalogue, min_order=nothing, max_order=nothing))


def with_target(job: Job) -> Job:
    problem, risk = job.problem, job.problem.risk
    if risk is None or risk.target_share is None or risk.target is not None:
        return job
    base = None if conflicts(problem) else job.base
    target = risk.target_share * base.profit if base else 0.0
    return replace(job, problem=problem.changed(risk=replace(risk, target=target)), unconstrained=base)


def with_demand(problem: Instance) -> Instance:
    outlook, demand = problem.outlook, problem.demand
    if outlook is None or (isinstance(demand, Forecast) and demand.prediction.day == problem.day):
        return problem
    announce("Forecasting")
    return under(problem, outlook.predict(outlook.next_period if problem.day is None else problem.day))


def prepared(problem: Instance) -> Instance:
    return with_target(Job(with_demand(problem), Clock(DEFAULT_TIME_LIMIT))).problem
