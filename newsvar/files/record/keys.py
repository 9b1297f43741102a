"""The key `deliveries`."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from newsvar.base.errors import Key
from newsvar.base.fields import Checker, has_columns
from newsvar.files.tables.dates import weekday_of
from newsvar.files.tables.table import SOURCE_KEYS

if TYPE_CHECKING:  # a model with only a lead time does not wait for these to load
    from newsvar.files.exports.export import Export
    from newsvar.files.exports.options import Options
    from newsvar.shop.forecast.opening import Days

HEADER = ("date", "name", "quantity")
ROLES = ("date", "product", "quantity", "store", "expires")
TABLE_KEYS = SOURCE_KEYS | {
    "columns": f"the headings of the columns, where they are not found: {', '.join(ROLES)}",
    "in_packs": "yes where the quantities count packs of each product's pack_size",
    "where": "keep only the rows with these values, such as {Supplier: Dairy}",
    "date_order": "day_first or month_first, where the dates do not show it",
    "timezone": "the shop's, where time stamps are in another; by default the history's",
    "blank": "0, where an empty quantity means none",
    "voided": "the values that mark a cancelled row, such as {Status: [Cancelled]}; or none",
    "refunds": "the values that mark a return to the supplier, written the same way",
    "overlap": "where a row stands twice: once counts it once, and add adds it up",
}
DELIVERY_KEYS = TABLE_KEYS | {
    "file": "the record: date, name, quantity and perhaps store of what came, and what is on its way",
    "counts": "a table with the same columns: stock at closing, which corrects the books",
    "lead_time": "open periods whose sales are still unknown between the order and the delivery",
    "weekdays": "the days on which a delivery comes, such as [mon, wed, fri]",
    "closed": "days on which nothing comes though the shop is open: holidays, dates and ranges",
}
_KEY = ("deliveries",)
_LONGEST_LEAD = 60


class TableKeys(NamedTuple):
    """How to read the record, or the table that ``is_counts``. ``in_packs`` is None where the model does not say."""

    options: "Options"
    in_packs: bool | None
    is_counts: bool


@dataclass
class DeliveryKeys:
    """``tables`` are by their key. ``one_of_several`` says that the model has a plan for each store.

    ``opened`` keeps each table with the names that it was opened for, so that stores share one reading.
    """

    lead_time: int = 0
    weekdays: frozenset[int] | None = None
    closed: "Days | None" = None
    tables: dict[str, TableKeys] = field(default_factory=dict)
    one_of_several: bool = False
    opened: dict[str, tuple[tuple[str, ...], "Export | None"]] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"opened": {}}  # large, and a worker does not need them

    @property
    def paths(self) -> list[Path]:
        return [path for table in self.tables.values() for path in table.options.paths]


def read_periods(value: Any, key: Key, ends: tuple[int, int], cure: str, check: Checker) -> int:
    """A whole number between the ``ends``."""
    if isinstance(value, bool) or not re.fullmatch(r"\d{1,9}(\.0*)?", str(value).strip()):
        check.fault(key, f"'{str(value)[:40]}' is not a whole number of periods. {cure}")
    elif not ends[0] <= float(value) <= ends[1]:
        check.fault(key, f"must be from {ends[0]} to {ends[1]:,}. {cure}")
    else:
        return int(float(value))
    return ends[0]


def _weekdays(value: Any, check: Checker) -> frozenset[int]:
    words = value if isinstance(value, list | tuple) else re.split(r"[\s,]+", str(value).strip())
    days = [weekday_of(str(word)) for word in words]
    if None in days or not days:
        check.fault((*_KEY, "weekdays"), "must list weekdays, such as [mon, wed, fri].")
    return frozenset(day for day in days if day is not None)


def _table(value: Any, beside: Mapping[str, Any], key: tuple[str, ...], folder: Path, check: Checker) -> TableKeys:
    """``value`` names the file, or holds the table's keys. Those ``beside`` it count too."""
    from newsvar.files.exports.options import read_options

    given = {**beside, **(check.mapping(value, key, TABLE_KEYS) if isinstance(value, Mapping) else {"file": value})}
    is_counts = key[-1] == "counts"
    in_packs = check.flag(given.pop("in_packs"), (*key, "in_packs")) if "in_packs" in given else None
    return TableKeys(read_options(given, folder, check, key, ROLES[:-1] if is_counts else ROLES), in_packs, is_counts)


def read_delivery_keys(value: Any, folder: Path, check: Checker) -> DeliveryKeys:
    is_file = isinstance(value, str | os.PathLike) or has_columns(value)
    given = check.mapping({"file": value} if is_file else {} if value is None else value, _KEY, DELIVERY_KEYS)
    keys = DeliveryKeys(
        read_periods(
            given.get("lead_time", 0), (*_KEY, "lead_time"), (0, _LONGEST_LEAD), "Write one, such as 1.", check
        ),
        _weekdays(given["weekdays"], check) if "weekdays" in given else None,
    )
    if "closed" in given:
        from newsvar.files.forecasts.opening import read_days

        keys.closed = read_days(given["closed"], (*_KEY, "closed"), check)
    beside = {key: own for key, own in given.items() if key in TABLE_KEYS and key != "file"}
    if "file" in given:
        keys.tables["file"] = _table(given["file"], beside, _KEY, folder, check)
    for key in () if "file" in given else beside:
        check.fault((*_KEY, key), "says how to read the record, and there is no 'file'. Add it, or remove this.")
    if "counts" in given:
        keys.tables["counts"] = _table(given["counts"], {}, (*_KEY, "counts"), folder, check)
    return keys
