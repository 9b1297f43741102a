"""What happens when a checked plan contradicts one of newsvar's own proofs."""

import os

import numpy as np

from newsvar.base.notice import Notice
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments

STRICT = "NEWSVAR_STRICT"  # set it, and a failed proof raises instead of being dropped
FAILED_PROOF = "failed_proof"  # the code of its warning
_PROGRAM_TOLERANCE = 1e-6  # of a bound that a linear program gave, relative to it


def refutes(problem: Instance, profit: float, bound: float) -> bool:
    """Whether a plan's profit lies above a bound by more than rounding explains."""
    rounding = 1e-9 * moments.turnover(problem.catalogue, np.abs(problem.marginals.mean))
    return profit - _PROGRAM_TOLERANCE * abs(profit) - rounding > bound


def failed_proof(what: str) -> Notice:
    """The warning to show in the proof's place."""
    if os.environ.get(STRICT):
        raise AssertionError(f"A proof failed: {what}.")
    return Notice(
        FAILED_PROOF,
        f"A proof failed its check and was dropped: {what}. The plan is still checked.",
        "Please report this model.",
    )
