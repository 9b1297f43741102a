"""`give_up`: what bad days are, and the plan with the best of them among those that cost little enough."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from newsvar.base.numerics import Array
from newsvar.base.wording import percent
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit.risk import Risk
from newsvar.optimise.methods import sampled
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method
from newsvar.optimise.objective import Objective
from newsvar.optimise.proof.failure import refutes
from newsvar.optimise.proof.state import OPTIMAL_GAP
from newsvar.optimise.proof.tail_bound import bound_on_tail
from newsvar.optimise.search.cheap_safety import cheap_safety
from newsvar.optimise.search.ladder import Ladder
from newsvar.optimise.search.rising_target import RisingTarget, scale_of

_WIDER = 3  # times the limit. A plan fitted to the few scenarios around a quantile does not carry over to new ones
_WIDEST = 0.5
_FEW = 12  # free products, up to which targets are tried one by one for the last bit and its proof
_SAMPLED_NUMBERS = 2_000_000
_SAMPLE_SIZES = (2000, 40_000)


@dataclass(frozen=True)
class BadDays(Objective):
    """The quantile or tail mean that ``measured`` limits. Gaps are shares of ``scale``, as the value may be near 0."""

    measured: RiskConstraint
    scale: float
    name = "bad_days"

    @staticmethod
    def of(job: Job, method: Method) -> "BadDays":
        return BadDays(RiskConstraint(job.problem, method.bad_days(job.problem)), job.usual_profit)

    @property
    def words(self) -> str:
        risk = self.measured.risk
        what = "mean of the worst" if risk.measure == "cvar" else "profit reached in all but"
        return f"a higher {what} {percent(risk.probability)} of outcomes for this cost"

    def value(self, plan: Purchase) -> float:
        risk = self.measured.risk
        return float(plan.profit(self.measured.problem, risk.probability).limited_value(risk).value)

    def gap(self, value: float, bound: float) -> float:
        return max(bound - value, 0.0) / self.scale

    def refutes(self, value: float, bound: float) -> bool:
        return refutes(self.measured.problem, value - 0.1 * OPTIMAL_GAP * self.scale, bound)


def floor_under(profit: float, give_up: float) -> float:
    """What is left of an expected profit once this share of it is given up."""
    return profit - give_up * abs(profit)


def least_profit(job: Job) -> float:
    """The expected profit that a plan must still earn; -inf without `give_up`."""
    share = job.problem.give_up
    return -math.inf if share is None else floor_under(job.free_profit, share)


def wide_tail(risk: Risk) -> Risk:
    """Bad days on scenarios, as a limit whose target means nothing."""
    if risk.measure == "cvar":
        return Risk(0.0, risk.probability, "cvar")
    return Risk(0.0, max(min(_WIDER * risk.probability, _WIDEST), risk.probability), "cvar")


def reading_limit(problem: Instance) -> RiskConstraint:
    """The constraint whose limited value is the target that a plan can be said to reach."""
    assert problem.risk is not None
    return RiskConstraint(problem, problem.demand.unfitted(replace(problem.risk, target=0.0)))


def with_no_lower_target(job: Job, plans: Sequence[Array], sample: Scenarios | None) -> Array:
    """The last of the plans whose target is no lower than the unconstrained plan's."""
    assert job.base.orders is not None
    limit = replace(reading_limit(job.problem), sample=sample)
    least = limit.value(job.base.orders)
    return next((orders for orders in plans[::-1] if limit.value(orders) >= least), job.base.orders)


def _by_targets(job: Job, bad_days: RiskConstraint) -> Outcome:
    assert job.base.orders is not None
    rising = RisingTarget(job.base, Ladder(bad_days), least_profit(job), job.base.orders, job.clock, scale_of(job.base))
    rising.climb()
    if not job.quick:
        rising.prove()
        rising.prove_loosely()
    return Outcome(rising.orders, rising.bound, notes=rising.failures[:1])


def on_laws(job: Job) -> Outcome:
    """Bad days are the limited value itself, since it is known exactly. The outcome's bound is on that."""
    return _by_targets(job, reading_limit(job.problem))


def on_a_sample(job: Job) -> Outcome:
    """For laws whose profit is known only by simulation. Nothing is proved."""
    problem = job.problem
    assert problem.risk is not None
    demand = sampled.sample(problem, int(np.clip(_SAMPLED_NUMBERS // len(problem.names), *_SAMPLE_SIZES)))
    found = cheap_safety(job.base, demand, wide_tail(problem.risk).probability, least_profit(job), job.clock)
    return Outcome(with_no_lower_target(job, found.plans, Scenarios(demand, marginals=problem.marginals)))


def on_periods(job: Job) -> Outcome:
    """On a list of scenarios. The outcome's bound is on the mean of the wide tail."""
    problem = job.problem
    assert problem.risk is not None
    tail = wide_tail(problem.risk)
    floor = least_profit(job)
    if problem.demand.periods is None:
        return _by_targets(job, RiskConstraint(problem, tail))
    plans, weights, price = cheap_safety(job.base, problem.demand.periods, tail.probability, floor, job.clock)
    if job.quick:
        return Outcome(with_no_lower_target(job, plans, None))
    ladder = Ladder(RiskConstraint(problem, tail))
    rising = RisingTarget(job.base, ladder, floor, plans[-1], job.clock, scale_of(job.base))
    rising.bound = bound_on_tail(job.base, weights, price, floor)
    content = rising.bound - rising.value <= job.gap * scale_of(job.base)
    if job.rules.free.sum() <= _FEW and not content and rising.prove(rounds=2):
        rising.climb()
        rising.prove()
    return Outcome(with_no_lower_target(job, [*plans, rising.orders], None), rising.bound, notes=rising.failures[:1])
