"""Entering placed orders in a model's record."""

from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np

from newsvar.base.errors import file_error
from newsvar.base.notice import Notice
from newsvar.files.days import for_periods
from newsvar.files.model import ModelFile
from newsvar.files.plans import Plans
from newsvar.files.record import entering
from newsvar.files.record.entering import Orders
from newsvar.files.record.keys import TableKeys
from newsvar.files.record.reading import pack_sizes
from newsvar.files.sheet import Label
from newsvar.files.tables.dates import read_dates
from newsvar.shop.shop import Shop


class Recorded(NamedTuple):
    file: str
    days: list[str]
    rows: int
    replaced: int
    notes: list[Notice]


class Placed(NamedTuple):
    """A store's units, by day and product name."""

    shop: Shop
    units: dict[np.datetime64, dict[str, float]]


def store_of(shop: Shop) -> dict[str, str]:
    """The store's value, by the heading of its column."""
    return {title: kept[0] for title, kept in shop.reading.where.items() if len(kept) == 1} if shop.reading else {}


def _days(plans: Plans, shop: Shop, when: str | None) -> list[str]:
    if when is not None:
        return [str(dated.day) for dated in for_periods(shop, [when])]
    for day in plans.days:
        if len(readings := read_dates([day])) > 1 or str(readings[0][0]) != day:
            raise file_error(
                plans.place, f"'{day[:40]}' is not one clear day. Write it as 2025-03-01.", plans.line_of(day)
            )
    if not plans.days:
        raise file_error(plans.place, "has no dates. Say which day the orders come, with --for.")
    return plans.days


def _as_written(placed: Placed, keys: TableKeys) -> Orders:
    items = placed.shop.problem.catalogue
    packs = dict(zip(items.names, pack_sizes(keys, items).tolist()))
    quantities = {day: {name: own[name] / packs[name] for name in own} for day, own in placed.units.items()}
    return Orders(items.names, store_of(placed.shop), quantities)


def _table_of(file: ModelFile, shop: Shop, key: str) -> tuple[TableKeys, tzinfo | None]:
    """The table that this key of `deliveries` names, and the shop's time zone."""
    if file.deliveries is None or key not in file.deliveries.tables:
        raise file_error(file.path, f"has no table to enter these in. Add deliveries: {{{key}: deliveries.csv}}.")
    if shop.sales is None or shop.sales.dates is None:
        raise file_error(file.path, "has no history with dates, which a record needs. Add one.")
    return file.deliveries.tables[key], shop.sales.timezone


def enter(file: ModelFile, placed: Sequence[Placed], key: str = "file") -> Recorded:
    """In the table that this key of `deliveries` names."""
    keys, zone = _table_of(file, placed[0].shop, key)
    orders = [_as_written(own, keys) for own in placed]
    replaced, notes = entering.enter(keys, orders, zone, several_stores=file.by is not None)
    days = sorted({str(day) for own in placed for day in own.units})
    rows = sum(len(units) for own in placed for units in own.units.values())
    return Recorded(str(keys.options.source.path), days, rows, replaced, notes)


def withdraw(file: ModelFile, shop: Shop, day: np.datetime64, key: str = "file") -> int:
    """Remove a store's day from that table. Returns how many rows it had."""
    keys, zone = _table_of(file, shop, key)
    orders = _as_written(Placed(shop, {day: {}}), keys)
    return entering.withdraw(keys, orders, zone, several_stores=file.by is not None)


def record_sheet(model: Path, sheet: str, when: str | None) -> Recorded:
    """A product whose row was taken off the sheet is entered as 0. Nothing is written if any row is at fault."""
    file = ModelFile(model)
    plans = Plans(sheet, model, file.names)
    if file.by is not None:
        plans.refuse_other_stores(file.by, list(filter(None, file.groups)))
    placed = []
    notes = []
    for group in file.groups:
        shop = file.shop(group, with_books=False)
        units = {}
        for day in _days(plans, shop, when):
            if entries := plans.entries_for(Label(str(model), file.by, group, day), store_of(shop)):
                units[np.datetime64(day)] = plans.orders([entry._replace(sparse=True) for entry in entries], shop.names)
                notes += plans.on_packs(entries, shop.problem.catalogue)
        placed += [Placed(shop, units)] * bool(units)
    if not placed:
        raise file_error(plans.place, "holds no orders for this store and day. Check --for and the model.")
    done = enter(file, placed)
    return done._replace(notes=[*notes, *done.notes])
