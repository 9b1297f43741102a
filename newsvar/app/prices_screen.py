"""Prices: the price list, the suppliers' terms and the shop's settings. The model's own reader says what is wrong."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from newsvar.app import advice, folder, price_grid, settling, shop_settings
from newsvar.app.change import Change
from newsvar.app.forms import Done, Form, FormError, Numbers, View, confirm, text_in
from newsvar.app.price_grid import ADDED, field
from newsvar.base.errors import Fault, InputError
from newsvar.base.wording import amount, count_of, some
from newsvar.files.edits.prices import TILL_PRICE, PriceEditor, Row
from newsvar.files.range_changes import has_held, is_ordered, sales_by_listed_name, till_prices
from newsvar.files.tables.numbers import written_number
from newsvar.model.catalogue.keys import TEXT_KEYS

_SLIP = 4  # times the earlier price or cost
_EMPTY = "Fill it in, or untick the product."


class Edit(NamedTuple):
    """A row as it was, and as it is now."""

    before: Row
    after: Row


def _editor() -> PriceEditor | None:
    return None if folder.price_rows() is None else PriceEditor(folder.keys(), folder.model_path())


def marked(faults: Sequence[Fault]) -> tuple[dict[str, str], list[Fault]]:
    """The faults that stand beside a field, by its name; and the others."""
    prices = _editor()
    rows = prices.rows if prices else []
    tags: dict[int | None, str] = {row.line: own for own, row in price_grid.grid(rows).items() if row.line}
    settings = shop_settings.view(rows)
    entries = [*settings["settings"], *settings["weekdays"], *chain(*settings["suppliers"].values())]
    fields = {
        field(tags[row.line], key): "Write a number."
        for row in rows
        for key in price_grid.TITLES
        if key not in TEXT_KEYS and isinstance(row.cells.get(key), str)
    }
    others = []
    for fault in faults:
        words = _EMPTY if fault.message.startswith("is missing") else advice.in_screen_terms(fault.message)
        words = words[0].upper() + words[1:]
        is_in_row = prices is not None and fault.file == str(prices.path) and fault.line in tags
        if is_in_row and fault.key and fault.key[0] in ("name", *price_grid.TITLES):
            fields[field(tags[fault.line], "on_sale" if fault.key[0] == "name" else str(fault.key[0]))] = words
        elif shop_settings.field(fault.key) in [entry["field"] for entry in entries]:
            fields[shop_settings.field(fault.key)] = words
        else:
            others.append(fault)
    return fields, others


def _discounts(row: Row) -> dict[str, str]:
    """The first keeps the row's own spelling of the default."""
    own = price_grid.shown(row, "discount")
    is_incremental = own.casefold() == "incremental"
    return {"" if is_incremental else own: "all units", own if is_incremental else "incremental": "units past them"}


def _row_view(row_tag: str, row: Row, titles: dict[str, str]) -> View:
    label = f"{row.name} at {row.store}" if row.store else row.name or "a product with no sales yet"
    cells = [
        {"key": key, "field": field(row_tag, key), "text": price_grid.shown(row, key), "label": f"{title}: {label}"}
        | {"mode": "text" if key in TEXT_KEYS else "decimal", "options": _discounts(row)}
        for key, title in titles.items()
    ]
    view = {"tag": row_tag, "label": label, "cells": cells, "is_new": row.line is None, "is_ordered": is_ordered(row)}
    return view | {"on_sale": field(row_tag, "on_sale")}


def screen(_: Form) -> View:
    fault = None
    try:
        rows = PriceEditor(folder.keys(), folder.model_path()).rows
    except InputError as error:
        rows = []
        fault = advice.in_words(error.faults)
    found = folder.survey()
    titles = price_grid.titles()
    fields, others = marked(folder.faults())
    in_list = [own for own in others if own.file == folder.section("products").get("file")]
    return shop_settings.view(rows) | {
        "fault": fault,
        "questions": advice.questions(advice.as_notices([] if fault else in_list)),
        "fields": fields,
        "period": found.period,
        "titles": titles,
        "rows": [_row_view(*entry, titles) for entry in price_grid.grid(rows).items()],
        "added": _row_view(ADDED, Row({}, {}), titles) | {"name": field(ADDED, "name")},
        "stores": list(filter(None, found.sales)),
    }


def _edits(form: Form, prices: PriceEditor, numbers: Numbers) -> list[Edit]:
    """Read the fields into the rows. A product that is not listed yet joins once it has a cost, or is unticked."""
    rows = price_grid.grid(prices.rows)
    if name := text_in(form, field(ADDED, "name")):
        rows[ADDED] = Row({"name": name}, {})
    edits = []
    for row_tag, row in rows.items():
        before = Row(dict(row.cells), row.stores, row.line)
        if price_grid.read_into(row, row_tag, form, numbers) or row_tag == ADDED:
            edits.append(Edit(before, row))
            if row.line is None and "cost" not in row.cells and is_ordered(row):
                numbers.faults.setdefault(field(row_tag, "cost"), _EMPTY)
            prices.rows += [row] * (row.line is None)
    return edits


