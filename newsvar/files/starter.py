"""From a sales export to a model file and a price list to fill in."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from newsvar.base.errors import InputError
from newsvar.files.exports.layout import place_of, quoted
from newsvar.files.exports.options import Options
from newsvar.files.exports.reading import open_export
from newsvar.files.exports.selection import sales_of
from newsvar.files.fitted import as_yaml
from newsvar.files.output import as_csv
from newsvar.files.tables.names import fold
from newsvar.files.tables.table import Source
from newsvar.shop.forecast.learnt import Learnt
from newsvar.shop.sales.sales import Sales


class Starter(NamedTuple):
    files: dict[Path, str]  # the model, then its price list
    sales: Sales
    priced: bool


def _can_forecast(sales: Sales, names: list[str]) -> bool:
    try:
        outlook = Learnt(sales, names)
    except InputError:
        return False
    return outlook.has_enough


def starter(export_path: Path, path: Path, by: str | None) -> Starter:
    """What was guessed about the export is spelt out as keys. No cost is made up."""
    export = open_export(Options(Source(export_path)), None, {})
    price_list = path.with_name(f"{path.stem}-prices.csv")
    names = export.names()
    sales = sales_of(export, names)
    prices = {fold(name): price for name, price in export.prices().items()}
    try:
        file = Path(os.path.relpath(export_path, path.parent)).as_posix()
    except ValueError:  # on another drive
        file = export_path.absolute().as_posix()
    lines = [
        f"# Fill in each product's cost in {as_yaml(price_list.name)}, and remove the products that you do not order.",
        "version: 1",
        f"products: {as_yaml(price_list.name)}",
        "history:",
        f"  file: {as_yaml(file)}",
    ]
    if export.roles:
        roles = {role: list(title) if isinstance(title, tuple) else title for role, title in export.roles.items()}
        lines.append(f"  columns: {as_yaml(roles)}")
    stores = [] if export.store is None else [cell for cell in export.columns[export.store].values if cell is not None]
    if by:
        by = export.table.header[place_of(export.table, by)]
        lines.append(f"  by: {as_yaml(by)}  # a plan for each")
        sales = replace(sales, notes=tuple(note for note in sales.notes if f"by: {quoted(by)}" not in note))
    elif export.store is not None and len(stores) > 1:
        lines.append(
            f"  # by: {as_yaml(export.table.header[export.store])}  # a plan for each; without this, they are added up"
        )
    if sales.undated:
        lines.append("  # date_order: day_first  # or month_first; the dates do not show which")
    if by or not sales.open.all():
        lines.append("  skip_zero_rows: true  # periods with no sales at all are taken as closed")
    if _can_forecast(sales, names):
        lines.append("forecast: {}  # plans the next open day. Add your country or region, as {holidays: DE-BY}")
    else:
        lines.append("# forecast: {holidays: DE-BY}  # for a given day; it needs a few weeks of dated sales")
    lines += [
        "# currency: EUR  # for the report",
        "risk: {give_up: 1%}  # of the expected profit, for better bad days",
    ]
    rows = [(name, prices.get(fold(name)), None, None) for name in names]
    files = {path: "\n".join(lines) + "\n", price_list: as_csv(["name", "price", "cost", "salvage"], rows)}
    return Starter(files, sales, all(row[1] for row in rows))
