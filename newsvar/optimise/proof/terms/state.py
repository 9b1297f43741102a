"""What a search under terms of purchase knows so far: the best checked plan, and a bound on its objective."""

import math
from typing import Protocol

from newsvar.base.clock import Clock
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import ROUNDING, Rules
from newsvar.model.catalogue.tiers import tiers_of
from newsvar.model.problem.conflicts import violations
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise.proof.failure import failed_proof
from newsvar.optimise.proof.state import wanted_gap

_TIE = 1e-11  # as a gap: of two plans so near, the one with more expected profit is better


class Valued(Protocol):
    """What the search needs of an objective."""

    def value(self, plan: Purchase) -> float: ...
    def gap(self, value: float, bound: float) -> float: ...
    def refutes(self, value: float, bound: float) -> bool: ...


class TermsSearch:
    """The ``objective`` is that of the problem's goal. A plan keeps the problem's limit, and earns the ``floor``."""

    def __init__(
        self,
        problem: Instance,
        rules: Rules,
        objective: Valued,
        clock: Clock,
        *,
        floor: float = -math.inf,
        tolerance: float = 0.0,
    ) -> None:
        assert problem.terms is not None
        self.problem = problem
        self.terms = problem.terms
        self.rules = rules
        self.tiers = tiers_of(self.terms, problem.catalogue, rules)
        self.objective = objective
        self.clock = clock
        self.floor = floor
        self.limit = None if problem.risk is None else RiskConstraint.of(problem)
        self.wanted_gap = wanted_gap(problem, rules, tolerance)
        self.plans: list[Array] = []  # each was the best in its turn
        self.value = -math.inf
        self.bound = math.inf  # -inf once there can be no plan
        self.failures: list[Notice] = []
        self._values: dict[bytes, float] = {}

    @property
    def orders(self) -> Array | None:
        return self.plans[-1] if self.plans else None

    def profit(self, orders: Array) -> float:
        """What these orders expect to earn."""
        return Purchase(orders).expected_profit(self.problem)

    def affords(self, orders: Array) -> bool:
        """Whether these orders earn the floor."""
        return self.floor == -math.inf or self.profit(orders) >= self.floor - ROUNDING * abs(self.floor) / 10

    def value_of(self, orders: Array) -> float:
        """The objective at these orders; -inf unless they keep every limit."""
        if (key := orders.tobytes()) not in self._values:
            keeps = not violations(self.problem, Purchase(orders)) and self.affords(orders)
            keeps = keeps and (self.limit is None or self.limit.keeps(orders))
            self._values[key] = self.objective.value(Purchase(orders)) if keeps else -math.inf
        return self._values[key]

    def _is_better(self, orders: Array, value: float) -> bool:
        if self.orders is None:
            return True
        if self.objective.gap(min(value, self.value), max(value, self.value)) > _TIE:
            return value > self.value
        return self.profit(orders) > self.profit(self.orders)

    def offer(self, orders: Array) -> bool:
        """Check a plan, keep it if it is the best so far, and say if it keeps every limit."""
        value = self.value_of(orders)
        if value > -math.inf and self._is_better(orders, value):
            self.plans.append(orders)
            self.value = value
            self.cap(self.bound)
        return value > -math.inf

    def cap(self, bound: float) -> None:
        """Take a bound on all plans, if it is tighter. One that a checked plan refutes fails the proof."""
        self.bound = min(self.bound, bound)
        if self.plans and self.objective.refutes(self.value, self.bound):
            self.failures.append(failed_proof(f"a plan is worth {self.value:.9g}, over the bound {self.bound:.9g}"))
            self.bound = math.inf

    @property
    def gap(self) -> float:
        return self.objective.gap(self.value, self.bound) if self.plans and self.bound < math.inf else math.inf

    @property
    def goes_on(self) -> bool:
        """Whether there is more to find or to prove, and time for it."""
        return not (self.bound == -math.inf or self.gap <= self.wanted_gap or self.failures or self.clock.expired)