def _carry_into_stores(edits: Sequence[Edit], rows: Sequence[Row]) -> None:
    """A store's own row follows its product's, in each cell in which the two were alike."""
    for before, after in [edit for edit in edits if not edit.after.stores]:
        for row in [row for row in rows if row.stores and row.name == after.name]:
            for key in before.cells.keys() | after.cells.keys():
                if row.cells.get(key) == before.cells.get(key):
                    row.put(key, after.cells.get(key))


def _likely_slips(edits: Sequence[Edit]) -> Iterator[str]:
    for before, row in edits:
        old, new = ({key: own for key, own in one.cells.items() if isinstance(own, float)} for one in (before, row))
        changed = [key for key in ("price", "cost") if key in new and new[key] != old.get(key)]
        for key in changed:
            if old.get(key) and not 1 / _SLIP < new[key] / old[key] < _SLIP:
                yield f"{row.name}: the {key} goes from {amount(old[key])} to {amount(new[key])}."
        if changed and is_ordered(row) and new.get("cost", 0) > new.get("price", float("inf")):
            yield f"{row.name} costs more than it sells for."


def _repriced(edits: Sequence[Edit]) -> list[Edit]:
    return [
        own for own in edits if own.before.cells.get("price") != own.after.cells.get("price") and not own.after.stores
    ]


def _note_own_prices(edits: Sequence[Edit], rows: Sequence[Row]) -> bool:
    """A price that is typed over the till's is not asked about. Returns whether there is any."""
    till = till_prices(rows, folder.survey())
    own = [row for _, row in _repriced(edits) if row.name in till and row.cells.get("price") != till[row.name]]
    for row in own:
        row.put(TILL_PRICE, written_number(till[row.name]))
    return bool(own)


def _keep_past_sales(change: Change, edits: Sequence[Edit], rows: Sequence[Row]) -> str:
    """Where units are takings over the listed price, the old price goes on holding for the days so far."""
    found = folder.survey()
    dates, _ = found.together
    if not (found.is_divided_by_listed_prices and len(dates)):
        return ""
    takings = sales_by_listed_name(rows, found)
    held = {}
    for before, row in _repriced(edits):
        old, new = before.cells.get("price"), row.cells.get("price")
        ends = [day for day, own in found.options.earlier_prices.items() if row.name in own]
        since = takings[row.name] * (dates > max(ends)) if ends else takings[row.name]
        if isinstance(old, float) and isinstance(new, float) and has_held(old, new, since):
            held[row.name] = old
    with change.model() as model:
        for name, price in held.items():
            model.put(("history", "earlier_prices", str(dates[-1]), name), price)
    return f" The takings up to {dates[-1]} keep the old price of {some(list(held))}." if held else ""


def _refuse_faults(is_added: bool) -> None:
    fields, _ = marked(folder.faults())
    if is_added:  # its row now has a tag of its own, which the screen does not know
        last = list(price_grid.grid(folder.price_rows() or []))[-1]
        fields = {name.replace(last, ADDED): words for name, words in fields.items()}
    if fields:
        raise FormError(fields)


def save(form: Form, change: Change) -> Done:
    seen = folder.version()
    numbers = Numbers(form)
    before = folder.price_rows()
    edits: list[Edit] = []
    has_own_prices = False
    if before is not None:
        with change.prices() as prices:
            edits = _edits(form, prices, numbers)
            numbers.raise_faults()
            _carry_into_stores(edits, prices.rows)
            has_own_prices = _note_own_prices(edits, prices.rows)
    if has_own_prices:
        settling.ignore_column(change, TILL_PRICE)
    after = folder.price_rows() or []
    with change.model() as model:
        shop_settings.write(form, model, numbers, before or [], after)
        numbers.raise_faults()
    kept = _keep_past_sales(change, edits, after)
    _refuse_faults(bool(text_in(form, field(ADDED, "name"))))
    confirm(form, list(_likely_slips(edits))[:10], "Save all the same?")
    said = f"Saved, with changes to {count_of(len(edits), 'product')}.{kept}" if edits else "Saved."
    if shop_settings.suppliers_in(after).keys() - shop_settings.suppliers_in(before or []).keys():
        return Done(f"{said} Each supplier's terms can now be filled in, below the products.", "prices", ["price:"])
    return Done(said if folder.version() != seen else "Nothing was changed.", "orders", ["price:"])


def remove_rows(form: Form, change: Change) -> Done:
    with change.prices() as prices:
        gone = [row for row in price_grid.selected(form, price_grid.grid(prices.rows)).values() if row.line]
        prices.rows = [row for row in prices.rows if row not in gone]
    return Done(f"Removed {count_of(len(gone), 'row')}. A product that still sells is listed as new.", "prices")


def price_by_store(form: Form, change: Change) -> Done:
    """Each selected product gets a row of its own for one store."""
    found = folder.survey()
    title = found.options.by
    store = text_in(form, "own_store")
    if title is None or store not in found.sales:
        raise FormError({"own_store": "Choose a store."})
    with change.model() as model:
        model.discard(("products", "ignore"), title)
    with change.prices() as prices:
        chosen = price_grid.selected(form, price_grid.grid(prices.rows)).values()
        present = {row.name for row in prices.rows if row.stores.get(title) == store}
        copies = {
            row.name: Row(dict(row.cells), row.stores | {title: store}) for row in chosen if row.name not in present
        }
        prices.rows += copies.values()
    return Done(f"Added {count_of(len(copies), 'row')} for {store}, at the end of the list.", "prices")
