"""A plan's orders by supplier: what each comes to, and where an order was raised to reach a break or a minimum."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.base.record import FrozenDict, Record
from newsvar.model.catalogue.rules import in_packs
from newsvar.model.catalogue.terms import NO_SUPPLIER, reaches
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import rules_of
from newsvar.model.profit import moments

_MORE = 1e-4  # of an order: less than this is no raise


@dataclass(frozen=True)
class SupplierOrder(Record):
    """``order_cost`` is the supplier's charge and those of its products. ``raised_to`` is min_value or free_from."""

    goods: float
    order_cost: float
    total: float
    raised_to: str | None
    products: tuple[str, ...]


def _best_at(problem: Instance, unit_cost: Array) -> Array:
    """Each product's best order by itself, at this cost."""
    return moments.best_orders(
        problem.catalogue, problem.marginals, rules_of(problem), unit_cost - problem.catalogue.cost
    )


def _unit_cost_in(problem: Instance, tier: Array) -> Array:
    assert problem.terms is not None
    return problem.terms.lines(problem.catalogue.cost)[1][tier, np.arange(len(tier))]


def columns_under_terms(problem: Instance, orders: Array) -> dict[str, Array]:
    """By the keys of `Result.products`. ``price_break`` is the last that an order reaches, or 0."""
    terms = problem.terms
    assert terms is not None
    bill = terms.bill(problem.catalogue.cost, orders)
    breaks = np.vstack([np.zeros(len(orders)), terms.breaks])
    return {
        "price_break": breaks[terms.tier(orders), np.arange(len(orders))],
        "unit_cost": ratio(bill.goods, orders, problem.catalogue.cost),
        "goods": bill.goods,
        "order_cost": bill.order_cost,
    }


def raised_to_break(problem: Instance, orders: Array) -> Array:
    """The orders that just reach a break, and would be smaller at the cost before it."""
    terms = problem.terms
    assert terms is not None
    tier = terms.tier(orders)
    first = in_packs(columns_under_terms(problem, orders)["price_break"], problem.catalogue.pack_size, up=True)
    wanted = _best_at(problem, _unit_cost_in(problem, np.maximum(tier - 1, 0)))
    return (tier > 0) & ~terms.incremental & (orders <= first * (1 + _MORE)) & (wanted < orders * (1 - _MORE))


def _raised_to(problem: Instance, orders: Array, goods: Array) -> list[str | None]:
    """For each supplier, a threshold that its goods reach, and would not with each order at most its own best."""
    terms = problem.terms
    assert terms is not None
    _, charge, free_from, least = terms.suppliers
    wanted = _best_at(problem, _unit_cost_in(problem, terms.tier(orders)))
    if terms.lots is not None:
        wanted = np.where(terms.lots.surplus_cost > 0, np.minimum(wanted, terms.lots.size), wanted)
    wanted = np.where(raised_to_break(problem, orders), orders, np.minimum(wanted, orders))
    unraised = terms.by_supplier(terms.goods(problem.catalogue.cost, wanted)) * (1 + _MORE)
    to_waiver = (charge > 0) & reaches(goods, free_from) & (unraised < free_from) & (free_from > least)
    to_minimum = (goods > 0) & reaches(goods, least) & (unraised < least)
    return [
        "free_from" if waiver else "min_value" if minimum else None for waiver, minimum in zip(to_waiver, to_minimum)
    ]


def supplier_orders(problem: Instance, orders: Array) -> FrozenDict:
    """By name, for every supplier that a product names."""
    terms = problem.terms
    if terms is None:
        return FrozenDict()
    bill = terms.bill(problem.catalogue.cost, orders)
    charges = (bill.supplier_charge + terms.by_supplier(bill.order_cost)).tolist()
    ordered: list[list[str]] = [[] for _ in terms.suppliers.names]
    for place in np.flatnonzero((orders > 0) & (terms.supplier >= 0)).tolist():
        ordered[terms.supplier[place]].append(problem.names[place])
    raised = _raised_to(problem, orders, bill.supplier_goods)
    return FrozenDict(
        (name, SupplierOrder(goods, charge, goods + charge, to, tuple(products)))
        for name, goods, charge, to, products in zip(
            terms.suppliers.names, bill.supplier_goods.tolist(), charges, raised, ordered
        )
    )


class Consignment(NamedTuple):
    """The units of each product's place that come from one supplier, or from none; and all that is paid for them."""

    supplier: str | None
    orders: dict[int, float]
    total: float


def consignments(problem: Instance, orders: Array) -> list[Consignment]:
    """One for each supplier of whom anything is ordered."""
    cost = problem.catalogue.cost
    terms = problem.terms
    supplier = np.full(len(orders), NO_SUPPLIER) if terms is None else terms.supplier
    found = []
    for place in np.unique(supplier[orders > 0]).tolist():
        own = orders * (supplier == place)
        name = None if terms is None or place == NO_SUPPLIER else terms.suppliers.names[place]
        total = own @ cost if terms is None else terms.bill(cost, own).total
        found.append(Consignment(name, {i: float(own[i]) for i in np.flatnonzero(own > 0).tolist()}, float(total)))
    return found


def paid_beyond_list(problem: Instance, deliveries: Sequence[Array]) -> float:
    """What the terms added to the cost of these deliveries. Discounts make it negative."""
    cost = problem.catalogue.cost
    terms = problem.terms
    return 0.0 if terms is None else float(sum(terms.extra_cost(cost, own) for own in deliveries))
