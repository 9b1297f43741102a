"""From the record and the counts to each day's units of the model's products."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, count_of, some
from newsvar.files.exports import overlaps
from newsvar.files.exports.export import Account, Export
from newsvar.files.exports.layout import open_table, period_headings, with_role
from newsvar.files.exports.product import product_place
from newsvar.files.exports.reading import open_export
from newsvar.files.exports.selection import account_of
from newsvar.files.record.keys import TableKeys
from newsvar.files.record.ledger import Entries, Ledger, Whose
from newsvar.files.tables.names import as_text
from newsvar.model.catalogue.products import Catalogue
from newsvar.shop.sales.sales import Reading, Sales
from newsvar.shop.stock.terms import Dated, Lots

_NEW_FOR = 7  # recorded days, in which a name that the model lacks may be a slip
_MONTH = 28  # days
_HUGE = 5  # times the largest earlier quantity
_FEW_UNITS = 50
_WANTED = "the columns date, name and quantity"


class Read(NamedTuple):
    """``expiries`` has, by the day of delivery, the units with a best-before date, by the days that they keep."""

    units: Dated
    expiries: dict[np.datetime64, Lots]
    reading: Reading | None
    notes: list[Notice]
    returned: Dated = {}  # noqa: RUF012 - never changed


def is_blank(path: Path) -> bool:
    """Whether there is no file, or one of text with at most a header."""
    if not path.exists():
        return True
    is_small_text = path.is_file() and path.suffix.lower() in (".csv", ".tsv") and path.stat().st_size < 1000
    return is_small_text and len(path.read_bytes().strip().splitlines()) < 2


def open_record(keys: TableKeys, names: Sequence[str], zone: tzinfo | None) -> Export | None:
    """A `Ledger`, or a record in another layout of sales; None if it has no rows yet. ``zone`` is the history's."""
    options = replace(keys.options, timezone=keys.options.timezone or zone)
    if options.frame is None and all(map(is_blank, options.paths)):
        return None
    table = open_table(options, None, _WANTED)
    product = product_place(table, options, names, with_role(table, "date", "units", "money", "store"))
    is_across = len(period_headings(table.header)) > 1 and not with_role(table, "date")
    if product is not None and not is_across:
        return Ledger(table, keys._replace(options=options), product)
    if keys.is_counts:
        raise table.error(
            None, f"needs {_WANTED}. Give them those headings, or name them under deliveries.counts: columns."
        )
    return open_export(replace(options, blank=True, period="day"), names, {})


def _on_missing_file(keys: TableKeys) -> list[Notice]:
    path = keys.options.source.path
    if path.exists():
        return []
    near = get_close_matches(path.name, [other.name for other in path.parent.glob(f"*{path.suffix}")], 1, 0.8)
    advice = "Check its name." if keys.is_counts else "`newsvar record` creates it."
    said = f"There is no file {path.name}, so {'no count is used' if keys.is_counts else 'no delivery is known'}."
    return [Notice("no_such_file", said, f"Did you mean {near[0]}?" if near else advice, files=[path.name])]


def _on_names(ledger: Ledger, entries: Entries, items: Catalogue, sold: Array) -> list[Notice]:
    """Names that the model lacks, if they are new or a product that ``sold`` has no row."""
    codes = ledger.product.codes[entries.rows]
    is_other = entries.owners < 0
    is_old = entries.days < np.unique(entries.days)[-_NEW_FOR:][0]
    others, familiar = (np.unique(codes[rows]).tolist() for rows in (is_other, is_other & is_old))
    has_rows = np.bincount(entries.owners + 1, minlength=len(items.names) + 1)[1:] > 0
    absent = [] if ledger.keys.is_counts else items.named(~has_rows & sold & (items.max_order > 0))
    unknown = sorted(as_text(ledger.product.values[code]) for code in others if absent or code not in familiar)
    said = [f"{ledger.file} has no row for {some(absent)}, so its stock and its sell-outs are unknown."] * bool(absent)
    said += [f"In {ledger.file}, and not in the model: {some(unknown)}."] * bool(unknown)
    advice = "Check the spelling, or list another name under the product's aliases." * bool(unknown)
    cures = [Cure("products.aliases", tuple(unknown))] * (len(absent) == 1 == len(unknown))
    return [Notice("unknown_names", " ".join(said), advice, products=absent, files=[ledger.file], cures=cures)] * bool(
        said
    )


