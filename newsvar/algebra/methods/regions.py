"""Two exponential products, one region at a time (Section 4.3)."""

from typing import Any

from newsvar.algebra.methods.pair import PairFormulation
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


class Regions(PairFormulation):
    name = "regions"

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import regions

        return regions.build(problem, rules)

    def show_case(self, model: Any) -> None:
        from newsvar.algebra.formulations import pair, regions

        if self.has_limit(model):
            regions.select(model, pair.region_of(model))

    def alternatives(self, model: Any) -> list[Any]:
        return list(model.region.values()) if self.has_limit(model) else []


METHOD = Regions()
