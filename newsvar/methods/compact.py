"""Two exponential products as one NLP, on a solver."""

from typing import Any

from newsvar.catalogue.rules import Rules
from newsvar.methods.pair import PairFormulation
from newsvar.problem.instance import Instance


class Compact(PairFormulation):
    name, takes_settings = "compact", True

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.formulations import compact

        return compact.build(problem, rules)


METHOD = Compact()
