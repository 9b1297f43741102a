"""What every method is given, and what it hands back."""

import math
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from newsvar.base.clock import Clock
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import rules_of
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit import moments
from newsvar.model.profit.recourse import Earnings
from newsvar.optimise.objective import Objective
from newsvar.optimise.proof.state import Search
from newsvar.optimise.referee import Claim
from newsvar.optimise.search.pipeline import best_without_risk, find_plan
from newsvar.optimise.search.proving import prove_plan
from newsvar.optimise.search.terms.unlimited import best_under_terms

BASE_SHARE = 0.25  # of the time, for the plan without the limit when there is one
SolversFile = str | os.PathLike[str] | None


class SolverWork(NamedTuple):
    """What one solver did by itself, in the model's units. ``checked`` is its plan's value once that has passed."""

    status: str
    seconds: float
    variables: int
    constraints: int
    value: float | None = None
    bound: float | None = None
    nodes: int | None = None
    checked: float | None = None


@dataclass
class SolverTrial:
    """For a benchmark: the first solver that is asked gets the whole model, a cold start, and all of these seconds."""

    seconds: float
    work: SolverWork | None = None


class KnownUnderTerms(NamedTuple):
    """For a Pyomo model with terms: newsvar's own plans, and its bounds without the limit and with it."""

    plans: tuple[Array, ...] = ()
    free_bound: float = math.inf
    bound: float = math.inf


@dataclass(frozen=True)
class Job:
    """``chosen`` is False under `auto`, which may take any road. A ``quick`` job wants a plan and no proof."""

    problem: Instance
    clock: Clock
    solver: str | None = None
    solvers_file: SolversFile = None
    chosen: bool = False
    quick: bool = False
    unconstrained: Search | None = None  # `base`, if that is known already
    gap: float = 0.0  # at which it may stop
    best_without_limit: Purchase | None = None  # of a changed model, if `base` knows only a part of its rows
    profit_is_changed: bool = False  # by a model's extra cost or recourse, so that no search's bound holds
    trial: SolverTrial | None = None
    under_terms: KnownUnderTerms = field(default_factory=KnownUnderTerms)

    @cached_property
    def rules(self) -> Rules:
        return self.unconstrained.rules if self.unconstrained else rules_of(self.problem)

    @cached_property
    def base(self) -> Search:
        """The best plan with no risk limit."""
        clock = self.clock.share(1.0 if self.problem.asked_risk is self.problem.goal is None else BASE_SHARE)
        if self.unconstrained:
            return self.unconstrained
        best = best_under_terms if self.problem.has_terms else best_without_risk
        return best(self.problem, self.rules, clock, prove=not self.quick, tolerance=self.gap)

    @cached_property
    def free_plan(self) -> Purchase:
        """The unconstrained plan, of whose expected profit `target_share` and `give_up` are shares."""
        if self.best_without_limit is not None:
            return self.best_without_limit
        assert self.base.orders is not None
        return Purchase(self.base.orders)

    @cached_property
    def free_profit(self) -> float:
        """What the unconstrained plan expects to earn."""
        return self.base.profit if self.best_without_limit is None else self.free_plan.expected_profit(self.problem)

    @property
    def free_bound(self) -> float:
        """A bound on the expected profit of every plan."""
        return self.under_terms.free_bound if self.profit_is_changed else self.base.bound

    @cached_property
    def usual_profit(self) -> float:
        """The size of the unconstrained plan's expected profit, which is never quite 0."""
        return max(
            abs(self.free_profit), 1e-6 * moments.turnover(self.problem.catalogue, self.free_plan.orders), 1e-300
        )

    @cached_property
    def constraint(self) -> RiskConstraint | None:
        """None if there is no risk limit."""
        return None if self.problem.risk is None else RiskConstraint.of(self.problem)

    def searched(self, constraint: RiskConstraint, patience: float) -> Search:
        """The best plan under a constraint. ``patience`` is how long a proof by branching may take."""
        search = find_plan(self.base, constraint, self.clock)
        if not self.quick:
            prove_plan(search, constraint, patience)
        return search


@dataclass
class Outcome:
    """A plan or None, and newsvar's own bound on all plans: -inf where it is proved that there is none."""

    orders: Array | None
    bound: float = math.inf
    solver: str | None = None
    solver_status: str | None = None
    notes: list[Notice] = field(default_factory=list)
    claims: tuple[Claim, ...] = ()  # what solvers say of all plans
    objective: Objective | None = None  # of which the bound and the claims speak, if that is not expected profit
    profit_bound: float = math.inf  # with such an objective, newsvar's own bound on expected profit
    extra_cost: float = 0.0
    earnings: Earnings | None = None
    statistical_bound: float = math.inf  # holds with 99% confidence

    @property
    def plan(self) -> Purchase | None:
        return None if self.orders is None else Purchase(self.orders, self.extra_cost, self.earnings)

    def with_plan(self, plan: Purchase | None) -> "Outcome":
        if plan is None:
            return replace(self, orders=None)
        return replace(self, orders=plan.orders, extra_cost=plan.extra_cost, earnings=plan.earnings)

    @staticmethod
    def of(search: Search) -> "Outcome":
        return Outcome(search.orders, search.bound, notes=search.failures[:1])


def with_target(job: Job) -> Job:
    """The job with a target that was given as a share worked out."""
    risk = job.problem.asked_risk
    if risk is None or risk.target_share is None or risk.target is not None:
        return job
    base = None if conflicts(job.problem) else job.base
    target = risk.target_share * job.free_profit if base else 0.0
    return replace(job, problem=job.problem.with_target(target), unconstrained=base)
