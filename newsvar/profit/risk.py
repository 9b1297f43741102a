"""The limit on what a plan may risk."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Risk:
    """The limit P[profit < target] <= probability; or with ``measure="cvar"``, tail mean >= target."""

    target: float
    probability: float
    measure: str = "var"
    confidence: float | None = None
