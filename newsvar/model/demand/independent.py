"""Demand as one law a product, with no dependence between them."""

import math
from collections.abc import Iterator

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.kind import Demand
from newsvar.model.laws.marginals import Marginals
from newsvar.model.laws.sampling import sampler_for
from newsvar.model.profit import exponential_pair
from newsvar.model.profit.distribution import Plan, Profit
from newsvar.model.profit.independent import IndependentProfit

_POINTS_A_SECOND = 6e4  # of the time limit, in one lattice: it then takes about a fiftieth of that
_FEW = 24  # products, whose finest lattice is quick enough


class Independent(Demand):
    independent = True
    fgm_alpha = 0.0

    def __init__(self, marginals: Marginals, points: float = math.inf) -> None:
        self._marginals = marginals
        self._points = points

    @property
    def marginals(self) -> Marginals:
        return self._marginals

    def samples(self, purpose: int, count: int) -> Iterator[Array]:
        return sampler_for(self.marginals, None).chunks(purpose, count)

    def with_laws(self, marginals: Marginals) -> Demand:
        return Independent(marginals, self._points)

    def for_time_limit(self, seconds: float) -> Demand:
        """A coarser lattice has a larger error, which is counted against the plan."""
        return Independent(self.marginals, _POINTS_A_SECOND * seconds) if self.marginals.size > _FEW else self

    def profit(self, items: Catalogue, orders: Array, limit: float | None) -> Profit:
        plan = Plan(items, self.marginals, orders, limit)
        if exponential_pair.obstacle(items, self.marginals, 0.0) is None:
            return exponential_pair.ExponentialPairProfit(plan, 0.0)
        return IndependentProfit(plan, points=self._points)

    def quantile_is_concave(self, items: Catalogue, rules: Rules) -> bool:
        """By Prekopa's theorem, for log-concave laws. A product that always sells out adds no chance at all."""
        certain = (rules.high + items.on_hand <= self.marginals.support[0]) & (items.shortage_penalty == 0)
        return bool((certain | (self.marginals.log_concave & (items.mismatch >= 0))).all())

    def assumptions(self) -> list[str]:
        said = [self.marginals.described()]
        if self.marginals.size > 1:
            said.append(
                "The products' demands are independent. If they rise and fall together, the true risk is higher."
            )
        return said
