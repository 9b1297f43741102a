"""The paper's MINLP (Eq. 22), on a solver."""

from typing import Any

from newsvar.catalogue.rules import Rules
from newsvar.methods.pair import PairFormulation
from newsvar.problem.instance import Instance


class BigM(PairFormulation):
    name, takes_settings = "big-m", True

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.formulations import big_m

        return big_m.build(problem, rules)

    def update(self, model: Any, problem: Instance, rules: Rules) -> None:
        from newsvar.formulations import big_m

        super().update(model, problem, rules)
        big_m.derive_ms(model)


METHOD = BigM()
