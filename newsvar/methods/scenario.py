"""The scenario method: a fast search finds the plan, and the MILP proves or improves it."""

from newsvar.errors import InputError
from newsvar.methods import direct, sampled
from newsvar.methods.job import Job, Outcome
from newsvar.search import periods

_TERMS_A_SECOND = 4000  # beyond this many periods x products for each second left, a MILP gets nowhere


def solve(job: Job) -> Outcome:
    problem, gauge = job.problem, job.gauge
    if job.solver is not None and (problem._history is None or gauge is None):
        if gauge is not None:
            raise InputError(
                "With laws of demand, the method scenario searches large samples and uses no solver. "
                "Leave out --solver."
            )
        from newsvar.methods import algebraic

        return algebraic.solve(job, "scenario")
    if problem._history is None:
        return sampled.solve(job)
    if gauge is None:
        return Outcome.of(job.base)

    search = direct.searched(job, gauge, 0.0 if job.chosen else min(job.clock.limit / 10, 3.0))
    if job.solver is None and (job.quick or not search.goes_on):
        return Outcome.of(search)
    rules, demand = search.narrowed(), problem._history.demand
    if job.solver is None and demand[:, rules.free].size > _TERMS_A_SECOND * job.clock.remaining:
        return Outcome.of(search)
    if gauge.risk.measure == "var":
        rules = periods.shave(problem._catalogue, rules, demand, gauge.risk)

    from newsvar.methods import algebraic, models

    model = models.build(problem, "scenario", rules)
    if search.orders is not None:
        models.start_at(model, search.orders)
    return algebraic.Attempt(job, model, search).solve()
