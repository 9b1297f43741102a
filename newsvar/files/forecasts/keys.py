"""The keys of `forecast`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from newsvar.base.errors import InputError
from newsvar.base.fields import Checker, has_columns
from newsvar.files.exports.options import Options
from newsvar.files.forecasts.features import FeatureTable
from newsvar.files.forecasts.opening import read_opening
from newsvar.files.forecasts.tools import read_rows
from newsvar.files.tables.table import SOURCE_KEYS, Source
from newsvar.model.laws.copulas import read_dependence
from newsvar.shop.forecast.features import holiday_calendar
from newsvar.shop.forecast.imported import Imported
from newsvar.shop.forecast.learnt import Learnt
from newsvar.shop.forecast.opening import Stated
from newsvar.shop.forecast.outlook import Outlook
from newsvar.shop.forecast.rows import by_week_starts
from newsvar.shop.sales.sales import Sales

FORECAST_KEYS = {
    "holidays": "a country or region, such as DE or DE-BY",
    "closed": "days with no order: weekdays, holidays, dates and ranges, such as [sun, holidays, 2026-12-24]",
    "open": "days on which the shop opens though its sales say otherwise, listed the same way",
    "features": "a table of what is known ahead: a date column, perhaps product and store, and the features",
    "file": "another tool's forecast, in place of the built-in one",
    "past": "that tool's cross-validation",
    "model": "which of the models in that file",
}
FORECAST_TABLES = ("features", "file", "past")
_KEY = ("forecast",)


@dataclass
class ForecastKeys:
    days: Stated
    model: str | None = None
    regressor: Any = None
    tables: dict[str, Options] = field(default_factory=dict)
    features: FeatureTable | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"features": None}  # an open table; `outlook_of` reads it again if it is needed


def _table(value: Any, key: tuple[str, ...], folder: Path, check: Checker) -> Options:
    if has_columns(value):
        return Options(Source(Path(".".join(key))), value)
    given = (
        {"file": os.fspath(value)} if isinstance(value, str | os.PathLike) else check.mapping(value, key, SOURCE_KEYS)
    )
    return Options(Source.read(given, folder, key, check))


def read_keys(value: Any, folder: Path, check: Checker) -> ForecastKeys:
    """From Python, a table may be a DataFrame, and `regressor` an object with fit and predict."""
    if value is True or (isinstance(value, str) and value.strip().casefold() in ("", "true", "yes", "on")):
        value = {}
    given = check.mapping(value, _KEY, [*FORECAST_KEYS, "regressor"])
    before = len(check.faults)
    tables: dict[str, Options] = {
        key: _table(given[key], (*_KEY, key), folder, check) for key in FORECAST_TABLES if key in given
    }
    holidays, model = (str(given[key]) if key in given else None for key in ("holidays", "model"))
    keys = ForecastKeys(read_opening(given, holidays, check), model, given.get("regressor"), tables)
    built_in = {"features", "regressor"}
    if not (keys.days.closed.holidays or keys.days.open.holidays):
        built_in.add("holidays")
    for key in given.keys() & (built_in if "file" in given else {"past", "model"}):
        why = (
            "belongs to the built-in forecast, and 'file' replaces that"
            if "file" in given
            else "goes with 'file', another tool's forecast"
        )
        check.fault((*_KEY, key), f"{why}. Remove it.")
    if "regressor" in given and not (hasattr(keys.regressor, "fit") and hasattr(keys.regressor, "predict")):
        check.fault((*_KEY, "regressor"), "must be an object with fit and predict, given from Python.")
    try:
        if holidays is not None:
            holiday_calendar(holidays)
    except ValueError as error:
        check.fault((*_KEY, "holidays"), str(error))
    try:
        keys.features = (
            FeatureTable(tables["features"]) if "features" in tables and len(check.faults) == before else None
        )
    except InputError as error:
        check.adopt(error)
    return keys


def outlook_of(
    keys: ForecastKeys, names: tuple[str, ...], sales: Sales | None, dependence: Any, check: Checker
) -> Outlook | None:
    """None after a fault."""
    where: Mapping[str, Sequence[str]] = sales.reading.where if sales is not None and sales.reading else {}
    copula = read_dependence(dependence, names, check) if "file" in keys.tables else None
    if sales is None and "file" not in keys.tables:
        check.fault(_KEY, "needs a 'history' to learn from, or a 'file' with another tool's forecast.")
    if check.faults:
        return None
    try:
        if sales is not None and "file" not in keys.tables:
            table = keys.features or (FeatureTable(keys.tables["features"]) if "features" in keys.tables else None)
            features = table.of(names, where, sales) if table else None
            return Learnt(sales, names, keys.days, features, keys.regressor)
        past = read_rows(keys.tables["past"], keys.model, names, where) if "past" in keys.tables else None
        ahead = read_rows(keys.tables["file"], keys.model, names, where)
        ahead, past = by_week_starts(ahead, past, sales)
        return Imported(ahead, past, names, sales, copula, stated=dependence is not None, days=keys.days)
    except InputError as error:
        check.adopt(InputError(fault if fault.file else replace(fault, key=_KEY) for fault in error.faults))
        return None
