"""A profit less a sum that is paid whatever the demand."""

from dataclasses import replace

from newsvar.model.profit.distribution import Estimate, Plan, Profit, Tail
from newsvar.model.profit.risk import Risk


class ProfitLessCost(Profit):
    """The distribution ``before`` that cost, shifted down by it."""

    def __init__(self, plan: Plan, before: Profit, cost: float) -> None:
        super().__init__(plan)
        self._plan = plan
        self._before = before
        self._cost = cost
        self.computed_by = before.computed_by
        self.mean = before.mean - cost

    @property
    def std(self) -> float:
        return self._before.std

    @property
    def top(self) -> float:
        return self._before.top - self._cost

    def chance_below(self, profit: float) -> Estimate:
        return self._before.chance_below(profit + self._cost)

    def density(self, profit: float) -> float:
        return self._before.density(profit + self._cost)

    def quantile(self, share: float) -> Estimate:
        value, error = self._before.quantile(share)
        return Estimate(value - self._cost, error)

    def tail_mean(self, share: float) -> Estimate:
        value, error = self._before.tail_mean(share)
        return Estimate(value - self._cost, error)

    def tail(self, risk: Risk) -> Tail:
        tail = self._before.tail(risk)
        return tail._replace(value=tail.value - self._cost)

    def refined(self) -> Profit:
        return ProfitLessCost(self._plan, self._before.refined(), self._cost)

    def keeps(self, risk: Risk, *, surely: bool = True) -> bool:
        return self._before.keeps(replace(risk, target=risk.target + self._cost), surely=surely)
