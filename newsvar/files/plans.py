"""Orders in again: from a plan file, an order sheet, or text such as a=12,b=3."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from newsvar.base.errors import Fault, InputError, file_error, suggest
from newsvar.base.fields import Checker, Number
from newsvar.base.notice import Notice
from newsvar.base.wording import amount, some
from newsvar.files.output import ENDINGS
from newsvar.files.products import NAME_HEADINGS
from newsvar.files.sheet import Label
from newsvar.files.tables.dates import read_dates
from newsvar.files.tables.decoding import decode
from newsvar.files.tables.names import as_key, as_text, fold, matcher, says_total
from newsvar.files.tables.numbers import read_numbers
from newsvar.files.tables.reading import read_table
from newsvar.files.tables.streams import read_bytes
from newsvar.files.tables.table import MOST_MEGABYTES, Source, Table
from newsvar.model.catalogue.products import Catalogue

_ORDER_HEADINGS = ("order", "orders", "order_quantity", "quantity", "qty")
_MARK = re.compile(r"\s+(compromise|violated)$", re.IGNORECASE)


class Entry(NamedTuple):
    """``keys`` says whose order this is: its `model`, its `date`, and its store under that column's heading."""

    name: str
    order: Any
    line: int | None = None
    keys: dict[str, str] = {}  # noqa: RUF012 - never changed
    sparse: bool = False  # from a grid, which leaves out the products of which nothing is ordered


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


def _day_of(title: str) -> list[date]:
    """The one or two days that a grid's heading may name."""
    readings = read_dates([_MARK.sub("", title)]) if len(title) > 7 else []
    return [reading[0] for reading in readings if reading[0] is not None]


def _numbers(table: Table, orders: Sequence[int], figures: Sequence[int] = ()) -> list[list[float | None]]:
    """The ``figures`` of a written plan show which decimal mark its orders have."""
    numbers, faults = read_numbers(table, [*orders, *figures])
    if faults := [fault for fault in faults if any(f"'{table.header[place]}'" in fault.message for place in orders)]:
        cure = "Write it with more or fewer decimals, or no mark."
        raise InputError(replace(fault, message=re.sub("Say .*", cure, fault.message)) for fault in faults)
    return numbers[: len(orders)]


def _keys(table: Table, taken: Sequence[int]) -> dict[str, list[str]]:
    """The other columns, which say whose order each row is."""
    places = [place for place in range(len(table.header)) if place not in taken]
    places.sort(key=lambda place: table.header[place].startswith("by "))  # a store's column wins a clash
    return {
        as_key(table.header[place]).removeprefix("by_"): list(map(as_text, table.column(place))) for place in places
    }


