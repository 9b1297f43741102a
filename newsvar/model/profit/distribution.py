"""The distribution of one plan's profit."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

from newsvar.base.numerics import Array, last_at_most_zero
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.laws.marginals import Marginals
from newsvar.model.profit import moments
from newsvar.model.profit.risk import Risk

TIE = 1e-13  # a profit this close to the target, relative to turnover, meets it
_USUAL_LIMIT = 1e-3  # sets the accuracy where a problem has no limit
MOST_REFINED = 10  # products; with more, errors are small beside the profit anyway
ACCURACY = 1e-5  # the error aimed at in a probability, relative to the risk limit


class Estimate(NamedTuple):
    value: float
    error: float


class Tail(NamedTuple):
    """A profit quantile or tail mean, and each product's chance of selling out in the outcomes that decide it.

    Its derivative in a product's order is ``mismatch * sold_out - overage``. Where it is concave, it lies under a plane
    of height ``value + error + lift`` here, whose ``sold_out`` is within ``sold_out_error`` of this one.
    """

    value: float
    error: float
    sold_out: Array
    sold_out_error: Array | float = 0.0
    lift: float = 0.0


class Plan(NamedTuple):
    """Orders, and what they are for. ``limit`` is the chance near which probabilities must be accurate."""

    items: Catalogue
    marginals: Marginals
    orders: Array
    limit: float | None


class Profit(ABC):
    """What a plan earns. ``chance_below`` is P[profit < x], and each estimate comes with its error."""

    computed_by: str
    _accuracy = ACCURACY

    def __init__(self, plan: Plan) -> None:
        self._items, self._demand, self._orders, self._limit = plan
        self._turnover = moments.turnover(self._items, self._orders)

    @property
    def turnover(self) -> float:
        """The size of the sums that make it up."""
        return self._turnover

    @cached_property
    def mean(self) -> float:
        return float(moments.expected(self._items, self._demand, self._orders).sum())

    @property
    @abstractmethod
    def std(self) -> float: ...

    @property
    @abstractmethod
    def top(self) -> float:
        """The greatest possible profit."""

    @abstractmethod
    def chance_below(self, profit: float) -> Estimate: ...

    @abstractmethod
    def density(self, profit: float) -> float:
        """Of the continuous part, for each unit of money."""

    @abstractmethod
    def quantile(self, share: float) -> Estimate: ...

    @abstractmethod
    def tail_mean(self, share: float) -> Estimate: ...

    @abstractmethod
    def tail(self, risk: Risk) -> Tail:
        """The quantile or tail mean that ``risk`` limits. A quantile with jumps may come smoothed."""

    def tie(self, profit: float) -> float:
        """How far under this profit another may lie by rounding alone, and still meet it."""
        return TIE * (self._turnover + abs(profit))

    def _tolerance(self, share: float | None = None) -> float:
        """The error allowed in a probability near ``share``, or else near the problem's limit."""
        if share is None:
            share = self._limit or _USUAL_LIMIT
        return max(self._accuracy * min(share, 1 - share), 1e-12)

    def limited_value(self, risk: Risk) -> Estimate:
        """What ``risk`` holds to its target."""
        return (self.quantile if risk.measure == "var" else self.tail_mean)(risk.probability)

    def refined(self) -> "Profit":
        """The same distribution with smaller errors, where those can be had."""
        return self

    def deciding(self, risk: Risk) -> "Profit":
        """This distribution; or a refined one, if only its error stands between the plan and the limit."""
        few = len(self._orders) <= MOST_REFINED
        return self.refined() if few and not self.keeps(risk) and self.keeps(risk, surely=False) else self

    def keeps(self, risk: Risk, *, surely: bool = True) -> bool:
        """Whether the limit holds with the error counted against the plan; or, if not ``surely``, for it."""
        side = 1 if surely else -1
        if risk.measure == "var":
            chance, error = self.chance_below(risk.target)
            may_tie = not surely or self._demand.discrete.any()
            return chance + side * error <= risk.probability + 1e-12 * may_tie
        mean, error = self.tail_mean(risk.probability)
        return mean - side * error >= risk.target - self.tie(risk.target)

    def least_limit(self, risk: Risk) -> float:
        """The least probability at which this plan keeps ``risk``'s target."""
        if risk.measure == "var":
            return min(sum(self.chance_below(risk.target)), 1.0)

        def spare(log_inverse: float) -> float:
            mean, error = self.tail_mean(math.exp(-log_inverse))
            return risk.target + error - mean - self.tie(risk.target)

        reach = -math.log(risk.probability)
        while reach < 14 and spare(reach) <= 0:  # far tails are costly, so look there last
            reach += 2
        least = math.exp(-last_at_most_zero(spare, 1e-6, reach, 1e-6))
        return 1.0 if least > 1 - 2e-6 else least
