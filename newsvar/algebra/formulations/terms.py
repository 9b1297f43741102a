"""The terms of purchase as plain rows, in the block ``terms``: a binary for each tier, and two for each supplier.

Tier 0 is at the list price. A product's last tier takes what its order has beyond the others, so that only the Param
`greatest_order` bounds it.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.expressions import number, printable
from newsvar.algebra.formulations import parameters
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.catalogue.terms import PurchaseTerms, reaches
from newsvar.model.catalogue.tiers import Tiers, tiers_of
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import order_limits

_PARTS = "_newsvar_terms"


class TermsParts(NamedTuple):
    """``users_cost`` is the Expression `extra_cost`. ``built`` has each row and Expression with what it first was."""

    terms: PurchaseTerms
    tiers: Tiers
    block: Any
    users_cost: Any
    built: list[tuple[Any, Any]]


def terms_of(model: Any) -> TermsParts | None:
    """None for a model without terms of purchase."""
    return getattr(model, _PARTS, None)


def _open_tiers(problem: Instance, tiers: Tiers) -> dict[str, list[int]]:
    """Of the products that terms bear on."""
    terms = problem.terms
    assert terms is not None
    bears = (tiers.is_open[1:].any(axis=0)) | (terms.order_cost > 0) | (tiers.unpaid_base[0] > 0)
    bears |= terms.of_supplier(terms.has_supplier_terms, False) | (terms.max_products is not None)
    places = np.flatnonzero(bears & tiers.is_open.any(axis=0)).tolist()
    return {problem.names[place]: np.flatnonzero(tiers.is_open[:, place]).tolist() for place in places}


def _add_product(model: Any, problem: Instance, tiers: Tiers, place: int, numbers: list[int]) -> Any:
    """Its rows and its goods. Returns what else its order takes off the profit."""
    block = model.terms
    terms = problem.terms
    assert terms is not None
    name = problem.names[place]
    own = Tiers(*(column[:, place].tolist() for column in tiers))
    *lower, last = numbers
    chosen = {tier: block.in_tier[name, tier] for tier in numbers}
    units = {tier: block.units[name, tier] for tier in lower}
    units[last] = model.order[name] - sum(units.values())
    ends = {tier: own.high[tier] for tier in lower} | {last: parameters.derived_of(model)["greatest_order"][name]}
    block.one_tier[name] = sum(chosen.values()) <= 1
    for tier in numbers:
        block.from_break[name, tier] = units[tier] >= own.low[tier] * chosen[tier]
        block.within_tier[name, tier] = units[tier] <= ends[tier] * chosen[tier]
    goods = sum(own.base[tier] * chosen[tier] + own.unit[tier] * units[tier] for tier in numbers)
    if terms.lots is None:  # the list price is a Param
        first_break = float(terms.breaks[0, place]) if terms.incremental[place] and last else 0.0
        at_list_price = units.get(0, 0) + first_break * sum(chosen[tier] for tier in numbers if tier)
        goods += (model.cost[name] - own.unit[0]) * at_list_price
    block.goods[name] = printable(goods)
    fee = float(terms.order_cost[place])
    return sum((fee + own.unpaid_base[tier]) * chosen[tier] + own.unpaid_unit[tier] * units[tier] for tier in numbers)


def _add_products(model: Any, problem: Instance, tiers: Tiers, listed: dict[str, list[int]]) -> Any:
    """Returns what they cost beyond their list prices."""
    block = model.terms
    places = {name: place for place, name in enumerate(problem.names)}
    keys = [(name, tier) for name, numbers in listed.items() for tier in numbers]
    lower = {
        (name, tier): (0, float(tiers.high[tier, places[name]])) for name, tier in keys if tier != listed[name][-1]
    }
    block.in_tier = pyo.Var(keys, domain=pyo.Binary, doc="whether a product's order lies in this tier")
    block.units = pyo.Var(list(lower), bounds=lower, doc="the order, if it lies in this tier") if lower else {}
    block.one_tier = pyo.Constraint(list(listed), doc="an order lies in one tier, or is 0")
    block.from_break = pyo.Constraint(keys, doc="it reaches that tier's break")
    block.within_tier = pyo.Constraint(keys, doc="and stays under the next")
    block.goods = pyo.Expression(list(listed), doc="what a product's order costs after its discount")
    return sum(
        _add_product(model, problem, tiers, places[name], numbers)
        + block.goods[name]
        - model.cost[name] * model.order[name]
        for name, numbers in listed.items()
    )


def _add_suppliers(block: Any, problem: Instance, listed: dict[str, list[int]]) -> Any:
    """Returns their charges."""
    terms = problem.terms
    assert terms is not None
    supplied: dict[str, list[str]] = {}
    for name, supplier in zip(problem.names, terms.supplier.tolist()):
        if name in listed and supplier >= 0 and terms.has_supplier_terms[supplier]:
            supplied.setdefault(terms.suppliers.names[supplier], []).append(name)
    if not supplied:
        block.used = {}
        return 0
    suppliers = list(supplied)
    block.used = pyo.Var(suppliers, domain=pyo.Binary, doc="whether anything is ordered from a supplier")
    block.waived = pyo.Var(suppliers, domain=pyo.Binary, doc="whether its order_cost is waived")
    block.supplier_goods = pyo.Expression(suppliers, doc="the value of its goods")
    block.from_supplier = pyo.Constraint(list(listed), doc="a product is ordered only if its supplier is used")
    block.min_value = pyo.Constraint(suppliers, doc="the goods of one that is used reach its min_value")
    block.free_from = pyo.Constraint(suppliers, doc="those of one whose order_cost is waived reach free_from")
    block.waived_if_used = pyo.Constraint(suppliers, doc="only an order_cost that is due is waived")
    charges = 0
    for supplier, charge, free_from, least in zip(
        terms.suppliers.names, *(own.tolist() for own in terms.suppliers[1:])
    ):
        if supplier not in supplied:
            continue
        used, waived = block.used[supplier], block.waived[supplier]
        block.supplier_goods[supplier] = sum(block.goods[name] for name in supplied[supplier])
        for name in supplied[supplier]:
            block.from_supplier[name] = sum(block.in_tier[name, tier] for tier in listed[name]) <= used
        if least:
            block.min_value[supplier] = block.supplier_goods[supplier] >= least * used
        if free_from < np.inf:
            block.free_from[supplier] = block.supplier_goods[supplier] >= free_from * waived
        block.waived_if_used[supplier] = waived <= (used if free_from < np.inf else 0)
        charges += charge * (used - waived)
    return charges


def add_terms(model: Any, problem: Instance) -> None:
    """The Expression that the built-in rows read becomes `beyond_list_prices`: the terms, and a new `extra_cost`."""
    terms = problem.terms
    assert terms is not None
    low, high, least = order_limits(problem)
    no_rows = (np.empty((0, len(low))), np.empty(0))
    tiers = tiers_of(terms, problem.catalogue, Rules(low, high, problem.catalogue.pack_size, least, *no_rows))
    listed = _open_tiers(problem, tiers)
    if not listed:
        return
    block = model.terms = pyo.Block(doc="the terms of purchase")
    cost = _add_products(model, problem, tiers, listed) + _add_suppliers(block, problem, listed)
    block.cost = pyo.Expression(expr=printable(cost), doc="what the terms add to cost x order")
    if terms.max_products is not None:
        few = sum(block.in_tier.values()) <= terms.max_products
        block.max_products = pyo.Constraint(expr=few, doc="at most so many products are ordered")
    total = model.extra_cost
    model.del_component(total)
    model.extra_cost = pyo.Expression(expr=total.expr, doc=total.doc)
    model.beyond_list_prices = total
    total.set_value(model.extra_cost + block.cost)
    total.doc = "extra_cost and the cost of the terms"
    built = [(part, part.expr) for part in (total, *block.component_data_objects((pyo.Constraint, pyo.Expression)))]
    setattr(model, _PARTS, TermsParts(terms, tiers, block, model.extra_cost, built))


def _set(variable: Any, value: float) -> None:
    if not variable.fixed:
        variable.set_value(value, skip_validation=True)


def set_terms(model: Any, orders: Array) -> None:
    """Give the block's variables the values that go with these orders, which `order` must hold already."""
    if (parts := terms_of(model)) is None:
        return
    block = parts.block
    places = {name: place for place, name in enumerate(model.order)}
    holds = (parts.tiers.low == parts.tiers.holding(orders).low) & parts.tiers.is_open & (orders > 0)
    for (name, tier), chosen in block.in_tier.items():
        _set(chosen, int(holds[tier, places[name]]))
    for (name, tier), units in block.units.items():
        _set(units, float(orders[places[name]] * holds[tier, places[name]]))
    suppliers = parts.terms.suppliers
    for name, ordered, free_from in zip(suppliers.names, parts.terms.by_supplier(orders), suppliers.free_from):
        if name in block.used:
            _set(block.used[name], int(ordered > 0))
            _set(
                block.waived[name],
                int(ordered > 0 and reaches(np.array(number(block.supplier_goods[name])), free_from)),
            )
