"""Entering placed orders in a model's record."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from newsvar.base.errors import file_error
from newsvar.files import record
from newsvar.files.days import for_periods
from newsvar.files.model import ModelFile
from newsvar.files.plans import Plans
from newsvar.files.sheet import Label
from newsvar.files.tables.dates import read_dates
from newsvar.shop.shop import Shop


class Recorded(NamedTuple):
    file: str
    days: list[str]
    rows: int
    replaced: int


def store_of(shop: Shop) -> dict[str, str]:
    """The store's value, by the heading of its column."""
    return {title: kept[0] for title, kept in shop.reading.where.items() if len(kept) == 1} if shop.reading else {}


def _days(plans: Plans, shop: Shop, when: str | None) -> list[str]:
    if when is not None:
        return [str(dated.day) for dated in for_periods(shop, [when])]
    for day in plans.days:
        if len(readings := read_dates([day])) > 1 or str(readings[0][0]) != day:
            raise file_error(plans.place, f"'{day[:40]}' is not one clear day. Write it as 2025-03-01.")
    if not plans.days:
        raise file_error(plans.place, "has no dates. Say which day the orders come, with --for.")
    return plans.days


def enter(file: ModelFile, lines: list[record.Line], key: str = "file") -> Recorded:
    if file.deliveries is None or key not in file.deliveries.sources:
        raise file_error(file.path, f"has no table to enter these in. Add deliveries: {{{key}: deliveries.csv}}.")
    source = file.deliveries.sources[key]
    replaced = record.enter(source, lines)
    return Recorded(str(source.path), sorted({str(line.date) for line in lines}), len(lines), replaced)


def record_sheet(model: Path, sheet: str, when: str | None) -> Recorded:
    """A product whose row was taken off the sheet is entered as 0. Nothing is written if any row is at fault."""
    file = ModelFile(model)
    plans = Plans(sheet, model, file.names)
    if file.by is not None:
        plans.refuse_other_stores(file.by, list(filter(None, file.groups)))
    lines = []
    for group in file.groups:
        shop = file.shop(group)
        store = store_of(shop)
        for day in _days(plans, shop, when):
            entries = plans.entries_for(Label(str(model), file.by, group, day), store)
            orders = plans.orders([entry._replace(sparse=True) for entry in entries], shop.names) if entries else {}
            lines += [record.Line(np.datetime64(day), name, order, store) for name, order in orders.items()]
    if not lines:
        raise file_error(plans.place, "holds no orders for this store and day. Check --for and the model.")
    return enter(file, lines)
