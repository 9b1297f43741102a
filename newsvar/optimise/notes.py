"""What a user should know before trusting an answer."""

import numpy as np

from newsvar.base.notice import Notice
from newsvar.base.wording import amount, some
from newsvar.model.catalogue.terms import reaches
from newsvar.model.catalogue.tiers import tiers_of
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import rules_of
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit.risk import Risk


def note_time_limit(notes: list[Notice], note: Notice) -> None:
    """One word of the time limit is enough, however many steps it stopped."""
    if not any(earlier.code == note.code for earlier in notes):
        notes.append(note)


def _at_stake(problem: Instance) -> Risk | None:
    """The tail that a plan is fitted to, which a short history may not fill."""
    goal = problem.goal
    if goal is None or not problem.target_is_answer:
        return problem.risk
    return None if goal.name == "chance" else Risk(0.0, goal.level)


def _on_minimums(problem: Instance) -> list[Notice]:
    """Suppliers whose `min_value` no allowed order reaches."""
    terms = problem.terms
    if terms is None or not terms.suppliers.min_value.any():
        return []
    tiers = tiers_of(terms, problem.catalogue, rules_of(problem))
    most = terms.by_supplier(np.where(tiers.is_open, tiers.base + tiers.unit * tiers.high, 0).max(axis=0))
    _, charge, free_from, least = terms.suppliers
    budget = np.inf if problem.budget is None else problem.budget
    most = np.minimum(most, np.maximum(budget - charge * (np.minimum(most, budget) < free_from), 0))
    is_open = terms.by_supplier(np.minimum(problem.catalogue.max_order, 1)) > 0
    return [
        Notice(
            "minimum_out_of_reach",
            f"Nothing can be ordered from '{terms.suppliers.names[place]}': its min_value is "
            f"{amount(least[place], 8)}, and the allowed orders come to {amount(most[place], 8)} at most.",
            "Check min_value against max_order, the budget and the capacities.",
            products=problem.catalogue.named(terms.supplier == place),
        )
        for place in np.flatnonzero(is_open & ~reaches(most, least))[:5]
    ]


def notes_on(problem: Instance, plan: Purchase | None = None) -> list[Notice]:
    """Warnings about the problem. A ``plan`` of a changed model may show that a product does earn."""
    items = problem.catalogue
    notes = []
    hopeless = items.cannot_earn & (items.max_order > 0)
    hopeless &= items.price + items.shortage_penalty <= problem.lowest_cost
    if plan is not None and (plan.extra_cost or plan.earnings or problem.has_terms):
        hopeless &= plan.orders <= items.min_order
    if hopeless.any():
        notes.append(
            Notice(
                "cannot_earn",
                "Ordered at the minimum, since the price does not cover the cost and so cannot earn: "
                f"{some(items.named(hopeless))}.",
                products=items.named(hopeless),
            )
        )
    if (too_small := (items.max_order > 0) & (items.max_order < np.fmax(items.pack_size, items.moq))).any():
        products = items.named(too_small)
        said = f"Never ordered, since max_order is less than one pack or than moq: {some(products)}."
        notes.append(Notice("max_order_too_small", said, "max_order counts units, not packs.", products=products))
    if problem.demand.has_laws and (negative := problem.marginals.cdf(-1e-300) > 0.01).any():
        notes.append(
            Notice(
                "negative_demand",
                f"Demand is negative more than 1% of the time for {some(items.named(negative))}, "
                "which the plan counts as returns. A truncated_normal or gamma law avoids that.",
                products=items.named(negative),
            )
        )
    return notes + _on_minimums(problem) + problem.demand.warnings(_at_stake(problem))
