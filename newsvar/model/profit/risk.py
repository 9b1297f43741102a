"""The limit on what a plan may risk."""

from dataclasses import dataclass
from typing import Any

_UNSET: Any = None  # only until a problem is read, or for a target until its share is worked out


@dataclass(frozen=True)
class Risk:
    """The limit P[profit < target] <= probability; or with ``measure="cvar"``, tail mean >= target.

    ``target_share`` stands in place of ``target``: that share of what the unconstrained plan expects to earn.
    ``give_up`` is the most of that profit that safety may cost. With it, the target may be left out.
    """

    target: float = _UNSET
    probability: float = _UNSET
    measure: str = "var"
    confidence: float | None = None
    target_share: float | None = None
    give_up: float | None = None


def seeks_target(risk: Risk) -> bool:
    """Whether no target was asked for, so that it is part of the answer."""
    return risk.target is None and risk.target_share is None