def _figure(text: str) -> float:
    """NaN unless it is a plain number."""
    return float(text.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", text) else math.nan


def _of_row(keys: dict[str, list[str]], row: int) -> dict[str, str]:
    return {title: column[row] for title, column in keys.items() if column[row]}


def _from_rows(table: Table, name: int, order: int) -> list[Entry]:
    titles = list(map(as_key, table.header))
    figures = [place for place, title in enumerate(titles) if title.startswith(("expected_", "fill_", "forecast"))]
    (orders,) = _numbers(table, [order], figures)
    keys = _keys(table, [name, order, *figures])
    if "date" in keys:
        readings = read_dates(table.column(titles.index("date")))
        if len(readings) > 1 and "cost" in keys:
            raise table.error(0, f"'{keys['date'][0]}' may be day or month first. Write the dates as 2025-03-01.")
        keys["date"] = [
            str(day) if day and len(readings) == 1 else text for day, text in zip(readings[0], keys["date"])
        ]
    return [
        Entry(as_text(cells[name]), orders[row], table.lines[row], _of_row(keys, row))
        for row, cells in enumerate(table.rows)
        if not (
            says_total(keys.get("date", [None] * len(orders))[row])
            or (cells[name] is None and any(map(says_total, cells)))
        )
    ]


def _from_grid(table: Table, name: int) -> list[Entry]:
    """An empty cell is no order, unless the store has none at all for that day: then it has no plan."""
    places = [place for place, title in enumerate(table.header) if _day_of(title)]
    readings = read_dates([_MARK.sub("", table.header[place]) for place in places])
    if len(readings) > 1:
        raise table.error(
            None, f"'{table.header[places[0]]}' may be day or month first. Write the dates as 2025-03-01."
        )
    keys = _keys(table, [name, *places])
    for title in keys:
        if title[:1].isdigit():
            raise table.error(None, f"'{title}' is not a day like the other headings. Write it as 2025-03-01.")
    return [
        Entry(as_text(cells[name]), orders[row], table.lines[row], _of_row(keys, row) | {"date": str(day)}, sparse=True)
        for day, orders in zip(readings[0], _numbers(table, places))
        for row, cells in enumerate(table.rows)
        if orders[row] is not None
    ]


def _from_table(path: Path, names: Sequence[str]) -> list[Entry]:
    def score(cells: list[str], *_: object) -> int:
        keys = {as_key(cell) for cell in cells}
        return not keys.isdisjoint(NAME_HEADINGS) and (not keys.isdisjoint(_ORDER_HEADINGS) or any(map(_day_of, cells)))

    table = read_table(Source(path), score, "the columns name and order, or name and a column for each day", names)
    name = table.find(NAME_HEADINGS) or 0
    order = table.find(_ORDER_HEADINGS)
    return _from_grid(table, name) if order is None else _from_rows(table, name, order)


def _store(name: str) -> str:
    """As it compares, though a workbook drops its zeros."""
    return fold(name).lstrip("0")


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
        # A forecast was made for a sheet's dates.
        self.is_sheet = path.suffix.lower() == ".json" or "cost" in entries[0].keys or entries[0].sparse
        self.days = sorted({entry.keys["date"] for entry in entries if "date" in entry.keys})

    def entries_for(self, label: Label, where: dict[str, str]) -> list[Entry]:
        """``where`` names the store by its column. A plan for one day only serves any day."""
        wanted = {as_key(title): _store(store) for title, store in where.items()}
        wanted |= {"date": label.day} if label.day and len(self.days) > 1 else {}
        return [
            entry
            for entry in self._entries
            if all(_store(entry.keys.get(key, value)) == value for key, value in wanted.items())
        ]

    def line_of(self, day: str) -> int | None:
        """The first with this date."""
        return next(entry.line for entry in self._entries if entry.keys.get("date") == day)

    def on_packs(self, entries: Sequence[Entry], items: Catalogue) -> list[Notice]:
        """A warning where `packs` and `order` differ. None is needed if the cost shows that `order` was edited."""
        find = matcher(items.names)
        unsure = []
        for name, order, _, keys, _ in entries:
            if (place := find(name)) is None or "packs" not in keys or not items.pack_size[place] > 0:
                continue
            packs, cost = (_figure(keys.get(key, "")) for key in ("packs", "cost"))
            units = packs * items.pack_size[place]
            if (
                not abs(units - float(order)) > 1e-3 * items.pack_size[place]
                or abs(units * items.cost[place] - cost) < 0.011
            ):
                continue
            said = f"{amount(packs)} packs of {name} are {amount(units)} units, and its order is {amount(float(order))}"
            unsure.append((name, said))
        said = f"On the sheet, {some([said for _, said in unsure], 3, '; ')}. The order was entered."
        return [
            Notice(
                "packs_differ",
                said,
                "If the packs are right, correct the order and record it again.",
                products=[name for name, _ in unsure],
            )
        ] * bool(unsure)

    def refuse_other_stores(self, by: str, stores: Sequence[str]) -> None:
        known = {_store(store) for store in stores}
        for entry in self._entries:
            if (store := entry.keys.get(as_key(by))) is not None and _store(store) not in known:
                raise file_error(self.place, f"the sales have no {by} '{store}'. {suggest(store, stores)}", entry.line)

    def orders(self, entries: Sequence[Entry], names: Sequence[str]) -> dict[str, float]:
        """An order for each of the names. Raises InputError for any that is missing, unknown or repeated."""
        find = matcher(names)
        place = self.place
        orders: dict[str, float] = {}
        faults: list[Fault] = []
        for name, order, line, *_ in entries:
            if (number := find(name)) is None:
                cure = suggest(name, names) if len(faults) < 30 else ""
                if not says_total(name):
                    faults.append(Fault(f"'{name}' is not a product of the model. {cure}", (), place, line))
                continue
            check = Checker()
            if names[number] in orders:
                check.fault((name,), "is listed twice. Keep one.")
            orders[names[number]] = check.number("" if order is None else order, (name,), Number("its order", least=0))
            faults += [replace(fault, file=place, line=line) for fault in check.faults.values()]
        if all(entry.sparse for entry in entries):
            orders = dict.fromkeys(names, 0.0) | orders
        if missing := [name for name in names if name not in orders]:
            faults.append(
                Fault(f"there is no order for {some(missing)}. Give one for every product, 0 included.", (), place)
            )
        if faults:
            raise InputError(faults)
        return orders
