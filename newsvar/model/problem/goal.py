"""The key `objective`: what to maximise in place of expected profit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from newsvar.base.errors import Key
from newsvar.base.fields import Checker, Number
from newsvar.model.profit.risk import Risk

OBJECTIVES = {
    "expected_profit": "the mean of profit",
    "chance": "the chance of reaching risk.target",
    "var": "the profit that is reached in all but a share `level` of outcomes",
    "cvar": "the mean profit of the worst share `level` of outcomes",
}
LEVEL = "the share of outcomes that var or cvar looks at; risk.probability unless given"
MIX = "mean_cvar"
LEAST_LEVEL = 1e-9


@dataclass(frozen=True)
class Goal:
    """``risk`` is that key as it was given, whether or not it makes a limit.

    A mix is worth ``mean_weight`` x expected profit + ``tail_weight`` x CVaR.
    """

    name: str
    risk: Risk
    own_level: float | None = None
    mean_weight: float = 0.0
    tail_weight: float = 1.0

    @property
    def level(self) -> float:
        """The share of outcomes in the tail. The chance of a target has none."""
        return self.risk.probability if self.own_level is None else self.own_level

    def as_key(self) -> str | dict[str, float]:
        """As a model file states it."""
        keys = {"expected_profit": self.mean_weight, "cvar": self.tail_weight} if self.name == MIX else {self.name: 1.0}
        if self.own_level is not None:
            return keys | {"level": self.own_level}
        return keys if self.name == MIX else self.name


def _weights(value: Any, key: Key, check: Checker) -> tuple[dict[str, float], float | None]:
    if not isinstance(value, Mapping):
        name = check.choice(value, key, OBJECTIVES)
        return {name or "expected_profit": 1.0}, None
    given = check.mapping(value, key, [*OBJECTIVES, "level"])
    level = check.share(given.pop("level"), (*key, "level"), LEVEL) if "level" in given else None
    rule = Number("its weight in the objective", least=0)
    return {
        name: check.number(weight, (*key, name), rule) for name, weight in given.items() if name in OBJECTIVES
    }, level


def read_goal(value: Any, check: Checker, name: str = "objective") -> Goal | None:
    """None for expected profit. The goal's ``risk`` is yet to be read."""
    if value is None:
        return None
    key = (name,)
    weights, level = _weights(value, key, check)
    alone = [name for name in ("chance", "var") if name in weights]
    if not any(weights.values()):
        check.fault(key, "weighs nothing. Write var or cvar; or a mix, such as {expected_profit: 0.5, cvar: 0.5}.")
    elif alone and weights != {alone[0]: 1.0}:
        check.fault(
            (*key, alone[0]), f"can only stand alone, as {{{alone[0]}: 1}}. To mix, use expected_profit and cvar."
        )
    if level is not None and not weights.keys() & {"var", "cvar"}:
        check.fault((*key, "level"), "applies only to var and cvar. Remove it.")
    elif level is not None and level < LEAST_LEVEL:
        check.fault((*key, "level"), f"is too small to be checked. Use {LEAST_LEVEL:g} or more.")
    if alone or weights == {"cvar": 1.0}:
        return Goal(next(iter(alone), "cvar"), Risk(), level)
    if weights == {"expected_profit": 1.0} or not weights:
        return None
    if "cvar" not in weights:
        check.fault((*key, "expected_profit"), "has a weight, and nothing to be weighed against. Add cvar, or write 1.")
    return Goal(MIX, Risk(), level, weights.get("expected_profit", 0.0), weights.get("cvar", 0.0))
