"""What every method is given, and what it hands back."""

import math
import os
from dataclasses import dataclass, field
from functools import cached_property

from newsvar.clock import Clock
from newsvar.numerics import Array
from newsvar.problem import Problem
from newsvar.rules import Rules, rules_of
from newsvar.search.gauge import Gauge
from newsvar.search.pipeline import best_without_risk
from newsvar.search.state import Search

SolversFile = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Job:
    """``chosen`` is False under `auto`, which may take any road. A ``quick`` job wants a plan and no proof."""

    problem: Problem
    clock: Clock
    solver: str | None = None
    solvers_file: SolversFile = None
    chosen: bool = False
    quick: bool = False

    @cached_property
    def rules(self) -> Rules:
        return rules_of(self.problem)

    @cached_property
    def base(self) -> Search:
        """The best plan with no risk limit."""
        clock = self.clock.share(1.0 if self.problem.risk is None else 0.25)
        return best_without_risk(self.problem, self.rules, clock, prove=not self.quick)

    @cached_property
    def gauge(self) -> Gauge | None:
        return None if self.problem.risk is None else Gauge.true(self.problem)


@dataclass
class Outcome:
    """A plan or None, and a bound on all plans: -inf where it is proved that there is none."""

    orders: Array | None
    bound: float = math.inf
    solver: str | None = None
    solver_status: str | None = None
    notes: list[str] = field(default_factory=list)
    bound_by: str | None = None  # the solver on whose word the bound rests

    @staticmethod
    def of(search: Search) -> "Outcome":
        return Outcome(search.orders, search.bound, notes=search.failures[:1])
