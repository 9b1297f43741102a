"""Demand as one law a product, joined by a copula."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.kind import Demand
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.laws.continuous import Normal
from newsvar.model.laws.copulas import FGM, Copula, Gaussian
from newsvar.model.laws.marginals import Marginals
from newsvar.model.laws.sampling import sampler_for
from newsvar.model.profit import exponential_pair
from newsvar.model.profit.distribution import Plan, Profit
from newsvar.model.profit.pair import PairProfit
from newsvar.model.profit.sampled import (
    NUMBERS_A_SECOND,
    SampledProfit,
    Simulation,
    check_size,
    simulation_for,
    standard_errors,
)

_MOST_OUTCOMES = 2e6  # of two discrete laws; beyond this, quadrature is quicker than a list
_NEGLIGIBLE = 1e-15  # a weight that differences of the copula cannot tell from zero


class Coupled(Demand):
    """``streams`` gives each product its random numbers. A simulated check may draw so many ``numbers``."""

    def __init__(
        self, marginals: Marginals, copula: Copula, streams: tuple[int, ...] | None = None, numbers: float = math.inf
    ) -> None:
        self._marginals = marginals
        self.copula = copula
        self._streams = streams
        self._numbers = numbers
        self.sampled = marginals.size > 2
        self.fgm_alpha = copula.alpha if isinstance(copula, FGM) else None

    @property
    def marginals(self) -> Marginals:
        return self._marginals

    @cached_property
    def outcomes(self) -> Scenarios | None:
        if self.sampled or not 0 < math.prod(self.marginals.atom_counts.tolist()) <= _MOST_OUTCOMES:
            return None
        owner, values, chances = self.marginals.atoms
        first, second = (np.minimum(np.append(0, np.cumsum(chances[owner == place])), 1) for place in (0, 1))
        weights = np.diff(np.diff(self.copula.joint(first[:, None], second), axis=0)).ravel()
        pairs = np.stack(np.meshgrid(values[owner == 0], values[owner == 1], indexing="ij"), axis=-1).reshape(-1, 2)
        return Scenarios(pairs[weights > _NEGLIGIBLE], weights[weights > _NEGLIGIBLE], self.marginals)

    def samples(self, purpose: int, count: int) -> Iterator[Array]:
        return sampler_for(self.marginals, self.copula, self._streams).chunks(purpose, count)

    def _simulation(self, items: Catalogue, limit: float | None) -> Simulation:
        sampler = sampler_for(self.marginals, self.copula, self._streams)
        return simulation_for(sampler, items, check_size(self.marginals.size, limit, self._numbers))

    def with_laws(self, marginals: Marginals) -> Demand:
        return Coupled(marginals, self.copula, self._streams, self._numbers)

    def for_time_limit(self, seconds: float) -> Demand:
        return Coupled(self.marginals, self.copula, self._streams, NUMBERS_A_SECOND * seconds) if self.sampled else self

    def check_error(self, limit: float) -> float:
        count = check_size(self.marginals.size, limit, self._numbers)
        return standard_errors(count, self.marginals.size, limit) / math.sqrt(count) if self.sampled else 0.0

    def will_check(self, items: Catalogue, plans: Sequence[Array], limit: float) -> None:
        if self.sampled:
            self._simulation(items, limit).profits(plans)

    def profit(self, items: Catalogue, orders: Array, limit: float | None) -> Profit:
        plan = Plan(items, self.marginals, orders, limit)
        if self.outcomes:
            return self.outcomes.profit(items, orders, limit)
        if self.sampled:
            return SampledProfit(plan, self._simulation(items, limit))
        if exponential_pair.obstacle(items, self.marginals, self.fgm_alpha) is None:
            return exponential_pair.ExponentialPairProfit(plan, self.fgm_alpha or 0.0)
        return PairProfit(plan, self.copula)

    def quantile_is_concave(self, items: Catalogue, rules: Rules) -> bool:
        """By Prekopa's theorem, for the multivariate normal law."""
        all_normal = all(isinstance(family, Normal) for family, _ in self.marginals.groups)
        return all_normal and isinstance(self.copula, Gaussian) and bool((items.mismatch >= 0).all())

    def assumptions(self) -> list[str]:
        return [self.marginals.described(), self.copula.described()]

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "outcomes"}  # too large to send
