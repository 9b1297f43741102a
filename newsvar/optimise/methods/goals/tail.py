"""The objectives var and cvar, and a mix of expected profit with cvar."""

import math

from newsvar.base.wording import amount, percent
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.goal import MIX
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit.risk import Risk
from newsvar.optimise.methods.goals.sought import Sought
from newsvar.optimise.search.ladder import Ladder


class Tail(Sought):
    @property
    def _risk(self) -> Risk:
        return Risk(0.0, self.goal.level, "var" if self.name == "var" else "cvar")

    @property
    def _total_weight(self) -> float:
        return self.goal.mean_weight + self.goal.tail_weight

    @property
    def title(self) -> str:
        goal = self.goal
        if self.name == "var":
            return f"the profit that is reached in all but {percent(goal.level, 5)} of outcomes (VaR)"
        tail = f"the mean of the worst {percent(goal.level, 5)} of outcomes (CVaR)"
        return (
            f"{amount(goal.mean_weight)} × expected profit + {amount(goal.tail_weight)} × {tail}"
            if self.name == MIX
            else tail
        )

    @property
    def words(self) -> str:
        return {"var": "a higher VaR", "cvar": "a higher CVaR"}.get(self.name, "a higher value of that mix")

    @property
    def usual_size(self) -> float:
        return self._total_weight * self.job.usual_profit

    @property
    def ceiling(self) -> float:
        return math.inf if self.name == "var" else self._total_weight * self.job.free_bound

    def value(self, plan: Purchase) -> float:
        profit = plan.profit(self.job.problem, self.goal.level)
        return float(
            self.goal.mean_weight * profit.mean + self.goal.tail_weight * profit.limited_value(self._risk).value
        )

    def ladder(self, sample: Scenarios | None) -> Ladder:
        share = self.goal.mean_weight / self._total_weight
        return Ladder(RiskConstraint(self.job.problem, self._risk, sample, mean_share=share), factor=self._total_weight)
