"""The price list as a grid of fields: what they show, what is pasted into them, and how they are read."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence

from newsvar.app import folder
from newsvar.app.forms import Form, FormError, Numbers, View, tag, text_in
from newsvar.base.errors import InputError
from newsvar.base.wording import count_of, some
from newsvar.files.edits.prices import Row
from newsvar.files.range_changes import finder, is_ordered, unlisted
from newsvar.files.tables.names import as_key, fold
from newsvar.files.tables.numbers import is_number, written_number
from newsvar.model.catalogue.keys import TEXT_KEYS

TITLES = {
    "price": "Price",
    "cost": "Cost",
    "salvage": "Leftover brings",
    "pack_size": "Pack",
    "shelf_life": "{period}s on sale",
    "supplier": "Supplier",
    "price_breaks": "Price breaks",
    "discount": "Breaks hold for",
    "order_cost": "Cost of each order",
    "aliases": "Other names",
    "like": "Sells like",
}
ADDED = "added"  # the row in which a product with no sales can be typed


def titles() -> dict[str, str]:
    period = folder.survey().period.capitalize()
    return {key: words.format(period=period) for key, words in TITLES.items()}


def field(row_tag: str, key: str) -> str:
    return f"price:{row_tag}:{key}"


def shown(row: Row, key: str) -> str:
    cell = row.cells.get(key, "")
    return " ".join(cell.split()) if isinstance(cell, str) else written_number(cell)


def _tagged(rows: Sequence[Row]) -> Iterator[tuple[str, Row]]:
    seen: Counter[tuple[str, str]] = Counter()
    for row in rows:
        seen[row.name, row.store] += 1
        yield tag(row.name, row.store, str(seen[row.name, row.store])), row


def grid(rows: Sequence[Row]) -> dict[str, Row]:
    """By their tags: the products that only the sales have, with the till's prices; and then these rows."""
    found = folder.survey()
    new = [Row({"name": name}, {}) for name in unlisted(rows, found)]
    for row in new:
        row.put("price", found.prices.get(fold(row.name)))
    return dict(_tagged([*new, *rows]))


def read_into(row: Row, row_tag: str, form: Form, numbers: Numbers) -> list[str]:
    """Returns the keys that were changed. A field that is as it was shown is not read at all."""
    changed = []
    for key in TITLES:
        name = field(row_tag, key)
        if name in form and text_in(form, name) != shown(row, key):
            row.put(key, text_in(form, name) if key in TEXT_KEYS else numbers.read(name, signed=True))
            changed.append(key)
    is_ticked = form.get(field(row_tag, "on_sale"))
    if is_ticked is not None and bool(is_ticked) != is_ordered(row):
        row.put("on_sale", None if is_ticked else "no")
        changed.append("on_sale")
    return changed


def selected(form: Form, rows: dict[str, Row]) -> dict[str, Row]:
    chosen = {own: row for own, row in rows.items() if form.get(f"select:{own}")}
    if not chosen:
        raise InputError("Select some rows first, with the boxes on their left.")
    return chosen


def costs_as_share(form: Form) -> View:
    """Texts for the costs that are empty, or for those of the selected rows."""
    numbers = Numbers({**form, "share": text_in(form, "share").rstrip("% ")})
    share = numbers.read("share")
    if not share or not 1 <= share <= 100:
        raise FormError({"share": "Write a percentage, such as 40."})
    rows = grid(folder.price_rows() or [])
    if form.get("value") == "selected":
        tags = list(selected(form, rows))
    else:
        tags = [own for own in rows if form.get(field(own, "on_sale")) and not text_in(form, field(own, "cost"))]
    prices = {own: numbers.read(field(own, "price")) for own in tags}
    numbers.raise_faults()
    costs = {
        field(own, "cost"): written_number(round(price * share / 100, 4)) for own, price in prices.items() if price
    }
    lacking = f" {count_of(len(tags) - len(costs), 'product')} had no price." * (len(tags) > len(costs))
    return {"fill": costs, "said": f"Filled in {count_of(len(costs), 'cost')}, not yet saved.{lacking}"}


def for_selected(form: Form) -> View:
    """One text for a column of the selected rows; or whether they are ordered."""
    key, text = text_in(form, "column"), text_in(form, "text")
    if form.get("value") in ("order", "stop"):
        key, text = "on_sale", "on" * (form["value"] == "order")
    elif key not in TITLES:
        raise FormError({"column": "Choose a column."})
    rows = selected(form, grid(folder.price_rows() or []))
    return {
        "fill": {field(own, key): text for own in rows},
        "said": f"Changed {count_of(len(rows), 'row')}, not yet saved.",
    }


def _keys_in(header: Sequence[str]) -> list[str | None]:
    known = {as_key(words): key for key, words in titles().items()} | {key: key for key in TITLES}
    return [known.get(as_key(title)) for title in header]


def paste(form: Form) -> View:
    """Lines that begin with a product's name go to it. Others fill the visible rows, from the field downwards."""
    rows = grid(folder.price_rows() or [])
    lines = [
        [cell.strip() for cell in line] or [""]
        for line in csv.reader(str(form.get("pasted")).splitlines(), "excel-tab")
    ]
    _, _, key = text_in(form, "at").rpartition(":")
    if key not in TITLES or not lines:
        raise InputError("Paste into a field of the price list.")
    keys: Sequence[str | None] = [*TITLES][list(TITLES).index(key) :]
    find = finder(list(rows.values()), folder.survey())
    has_names = any(line[1:] and not is_number(line[0]) and find(line[0]) for line in lines)
    is_coded = all(line[1:] and find(line[0]) for line in lines)
    unknown = []
    if has_names or is_coded:
        if find(lines[0][0]) is None and any(_keys_in(lines[0][1:])):
            keys = _keys_in(lines.pop(0)[1:])
        tags = {row.name: own for own, row in sorted(rows.items(), key=lambda entry: not entry[1].stores)}
        unknown = [line[0] for line in lines if line[0] and find(line[0]) is None]
        placed = [(tags[name], line[1:]) for line in lines if (name := find(line[0])) is not None]
    elif key not in TEXT_KEYS and any(line[0] and not is_number(line[0]) for line in lines):
        raise InputError("Nothing was pasted. Each line must begin with a number, or with a product's name.")
    else:
        placed = list(zip(text_in(form, "below").split(), lines))
    fill = {field(own, key): cell for own, cells in placed for key, cell in zip(keys, cells) if key}
    left_out = f" There is no product {some(unknown)}." * bool(unknown)
    return {"fill": fill, "said": f"Pasted {count_of(len(placed), 'row')}, not yet saved.{left_out}"}
