"""Two exponential products as one NLP, on a solver."""

from typing import Any

from newsvar.algebra.methods.pair import PairFormulation
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


class Compact(PairFormulation):
    name = "compact"

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import compact

        return compact.build(problem, rules)


METHOD = Compact()
