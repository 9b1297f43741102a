"""The regions as a disjunction, which Pyomo.GDP turns into a MINLP with its own Ms."""

from contextlib import AbstractContextManager
from typing import Any

from newsvar.algebra.methods.pair import PairFormulation
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


class GdpBigM(PairFormulation):
    name = "gdp-big-m"
    transformation = "gdp.bigm"
    takes_settings = True

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import gdp

        return gdp.build(self.name, problem, rules)

    def algebraic(self, model: Any) -> AbstractContextManager[Any]:
        from newsvar.algebra.formulations import gdp

        return gdp.transformed(model, self.transformation)


METHOD = GdpBigM()
