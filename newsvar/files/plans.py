"""Orders in again: from a plan file, an order sheet, or text such as a=12,b=3."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from newsvar.base.errors import Fault, InputError, file_error, suggest
from newsvar.base.fields import Checker, Number
from newsvar.base.wording import some
from newsvar.files.output import ENDINGS
from newsvar.files.products import NAME_HEADINGS
from newsvar.files.sheet import Label
from newsvar.files.tables.dates import read_dates
from newsvar.files.tables.decoding import decode
from newsvar.files.tables.names import as_key, as_text, fold, matcher, says_total
from newsvar.files.tables.numbers import read_numbers
from newsvar.files.tables.reading import read_table
from newsvar.files.tables.streams import read_bytes
from newsvar.files.tables.table import MOST_MEGABYTES, Source

_ORDER_HEADINGS = ("order", "orders", "order_quantity", "quantity", "qty")


class Entry(NamedTuple):
    """``keys`` says whose order this is: its `model`, its `date`, and its store under that column's heading."""

    name: str
    order: Any
    line: int | None = None
    keys: dict[str, str] = {}  # noqa: RUF012 - never changed


def _from_json(path: Path) -> list[Entry]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(entries := dict(pairs)) < len(pairs):
            raise file_error(path, "has a key twice. Keep one.")
        return entries

    try:
        document = json.loads(
            decode(read_bytes(path, MOST_MEGABYTES, "Use a CSV plan."), path).text, object_pairs_hook=unique
        )
    except (json.JSONDecodeError, RecursionError) as error:
        raise file_error(
            path, "is not valid JSON. Correct it, or write the plan again.", getattr(error, "lineno", None)
        ) from error
    if isinstance(document, dict) and not isinstance(document.get("orders", 0), dict | None):
        return [Entry(name, order) for name, order in document.items()]
    entries = []
    for part in document if isinstance(document, list) else [document]:
        if isinstance(part, dict) and isinstance(part.get("orders"), dict):
            given = {
                "model": part.get("model"),
                "date": part.get("for"),
                **(part["by"] if isinstance(part.get("by"), dict) else {}),
            }
            keys = {as_key(key): str(value) for key, value in given.items() if value is not None}
            entries += [Entry(name, order, None, keys) for name, order in part["orders"].items()]
    if not entries:
        raise file_error(
            path, "holds no orders for this model. Use a file that `newsvar solve --output` wrote with a plan."
        )
    return entries


def _from_table(path: Path, names: Sequence[str]) -> list[Entry]:
    def score(cells: list[str], *_: object) -> int:
        keys = {as_key(cell) for cell in cells}
        return not keys.isdisjoint(NAME_HEADINGS) and not keys.isdisjoint(_ORDER_HEADINGS)

    table = read_table(Source(path), score, "the columns name and order", names)
    name = table.find(NAME_HEADINGS) or 0
    order = table.find(_ORDER_HEADINGS) or 0
    titles = list(map(as_key, table.header))
    # The other columns of a written plan show which decimal mark its orders have.
    figures = [place for place, title in enumerate(titles) if title.startswith(("expected_", "fill_", "forecast"))]
    (orders, *_), faults = read_numbers(table, [order, *figures])
    if faults := [fault for fault in faults if f"'{table.header[order]}'" in fault.message]:
        raise InputError(
            replace(fault, message=re.sub("Say .*", "Write it with more or fewer decimals, or no mark.", fault.message))
            for fault in faults
        )
    keys = {
        title.removeprefix("by_"): list(map(as_text, table.column(place)))
        for place, title in enumerate(titles)
        if place not in (name, order, *figures)
    }
    if "date" in keys:
        readings = read_dates(table.column(titles.index("date")))
        if len(readings) > 1 and "cost" in keys:
            raise table.error(0, f"'{keys['date'][0]}' may be day or month first. Write the dates as 2025-03-01.")
        keys["date"] = [
            str(day) if day and len(readings) == 1 else text for day, text in zip(readings[0], keys["date"])
        ]
    return [
        Entry(
            as_text(cells[name]),
            orders[row],
            table.lines[row],
            {title: column[row] for title, column in keys.items() if column[row]},
        )
        for row, cells in enumerate(table.rows)
    ]


