"""The paper's MINLP (Eq. 22), on a solver."""

from typing import Any

from newsvar.catalogue.rules import Rules
from newsvar.methods.pair import PairFormulation
from newsvar.problem.instance import Instance


class BigM(PairFormulation):
    name = "big-m"

    def build_within(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.formulations import big_m

        return big_m.build(problem, rules)


METHOD = BigM()
