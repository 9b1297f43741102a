"""The objective chance: that of reaching the target."""

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, percent
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.goal import LEAST_LEVEL
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit.risk import Risk
from newsvar.optimise.methods.goals.sought import Sought
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search import reach
from newsvar.optimise.search.ladder import Ladder

_FIRST_LIMIT = 0.05  # sets the accuracy until a plan's own risk is known
_LEAST_SOUGHT = 1e-7  # a smaller risk is none, as far as a gap can tell


class _FallingRisk(Ladder):
    def value(self, orders: Array) -> float:
        return 1 - self.measured.needed(orders)

    def _asking(self, value: float) -> RiskConstraint:
        return self.measured.at(probability=min(max(1 - value, _LEAST_SOUGHT), 1 - LEAST_LEVEL))

    def highest(self, base: Search, clock: Clock) -> Array:
        assert base.orders is not None
        start = self._asking(self.value(base.orders)) if self.value(base.orders) else self.measured
        return reach.reachable(base, start.at(probability=start.risk.probability / 2), clock).least_risky


class Chance(Sought):
    usual_size = 1.0
    ceiling = 1.0

    @property
    def title(self) -> str:
        return f"the chance of earning {amount(self.goal.risk.target, 7)} or more"

    @property
    def words(self) -> str:
        return "a higher chance"

    def shown(self, value: float) -> str:
        return percent(value, 5)

    def value(self, plan: Purchase) -> float:
        return 1 - float(plan.profit(self.job.problem).chance_below(self.goal.risk.target).value)

    def ladder(self, sample: Scenarios | None) -> Ladder:
        return _FallingRisk(RiskConstraint(self.job.problem, Risk(self.goal.risk.target, _FIRST_LIMIT), sample))
