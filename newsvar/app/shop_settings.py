"""The part of Prices that stands in the model: the suppliers' terms, and when deliveries come."""

from collections.abc import Sequence
from typing import Any

from newsvar.app import folder
from newsvar.app.forms import Form, Numbers, View, tag, text_in
from newsvar.base.errors import Key
from newsvar.files.edits.model import ModelEditor, as_mapping
from newsvar.files.edits.prices import Row
from newsvar.files.tables.dates import weekday_of
from newsvar.files.tables.names import fold
from newsvar.shop.sales.periods import WEEKDAYS

TERMS = {"order_cost": "Charge for a delivery", "free_from": "Free from", "min_value": "Smallest order"}
_NUMBERS = {
    ("deliveries", "lead_time"): "Whole {period}s of trade between an order and its delivery",
    ("budget",): "The most to spend on one delivery",
    ("max_products",): "The most products in one delivery",
}
_TEXTS = {("forecast", "holidays"): "Public holidays, as FR or DE-BY", ("currency",): "Currency"}
_WEEKDAYS = ("deliveries", "weekdays")


def field(key: Key) -> str:
    """That of a key in the model, whether or not a screen has it."""
    return f"price:{tag(*map(str, key))}"


def suppliers_in(rows: Sequence[Row]) -> dict[str, str]:
    """By the folded name."""
    return {fold(str(row.cells["supplier"])): str(row.cells["supplier"]) for row in rows if "supplier" in row.cells}


def _suppliers(model: ModelEditor, rows: Sequence[Row]) -> list[str]:
    """As the model spells them, if it has terms for them."""
    return list((suppliers_in(rows) | {fold(name): name for name in as_mapping(model.get("suppliers"))}).values())


def _entry(model: ModelEditor, key: tuple[str, ...], label: str) -> View:
    return {"field": field(key), "label": label, "text": model.get(*key) or ""}


def _delivery_days(model: ModelEditor) -> set[int | None]:
    days = model.get(*_WEEKDAYS) or WEEKDAYS
    return {weekday_of(str(day)) for day in (days.replace(",", " ").split() if isinstance(days, str) else days)}


def view(rows: Sequence[Row]) -> View:
    model = ModelEditor(folder.model_path())
    period = folder.survey().period
    ticked = _delivery_days(model)
    weekdays = [
        {"field": field((*_WEEKDAYS, slot) if slot else _WEEKDAYS), "label": day[:3], "is_ticked": slot in ticked}
        for slot, day in enumerate(WEEKDAYS)
    ]
    return {
        "terms": TERMS,
        "suppliers": {
            name: [_entry(model, ("suppliers", name, key), f"{words}: {name}") for key, words in TERMS.items()]
            for name in _suppliers(model, rows)
        },
        "settings": [_entry(model, key, words.format(period=period)) for key, words in (_NUMBERS | _TEXTS).items()],
        "weekdays": weekdays if period == "day" or len(ticked) < len(WEEKDAYS) else [],
    }


def _is_changed(form: Form, model: ModelEditor, key: tuple[str, ...]) -> bool:
    return field(key) in form and text_in(form, field(key)) != (model.get(*key) or "")


def _write_weekdays(form: Form, model: ModelEditor, numbers: Numbers) -> None:
    fields = [field((*_WEEKDAYS, slot) if slot else _WEEKDAYS) for slot in range(len(WEEKDAYS))]
    ticked: set[Any] = {slot for slot, own in enumerate(fields) if form.get(own)}
    if fields[0] not in form or ticked == _delivery_days(model):
        return
    if not ticked:
        numbers.faults[fields[-1]] = "Tick at least one day."
    days = [WEEKDAYS[slot][:3].lower() for slot in sorted(ticked)]
    model.put(_WEEKDAYS, days if len(days) < len(WEEKDAYS) else None)


def write(form: Form, model: ModelEditor, numbers: Numbers, before: Sequence[Row], after: Sequence[Row]) -> None:
    """The fields that were changed. A supplier's terms go with its last product."""
    suppliers = _suppliers(model, before)
    left = suppliers_in(before).keys() - suppliers_in(after).keys()
    for key in [*_NUMBERS, *(("suppliers", name, term) for name in suppliers for term in TERMS)]:
        if _is_changed(form, model, key):
            model.put(key, numbers.read(field(key)))
    for key in [key for key in _TEXTS if _is_changed(form, model, key)]:
        model.put(key, text_in(form, field(key)) or None)
    for name in [name for name in suppliers if fold(name) in left or model.get("suppliers", name) == {}]:
        model.put(("suppliers", name), None)
    if model.get("suppliers") == {}:
        model.put(("suppliers",), None)
    _write_weekdays(form, model, numbers)
