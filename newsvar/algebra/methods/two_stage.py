"""The plain extensive form, as a model to build on."""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from newsvar.algebra.methods.scenario import ScenarioMilp
from newsvar.algebra.swing import Swing
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.kind import Demand
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.instance import Instance

_MOST_LISTED = 2000  # outcomes of discrete laws, up to which the model holds them all in place of a sample


@lru_cache(maxsize=1)
def _listed(demand: Demand) -> Scenarios | None:
    """Every outcome of discrete laws, if those are few. The first product's demand changes the most slowly."""
    laws = demand.marginals
    if not 0 < math.prod(laws.atom_counts.tolist()) <= _MOST_LISTED:
        return None
    if not demand.independent:
        return demand.outcomes
    owner, values, chances = laws.atoms
    places = np.array(list(itertools.product(*(np.flatnonzero(owner == product) for product in range(laws.size)))))
    weights = chances[places].prod(axis=1)
    return Scenarios(values[places], weights / weights.sum(), laws)


@dataclass(frozen=True)
class TwoStage(ScenarioMilp):
    name = "two-stage"
    has_recourse = True

    def obstacle(self, problem: Instance) -> str | None:
        if losing := problem.catalogue.named(problem.catalogue.mismatch < 0):
            return f"would not sell {some(losing)}, whose salvage is above its price"
        return super().obstacle(problem)

    def _all_outcomes(self, problem: Instance) -> Scenarios | None:
        return _listed(problem.demand) if self.samples is None and problem.demand.has_laws else None

    def scenarios(self, problem: Instance) -> Scenarios:
        return self._all_outcomes(problem) or super().scenarios(problem)

    def is_exact(self, problem: Instance) -> bool:
        return super().is_exact(problem) or self._all_outcomes(problem) is not None

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import two_stage

        return two_stage.build(problem, rules, self.scenarios(problem))

    def build_to_change(self, problem: Instance, rules: Rules) -> Any:
        return self.build(problem, rules)

    def update(self, model: Any, problem: Instance, rules: Rules, swing: Swing) -> None:
        from newsvar.algebra.formulations import two_stage

        two_stage.update(model, problem, rules, self.scenarios(problem), swing)

    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        from newsvar.algebra.formulations import two_stage

        two_stage.start_at(model, problem, rules, self.scenarios(problem), orders)

    def sales_of(self, model: Any) -> dict[int, str]:
        return {}

    def settled_by_orders(self, model: Any) -> set[int]:
        return set(map(id, model.sold.values()))


METHOD = TwoStage()
