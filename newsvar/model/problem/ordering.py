"""A problem's ordering keys as `Rules`."""

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules, in_packs
from newsvar.model.catalogue.tiers import greatest_worth_ordering
from newsvar.model.problem.instance import Instance

BUDGET_ROW = "budget"


def resources(problem: Instance) -> tuple[list[str], Array, Array, Array]:
    """The budget and the capacities: names, use per unit ordered, limits, and what stock on hand takes.

    Under terms of purchase, the budget's row is only the least that orders can cost.
    """
    items = problem.catalogue
    names = list(problem.capacities)
    rows = [items.uses[name] for name in names]
    limits = list(problem.capacities.values())
    taken = [row @ items.on_hand for row in rows]
    if problem.budget is not None:
        names = [BUDGET_ROW, *names]
        rows = [problem.lowest_cost, *rows]
        limits = [problem.budget, *limits]
        taken = [np.zeros(()), *taken]
    return (names, np.array(rows).reshape(len(rows), len(items.names)), np.array(limits), np.array(taken, dtype=float))


def order_limits(problem: Instance) -> tuple[Array, Array, Array]:
    """The least order, the greatest, and the least that is above zero, each in whole packs."""
    items = problem.catalogue
    least = in_packs(items.moq, items.pack_size, up=True)
    low = in_packs(np.where(items.min_order > 0, np.maximum(items.min_order, least), 0), items.pack_size, up=True)
    high = in_packs(np.minimum(items.max_order, 1e100), items.pack_size, up=False)
    return low, np.where(high < least, 0, high), least


def rules_of(problem: Instance, *, prune: bool = True) -> Rules:
    """The rules of a problem without conflicts. ``prune`` holds products that cannot earn at their minimum."""
    items = problem.catalogue
    low, high, least = order_limits(problem)
    _, rows, limits, taken = resources(problem)
    room = np.maximum(limits - taken, rows @ low)
    rules = Rules(low, np.maximum(high, low), items.pack_size, least, rows, room)
    for row, spare in zip(rows, room - rows @ low):
        high = np.minimum(high, low + ratio(spare, row, np.inf))
    # Stock beyond the greatest demand is never sold, so it pays only where salvage beats cost.
    enough = rules.up(problem.marginals.support[1] - items.on_hand)
    if problem.terms is not None and problem.has_terms:
        return rules.within(
            low, rules.down(np.minimum(high, rules.up(greatest_worth_ordering(problem.terms, items, enough))))
        )
    high = rules.down(np.where(items.overage >= 0, np.minimum(high, enough), high))
    return rules.within(low, np.where(items.cannot_earn & prune, low, high))
