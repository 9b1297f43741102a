"""The export: taking it in, what each column is, and what the checks found."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from newsvar.app import advice, folder
from newsvar.base.errors import InputError
from newsvar.base.fields import Checker
from newsvar.base.notice import Cure
from newsvar.base.paths import shipped
from newsvar.files.exports.layout import open_table
from newsvar.files.exports.options import CHOOSE, read_options
from newsvar.files.exports.reading import open_export
from newsvar.files.exports.selection import sales_of
from newsvar.files.starter import starter
from newsvar.files.tables.names import as_text
from newsvar.files.text import write_text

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
_SHOWN_ROWS = 5


def _start(by: str | None = None, **columns: str) -> None:
    files = starter(Path(folder.PATTERN), Path("model.yaml"), by, columns).files
    for path, text in reversed(files.items()):  # the model last, since it names the others
        if not path.exists():
            write_text(path, text)


def take_in(scratch: Path, ending: str) -> None:
    """Raises InputError, and keeps nothing, unless it holds a table."""
    try:
        open_table(read_options({"file": str(scratch)}, Path(), Checker()), None)
    except InputError as error:
        raise InputError(f"That file {error.faults[0].message}") from None
    is_first = not folder.model_path().exists()
    export = folder.keep_export(scratch, ending)
    if is_first:
        _start()
    elif export.resolve() not in map(Path.resolve, folder.history_options().paths):
        with folder.editing() as tree:
            folder.extend(folder.section(tree, "history"), "file", [folder.PATTERN])


def try_example(_: Mapping[str, Any]) -> None:
    if folder.model_path().exists() or folder.exports():
        raise InputError("This folder has a shop already. Start the app in an empty one to try the example.")
    folder.EXPORTS.mkdir(exist_ok=True)
    export = folder.EXPORTS / "generated-example.csv"
    for source, target in (("cafe-sales.csv", export), ("cafe-prices.csv", Path("model-prices.csv"))):
        if not target.exists():
            write_text(target, (shipped("models") / source).read_text(encoding="utf-8"))
    _start("Store", stocked="Delivered")


def screen(_: Mapping[str, Any]) -> dict[str, Any]:
    options = folder.history_options()
    table = open_table(options, None)
    roles: dict[str, Any] = dict(options.columns)
    summary = None
    try:
        export = open_export(options, None, {})
        roles = export.roles
        sales = sales_of(export, export.names(), next(iter(export.groups)))
        notes = [*sales.notes, *sales.notes_if_dated]
        summary = sales.reading and sales.reading.summary
    except InputError as error:
        notes = [replace(fault.as_notice(), finding=fault.message) for fault in error.faults[:5]]
    taken = {title: role for role, own in roles.items() for title in ([own] if isinstance(own, str) else own)}
    return {
        "header": table.header,
        "rows": [list(map(as_text, row)) for row in table.rows[:_SHOWN_ROWS]],
        "taken": taken | {options.by: "by"},
        "roles": ROLES,
        "date_order": folder.as_mapping(folder.keys()["history"]).get("date_order"),
        "summary": summary,
        "findings": [{"note": advice.beside_buttons(note), "cures": advice.buttons(note)} for note in notes],
        "exports": folder.exports(),
    }


def save(form: Mapping[str, Any]) -> None:
    folder.require_unchanged(form.get("version"))
    header = open_table(folder.history_options(), None).header
    chosen: dict[str, list[str]] = {}
    for place, title in enumerate(header):
        if (role := form.get(f"role-{place}")) and role in ROLES:
            chosen.setdefault(role, []).append(title)
            if chosen[role][1:] and role not in ("date", "product"):
                raise folder.FormError({f"role-{place}": f"Only one column can be '{ROLES[role]}'."})
    by = chosen.pop("by", [""])[0]
    if "product" in chosen and "date" in chosen and not chosen.keys() & {"quantity", "revenue"}:
        chosen["quantity"] = ["1"]
    with folder.editing() as tree:
        history = folder.section(tree, "history")
        folder.put(history, "columns", {role: own if own[1:] else own[0] for role, own in chosen.items()})
        folder.put(history, "by", by)
        if form.get("date_order") in ("day_first", "month_first"):
            folder.put(history, "date_order", form["date_order"])
        elif history.get("date_order") == CHOOSE:
            raise folder.FormError({"date_order": "The dates do not show which. Choose one."})
        tree.setdefault("forecast", {})


def _choice(line: str) -> tuple[str, Any]:
    """The key and the value that a button sent."""
    with suppress(yaml.YAMLError, AttributeError, ValueError):
        ((key, value),) = yaml.load(line, yaml.BaseLoader).items()
        check = Checker()
        if advice.has_button(Cure(key, value)):
            read_options({"file": "sales.csv", key: value}, Path(), check)
            check.raise_faults()
            return key, value
    raise InputError("That is not one of the choices.")


def settle(form: Mapping[str, Any]) -> None:
    """Write one of the keys that a finding names, and no other."""
    folder.require_unchanged(form.get("version"))
    key, value = _choice(str(form.get("value")))
    with folder.editing() as tree:
        history = folder.section(tree, "history")
        if isinstance(value, list):
            folder.extend(history, key, value)
        else:
            history[key] = value


def remove(form: Mapping[str, Any]) -> None:
    folder.require_unchanged(form.get("version"))
    folder.remove_export(form.get("value"))
