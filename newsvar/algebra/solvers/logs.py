"""What a solver says only in its log."""

import re
from collections.abc import Iterable

_NODES = r"iterations and (\d+) nodes|Branch-and-bound nodes: +(\d+)|Number of nodes: +(\d+)"
_NUMBER = r"(-?\d[\d.]*(?:e[-+]?\d+)?)"
_COMPLAINT = r"(?i)unknown|not a valid|invalid|could not find|not found|unrecogni[sz]ed|illegal"
_NO_BOUND = 1e20


def nodes_in(log: str) -> int | None:
    """How many nodes a branch and bound took."""
    found = re.findall(_NODES, log)
    return int("".join(found[-1])) if found else None


def bound_in(log: str, *, was_cut_short: bool) -> float | None:
    """The last that Couenne states, or else Cbc inside a solver. They minimise the negated objective."""
    found = re.findall(f"Lower bound: +{_NUMBER}", log) or re.findall(f"best possible {_NUMBER}", log) * was_cut_short
    return -float(found[-1]) if found and abs(float(found[-1])) < _NO_BOUND else None


def refused_option(log: str, options: Iterable[str]) -> str | None:
    """One of these options that the log complains of. Some solvers go on without it."""
    complaints = "\n".join(line for line in log.splitlines() if re.search(_COMPLAINT, line))
    return next((name for name in options if re.search(rf"""["' ]{re.escape(name)}["'=]""", complaints)), None)
