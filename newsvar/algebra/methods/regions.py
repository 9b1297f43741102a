"""Two exponential products, one region at a time (Section 4.3)."""

from typing import Any

from newsvar.algebra.methods.pair import PairFormulation
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


class Regions(PairFormulation):
    name = "regions"
    takes_settings = True

    def build(self, problem: Instance, rules: Rules) -> Any:
        from newsvar.algebra.formulations import regions

        return regions.build(problem, rules)

    def cases(self, model: Any) -> list[str | None]:
        return list(getattr(model, "region", [None]))

    def select(self, model: Any, case: str | None) -> None:
        from newsvar.algebra.formulations import regions

        if case is not None:
            regions.select(model, case)


METHOD = Regions()
