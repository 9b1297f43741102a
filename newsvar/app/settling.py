"""Answers to questions: each is written into the model or the price list, is listed, and can be taken back."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from newsvar.app import advice, folder
from newsvar.app.change import Change
from newsvar.app.forms import Done, Form, View, tag, text_in
from newsvar.base.errors import InputError
from newsvar.base.notice import Cure
from newsvar.base.wording import some
from newsvar.files.edits.model import ModelEditor, as_list
from newsvar.files.edits.prices import TILL_PRICE, Row
from newsvar.files.tables.names import as_key
from newsvar.files.tables.numbers import written_number
from newsvar.model.catalogue.aliases import aliases_in
from newsvar.model.catalogue.keys import PRODUCT_KEYS

_NO_CHOICE = "That is not one of the choices. Open the screen again."
_ROW_KEYS = ("on_sale", "on_hand", "aliases", "price", TILL_PRICE)
_LISTS = {  # what each item of these keys says
    "history.accept": "The finding '{}' is as it should be.",
    "history.leave_out": "{} is left out.",
    "history.keep": "{} counts as it is.",
    "history.unfinished": "{} is left out until an export has all of it.",
    "forecast.closed": "The shop is closed on {}.",
    "forecast.open": "The shop opens on {}.",
    "deliveries.closed": "No delivery comes on {}.",
}
_MAPPINGS = {  # and each entry of these
    "history.overlap_in": "Days that stand twice in {}: {}.",
    "history.headings": "The column '{}' is read as '{}'.",
    "history.absent": "In exports with no column '{}', it is {}.",
    "history.earlier_prices": "Up to {}, takings are divided by these prices: {}.",
}
_VALUES = {
    "history.since": "Sales before {} are left out.",
    "history.until": "Sales after {} are left out, also those of newer exports.",
    "history.day_ends": "The day ends at {}.",
    "history.overlap": "Days that stand twice, in any export: {}.",
    "history.voided": "Voided rows: {}.",
    "history.refunds": "Refunds: {}.",
    "history.period": "Rows are added up by the {}.",
    "history.blank": "An empty cell is {}.",
    "history.sheet": "The sheet that is read: {}.",
    **{
        f"{table}.{key}": f"In the {title}, {words}"
        for table, title in {
            "history": "sales",
            "products": "price list",
            "deliveries": "record",
            "deliveries.counts": "counts",
        }.items()
        for key, words in {
            "decimal": "the decimal mark is a {}.",
            "overlap": "rows that stand twice: {}.",
            "in_packs": "quantities are packs: {}.",
            "blank": "an empty cell is {}.",
            "voided": "cancelled rows: {}.",
            "columns.quantity": "the quantity is '{}'.",
        }.items()
        if key == "decimal" or table.startswith("deliveries")
    },
}
_WAYS = {"add": "added up", "once": "counted once", "true": "yes", "false": "no"}


def _sent(form: Form) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(sent := json.loads(str(form.get("value"))), dict) and isinstance(sent.get("key"), str):
            return sent
    raise InputError(_NO_CHOICE)


def _screen_after(form: Form) -> str:
    return "sales" if form.get("screen") == "sales" else "orders"


def ignore_column(change: Change, title: str) -> None:
    """Tell the model that this column of the price list is none of its keys."""
    with change.model() as model:
        model.add(("products", "ignore"), title)


def _cure_row(row: Row, key: str, value: Any) -> None:
    if key == "on_sale":
        row.put(key, "yes" if value else "no")
    elif key == "on_hand":
        row.put(key, None)
    elif isinstance(value, Mapping) and isinstance(price := value.get(row.name), int | float):
        row.put(key, float(price) if key == "price" else written_number(price))


def _in_price_list(change: Change, key: str, value: Any, picked: list[str]) -> None:
    if key == TILL_PRICE:
        ignore_column(change, TILL_PRICE)
    with change.prices() as prices:
        if key == "aliases" and isinstance(value, Mapping):
            for row in [row for row in prices.rows if row.name in value]:
                row.put(key, " | ".join([*aliases_in(row.cells.get(key)), *picked]))
            return
        listed = {row.name for row in prices.rows}
        prices.rows += [Row({"name": name}, {}) for name in picked if name not in listed and value is False]
        for row in [row for row in prices.rows if row.name in picked]:
            _cure_row(row, key, value)


def _in_model(model: ModelEditor, key: str, value: Any) -> None:
    path = tuple(key.split("."))
    if key in _LISTS:
        for item in as_list(value):
            model.add(path, str(item))
            if key == "forecast.closed":
                model.discard(("forecast", "open"), str(item))
    elif key in _MAPPINGS and isinstance(value, Mapping):
        for name, own in value.items():
            model.put((*path, name), own)
    else:
        model.put(path, value)


def settle(form: Form, change: Change) -> Done:
    """Write the cure that a button sent, if it is one that has a button."""
    sent = _sent(form)
    cure = Cure(sent["key"], sent.get("value"))
    if (words := advice.words_for(cure)) is None or cure.value is None:
        raise InputError(_NO_CHOICE)
    section, _, key = cure.key.partition(".")
    if section != "products" or key not in _ROW_KEYS:
        with change.model() as model:
            _in_model(model, cure.key, cure.value)
        return Done(f"Noted: {words}. Sales lists all such answers.", _screen_after(form))
    names = dict.fromkeys([*(row.name for row in folder.price_rows() or ()), *folder.survey().names])
    picked = [name for name in names if text_in(form, f"pick:{sent.get('question')}:{tag(name)}")]
    if not picked:
        raise InputError("Tick the products for which this holds.")
    _in_price_list(change, key, cure.value, picked)
    return Done(f"Noted for {some(picked)}: {words}. That stands under Prices.", _screen_after(form))


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return some([f"{name} {_shown(own)}" for name, own in value.items()])
    return " or ".join(map(_shown, value)) if isinstance(value, list) else _WAYS.get(str(value), str(value))


def _answers(model: ModelEditor) -> Iterator[tuple[str, str | None, str]]:
    """Each one's key, its item or entry if the key has several, and its words."""
    for key, words in (_VALUES | _MAPPINGS | _LISTS).items():
        value = model.get(*key.split("."))
        if key in _LISTS:
            yield from ((key, item, words.format(item)) for item in as_list(value) if isinstance(item, str))
        elif key in _MAPPINGS and isinstance(value, Mapping):
            yield from ((key, name, words.format(name, _shown(own))) for name, own in value.items())
        elif value is not None:
            yield key, None, words.format(_shown(value), "")
    for title in as_list(model.get("products", "ignore")):
        if as_key(str(title)) in PRODUCT_KEYS:
            yield "products.ignore", title, f"The price list's column '{title}' is ignored."


def settled() -> list[View]:
    """All that has been answered, also by hand or by a guess at the start."""
    answers = _answers(ModelEditor(folder.model_path()))
    return [{"words": words, "value": json.dumps({"key": key, "item": item})} for key, item, words in answers]


def remove_entry(model: ModelEditor, path: tuple[str, ...], name: str) -> None:
    """From a mapping, which goes with its last entry."""
    model.put((*path, name), None)
    if not model.get(*path):
        model.put(path, None)


def unsettle(form: Form, change: Change) -> Done:
    sent = _sent(form)
    with change.model() as model:
        found = [own for own in _answers(model) if own[:2] == (sent["key"], sent.get("item"))]
        if not found:
            raise InputError(_NO_CHOICE)
        key, item, words = found[0]
        path = tuple(key.split("."))
        if item is None:
            model.put(path, None)
        elif key not in _MAPPINGS:
            model.discard(path, item)
        else:
            remove_entry(model, path, item)
    return Done(f"This no longer holds: {words}", "sales")
