"""The price list as a grid, and when deliveries come."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from newsvar.app import folder
from newsvar.base.errors import InputError, file_error
from newsvar.files.exports.reading import open_export
from newsvar.files.exports.rows import as_flag
from newsvar.files.output import as_csv
from newsvar.files.products import NAME_HEADINGS
from newsvar.files.tables.dates import weekday_of
from newsvar.files.tables.names import as_key, as_text, fold
from newsvar.files.tables.numbers import read_numbers
from newsvar.files.tables.reading import read_table
from newsvar.files.tables.table import Source
from newsvar.files.text import locked, write_text
from newsvar.model.catalogue.keys import TEXT_KEYS
from newsvar.shop.forecast.features import holiday_calendar
from newsvar.shop.sales.periods import WEEKDAYS

FIELDS = {
    "price": "Price",
    "cost": "Cost",
    "salvage": "Leftover brings",
    "pack_size": "Pack",
    "shelf_life": "Days on sale",
}
_MONEY = [key for key in FIELDS if key not in TEXT_KEYS]


class Grid(NamedTuple):
    """``rows`` are by the keys of ``titles``, which has each column's heading."""

    path: Path
    titles: dict[str, str]
    rows: list[dict[str, str]]


def _read() -> Grid:
    given = folder.as_mapping(folder.keys().get("products"))
    if (
        not isinstance(given.get("file"), str)
        or not given["file"].lower().endswith(".csv")
        or given.keys() - {"file", "ignore"}
    ):
        raise file_error(folder.model_path(), "keeps its products in no plain .csv file, so they are edited by hand.")
    path = Path(given["file"])
    if len(path.read_bytes().strip().splitlines()) < 2:
        return Grid(path, {"name": "name"}, [])
    table = read_table(
        Source(path), lambda cells, *_: len({*NAME_HEADINGS, *FIELDS} & set(map(as_key, cells))), "a column name"
    )
    name = table.find(NAME_HEADINGS)
    keys = ["name" if place == name else as_key(title) for place, title in enumerate(table.header)]
    keys = [key if keys.index(key) == place else f"{key} {place}" for place, key in enumerate(keys)]
    rows = [dict(zip(keys, map(as_text, row))) for row in table.rows]
    numeric = [key for key in _MONEY if key in keys]
    for key, values in zip(numeric, read_numbers(table, list(map(keys.index, numeric)))[0]):
        for row, value in zip(rows, values):
            row[key] = row[key] if value is None else f"{value:.10g}"
    return Grid(path, dict(zip(keys, table.header)), rows)


def _grid() -> Grid:
    """With the export's new products, and without those that it lacks and that were never filled in."""
    grid = _read()
    with suppress(InputError):
        export = open_export(folder.history_options(), None, {})
        sold = {fold(name): name for name in export.names()}
        rows = [
            row
            for row in grid.rows
            if fold(row["name"]) in sold or any(own for key, own in row.items() if key not in ("name", "price"))
        ]
        listed = {fold(row["name"]) for row in rows}
        if new := [key for key in sold if key not in listed]:
            prices = {fold(name): f"{price:.10g}" for name, price in export.prices().by_name.items()}
            on_sale = "no" if any(row.get("cost") for row in rows) else ""
            rows += [{"name": sold[key], "price": prices.get(key, ""), "on_sale": on_sale} for key in new]
        return grid._replace(rows=rows)
    return grid


def _is_ordered(row: Mapping[str, str]) -> bool:
    return not row.get("on_sale") or as_flag(row["on_sale"]) is not False


def screen(_: Mapping[str, Any]) -> dict[str, Any]:
    keys = folder.keys()
    deliveries = folder.as_mapping(keys.get("deliveries"))
    forecast = keys.get("forecast")
    days = deliveries.get("weekdays", WEEKDAYS)
    return {
        "rows": [row | {"ordered": _is_ordered(row)} for row in _grid().rows],
        "fields": FIELDS,
        "lead_time": deliveries.get("lead_time", 0),
        "weekdays": WEEKDAYS,
        "delivered": {
            weekday_of(str(day)) for day in (days.replace(",", " ").split() if isinstance(days, str) else days)
        },
        "holidays": forecast.get("holidays", "") if isinstance(forecast, Mapping) else "",
        "currency": keys.get("currency", ""),
    }


def _typed_row(form: Mapping[str, Any], number: int, ordered: bool, faults: dict[str, str]) -> dict[str, str]:
    values = {key: folder.typed_number(form.get(f"{key}-{number}"), f"{key}-{number}", faults) for key in _MONEY}
    wrong = {key: "This cannot be below 0." for key in ("price", "cost", "pack_size") if (values[key] or 0) < 0}
    if ordered:
        wrong |= {key: f"Fill in the {key}, or untick the product." for key in ("price", "cost") if values[key] is None}
        if values["cost"] is not None and (values["salvage"] or 0) >= values["cost"]:
            wrong["salvage" if values["salvage"] else "cost"] = "A unit must cost more than a leftover brings."
    life = str(form.get(f"shelf_life-{number}") or "").strip().casefold()
    if life not in ("", "unlimited") and not (life.isdecimal() and 0 < float(life) <= 10_000):
        wrong["shelf_life"] = "Write whole days, such as 3, or unlimited."
    for key, message in wrong.items():
        faults.setdefault(f"{key}-{number}", message)
    return {key: "" if value is None else f"{value:.10g}" for key, value in values.items()} | {"shelf_life": life}


def _settings(form: Mapping[str, Any], faults: dict[str, str]) -> tuple[int, list[str], str, str]:
    lead_time, holidays, currency = (str(form.get(key) or "").strip() for key in ("lead_time", "holidays", "currency"))
    if not (lead_time.isdecimal() and float(lead_time) <= 60):
        faults["lead_time"] = "Write whole days, from 0 to 60."
        lead_time = "0"
    days = [day[:3].lower() for number, day in enumerate(WEEKDAYS) if form.get(f"weekday-{number}")]
    if not days:
        faults["weekday-6"] = "Tick at least one day."
    if len(currency) > 8:
        faults["currency"] = "Write a code or a sign, such as EUR."
    try:
        _ = holidays and holiday_calendar(holidays)
    except ValueError as error:
        faults["holidays"] = str(error)
    return int(lead_time), days if len(days) < 7 else [], holidays, currency


def save(form: Mapping[str, Any]) -> None:
    folder.require_unchanged(form.get("version"))
    grid = _grid()
    faults: dict[str, str] = {}
    for number, row in enumerate(grid.rows):
        ordered = bool(form.get(f"ordered-{number}"))
        row |= _typed_row(form, number, ordered, faults)
        if ordered != _is_ordered(row):
            row["on_sale"] = "" if ordered else "no"
    lead_time, days, holidays, currency = _settings(form, faults)
    if faults:
        raise folder.FormError(faults)
    used = [key for key in (*FIELDS, "on_sale") if key not in grid.titles and any(row.get(key) for row in grid.rows)]
    titles = grid.titles | {key: key for key in used}
    with locked(grid.path):
        folder.require_unchanged(form.get("version"))
        write_text(
            grid.path, as_csv(list(titles.values()), [[row.get(key, "") for key in titles] for row in grid.rows])
        )
    with folder.editing() as tree:
        folder.put(folder.section(tree, "deliveries"), "lead_time", lead_time)
        folder.put(tree["deliveries"], "weekdays", days)
        if not isinstance(tree.get("forecast"), Mapping):
            tree["forecast"] = {}
        folder.put(tree["forecast"], "holidays", holidays)
        folder.put(tree, "currency", currency)
