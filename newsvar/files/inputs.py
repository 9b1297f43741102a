"""The files that a model names, found without reading them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from newsvar.base.fields import Checker, to_float
from newsvar.files.record.keys import read_delivery_keys
from newsvar.files.tables.table import Source


def names_a_table(correlation: Any) -> bool:
    """Whether this value of `dependence.correlation` is a file's name or keys, and no number or matrix."""
    is_word = isinstance(correlation, str) and any(letter.isalpha() for letter in correlation)
    if is_word and correlation.lower() not in (".nan", ".inf"):
        try:
            to_float(correlation)
        except ValueError:
            return True
    return isinstance(correlation, Mapping)


def _under(document: Mapping[str, Any], section: str, key: str) -> Any:
    keys = document.get(section)
    return keys.get(key) if isinstance(keys, Mapping) else None


def files_named(document: Mapping[str, Any], folder: Path) -> list[Path]:
    """With the files that match a pattern now. Keys that are at fault name what they can."""
    check = Checker()
    correlation = _under(document, "dependence", "correlation")
    tables = [document.get("products")]
    if isinstance(document.get("forecast"), Mapping):
        from newsvar.files.forecasts.keys import FORECAST_TABLES

        tables += [_under(document, "forecast", key) for key in FORECAST_TABLES]
    tables += [correlation] * names_a_table(correlation)
    paths = [
        Source.read({"file": table} if isinstance(table, str) else dict(table), folder, (), check).path
        for table in tables
        if table and isinstance(table, str | Mapping)
    ]
    if document.get("history") is not None:
        from newsvar.files.exports.options import read_options

        paths += read_options(document["history"], folder, check).paths
    if document.get("deliveries") is not None:
        paths += read_delivery_keys(document["deliveries"], folder, check).paths
    return paths
