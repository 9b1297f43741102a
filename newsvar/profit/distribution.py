"""The distribution of one plan's profit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from newsvar.errors import InputError
from newsvar.numerics import Array, last_at_most_zero
from newsvar.problem import Problem, Risk
from newsvar.profit import moments

TIE = 1e-13  # a profit this close to the target, relative to turnover, meets it
ACCURACY = 1e-5  # the error aimed at in a probability, relative to the risk limit


class Estimate(NamedTuple):
    value: float
    error: float


class Tail(NamedTuple):
    """A profit quantile or tail mean, and each product's chance of selling out in the outcomes that decide it.

    Its derivative in a product's order is ``swing * sold_out - overage``. Where it is concave, it lies under a plane
    of height ``value + error + lift`` here, whose ``sold_out`` is within ``sold_out_error`` of this one.
    """

    value: float
    error: float
    sold_out: Array
    sold_out_error: Array | float = 0.0
    lift: float = 0.0


class ProfitDistribution(ABC):
    """What a plan earns. ``cdf``, ``density``, ``quantile`` and ``tail_mean`` take numbers or arrays."""

    computed_by: str

    def __init__(self, problem: Problem, orders: Array) -> None:
        self._problem, self._orders = problem, orders
        self._items, self._demand = problem._catalogue, problem._marginals
        self._turnover = moments.turnover(self._items, orders)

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

    @property
    def top_probability(self) -> float:
        """The chance of earning exactly ``top`` (Eqs. 4 and 12)."""
        chance = 1 - self._below(self.top).value
        return chance if chance > 1e-9 else 0.0

    def cdf(self, profit: Any) -> Any:
        """P[profit < x], the risk of missing the target x (Eqs. 6 and 14)."""
        return _each(lambda x: self._below(x).value if math.isfinite(x) else float(x > 0), profit)

    def density(self, profit: Any) -> Any:
        """The density of the continuous part. Atoms, such as the one at the top, are left out."""
        return _each(lambda x: max(self._density(x), 0.0) if math.isfinite(x) else 0.0, profit)

    def quantile(self, probability: Any) -> Any:
        """The highest target that is missed with at most this probability."""
        return _each(lambda p: self._quantile(max(p, 1e-12)).value if p < 1 else self.top, _shares(probability))

    def tail_mean(self, probability: Any) -> Any:
        """The mean of the worst ``probability`` share of profits."""
        return _each(lambda p: self._tail_mean(max(p, 1e-12)).value if p < 1 else self.mean, _shares(probability))

    @abstractmethod
    def _below(self, profit: float) -> Estimate: ...

    @abstractmethod
    def _density(self, profit: float) -> float: ...

    @abstractmethod
    def _quantile(self, share: float) -> Estimate: ...

    @abstractmethod
    def _tail_mean(self, share: float) -> Estimate: ...

    @abstractmethod
    def _tail(self, risk: Risk) -> Tail:
        """The quantile or tail mean that ``risk`` limits. A quantile with jumps may come smoothed."""

    def _tie(self, profit: float) -> float:
        return TIE * (self._turnover + abs(profit))

    def _tolerance(self, share: float | None = None) -> float:
        """The error allowed in a probability near ``share``, or else near the problem's limit."""
        if share is None:
            share = self._problem.risk.probability if self._problem.risk else 1e-3
        return max(ACCURACY * min(share, 1 - share), 1e-12)

    def _value(self, risk: Risk) -> Estimate:
        """What ``risk`` holds to its target."""
        return (self._quantile if risk.measure == "var" else self._tail_mean)(risk.probability)

    def _keeps(self, risk: Risk, *, surely: bool = True) -> bool:
        """Whether the limit holds with the error counted against the plan; or, if not ``surely``, for it."""
        side = 1 if surely else -1
        if risk.measure == "var":
            chance, error = self._below(risk.target)
            may_tie = not surely or self._demand.discrete.any()
            return chance + side * error <= risk.probability + 1e-12 * may_tie
        mean, error = self._tail_mean(risk.probability)
        return mean - side * error >= risk.target - self._tie(risk.target)

    def _least_limit(self, risk: Risk) -> float:
        """The least probability at which this plan keeps ``risk``'s target."""
        if risk.measure == "var":
            return min(sum(self._below(risk.target)), 1.0)

        def spare(log_inverse: float) -> float:
            mean, error = self._tail_mean(math.exp(-log_inverse))
            return risk.target + error - mean - self._tie(risk.target)

        reach = -math.log(risk.probability)
        while reach < 14 and spare(reach) <= 0:  # far tails are costly, so look there last
            reach += 2
        least = math.exp(-last_at_most_zero(spare, 1e-6, reach, 1e-6))
        return 1.0 if least > 1 - 2e-6 else least


def _each(function: Callable[[float], float], values: Any) -> Any:
    if np.ndim(values) == 0:
        return float(function(float(values)))
    return np.reshape([function(float(value)) for value in np.ravel(values)], np.shape(values))


def _shares(values: Any) -> Any:
    if not np.all((np.asarray(values) >= 0) & (np.asarray(values) <= 1)):
        raise InputError(f"A probability lies between 0 and 1, and {values} does not. For 5 percent, write 0.05.")
    return values
