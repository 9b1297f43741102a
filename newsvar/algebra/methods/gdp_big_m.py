"""The regions as a disjunction, which Pyomo.GDP turns into a MINLP with its own Ms."""

from typing import Any

from newsvar.algebra.methods.pair import PairFormulation
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


class GdpBigM(PairFormulation):
    name = "gdp-big-m"
    transformation = "gdp.bigm"

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import gdp

        return gdp.build(self.name, problem, rules)

    def alternatives(self, model: Any) -> list[Any]:
        is_open = self.has_limit(model) and model.one_region.algebraic_constraint is None
        return list(model.in_region.values()) if is_open else []

    def chosen(self, model: Any) -> list[Any]:
        chosen = [disjunct for disjunct in self.alternatives(model) if disjunct.binary_indicator_var.value]
        return chosen if len(chosen) == 1 else []

    def cases(self, model: Any) -> list[Any]:
        from newsvar.algebra.formulations import gdp

        return [gdp.transformed_twin(model, self.transformation)] if self.alternatives(model) else []

    def flatten(self, model: Any) -> None:
        from newsvar.algebra.formulations import gdp

        if self.alternatives(model):
            gdp.transform(model, self.transformation)


METHOD = GdpBigM()
