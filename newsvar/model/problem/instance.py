"""One period's problem, as the optimiser sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.terms import PurchaseTerms
from newsvar.model.demand.kind import Demand
from newsvar.model.laws.marginals import Marginals
from newsvar.model.problem.goal import Goal
from newsvar.model.profit import exponential_pair, exponential_sum
from newsvar.model.profit.distribution import Profit
from newsvar.model.profit.exponential_pair import ExponentialPair
from newsvar.model.profit.risk import Risk


@dataclass(frozen=True, eq=False)
class Instance:
    catalogue: Catalogue
    demand: Demand
    risk: Risk | None = None
    budget: float | None = None
    capacities: Mapping[str, float] = field(default_factory=dict)
    goal: Goal | None = None  # with one, ``risk`` is just the limit, if there is any
    unstated_packs: Array | None = None  # the products whose orders are whole if their demand is
    target_is_answer: bool = False  # the target was read off the plan, so the plan was not fitted to it
    terms: PurchaseTerms | None = None

    @property
    def has_terms(self) -> bool:
        """Whether terms of purchase bear on the plan. No search or proof that takes cost to be linear then applies."""
        return self.terms is not None and self.terms.matter

    @property
    def lowest_cost(self) -> Array:
        """Of each product's unit, at its last break."""
        cost = self.catalogue.cost
        return cost if self.terms is None else self.terms.lines(cost)[1].min(axis=0)

    def terms_cost(self, orders: Array) -> float:
        """What the terms take off these orders' profit at list prices."""
        return float(self.terms.extra_cost(self.catalogue.cost, orders)) if self.terms and self.has_terms else 0.0

    @property
    def names(self) -> tuple[str, ...]:
        return self.catalogue.names

    @property
    def marginals(self) -> Marginals:
        return self.demand.marginals

    @property
    def asked_risk(self) -> Risk | None:
        """The key `risk` as it was given. Beside an objective, it need not make a limit."""
        return self.risk if self.goal is None else None if self.goal.risk == Risk() else self.goal.risk

    @property
    def give_up(self) -> float | None:
        """The share of the unconstrained plan's expected profit that a plan may fall short by."""
        risk = self.asked_risk
        return None if risk is None else risk.give_up

    def with_target(self, target: float | None) -> "Instance":
        """A copy in which the limit and the objective have this target. None leaves a share to be worked out."""
        keys: dict[str, Any] = {"target": target}
        goal = self.goal and replace(self.goal, risk=replace(self.goal.risk, **keys))
        return replace(self, risk=self.risk and replace(self.risk, **keys), goal=goal)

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
        if self.target_is_answer and self.goal is not None:  # nothing was asked of it
            return self.risk
        return self.demand.unfitted(self.risk) if self.target_is_answer else self.demand.tightened(self.risk)

    def profit(self, orders: Array, share: float | None = None) -> Profit:
        """These orders' profit at list prices, accurate near this chance, or else near the limit."""
        return self.demand.profit(self.catalogue, orders, share or (self.risk.probability if self.risk else None))

    @cached_property
    def pair_obstacle(self) -> str | None:
        """Why this is not the paper's case of two exponential products; None if it is."""
        return exponential_pair.obstacle(self.catalogue, self.marginals, self.demand.fgm_alpha)

    def revenue_quantile(self, share: float) -> float:
        """For exponential demand: the quantile of what sales would add to the profit if nothing sold out."""
        if len(self.names) == 2:
            return self.exponential_pair.revenue_quantile(share)
        return exponential_sum.quantile_of_sum(1 / (self.catalogue.mismatch * self.marginals.mean), share)

    @cached_property
    def exponential_pair(self) -> ExponentialPair:
        return ExponentialPair(self.catalogue, self.marginals, self.demand.fgm_alpha or 0.0)
