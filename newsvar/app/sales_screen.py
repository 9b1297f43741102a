"""Sales: what each column is, what the checks found, what was answered, and the exports."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from newsvar.app import advice, exports, folder, guesses, settling, stores
from newsvar.app.change import Change
from newsvar.app.forms import Done, Form, FormError, View, text_in
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.files.edits.model import as_mapping
from newsvar.files.exports.options import CHOOSE, STOCK_ROLES
from newsvar.files.exports.quantity import A_UNIT_A_ROW
from newsvar.files.exports.survey import Survey
from newsvar.files.tables.dates import DATE_ORDERS
from newsvar.files.tables.names import as_text, fold

ROLES = {
    "": "not used",
    "date": "date",
    "product": "product",
    "quantity": "units sold",
    "revenue": "takings",
    "price": "unit price",
    "by": "store: orders for each",
    "promotion": "promotion",
    "stocked": "units stocked",
    "left_over": "units left over",
    "sold_out": "sold out, yes or no",
}
_ONE_OF = (("quantity", "revenue"), STOCK_ROLES, ("price",), ("by",), ("promotion",))
_SHOWN_ROWS = 5
_SHOWN_SUMMARIES = 3


def _findings(found: Survey) -> Iterator[Notice]:
    """Of every store. One that only some have names its store."""
    notes = {store: [*own.notes, *own.notes_if_dated] for store, own in found.sales.items()}
    notes |= {store: advice.as_notices(faults) for store, faults in found.faults.items()}
    for store, own in notes.items():
        for note in own:
            is_shared = all(note in others for others in notes.values())
            yield note if is_shared or store is None else replace(note, finding=f"{store}: {note.finding}")


def _roles(found: Survey) -> dict[str, Any]:
    """As the model states them, where the export cannot be read or a choice is still to make."""
    is_settled = found.export is not None and not folder.has_open_choice()
    return dict(found.export.roles if found.export and is_settled else found.options.columns)


def _columns(found: Survey) -> list[View]:
    taken = {
        fold(title): role
        for role, own in (_roles(found) | {"by": found.options.by or ()}).items()
        for title in ([own] if isinstance(own, str) else own)
    }
    header = [] if found.table is None else found.table.header
    return [
        {"title": title or "(no heading)", "field": f"role:{place}", "role": taken.get(fold(title), "")}
        for place, title in enumerate(header)
    ]


def screen(_: Form) -> View:
    found = folder.survey()
    history = folder.section("history")
    summaries = [own.reading.summary for own in found.sales.values() if own.reading]
    return exports.listed(found) | {
        "columns": _columns(found),
        "rows": [] if found.table is None else [list(map(as_text, row)) for row in found.table.rows[:_SHOWN_ROWS]],
        "roles": ROLES,
        "a_unit_a_row": _roles(found).get("quantity") in (A_UNIT_A_ROW, (A_UNIT_A_ROW,)),
        "date_order": history.get("date_order"),
        "timezone": history.get("timezone") or "",
        "earlier_stores": found.stores_of_some_files,
        "earlier_store": next(iter(found.options.absent.values()), ""),
        "summaries": [] if folder.has_open_choice() else summaries[:_SHOWN_SUMMARIES],
        "questions": advice.questions(_findings(found)),
        "settled": settling.settled(),
    }


def _chosen(form: Form, found: Survey) -> dict[str, list[str]]:
    """The headings for each role."""
    if found.table is None:
        raise InputError("The exports cannot be read. Set the faulty one aside, or drop another.")
    chosen: dict[str, list[str]] = {}
    for place, title in enumerate(found.table.header):
        if (role := text_in(form, f"role:{place}")) and role in ROLES:
            rivals = next((group for group in _ONE_OF if role in group), ())
            for other in [other for other in rivals if other in chosen]:
                said = f"'{chosen[other][0]}' is the {ROLES[other]} already, and only one of the two can be used."
                raise FormError({f"role:{place}": said})
            chosen.setdefault(role, []).append(title)
    if "date" in _roles(found) and "date" not in chosen:
        raise FormError({"role:0": "One column must be the date."})
    has_amounts = bool(chosen.keys() & {"quantity", "revenue"})
    if form.get("a_unit_a_row") and not has_amounts:
        chosen["quantity"] = [A_UNIT_A_ROW]
    elif {"date", "product"} <= chosen.keys() and not has_amounts:
        raise FormError({"a_unit_a_row": "Choose the column of units sold or of takings, or tick this."})
    return chosen


def _write(form: Form, change: Change, chosen: dict[str, list[str]], by: str | None) -> None:
    with change.model() as model:
        others = {role: own for role, own in as_mapping(model.get("history", "columns")).items() if role not in ROLES}
        columns = {role: own if own[1:] else own[0] for role, own in chosen.items()}
        model.put(("history", "columns"), others | columns or None)
        model.put(("history", "by"), by)
        if "earlier_store" in form:
            earlier = text_in(form, "earlier_store")
            if by and not earlier:
                raise FormError({"earlier_store": "Choose the store that those exports are from."})
            model.put(("history", "absent"), {by: earlier} if by else None)
        model.put(("history", "timezone"), text_in(form, "timezone") or None)
        if "revenue" not in chosen:
            model.put(("history", "earlier_prices"), None)
        if form.get("date_order") in DATE_ORDERS:
            model.put(("history", "date_order"), form["date_order"])
        elif model.get("history", "date_order") == CHOOSE:
            raise FormError({"date_order": "The dates do not show which. Choose one."})


def save(form: Form, change: Change) -> Done:
    """Raises InputError if the sales cannot be read so, unless a button would settle that."""
    before = folder.survey()
    chosen = _chosen(form, before)
    by = chosen.pop("by")[0] if "by" in chosen else None
    if before.options.by and before.options.by != by:
        stores.cease_by(change, before.options.by)
    _write(form, change, chosen, by)
    faults = [fault for own in folder.survey().faults.values() for fault in own]
    for fault in faults:
        if fault.key[-1:] == ("timezone",):
            raise FormError({"timezone": fault.message})
    if faults and not any(map(advice.has_button, faults)):
        raise InputError(f"Nothing was saved, since the sales cannot be read so.\n{advice.in_words(faults)}")
    if by and by != before.options.by:
        stores.begin_by(form, change, by)
    renewed = guesses.renew(change, before) + ("" if by or not before.options.by else stores.put_record_back(change))
    return Done(f"The columns are saved.{renewed}", "sales" if faults else "prices")
