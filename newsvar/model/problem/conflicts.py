"""In words: ordering rules that contradict each other, and those that a plan breaks."""

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.base.wording import amount, count_of, some
from newsvar.model.catalogue.rules import ROUNDING
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import order_limits, resources
from newsvar.model.problem.purchase import Purchase
from newsvar.model.problem.spend_program import least_plan


def _has_no_plan(problem: Instance) -> bool:
    plan, is_proved = least_plan(problem)
    return plan is None and is_proved


def conflicts(problem: Instance) -> list[str]:
    """Why no plan can keep the ordering rules; empty if one can."""
    items = problem.catalogue
    low, _, _ = order_limits(problem)
    found = []
    for place in np.flatnonzero(low > items.max_order * (1 + ROUNDING))[:10]:
        rules = [
            f"{key} {amount(getattr(items, key)[place], 8)}"
            for key in ("min_order", "moq", "pack_size")
            if getattr(items, key)[place] > 0
        ]
        found.append(
            f"The least order of '{items.names[place]}' is {amount(low[place], 8)} ({', '.join(rules)}), "
            f"its max_order is {amount(items.max_order[place], 8)}."
        )
    for number, (name, row, limit, taken) in enumerate(zip(*resources(problem))):
        needed = row @ low + taken
        if needed > limit * (1 + ROUNDING / 4):
            if number == 0 and problem.budget is not None:
                at_least = "at least " * problem.has_terms
                found.append(
                    f"The minimum orders cost {at_least}{amount(needed, 8)}, the budget is {amount(limit, 8)}."
                )
            else:
                takers = {"minimum orders": row @ low, "stock on hand": taken}
                what = " and ".join(taker for taker, share in takers.items() if share)
                found.append(f"The {what} take {amount(needed, 8)} of '{name}', its capacity is {amount(limit, 8)}.")
    if not found and problem.has_terms and low.any() and _has_no_plan(problem):
        broken = " ".join(violations(problem, Purchase(low)))
        found.append(f"No orders keep both min_order and the terms of purchase. At the minimum orders: {broken}")
    return found


def _broken_terms(problem: Instance, orders: Array) -> list[str]:
    terms = problem.terms
    if terms is None or terms.allow(cost := problem.catalogue.cost, orders):
        return []
    goods = terms.bill(cost, orders).supplier_goods
    found = [
        f"The goods from '{terms.suppliers.names[place]}' come to {amount(goods[place], 8)}, "
        f"its min_value is {amount(terms.suppliers.min_value[place], 8)}."
        for place in np.flatnonzero(terms.under_minimum(cost, orders))[:10]
    ]
    if terms.max_products is not None and (count := int(np.count_nonzero(orders))) > terms.max_products:
        found.append(f"The orders are for {count_of(count, 'product')}, max_products is {terms.max_products:,}.")
    return found


def violations(problem: Instance, plan: Purchase) -> list[str]:
    """The ordering rules that a plan breaks, read straight from the problem."""
    items = problem.catalogue
    orders = plan.orders
    found = []
    packs = ratio(orders, items.pack_size)
    for broken, rule in (
        (orders < items.min_order * (1 - ROUNDING), "Below min_order"),
        (orders > items.max_order * (1 + ROUNDING), "Above max_order"),
        ((orders > 0) & (orders < items.moq * (1 - ROUNDING)), "Above zero but below moq"),
        (np.abs(packs - np.round(packs)) > 1e-6, "Not a whole number of packs (pack_size)"),
    ):
        if broken.any():
            found.append(f"{rule}: {some(items.named(broken))}.")
    names, _, limits, _ = resources(problem)
    for number, (name, limit, used) in enumerate(zip(names, limits, plan.used(problem))):
        if used > limit * (1 + ROUNDING):
            if number == 0 and problem.budget is not None:
                found.append(f"The orders cost {amount(used, 8)}, the budget is {amount(limit, 8)}.")
            else:
                found.append(f"The stock takes {amount(used, 8)} of '{name}', its capacity is {amount(limit, 8)}.")
    return found + _broken_terms(problem, orders)
