"""A plan's profit distribution, as users see it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from newsvar.base.errors import InputError
from newsvar.model.profit.distribution import Profit


class ProfitDistribution:
    """What a plan earns. ``cdf``, ``density``, ``quantile`` and ``tail_mean`` take numbers or arrays."""

    def __init__(self, profit: Profit) -> None:
        self._profit = profit
        self.computed_by = profit.computed_by
        self.mean = profit.mean

    @property
    def std(self) -> float:
        return self._profit.std

    @property
    def top(self) -> float:
        """The greatest possible profit."""
        return self._profit.top

    @property
    def top_probability(self) -> float:
        """The chance of earning exactly ``top`` (Eqs. 4 and 12)."""
        chance = 1 - self._profit.chance_below(self.top).value
        return chance if chance > 1e-9 else 0.0

    def cdf(self, profit: Any) -> Any:
        """P[profit < x], the risk of missing the target x (Eqs. 6 and 14)."""
        return _each(lambda x: self._profit.chance_below(x).value if math.isfinite(x) else float(x > 0), profit)

    def density(self, profit: Any) -> Any:
        """The density of the continuous part. Atoms, such as the one at the top, are left out."""
        return _each(lambda x: max(self._profit.density(x), 0.0) if math.isfinite(x) else 0.0, profit)

    def quantile(self, probability: Any) -> Any:
        """The highest target that is missed with at most this probability."""
        return _each(lambda p: self._profit.quantile(max(p, 1e-12)).value if p < 1 else self.top, _shares(probability))

    def tail_mean(self, probability: Any) -> Any:
        """The mean of the worst ``probability`` share of profits."""
        profit = self._profit
        return _each(lambda p: profit.tail_mean(max(p, 1e-12)).value if p < 1 else self.mean, _shares(probability))


def _each(function: Callable[[float], float], values: Any) -> Any:
    if np.ndim(values) == 0:
        return float(function(float(values)))
    return np.reshape([function(float(value)) for value in np.ravel(values)], np.shape(values))


def _shares(values: Any) -> Any:
    if not np.all((np.asarray(values) >= 0) & (np.asarray(values) <= 1)):
        raise InputError(f"A probability lies between 0 and 1, and {values} does not. For 5 percent, write 0.05.")
    return values
