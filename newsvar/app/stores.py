"""When a shop begins or ceases to plan for each store, its record and its price list must follow."""

import numpy as np

from newsvar.app import folder, settling
from newsvar.app.change import Change, free_name
from newsvar.app.forms import Form, confirm
from newsvar.base.errors import InputError
from newsvar.base.fields import Checker
from newsvar.files.edits.prices import PriceEditor
from newsvar.files.record import entering
from newsvar.files.record.keys import TableKeys, read_delivery_keys

_FOR_ALL = ".all-stores"  # the ending of a table that was set aside


def _tables() -> list[TableKeys]:
    deliveries = read_delivery_keys(folder.keys().get("deliveries"), folder.model_path().parent, Checker())
    return list(deliveries.tables.values())


def cease_by(change: Change, title: str) -> None:
    """Call it while the model still plans by this column."""
    if folder.price_rows() is None:
        return
    prices = PriceEditor(folder.keys(), folder.model_path())
    if any(title in row.stores for row in prices.rows):
        raise InputError("Nothing was saved. Some stores have prices of their own: remove those rows under Prices.")
    if title in prices.store_columns:
        settling.ignore_column(change, title)


def _open_by(day: np.datetime64) -> list[str]:
    """The stores that had sold anything by then."""
    sales = folder.survey().sales
    return [str(store) for store, own in sales.items() if own.dates is not None and own.dates[0] <= day]


def begin_by(form: Form, change: Change, title: str) -> None:
    """Call it once the model plans by this column. Earlier rows are the one store's, or else are set aside."""
    with change.model() as model:
        model.discard(("products", "ignore"), title)
    names = folder.survey().names
    for_all = []
    for keys in _tables():
        if (first := entering.first_day_without_store(keys, names, title)) is None:
            continue
        if len(stores := _open_by(first)) == 1:
            change.guard(keys.options.source.path)
            entering.name_store(keys, names, title, stores[0])
        else:
            for_all.append(keys.options.source.path)
    doubts = [f"{path.name} is for all stores together, so it moves to 'removed', and begins anew." for path in for_all]
    confirm(form, doubts, "Order for each store all the same?")
    for path in for_all:
        change.move(path, folder.REMOVED / free_name(path.name + _FOR_ALL, folder.REMOVED))


def put_record_back(change: Change) -> str:
    """Those tables that `begin_by` set aside, if nothing was entered since. Returns what to tell the owner."""
    said = ""
    for path in [keys.options.source.path for keys in _tables()]:
        if not path.exists() and (aside := folder.REMOVED / (path.name + _FOR_ALL)).is_file():
            change.move(aside, path)
            said += f" {path.name} is back."
    return said
