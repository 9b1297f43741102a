"""What a user should know before trusting an answer."""

import math

from newsvar.demand.history import misses_at_confidence
from newsvar.problem import Problem
from newsvar.wording import percent, some

_FEWEST_MISSES = 5


def note_time_limit(notes: list[str], note: str) -> None:
    """One word of the time limit is enough, however many steps it stopped."""
    if not any("time limit" in earlier for earlier in notes):
        notes.append(note)


def notes_on(problem: Problem) -> list[str]:
    items, notes = problem._catalogue, list(problem._notes)
    if items.cannot_earn.any():
        notes.append(
            "Ordered at the minimum, since the price does not cover the cost and so cannot earn: "
            f"{some(items.named(items.cannot_earn))}."
        )
    if (negative := problem._marginals.cdf(-1e-300) > 0.01).any():
        notes.append(
            f"Demand is negative more than 1% of the time for {some(items.named(negative))}, "
            "which the plan counts as returns. A truncated_normal or gamma law avoids that."
        )
    if problem._history is not None and problem.risk is not None:
        periods = len(problem._history)
        limit = problem.risk.probability
        confidence = problem.risk.confidence
        if confidence and misses_at_confidence(limit, periods, len(items.names), confidence) < 0:
            notes.append(
                f"The history is too short for this limit: {periods:,} periods cannot show a risk of {percent(limit)} "
                f"with {percent(confidence)} confidence, even if none misses. Use more periods, or a higher limit."
            )
        elif limit * periods < _FEWEST_MISSES - 1e-9:
            notes.append(
                f"The history is too short for a limit of {percent(limit)}: of its {periods:,} periods, only "
                f"{math.floor(limit * periods + 1e-9)} may miss. "
                f"Use at least {math.ceil(_FEWEST_MISSES / limit):,} periods, or a higher limit."
            )
    return notes
