"""The paper's MINLP (Eq. 22), on a solver."""

from typing import Any

from newsvar.algebra.methods.pair import PairFormulation
from newsvar.algebra.swing import Swing
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


class BigM(PairFormulation):
    name = "big-m"

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import big_m

        return big_m.build(problem, rules)

    def update(self, model: Any, problem: Instance, rules: Rules, swing: Swing) -> None:
        from newsvar.algebra.formulations import big_m

        super().update(model, problem, rules, swing)
        if problem.risk is not None:
            big_m.derive_ms(model)


METHOD = BigM()
