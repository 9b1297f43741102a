"""Who is believed. The referee sets a checked plan against every bound that is claimed, and says what is proved."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from newsvar.base.notice import Notice
from newsvar.optimise.objective import Objective
from newsvar.optimise.proof.failure import failed_proof
from newsvar.optimise.proof.state import OPTIMAL_GAP

NEWSVAR = "newsvar"
NOTICEABLE = 0.4 * OPTIMAL_GAP  # a solver whose plan is worse by less has not failed
_SOLVERS_TOLERANCE = 0.1 * OPTIMAL_GAP


class Claim(NamedTuple):
    """A solver's word that no plan is worth more than ``bounds``, which has one for each case of the model.

    A bound of -inf says that the case has no plan.
    """

    author: str
    bounds: tuple[float, ...]
    is_global: bool = True  # a local solver's word proves nothing, though a plan can refute it
    bare_word: bool = False  # an executable's, which reports no bound of its own
    nonlinear: bool = False

    @property
    def bound(self) -> float:
        return max(self.bounds)


class Ruling(NamedTuple):
    """The tightest bound that stands, and who vouches for it. A checked plan noticeably beats the ``refuted``."""

    status: str
    bound: float
    gap: float
    authors: tuple[str, ...]
    refuted: tuple[str, ...]
    notes: tuple[Notice, ...]

    @property
    def settled(self) -> bool:
        return self.status in ("optimal", "infeasible")

    @property
    def bound_by(self) -> str | None:
        """The authors as a result names them."""
        return " and ".join(self.authors) or None


def beats(objective: Objective, value: float, other: float, by: float = NOTICEABLE) -> bool:
    """Whether the value is higher than the other by more than this share."""
    return value > other and (other == -math.inf or objective.gap(other, value) > by)


def _borne_out(claim: Claim, second: Claim | None) -> float:
    """What is left of a global solver's claim, with the parts in doubt held only as far as a second solver agrees.

    An executable's word is in doubt, and so is "no plan" on a nonlinear model: solvers do get that wrong.
    """
    left = []
    for case, bound in enumerate(claim.bounds):
        if not claim.bare_word and not (claim.nonlinear and bound == -math.inf):
            left.append(bound)
        elif second is not None and second.is_global:
            left.append(max(bound, second.bounds[case]))
        elif second is not None and not claim.bare_word and second.bounds[case] == -math.inf:
            left.append(-math.inf)
        else:
            left.append(math.inf)
    return max(left)


def _best_of_solvers(claims: Sequence[Claim]) -> tuple[float, tuple[str, ...]]:
    """The tightest bound that these claims support, with as few authors as it needs."""
    supported: list[tuple[float, tuple[str, ...]]] = [(math.inf, ())]
    for claim in (claim for claim in claims if claim.is_global):
        supported.append((_borne_out(claim, None), (claim.author,)))
        for second in (other for other in claims if other.author != claim.author):
            supported.append((_borne_out(claim, second), (claim.author, second.author)))
    return min(supported, key=lambda pair: (pair[0], len(pair[1])))


def _best_proved(objective: Objective, value: float | None, proved: Sequence[float], notes: list[Notice]) -> float:
    for bound in sorted(proved):
        if value is None or not objective.refutes(value, bound):
            return bound
        notes.append(failed_proof(f"a plan has the {objective.name} {value:.9g}, which is over the bound {bound:.9g}"))
    return math.inf


def _status(objective: Objective, value: float | None, bound: float) -> tuple[str, float]:
    if value is None:
        return "infeasible" if bound == -math.inf else "unknown", math.inf
    gap = objective.gap(value, bound) if bound < math.inf else math.inf
    return "optimal" if gap <= OPTIMAL_GAP else "feasible", gap


def rule(objective: Objective, value: float | None, proved: Sequence[float], claims: Sequence[Claim] = ()) -> Ruling:
    """``value`` is that of the best checked plan, or None. ``proved`` are newsvar's own bounds.

    A solver's bound counts only where newsvar's own falls short, and no checked plan refutes it.
    """
    notes: list[Notice] = []
    bound = _best_proved(objective, value, proved, notes)
    authors: tuple[str, ...] = (NEWSVAR,) if bound < math.inf else ()
    worth = -math.inf if value is None else value
    refuted = [claim for claim in claims if beats(objective, worth, claim.bound)]
    notes += [
        Notice("solver_refuted", f"A checked plan refutes the verdict of {c.author}, which was dropped.")
        for c in refuted
        if c.is_global
    ]
    if _status(objective, value, bound)[0] not in ("optimal", "infeasible"):
        standing = [claim for claim in claims if not beats(objective, worth, claim.bound, _SOLVERS_TOLERANCE)]
        claimed, solvers = _best_of_solvers(standing)
        if claimed < bound:
            bound = claimed
            authors = solvers
        notes += _doubts(standing, authors, bound, _status(objective, value, bound)[0])
    status, gap = _status(objective, value, bound)
    authors = () if status == "unknown" else authors
    return Ruling(status, max(bound, worth), gap, authors, tuple(claim.author for claim in refuted), tuple(notes))


def _doubts(claims: Sequence[Claim], authors: tuple[str, ...], bound: float, status: str) -> list[Notice]:
    """What a user should know of a verdict that rests on solvers, or that lacks a second one."""
    notes = []
    if status != "unknown" and any(claim.nonlinear and claim.author in authors for claim in claims):
        notes.append(
            Notice(
                "solvers_word",
                f"The verdict rests on the word of {' and '.join(authors)} alone. Nonlinear solvers are sometimes "
                "wrong.",
            )
        )
    if status in ("feasible", "unknown"):
        notes += [
            Notice(
                "solvers_word",
                f"The word of {claim.author} is no proof, and no other global solver bore it out in the time.",
            )
            for claim in claims
            if claim.is_global and claim.bare_word and claim.bound < bound
        ]
    return notes
