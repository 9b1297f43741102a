"""What a solver says only in its log."""

import re
from collections.abc import Iterable

_NODES = r"iterations and (\d+) nodes|Branch-and-bound nodes: +(\d+)|Number of nodes: +(\d+)"
_LOWER_BOUND = r"best possible (-?\d[\d.]*(?:e[-+]?\d+)?)"  # of Cbc, inside Bonmin and Couenne
_COMPLAINT = r"(?i)unknown|not a valid|invalid|could not find|not found|unrecogni[sz]ed|illegal"
_NO_BOUND = 1e20


def nodes_in(log: str) -> int | None:
    """How many nodes a branch and bound took."""
    found = re.findall(_NODES, log)
    return int("".join(found[-1])) if found else None


def bound_in(log: str) -> float | None:
    """The last bound of a search that was cut short. Cbc minimises the negated objective."""
    found = re.findall(_LOWER_BOUND, log)
    return -float(found[-1]) if found and abs(float(found[-1])) < _NO_BOUND else None


def refused_option(log: str, options: Iterable[str]) -> str | None:
    """One of these options that the log complains of. Some solvers go on without it."""
    complaints = "\n".join(line for line in log.splitlines() if re.search(_COMPLAINT, line))
    return next((name for name in options if re.search(rf"""["' ]{re.escape(name)}["'=]""", complaints)), None)