def _without_recounts(ledger: Ledger, entries: Entries, names: Sequence[str], account: Account) -> Entries:
    """Of a product's counts on one day the latest holds, if they have times. Others add up, as for two shelves."""
    cells = entries.days.astype(np.int64) * len(names) + entries.owners
    _, cell, sizes = np.unique(cells, return_inverse=True, return_counts=True)
    if sizes.max(initial=0) < 2 or ledger.options.overlap == "add":
        return entries
    minutes = ledger.minutes(entries.rows)
    timed = np.zeros(len(cells)) if minutes is None else (minutes - 720) % 1440  # the next morning is later still
    order = timed + (entries.rows / ledger.count if ledger.options.overlap == "once" else 0)
    latest = np.full(len(sizes), -1.0)
    np.maximum.at(latest, cell, order)
    holds = order == latest[cell]
    recent = entries.days >= entries.days.max() - _NEW_FOR
    if ledger.options.overlap is None and (twice := (sizes[cell] > 1) & recent).any():
        products = [names[place] for place in np.unique(entries.owners[twice]).tolist()]
        way = "The counts are added up" if holds[twice].all() else "The latest count holds"
        said = f"{ledger.file} has several counts of {some(products)} on one day. {way}."
        advice = (
            "Under deliveries.counts, overlap: add adds them up, as for two shelves, and overlap: once takes the last."
        )
        cures = overlaps.cures(ledger.table)
        account.notes.append(Notice("counted_twice", said, advice, products=products, files=[ledger.file], cures=cures))
    return Entries(*(column[holds] for column in entries))


def _by_day(days: Array, owners: Array, units: Array, size: int) -> dict[np.datetime64, Array]:
    dates, day = np.unique(days, return_inverse=True)
    cells = day * size + owners
    totals = np.bincount(cells, units, len(dates) * size)
    totals = np.where(np.bincount(cells, minlength=len(totals)) > 0, totals, np.nan)
    return dict(zip(dates, totals.reshape(len(dates), size)))


def _expiries(
    ledger: Ledger, entries: Entries, units: Array, longest: Array, notes: list[Notice]
) -> dict[np.datetime64, Lots]:
    """Of the rows whose best-before date comes sooner than the ``longest`` days of their product's shelf life."""
    if ledger.chosen.expires is None:
        return {}
    lives = (ledger.best_before(entries.rows) - entries.days) / np.timedelta64(1, "D") + 1
    if (is_past := (lives < 1) & (units > 0)).any():
        where = ledger.table.locate(entries.rows[is_past][::-1].tolist())
        said = f"In {ledger.file}, a best-before date lies before its delivery ({where}), and is not used."
        notes.append(Notice("expired_on_arrival", said, "Correct it.", files=[ledger.file]))
    short = (lives >= 1) & (lives < longest[entries.owners]) & (units > 0)
    found: dict[np.datetime64, dict[int, Array]] = {}
    for day, life, owner, own in zip(entries.days[short], lives[short].tolist(), entries.owners[short], units[short]):
        found.setdefault(day, {}).setdefault(int(life), np.zeros(len(longest)))[owner] += own
    return dict(found)


def _on_stand_ins(ledger: Ledger, entries: Entries, until: np.datetime64) -> list[Notice]:
    blank = ledger.stood_in.get(ledger.chosen.quantity)
    rows = entries.rows[:0] if blank is None else entries.rows[blank[entries.rows] & (entries.days <= until)]
    if not len(rows):
        return []
    own, other = (
        ledger.table.header[place]
        for place in (ledger.chosen.quantity, ledger.chosen.stand_ins[ledger.chosen.quantity])
    )
    said = (
        f"'{own}' is empty in {count_of(len(rows), 'past row')} of {ledger.file}, so '{other}' is taken as what came."
    )
    return [Notice("record_column_guessed", said, "Fill it in, with 0 if nothing came.", files=[ledger.file])]


