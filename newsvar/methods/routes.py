"""Running a method by its name."""

from newsvar.clock import Clock
from newsvar.methods import direct, sampled, scenario
from newsvar.methods.choice import PAIR_METHODS
from newsvar.methods.job import Job, Outcome
from newsvar.profit.choose import needs_sampling
from newsvar.result import Reachable
from newsvar.search import reach


def run_method(job: Job, method: str) -> Outcome:
    if method in PAIR_METHODS and job.quick:
        method = "exact"
    if method in PAIR_METHODS or (method == "normal" and job.solver is not None):
        from newsvar.methods import algebraic  # Pyomo takes a while to import

        return algebraic.solve(job, method)
    routes = {"closed-form": direct.closed_form, "exact": direct.exact, "normal": direct.normal, "scenario": scenario.solve}
    return routes[method](job)


def reachable(job: Job, method: str, clock: Clock) -> Reachable:
    """What this method can reach, if not the limit asked for."""
    assert job.gauge
    if needs_sampling(job.problem) or (method == "scenario" and job.problem._history is None):
        return Reachable(*sampled.reachable(job, clock))
    return Reachable(*reach.reachable(job.base, direct.normal_gauge(job) if method == "normal" else job.gauge, clock))
