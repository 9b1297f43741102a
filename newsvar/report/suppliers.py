"""The order for each supplier in words and figures, the same for the terminal, the page and the app."""

from typing import NamedTuple

import numpy as np

from newsvar.base.wording import amount, some
from newsvar.optimise.answer import plan_of, problem_of
from newsvar.shop.purchasing import columns_under_terms, raised_to_break
from newsvar.shop.result import Result, shop_behind

NO_SUPPLIER = "No supplier"


class Line(NamedTuple):
    """One product that is ordered, with every figure as text."""

    name: str
    order: str
    packs: str
    tier: str
    unit_cost: str
    goods: str
    note: str


class Order(NamedTuple):
    """All that is ordered from one supplier."""

    supplier: str
    lines: list[Line]
    goods: str
    charge: str
    total: str
    note: str


def _sum(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 0.1 or not value else amount(value, 2)


def _lines(result: Result) -> dict[int, Line]:
    problem = problem_of(result)
    orders = plan_of(result)
    assert problem.terms is not None
    columns = columns_under_terms(problem, orders)
    is_raised = raised_to_break(problem, orders) & (result.method != "evaluate")
    has_breaks = problem.terms.tier(np.full(len(orders), 1e300)) > 0
    packs = problem.catalogue.pack_size
    lines = {}
    for place in np.flatnonzero(orders > 0).tolist():
        start, unit_cost, goods, fee = (float(column[place]) for column in columns.values())
        tier = f"{'past' if problem.terms.incremental[place] else 'from'} {amount(start, 8)}"
        notes = ["raised to reach the break"] * bool(is_raised[place]) + [f"order cost {_sum(fee)}"] * bool(fee)
        lines[place] = Line(
            problem.names[place],
            amount(orders[place], 6),
            amount(orders[place] / packs[place], 6) if packs[place] not in (0, 1) else "",
            tier if start else "list" * bool(has_breaks[place]),
            amount(unit_cost, 5),
            _sum(goods),
            ", ".join(notes),
        )
    return lines


def _on_supplier(result: Result, place: int) -> str:
    terms = problem_of(result).terms
    assert terms is not None and result.suppliers is not None
    charge, free_from, least = (float(own[place]) for own in terms.suppliers[1:])
    order = result.suppliers[terms.suppliers.names[place]]
    raised_to = None if result.method == "evaluate" else order.raised_to
    if raised_to == "free_from":
        return f"Raised to reach {amount(free_from, 8)}, from which the charge of {amount(charge, 8)} is waived."
    said = [f"Raised to reach the minimum of {amount(least, 8)}."] * (raised_to == "min_value")
    if charge and free_from < np.inf:
        said.append(f"The charge of {amount(charge, 8)} is waived from {amount(free_from, 8)} on.")
    return " ".join(said)


def orders_by_supplier(result: Result) -> list[Order]:
    """Empty for a model with no terms of purchase, or a result with no plan."""
    problem = problem_of(result)
    terms = problem.terms
    if terms is None or result.orders is None or result.suppliers is None:
        return []
    grouped: dict[int, list[Line]] = {}
    for place, line in _lines(result).items():
        grouped.setdefault(int(terms.supplier[place]), []).append(line)
    orders = [
        Order(name, grouped[place], _sum(own.goods), _sum(own.order_cost), _sum(own.total), _on_supplier(result, place))
        for place, (name, own) in enumerate(result.suppliers.items())
        if place in grouped
    ]
    if -1 in grouped:
        bill = terms.bill(problem.catalogue.cost, plan_of(result))
        goods, charge = (float(own[terms.supplier < 0].sum()) for own in (bill.goods, bill.order_cost))
        title = NO_SUPPLIER if terms.suppliers.names else "All products"
        orders.append(Order(title, grouped[-1], _sum(goods), _sum(charge), _sum(goods + charge), ""))
    return orders


def on_the_rest(result: Result) -> list[str]:
    """The suppliers of whom nothing is ordered, and the sum of all orders."""
    if problem_of(result).terms is None or result.suppliers is None or result.spend is None:
        return []
    idle = [name for name, order in result.suppliers.items() if not order.products]
    currency = f" {shop_behind(result).currency}" if shop_behind(result).currency else ""
    return [f"Nothing is ordered from {some(idle)}."] * bool(idle) + [
        f"In all, {_sum(result.spend)}{currency} is paid."
    ]
