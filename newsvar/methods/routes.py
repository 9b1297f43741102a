"""Running a method by its name."""

from dataclasses import replace

from newsvar.clock import Clock
from newsvar.methods import direct, sampled, scenario
from newsvar.methods.choice import PAIR_METHODS
from newsvar.methods.job import Job, Outcome
from newsvar.numerics import last_at_most_zero
from newsvar.problem import Problem
from newsvar.profit.choose import needs_sampling
from newsvar.search import reach
from newsvar.search.gauge import Gauge


def run_method(job: Job, method: str) -> Outcome:
    if method in PAIR_METHODS and job.quick:
        method = "exact"
    if method in PAIR_METHODS or (method == "normal" and job.solver is not None):
        from newsvar.methods import algebraic  # Pyomo takes a while to import

        return algebraic.solve(job, method)
    routes = {
        "closed-form": direct.closed_form,
        "exact": direct.exact,
        "normal": direct.normal,
        "scenario": scenario.solve,
    }
    return routes[method](job)


def gauge_of(job: Job, method: str) -> Gauge:
    """What a method holds plans to."""
    assert job.gauge
    return direct.normal_gauge(job) if method == "normal" else job.gauge


def _as_asked(problem: Problem, limit: float) -> float:
    """The probability to ask for, so that plans are held to ``limit`` once ``confidence`` has tightened it."""
    risk = problem.risk
    if risk is None or risk.confidence is None or limit >= 1:
        return limit

    def loose(negated: float) -> float:
        return limit * (1 - 1e-4) - problem._with(risk=replace(risk, probability=-negated))._limit.probability

    return min(reach.round_to(-last_at_most_zero(loose, -1, -max(limit, 1e-9), 1e-6), 4, up=True), 1.0)


def reachable(job: Job, method: str, clock: Clock) -> reach.Reach:
    """What this method can reach, if not the limit asked for."""
    if needs_sampling(job.problem) or (method == "scenario" and job.problem._history is None):
        return sampled.reachable(job, clock)
    found = reach.reachable(job.base, gauge_of(job, method), clock)
    return found._replace(lowest_probability=_as_asked(job.problem, found.lowest_probability))


def limit_needed_unconstrained(job: Job, method: str) -> float:
    """The probability above which the limit no longer binds."""
    assert job.base.orders is not None
    return _as_asked(job.problem, gauge_of(job, method).needed(job.base.orders))
