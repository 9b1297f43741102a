"""What a user should know before trusting an answer."""

from newsvar.base.wording import some
from newsvar.model.problem.instance import Instance


def note_time_limit(notes: list[str], note: str) -> None:
    """One word of the time limit is enough, however many steps it stopped."""
    if not any("time limit" in earlier for earlier in notes):
        notes.append(note)


def notes_on(problem: Instance) -> list[str]:
    """Warnings that hold whatever the plan."""
    items = problem.catalogue
    notes = []
    hopeless = items.cannot_earn & (items.max_order > 0)
    if hopeless.any():
        notes.append(
            "Ordered at the minimum, since the price does not cover the cost and so cannot earn: "
            f"{some(items.named(hopeless))}."
        )
    if problem.demand.has_laws and (negative := problem.marginals.cdf(-1e-300) > 0.01).any():
        notes.append(
            f"Demand is negative more than 1% of the time for {some(items.named(negative))}, "
            "which the plan counts as returns. A truncated_normal or gamma law avoids that."
        )
    return notes + problem.demand.warnings(problem.risk)
