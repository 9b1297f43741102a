"""What a user should know before trusting an answer."""

import numpy as np

from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.problem.instance import Instance
from newsvar.sales.periods import weekday

_RECENT_ALIKE = 13  # periods like the one planned, whose stock shows what has been tried


def note_time_limit(notes: list[str], note: str) -> None:
    """One word of the time limit is enough, however many steps it stopped."""
    if not any("time limit" in earlier for earlier in notes):
        notes.append(note)


def notes_on(problem: Instance) -> list[str]:
    items, notes = problem.catalogue, list(problem.notes)
    if items.cannot_earn.any():
        notes.append(
            "Ordered at the minimum, since the price does not cover the cost and so cannot earn: "
            f"{some(items.named(items.cannot_earn))}."
        )
    if not problem.demand.estimated and (negative := problem.marginals.cdf(-1e-300) > 0.01).any():
        notes.append(
            f"Demand is negative more than 1% of the time for {some(items.named(negative))}, "
            "which the plan counts as returns. A truncated_normal or gamma law avoids that."
        )
    return notes + problem.demand.warnings(problem.risk)


def notes_on_plan(problem: Instance, orders: Array | None) -> list[str]:
    sales = problem.demand.sales
    if sales is None or sales.sold_out is None or orders is None:
        return []
    if problem.day is not None and sales.dates is not None:
        sales = sales.take(sales.dates < problem.day)
        assert sales.dates is not None
        alike = sales.take(weekday(sales.dates) == weekday(np.array(problem.day))) if sales.period == "day" else sales
        sales = alike.take(slice(-_RECENT_ALIKE, None))
    assert sales.sold_out is not None
    untried = (orders + problem.catalogue.on_hand > sales.units.max(axis=0, initial=0)) & sales.sold_out.any(axis=0)
    note = (
        f"The order of {some(problem.catalogue.named(untried))} is more than has "
        f"{'lately ' * (problem.day is not None)}sold on such a "
        "day, since stock ran out. The sales cannot show that it is right; trying it will."
    )
    return [note] * bool(untried.any())