def _on_huge(ledger: Ledger, entries: Entries, units: Array, names: Sequence[str], sales: Sales) -> list[Notice]:
    """Recent quantities that dwarf all their product's earlier ones, and what it sells in a month."""
    assert sales.dates is not None
    is_recent = entries.days > sales.dates[-1] - _NEW_FOR
    monthly = sales.units[sales.dates > sales.dates[-1] - _MONTH].sum(axis=0)
    earlier = np.zeros(len(names))
    np.maximum.at(earlier, entries.owners[~is_recent], units[~is_recent])
    is_huge = is_recent & (units > np.maximum(_HUGE * earlier, monthly + _FEW_UNITS)[entries.owners])
    is_huge &= (earlier[entries.owners] > 0) | ledger.keys.is_counts
    products = [names[place] for place in entries.owners[is_huge].tolist()]
    listed = [
        f"{amount(own)} {name} on {day}" for own, name, day in zip(units[is_huge], products, entries.days[is_huge])
    ]
    said = f"{ledger.file} has a quantity that would last over a month: {some(listed, 3)}."
    return [
        Notice("huge_quantity", said, "If that is a slip, correct it.", products=products, files=[ledger.file])
    ] * bool(listed)


def pack_sizes(keys: TableKeys, items: Catalogue) -> Array:
    """The units of each product that 1 stands for in this table."""
    return np.where(bool(keys.in_packs) & (items.pack_size > 0), items.pack_size, 1.0)


def _from_ledger(ledger: Ledger, items: Catalogue, sales: Sales, whose: Whose, days_kept: Array) -> Read:
    assert sales.dates is not None
    account = Account()
    entries = ledger.entries(items.names, whose, account)
    if not len(entries.rows):
        return Read({}, {}, None, account.notes)
    account.notes += _on_names(ledger, entries, items, sales.units[sales.dates >= entries.days.min()].any(axis=0))
    if others := int((entries.owners < 0).sum()):
        account.left_out.append(f"{count_of(others, 'row')} of other products")
    entries = Entries(*(column[entries.owners >= 0] for column in entries))
    entries = _without_recounts(ledger, entries, items.names, account) if ledger.keys.is_counts else entries
    account.used = len(entries.rows)
    if unused := [ledger.table.header[place] for place in ledger.unused]:
        account.left_out.append(f"the column{'s' * (len(unused) > 1)} {some(unused, 8)}")
    units = entries.quantities * pack_sizes(ledger.keys, items)[entries.owners]
    came, returned = (
        _by_day(entries.days[rows], entries.owners[rows], amounts[rows], len(items.names))
        for rows, amounts in ((~entries.is_return, np.maximum(units, 0)), (entries.is_return, -units))
    )
    notes = [*ledger.table.notes, *account.notes, *_on_stand_ins(ledger, entries, sales.dates[-1])]
    notes += _on_huge(ledger, entries, units, items.names, sales)
    expiries = _expiries(ledger, entries, units, days_kept, notes)
    return Read(came, expiries, _reading(ledger, came, account), notes, returned)


def _from_grid(export: Export, keys: TableKeys, items: Catalogue, whose: Whose) -> Read:
    """A column for each product, or for each day."""
    account = Account()
    if whose.one_of_several or (whose.where and export.store is not None and not export.where):
        raise export.table.error(None, f"needs {_WANTED}, and the store. Use a row for each.")
    tally = export.tally(export.groups[None], items.names, account)
    if len(tally.readings) != 1:
        raise export.table.error(None, "its dates are not clear. Write them as 2025-03-01.")
    dated = dict(zip(tally.readings[0], tally.units * pack_sizes(keys, items)))
    return Read(dated, {}, _reading(export, dated, account), [*export.table.notes, *account.notes])


def _reading(export: Export, dated: Dated, account: Account) -> Reading:
    days = np.array(sorted(dated), dtype="datetime64[D]")
    return account_of(export, Sales(days, days, days if len(days) else None, "day"), None, account)


def read_record(
    export: Export | None, keys: TableKeys, items: Catalogue, sales: Sales, whose: Whose, days_kept: Array
) -> Read:
    """``export`` is from `open_record`. ``days_kept`` is each product's shelf life in days."""
    if export is None:
        return Read({}, {}, None, _on_missing_file(keys))
    if isinstance(export, Ledger):
        return _from_ledger(export, items, sales, whose, days_kept)
    return _from_grid(export, keys, items, whose)
