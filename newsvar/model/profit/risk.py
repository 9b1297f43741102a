"""The limit on what a plan may risk."""

from dataclasses import dataclass
from typing import Any

_UNSET: Any = None  # only until a problem is read, or for a target until its share is worked out


@dataclass(frozen=True)
class Risk:
    """The limit P[profit < target] <= probability; or with ``measure="cvar"``, tail mean >= target.

    ``target_share`` stands in place of ``target``: that share of what the unconstrained plan expects to earn.
    """

    target: float = _UNSET
    probability: float = _UNSET
    measure: str = "var"
    confidence: float | None = None
    target_share: float | None = None