def _from_text(text: str) -> list[Entry]:
    """a=12,b=3. A name may itself hold commas and equals signs."""
    pair = r"(.+?)=\s*([^=,;]*?)\s*(?:[,;]\s*|$)"
    entries = list(re.finditer(pair, text, re.DOTALL))
    if not entries or entries[-1].end() != len(text):
        raise InputError(f"--orders: '{text[:60]}' is neither a file nor a list of orders. Write them as a=12,b=3.5.")
    return [Entry(entry[1], entry[2]) for entry in entries]


class Plans:
    """All the orders in a plan file, or in text such as a=12,b=3. ``names`` can settle its code page."""

    def __init__(self, given: str, model: Path, names: Sequence[str]) -> None:
        path = Path(given)
        is_file = "=" not in given or given.lower().endswith(ENDINGS)
        self.place = given if is_file else "--orders"
        entries = (
            _from_text(given)
            if not is_file
            else _from_json(path)
            if path.suffix.lower() == ".json"
            else _from_table(path, names)
        )
        if len(models := {entry.keys.get("model", "") for entry in entries}) > 1:
            ours = {
                written for written in models if Path(written) == model or Path(written).resolve() == model.resolve()
            }
            entries = [entry for entry in entries if entry.keys.get("model") in ours]
        if not entries:
            raise file_error(path, "holds no orders for this model. Name the model that it was written for.")
        self._entries = entries
        self.is_sheet = (
            path.suffix.lower() == ".json" or "cost" in entries[0].keys
        )  # whose dates a forecast was made for
        self.days = sorted({entry.keys["date"] for entry in entries if "date" in entry.keys})

    def entries_for(self, label: Label, where: dict[str, str]) -> list[Entry]:
        """``where`` names the store by its column. A plan for one day only serves any day."""
        wanted = {as_key(title): fold(store).lstrip("0") for title, store in where.items()}
        wanted |= {"date": label.day} if label.day and len(self.days) > 1 else {}
        return [
            entry
            for entry in self._entries
            if all(fold(entry.keys.get(key, value)).lstrip("0") == value for key, value in wanted.items())
        ]

    def refuse_other_stores(self, by: str, stores: Sequence[str]) -> None:
        known = {fold(store).lstrip("0") for store in stores}
        for entry in self._entries:
            if (store := entry.keys.get(as_key(by))) is not None and fold(store).lstrip("0") not in known:
                raise file_error(self.place, f"the sales have no {by} '{store}'. {suggest(store, stores)}", entry.line)

    def orders(self, entries: Sequence[Entry], names: Sequence[str]) -> dict[str, float]:
        """An order for each of the names. Raises InputError for any that is missing, unknown or repeated."""
        find = matcher(names)
        place = self.place
        orders: dict[str, float] = {}
        faults: list[Fault] = []
        for name, order, line, _ in entries:
            if (number := find(name)) is None:
                cure = suggest(name, names) if len(faults) < 30 else ""
                faults += [Fault(f"'{name}' is not a product of the model. {cure}", (), place, line)] * (
                    not says_total(name)
                )
                continue
            check = Checker()
            if names[number] in orders:
                check.fault((name,), "is listed twice. Keep one.")
            orders[names[number]] = check.number("" if order is None else order, (name,), Number("its order", least=0))
            faults += [replace(fault, file=place, line=line) for fault in check.faults.values()]
        if missing := [name for name in names if name not in orders]:
            faults.append(
                Fault(f"there is no order for {some(missing)}. Give one for every product, 0 included.", (), place)
            )
        if faults:
            raise InputError(faults)
        return orders
