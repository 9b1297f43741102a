"""Plans as a table: a row for each model, store, day and product."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from newsvar.base.numerics import Array
from newsvar.files.output import write_table
from newsvar.optimise.answer import plan_of, problem_of
from newsvar.shop.purchasing import raised_to_break
from newsvar.shop.result import Result, columns_of, shop_behind, status_shown

_STOCK = ("expected_stock", "periods_covered", "expected_waste")
_TERMS = ("price_break", "unit_cost", "goods", "order_cost")
_PRINTED = ("expected_waste", "forecast_high")  # the last column on paper is the first of these that there is


@dataclass(frozen=True)
class Label:
    """Which plan this is. ``by`` is the heading of the column that ``store`` is a value of."""

    model: str
    by: str | None = None
    store: str | None = None
    day: str | None = None

    def keys(self) -> dict[str, Any]:
        """For its JSON document."""
        return (
            {"model": self.model}
            | ({"by": {self.by: self.store}} if self.by else {})
            | ({"for": self.day} if self.day else {})
        )

    def cells(self, *, with_model: bool) -> dict[str, str | None]:
        """What a sheet says of whose orders these are, by heading."""
        cells: dict[str, str | None] = {"model": self.model} if with_model else {}
        if self.by:
            clashes = self.by in ("model", "date", "name", "order", "packs", "cost", "status", "group")
            cells[f"by {self.by}" if clashes else self.by] = self.store
        return cells

    def named(self, *, with_model: bool) -> str:
        return ", ".join(
            filter(None, [self.model if with_model else None, self.by and f"{self.by} {self.store}", self.day])
        )


def tidy_numbers(values: Array, decimals: int | None = None) -> list[Any]:
    """Whole numbers without decimals, and no digits that only floating point made."""
    values = values if decimals is None else np.round(values, decimals)
    short = np.array([float(f"{value:.10g}") for value in values.tolist()])
    tidy = np.where(np.abs(short - values) <= 1e-15 * np.abs(values), short, values).tolist()
    return [
        None if value != value else int(value) if value.is_integer() and abs(value) < 1e15 else value for value in tidy
    ]


def _columns(label: Label, result: Result, with_model: bool) -> dict[str, list[Any]]:
    items = problem_of(result).catalogue.take(np.arange(len(shop_behind(result).names)))
    figures = columns_of(result)
    orders = figures.pop("order")
    count = len(items.names)
    columns: dict[str, list[Any]] = {
        title: [cell] * count for title, cell in label.cells(with_model=with_model).items()
    }
    last: dict[str, list[Any]] = {"status": [status_shown(result)] * count}
    if groups := shop_behind(result).assortment.groups:
        last["group"] = [groups.get(place) for place in range(count)]
    if result.for_date:
        columns["date"] = [date.fromisoformat(result.for_date)] * count
    columns |= {"name": list(items.names), "order": tidy_numbers(orders)}
    paid = figures["goods"] + figures["order_cost"] if "goods" in figures else items.cost * orders
    if not result.for_date:
        return (
            columns
            | {
                key: tidy_numbers(np.array([float(f"{x:.10g}") for x in values.tolist()]))
                for key, values in figures.items()
            }
            | last
        )
    packs = orders / np.where(items.pack_size > 0, items.pack_size, np.nan)
    columns |= {"packs": tidy_numbers(packs, 6), "cost": tidy_numbers(paid, 2)}
    return (
        columns
        | {
            key: tidy_numbers(figures[key], 2)
            for key in sorted(
                figures, key=lambda key: (not key.startswith("forecast"), key not in _STOCK, key not in _TERMS)
            )
        }
        | last
    )


def _by_supplier(columns: dict[str, list[Any]], result: Result) -> dict[str, list[Any]]:
    """The rows grouped by supplier. Its sums stand in its first row, so that a column adds up to the spend."""
    terms = problem_of(result).terms
    if terms is None or result.suppliers is None:
        return columns
    count = len(columns["name"])
    names = [None if place < 0 else terms.suppliers.names[place] for place in terms.supplier[:count].tolist()]
    is_raised = raised_to_break(problem_of(result), plan_of(result))
    rows = np.argsort(
        np.where(terms.supplier < 0, len(result.suppliers), terms.supplier)[:count], kind="stable"
    ).tolist()
    first = {names[row]: row for row in reversed(rows)}
    own = [
        result.suppliers[name] if name is not None and first[name] == row else None for row, name in enumerate(names)
    ]
    sums = {
        f"supplier_{key}": [order and round(order[key], 2) for order in own] for key in ("goods", "order_cost", "total")
    }
    reasons = [
        "price_break"
        if is_raised[row]
        else name and result.suppliers[name].raised_to
        if columns["order"][row]
        else None
        for row, name in enumerate(names)
    ]
    columns = {f"by {title}" if title == "supplier" else title: cells for title, cells in columns.items()}
    split = list(columns).index("name")
    listed = list(columns.items())
    before, after = dict(listed[:split]), dict(listed[split:])
    grouped = before | ({"supplier": names} if result.suppliers else {}) | after | (sums if result.suppliers else {})
    return {title: [cells[row] for row in rows] for title, cells in (grouped | {"raised_to": reasons}).items()}


def write_sheet(path: Path, plans: Sequence[tuple[Label, Result]], *, with_model: bool) -> None:
    parts = [_by_supplier(_columns(label, result, with_model), result) for label, result in plans]
    titles = dict.fromkeys(title for part in sorted(parts, key=len, reverse=True) for title in part)
    rows = [row for part in parts for row in zip(*(part.get(title, [None] * len(part["name"])) for title in titles))]
    ends = accumulate(len(part["name"]) for part in parts)
    pages = [
        end
        for end, ((one, _), (other, _)) in zip(ends, pairwise(plans))
        if (one.model, one.store) != (other.model, other.store)
    ]
    printed = next((list(titles).index(title) + 1 for title in _PRINTED if title in titles), None)
    write_table(path, list(titles), rows, pages, printed)
