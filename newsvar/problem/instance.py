"""A problem as the rest of the package sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from newsvar.base.numerics import Array
from newsvar.catalogue.products import Catalogue
from newsvar.demand.kind import Demand
from newsvar.laws.marginals import Marginals
from newsvar.profit import exponential_pair
from newsvar.profit.distribution import Profit
from newsvar.profit.exponential_pair import ExponentialPair
from newsvar.profit.risk import Risk
from newsvar.sales.sales import Reading

if TYPE_CHECKING:
    from newsvar.forecast.outlook import Outlook


@dataclass(frozen=True, eq=False)
class Instance:
    catalogue: Catalogue
    demand: Demand
    risk: Risk | None = None
    budget: float | None = None
    capacities: Mapping[str, float] = field(default_factory=dict)
    currency: str | None = None
    unstated_packs: Array | None = None  # the products whose orders are whole if their demand is
    files: tuple[Path, ...] = ()  # that it was read from
    notes: tuple[str, ...] = ()  # from reading them
    outlook: "Outlook | None" = None  # with this, `planning.prepared` makes demand that of one period
    day: np.datetime64 | None = None  # that period; by default, the next

    @property
    def names(self) -> tuple[str, ...]:
        return self.catalogue.names

    @property
    def marginals(self) -> Marginals:
        return self.demand.marginals

    @property
    def reading(self) -> Reading | None:
        """How its sales were read, if they came from a table."""
        return None if self.demand.sales is None else self.demand.sales.reading

    def changed(self, **fields: Any) -> "Instance":
        """A copy with other values in some fields, unchecked."""
        return replace(self, **fields)

    def __deepcopy__(self, _: object) -> "Instance":
        return self  # it is frozen, and a Pyomo model's every clone would copy it

    def facing(self, demand: Demand) -> "Instance":
        """A copy with other demand, which alone decides whose orders are whole."""
        items = self.catalogue
        if self.unstated_packs is not None and self.unstated_packs.any():
            packs = np.where(self.unstated_packs, demand.marginals.whole, items.pack_size)
            items = items if np.array_equal(packs, items.pack_size) else replace(items, pack_size=packs)
        return replace(self, catalogue=items, demand=demand)

    @cached_property
    def limit(self) -> Risk:
        """The limit that plans are held to: ``risk``, tightened so that it holds on new periods."""
        assert self.risk is not None
        return self.demand.tightened(self.risk)

    def profit(self, orders: Array) -> Profit:
        return self.demand.profit(self.catalogue, orders, self.risk.probability if self.risk else None)

    @cached_property
    def pair_obstacle(self) -> str | None:
        """Why this is not the paper's case of two exponential products; None if it is."""
        return exponential_pair.obstacle(self.catalogue, self.marginals, self.demand.fgm_alpha)

    @cached_property
    def exponential_pair(self) -> ExponentialPair:
        return ExponentialPair(self.catalogue, self.marginals, self.demand.fgm_alpha or 0.0)
