"""The paper's MINLP (Eq. 22), on a solver: by regions for two products, and by sets that sell out for more."""

from typing import Any

from newsvar.algebra.methods.pair import PairFormulation
from newsvar.algebra.swing import Swing
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.exponential_pair import obstacle_for_any_number

MOST_PRODUCTS = 6  # the binaries double with each


def _is_pair(problem: Instance) -> bool:
    return len(problem.names) == 2


class BigM(PairFormulation):
    name = "big-m"

    def obstacle_in_products(self, problem: Instance) -> str | None:
        count = len(problem.names)
        if not 2 <= count <= MOST_PRODUCTS:
            return f"takes two to six products, and this model has {count:,}"
        if count > 2 and not problem.demand.independent:
            return "takes a dependence between two products only"
        alpha = problem.demand.fgm_alpha if count == 2 else 0.0
        return obstacle_for_any_number(problem.catalogue, problem.marginals, alpha)

    def is_automatic(self, problem: Instance) -> bool:
        return _is_pair(problem)

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import big_m, sell_outs

        return (big_m if _is_pair(problem) else sell_outs).build(problem, rules)

    def update(self, model: Any, problem: Instance, rules: Rules, swing: Swing) -> None:
        from newsvar.algebra.formulations import big_m, sell_outs

        (big_m if _is_pair(problem) else sell_outs).update(model, problem, rules, swing)

    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        from newsvar.algebra.formulations import pair, sell_outs

        (pair if _is_pair(problem) else sell_outs).start_at(model, rules, orders)


METHOD = BigM()
