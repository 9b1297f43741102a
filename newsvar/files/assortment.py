"""The products' keys `on_sale`, `like` and `group`, and a law of demand beside a history."""

import itertools
from collections.abc import Mapping, Sequence

from newsvar.base.errors import InputError, suggest
from newsvar.base.fields import Checker
from newsvar.files.exports.rows import as_flag
from newsvar.files.tables.names import as_text, matcher
from newsvar.model.catalogue.products import Columns, given_cells, with_prefix
from newsvar.model.laws.marginals import Marginals
from newsvar.model.laws.reading import read_marginals
from newsvar.shop.assortment import Assortment, ages
from newsvar.shop.sales.sales import Sales


def on_sale_flags(columns: Columns, check: Checker) -> dict[int, bool]:
    flags = {}
    for row, cell in given_cells(columns, "on_sale").items():
        flag = None if isinstance(cell, Mapping | list) or not str(cell)[0].isalnum() else as_flag(cell)
        flags[row] = check.flag(cell, ("products", row, "on_sale")) if flag is None else flag
    return flags


def without_withdrawn(columns: Columns, check: Checker) -> Columns:
    """The columns with nothing ordered of a product that is not on sale. It then needs no price and no cost."""
    rows = [row for row, flag in on_sale_flags(columns, check).items() if not flag]
    if not rows:
        return columns
    size = len(columns["name"])
    keys = ("price", "cost", "min_order", "max_order", "shortage_penalty")
    changed = {key: list(columns.get(key, [None] * size)) for key in keys}
    for row, key in itertools.product(rows, keys):
        if changed[key][row] is None or key not in ("price", "cost"):
            changed[key][row] = 0.0
    return columns | changed


def _like(columns: Columns, names: Sequence[str], check: Checker) -> dict[int, int]:
    find = matcher(names)
    cells = given_cells(columns, "like")
    like = {}
    for row, cell in cells.items():
        other = find(as_text(cell))
        if other is None:
            check.fault(("products", row, "like"), f"'{cell}' is not a product. {suggest(as_text(cell), names)}")
        elif other in cells:
            check.fault(("products", row, "like"), f"'{cell}' is itself like another. Name one with sales of its own.")
        else:
            like[row] = other
    return like


def _laws(laws: Columns, check: Checker) -> dict[int, Marginals]:
    found = {}
    for row, cells in enumerate(zip(*laws.values())):
        if any(cell is not None for cell in cells):
            own = Checker()
            found[row] = read_marginals({key: [cell] for key, cell in zip(laws, cells)}, 1, own)
            for fault in own.faults.values():
                check.fault(("products", row, *fault.key[2:]), fault.message)
    return found


def _check_against(assortment: Assortment, names: Sequence[str], sales: Sales, check: Checker) -> None:
    age = ages(sales)
    for row in assortment.laws:
        if row in assortment.like:
            check.fault(("products", row, "like"), "cannot stand beside 'demand'. Keep one.")
        elif 2 * age[row] > sales.open.sum():
            check.fault(
                ("products", row, "demand"), "cannot stand beside a history of its sales. Remove one of the two."
            )
    for row, other in assortment.like.items():
        if age[other] == 0:
            check.fault(("products", row, "like"), f"'{names[other]}' has no sales either. Name a product that has.")
    explained = {*assortment.like, *assortment.laws, *assortment.back, *assortment.withdrawn}
    check.adopt(InputError(fault for row, fault in sales.misspelt.items() if row not in explained))


def read_assortment(columns: Columns, names: Sequence[str], sales: Sales | None, check: Checker) -> Assortment:
    """``sales`` are those from which demand is made, if it is."""
    on_sale = on_sale_flags(columns, check)
    assortment = Assortment(
        back=frozenset(row for row, flag in on_sale.items() if flag),
        withdrawn=frozenset(row for row, flag in on_sale.items() if not flag),
        like=_like(columns, names, check),
        laws={} if sales is None else _laws(with_prefix(columns, "demand."), check),
        groups={row: as_text(cell).strip() for row, cell in given_cells(columns, "group").items()},
    )
    if sales is not None:
        _check_against(assortment, names, sales, check)
    for row in assortment.like if sales is None else ():
        check.fault(
            ("products", row, "like"),
            "borrows the sales of a history, and demand is not made from one here. Remove it.",
        )
    return assortment
