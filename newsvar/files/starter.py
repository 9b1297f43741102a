"""From a sales export to a model file and a price list to fill in. Each guess is spelt out as a key."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from newsvar.base.errors import InputError
from newsvar.base.fields import Checker
from newsvar.base.notice import Cure, Notice
from newsvar.base.wording import some
from newsvar.files.exports.export import Export
from newsvar.files.exports.layout import open_table, place_of
from newsvar.files.exports.options import CHOOSE, ROLES, Options, read_options
from newsvar.files.exports.prices import Prices
from newsvar.files.exports.quantity import A_UNIT_A_ROW
from newsvar.files.exports.reading import open_export
from newsvar.files.exports.selection import sales_of
from newsvar.files.fitted import as_yaml
from newsvar.files.output import as_csv
from newsvar.files.record.keys import HEADER
from newsvar.files.tables.dates import order_shown
from newsvar.files.tables.joined import Joined
from newsvar.files.tables.names import fold
from newsvar.files.tables.table import ALL_SHEETS
from newsvar.shop.forecast.learnt import Learnt
from newsvar.shop.sales.sales import Reading, Sales

_PRICE_HEADER = ("name", "price", "cost", "salvage")


class Starter(NamedTuple):
    files: dict[Path, str]  # the model, its price list, and an empty record
    reading: Reading | None
    notes: list[Notice]
    prices: str | None  # where they came from, in words
    lacks_prices: bool
    choices: list[str]  # the keys that are still to choose


@dataclass
class _Attempt:
    """An export as far as it could be read. Where it has ``choices``, the likeliest of each was tried."""

    options: Options
    export: Export | None = None
    names: list[str] = field(default_factory=list)
    sales: Sales | None = None
    choices: dict[str, str] = field(default_factory=dict)  # for a key, what there is to choose from
    notes: list[Notice] = field(default_factory=list)


def _open(attempt: _Attempt, header: Sequence[str]) -> None:
    while attempt.export is None:
        try:
            attempt.export = open_export(attempt.options, None, {})
        except InputError as error:
            attempt.notes += [error.faults[0].as_notice()]
            answers = [
                answer for answer in getattr(error, "answers", ()) if not answer.keys() & attempt.options.columns
            ]
            if not answers:
                for role in {"date", "product", "quantity"} - attempt.options.columns.keys():
                    attempt.choices[role] = f"one of {some(list(map(as_yaml, filter(None, header))), 20)}"
                attempt.choices = dict(sorted(attempt.choices.items()))
                return
            ((role, title),) = answers[0].items()
            spelt = (
                as_yaml(own) if key == role else f"{key}: {as_yaml(own)} in place of this line"
                for answer in answers
                for key, own in answer.items()
            )
            attempt.choices[role] = " or ".join(spelt)
            attempt.options = replace(attempt.options, columns={**attempt.options.columns, role: (title,)})


def _read(attempt: _Attempt) -> None:
    """A fault in the rows becomes a warning, since `solve` will name it again."""
    export = attempt.export
    assert export is not None
    try:
        attempt.names = export.names()
        attempt.sales = sales_of(export, attempt.names)
        if "period" in export.guesses:
            export.options = replace(export.options, period=export.guesses["period"])
            attempt.sales = sales_of(export, attempt.names)
    except InputError as error:
        attempt.notes += [] if attempt.choices else [fault.as_notice() for fault in error.faults[:3]]
        if any(Cure("history.blank", 0) in fault.cures for fault in error.faults):
            with suppress(InputError):  # whichever cure is chosen, the model's other keys are the same
                attempt.sales = sales_of(open_export(replace(attempt.options, blank=True), None, {}), attempt.names)
    if attempt.sales is not None and export.stamps and len(export.stamps.readings) > 1:
        attempt.choices["date_order"] = "day_first or month_first; the dates do not show which"


def _relative(path: Path, model: Path) -> str:
    try:
        return Path(os.path.relpath(path, model.parent)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def _column_lines(attempt: _Attempt) -> list[str]:
    export = attempt.export
    roles: dict[str, Any] = dict(export.roles if export else attempt.options.columns)
    if export and export.unused_promotion:
        roles["promotion"] = export.unused_promotion
    roles = {
        role: title if isinstance(title, str) else list(title) if title[1:] else title[0]
        for role, title in roles.items()
    }
    open_roles = {role: words for role, words in attempt.choices.items() if role in ROLES}
    if not open_roles:
        return [f"  columns: {as_yaml(roles)}"] if roles else []
    return ["  columns:"] + [
        f"    {role}: {as_yaml(CHOOSE)}  # choose: {open_roles[role]}"
        if role in open_roles
        else f"    {role}: {as_yaml(roles[role])}"
        for role in roles | open_roles
    ]


def _store_lines(export: Export | None, by: str | None) -> list[str]:
    if by:
        return [f"  by: {as_yaml(by)}  # a plan for each"]
    if export is None or export.store is None or len(set(export.columns[export.store].values) - {None}) < 2:
        return []
    return [f"  # by: {as_yaml(export.table.header[export.store])}  # a plan for each; without this, they are added up"]


def _history_lines(attempt: _Attempt, by: str | None) -> list[str]:
    export = attempt.export
    lines = _column_lines(attempt) + _store_lines(export, by)
    if export is None:
        return lines
    table = export.table
    if isinstance(table, Joined) and any(piece.sheet for piece in table.pieces) and not attempt.options.patterns:
        lines.append(f"  sheet: {ALL_SHEETS}")
    lines += [f"  {key}: {as_yaml(value)}" for key, value in export.guesses.items()]
    if "date_order" in attempt.choices:
        lines.append(f"  date_order: {as_yaml(CHOOSE)}  # choose: {attempt.choices['date_order']}")
    elif export.stamps and (order := order_shown(export.stamps.column.values[:2000])):
        lines.append(f"  date_order: {order}")
    if by or (attempt.sales is not None and not attempt.sales.open.all()):
        lines.append("  skip_zero_rows: true  # periods with no sales at all are taken as closed")
    return lines


def _is_dated(attempt: _Attempt) -> bool:
    return attempt.sales is not None and attempt.sales.dates is not None and attempt.sales.period is not None


def _record_lines(attempt: _Attempt, record: Path) -> list[str]:
    line = (
        f"deliveries: {{file: {as_yaml(record.name)}}}  # `newsvar record` enters your orders; add "
        "lead_time and weekdays"
    )
    return [line] if _is_dated(attempt) else []


def _forecast_line(attempt: _Attempt) -> str:
    sales = attempt.sales
    if sales is not None and _is_dated(attempt) and Learnt(sales, attempt.names).has_enough:
        return "forecast: {}  # plans the next open day. Add your country or region, as {holidays: DE-BY}"
    return "# forecast: {holidays: DE-BY}  # for a given day; it needs a few weeks of dated sales"


def starter(export_path: Path, path: Path, by: str | None, columns: Mapping[str, str]) -> Starter:
    """``columns`` are headings by role. It raises only if the export holds no table, or lacks one of those.

    No cost is made up.
    """
    check = Checker()
    options = read_options({"file": str(export_path), "columns": dict(columns)}, Path(), check)
    check.raise_faults()
    table = open_table(options, None)
    for title in columns.values():
        if title != A_UNIT_A_ROW:
            place_of(table, title)
    by = by and table.header[place_of(table, by)]
    attempt = _Attempt(options)
    _open(attempt, table.header)
    prices = Prices({}, None)
    if attempt.export is not None:
        _read(attempt)
        is_settled = attempt.choices.keys().isdisjoint({"quantity", "revenue"})
        prices = attempt.export.prices(by_units=is_settled)
    price_list = path.with_name(f"{path.stem}-prices.csv")
    record = path.with_name(f"{path.stem}-deliveries.csv")
    lines = [
        f"# Fill in each product's cost in {as_yaml(price_list.name)}, and remove the products that you do not order.",
        "version: 1",
        f"products: {as_yaml(price_list.name)}",
        "history:",
        f"  file: {as_yaml(_relative(export_path, path))}",
        *_history_lines(attempt, by),
        _forecast_line(attempt),
        *_record_lines(attempt, record),
        "# currency: EUR  # for the report",
        "risk: {give_up: 1%}  # of the expected profit, for better bad days",
    ]
    known = {fold(name): price for name, price in prices.by_name.items()}
    rows = [(name, known.get(fold(name)), None, None) for name in attempt.names]
    sales = attempt.sales
    notes = [note for note in (sales.notes if sales else ()) if Cure("history.by", by) not in note.cures]
    return Starter(
        {path: "\n".join(lines) + "\n", price_list: as_csv(_PRICE_HEADER, rows)}
        | ({record: as_csv(HEADER, [])} if _is_dated(attempt) else {}),
        sales.reading if sales and not attempt.choices else None,
        attempt.notes + notes,
        prices.origin,
        not (rows and all(row[1] for row in rows)),
        list(attempt.choices),
    )


def is_unused(files: Iterable[Path]) -> bool:
    """Whether these are a model with a choice still to make, and a price list with no cost in it."""
    model, price_list, *_ = files
    if not (model.is_file() and price_list.is_file()):
        return False
    rows = price_list.read_text(encoding="utf-8-sig", errors="replace").splitlines()[1:]
    return f"{as_yaml(CHOOSE)}  # choose" in model.read_text("utf-8", "replace") and all(
        row.endswith(",,") for row in rows
    )
