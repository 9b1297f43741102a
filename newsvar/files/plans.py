"""Plan files, out and in again."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from newsvar.base.errors import Fault, InputError, file_error, suggest
from newsvar.base.fields import Checker, Number
from newsvar.base.wording import some
from newsvar.files.output import ENDINGS, to_json, write_table
from newsvar.files.products import NAME_HEADINGS
from newsvar.files.text import write_text
from newsvar.planning.result import Result, columns_of
from newsvar.tables.decoding import decode
from newsvar.tables.names import as_key, as_text, matcher, says_total
from newsvar.tables.numbers import read_numbers
from newsvar.tables.reading import read_table
from newsvar.tables.streams import read_bytes
from newsvar.tables.table import MOST_MEGABYTES, Source

_ORDER_HEADINGS = ("order", "orders", "order_quantity", "quantity", "qty")

Entry = tuple[str, Any, int | None]  # a name, its order, and its line


def write_plan(path: Path, result: Result) -> bool:
    """Returns False, and leaves the file alone, if there is no plan to put in a table."""
    if path.suffix.lower() == ".json":
        write_text(path, to_json(result.to_dict()))
    elif result.orders is None:
        return False
    else:
        write_table(path, ["name", *columns_of(result)], _rows(result))
    return True


def write_plan_table(path: Path, results: Sequence[tuple[str, Result]]) -> None:
    """Several models' plans in one table, told apart by a first column."""
    write_table(
        path,
        ["model", "name", *columns_of(results[0][1])],
        [(model, *row) for model, result in results for row in _rows(result)],
    )


def _rows(result: Result) -> list[tuple[Any, ...]]:
    return list(zip(result.orders or (), *(column.tolist() for column in columns_of(result).values())))


def _same_model(written: Any, model: Path) -> bool:
    return Path(str(written)) == model or Path(str(written)).resolve() == model.resolve()


def _from_json(path: Path, model: Path) -> list[Entry]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(entries := dict(pairs)) < len(pairs):
            raise file_error(path, "has a key twice. Keep one.")
        return entries

    try:
        document = json.loads(
            decode(read_bytes(path, MOST_MEGABYTES, "Use a CSV plan."), path)[0], object_pairs_hook=unique
        )
    except (json.JSONDecodeError, RecursionError) as error:
        raise file_error(
            path, "is not valid JSON. Correct it, or write the plan again.", getattr(error, "lineno", None)
        ) from error
    if isinstance(document, list):
        document = next(
            (part for part in document if isinstance(part, dict) and _same_model(part.get("model"), model)), None
        )
    if isinstance(document, dict) and isinstance(document.get("orders", 0), dict | None):
        document = document["orders"]
    if not isinstance(document, dict):
        raise file_error(
            path, "holds no orders for this model. Use a file that `newsvar solve --output` wrote with a plan."
        )
    return [(name, order, None) for name, order in document.items()]


def _from_table(path: Path, model: Path, names: Sequence[str]) -> list[Entry]:
    def score(cells: list[str], *_: object) -> int:
        keys = {as_key(cell) for cell in cells}
        return not keys.isdisjoint(NAME_HEADINGS) and not keys.isdisjoint(_ORDER_HEADINGS)

    table = read_table(Source(path), score, "the columns name and order", names)
    name = table.find(NAME_HEADINGS) or 0
    order = table.find(_ORDER_HEADINGS) or 0
    find = matcher(names)
    if (place := table.find(["model"])) is not None and len(models := set(table.column(place))) > 1:
        ours = {written for written in models if _same_model(written, model)}
        table.keep([row for row, cells in enumerate(table.rows) if cells[place] in ours])
    table.keep(
        [row for row, cells in enumerate(table.rows) if not says_total(cells[name]) or find(cells[name]) is not None]
    )
    # The other columns of a written plan show which decimal mark its orders have.
    figures = [place for place, title in enumerate(table.header) if as_key(title).startswith(("expected_", "fill_"))]
    (orders, *_), faults = read_numbers(table, [order, *figures])
    if faults := [fault for fault in faults if f"'{table.header[order]}'" in fault.message]:
        raise InputError(
            replace(fault, message=re.sub("Say .*", "Write it with more or fewer decimals, or no mark.", fault.message))
            for fault in faults
        )
    return list(zip(map(as_text, table.column(name)), orders, table.lines))


def _from_text(text: str) -> list[Entry]:
    """a=12,b=3. A name may itself hold commas and equals signs."""
    pair = r"(.+?)=\s*([^=,;]*?)\s*(?:[,;]\s*|$)"
    entries = list(re.finditer(pair, text, re.DOTALL))
    if not entries or entries[-1].end() != len(text):
        raise InputError(f"--orders: '{text[:60]}' is neither a file nor a list of orders. Write them as a=12,b=3.5.")
    return [(entry[1], entry[2], None) for entry in entries]


def read_orders(given: str, model: Path, names: Sequence[str]) -> dict[str, float]:
    """Orders from a plan file's path, or from text such as a=12,b=3."""
    path, is_file = Path(given), "=" not in given or given.lower().endswith(ENDINGS)
    if not is_file:
        entries = _from_text(given)
    else:
        entries = _from_json(path, model) if path.suffix.lower() == ".json" else _from_table(path, model, names)
    find, place = matcher(names), given if is_file else "--orders"
    orders: dict[str, float] = {}
    faults: list[Fault] = []
    for name, order, line in entries:
        if (number := find(name)) is None:
            faults.append(
                Fault(
                    f"'{name}' is not a product of the model. {suggest(name, names) if len(faults) < 30 else ''}",
                    (),
                    place,
                    line,
                )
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
