"""A figure of plans, and the limits that ask for at least so much of it."""

from dataclasses import dataclass, replace

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.safest import safest_plan


@dataclass(frozen=True)
class Ladder:
    """The figure is ``factor`` times the value that ``measured`` limits. Every plan must also keep any ``limit``."""

    measured: RiskConstraint
    limit: RiskConstraint | None = None
    factor: float = 1.0

    def value(self, orders: Array) -> float:
        return self.factor * self.measured.value(orders)

    def _asking(self, value: float) -> RiskConstraint:
        return self.measured.at(target=value / self.factor)

    def at(self, value: float) -> RiskConstraint:
        """What a plan keeps if it has this value or more, and keeps the limit."""
        return replace(self._asking(value), second=self.limit)

    def highest(self, base: Search, clock: Clock) -> Array:
        """A plan with about the highest value, whether or not it keeps the limit."""
        return safest_plan(base, self.measured, clock)
