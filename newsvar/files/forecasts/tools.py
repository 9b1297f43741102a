"""The files that statsforecast, mlforecast and AutoGluon write: a point, quantiles or sample paths for each product."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from newsvar.base.errors import suggest
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.files.exports.dates import date_places, read_stamps
from newsvar.files.exports.layout import open_table, with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.rows import require_numbers, rows_with
from newsvar.files.tables.names import as_key, as_text, fold, matcher
from newsvar.files.tables.numbers import as_numbers
from newsvar.files.tables.table import Column, Table
from newsvar.shop.forecast.rows import Rows

_INTERVAL = re.compile(r"(.+)[-_ ](lo|hi)[-_ ](\d+(?:\.\d+)?)", re.IGNORECASE)
_QUANTILE = re.compile(r"(?:(.+)-q-?)?(0[.,]\d+)|(.+)-ql(0\.\d+)")
_ACTUAL = ("y", "target")
_OTHERS = ("cutoff", "sample_id", "index", "")


def _models(titles: dict[int, str]) -> dict[str, dict[float | None, int]]:
    """For each model, the column of each quantile level, and under None that of its point."""
    models: dict[str, dict[float | None, int]] = {}
    for place, title in titles.items():
        level = None
        if match := _INTERVAL.fullmatch(title):
            title = match[1]
            level = 0.5 + float(match[3]) / 200 * (1 if match[2].lower() == "hi" else -1)
        elif match := _QUANTILE.fullmatch(title):
            title = match[1] or match[3] or "mean"
            level = float((match[2] or match[4]).replace(",", "."))
        if level is None or 0 < level < 1:
            models.setdefault(next((name for name in models if fold(name) == fold(title)), title), {})[level] = place
    return models


def _chosen(table: Table, models: Mapping[str, dict[float | None, int]], model: str | None) -> dict[float | None, int]:
    if model is None and len(models) == 1:
        return next(iter(models.values()))
    for name, columns in models.items():
        if model is not None and fold(name) == fold(model):
            return columns
    if model is not None:
        raise table.error(None, f"has no model '{model}'. {suggest(model, models)}")
    if not models:
        raise table.error(None, "has no column of forecasts. Add one.")
    raise table.error(
        None,
        f"holds several models: {some(list(models), 10)}. Choose one under forecast, as model: {next(iter(models))}.",
    )


def read_rows(options: Options, model: str | None, names: Sequence[str], where: Mapping[str, Sequence[str]]) -> Rows:
    table = open_table(options, None, "the columns unique_id and ds, beside the forecasts")
    product = next(iter(with_role(table, "product", "name")), None)
    when = date_places(table, options, ())
    if product is None or len(when) != 1:
        raise table.error(None, "needs the columns unique_id and ds, or item_id and timestamp, beside the forecasts.")
    columns = table.columns(range(len(table.header)), {when[0]: False})
    stamps = read_stamps(table, options, [table.header[when[0]]], [columns[when[0]]])
    find = matcher(names)
    if len(stamps.readings) != 1 or np.isnat(stamps.readings[0]).any():
        raise table.error(None, f"needs a date in every row of '{table.header[when[0]]}', written as 2025-03-01.")
    products = np.array([-1 if (own := find(as_text(cell))) is None else own for cell in columns[product].values])[
        columns[product].codes
    ]
    keys = [as_key(title) for title in table.header]
    kept = products >= 0
    stores = [keys.index(as_key(title)) for title in where if as_key(title) in keys]
    for place, wanted in zip(stores, (wanted for title, wanted in where.items() if as_key(title) in keys)):
        kept &= rows_with(columns[place], wanted)
    rows = np.flatnonzero(kept)
    for place in sorted(set(range(len(names))) - set(products[rows].tolist()))[:1]:
        raise table.error(
            None,
            f"has no forecast for '{names[place]}'. {suggest(names[place], map(as_text, columns[product].values))}",
        )

    def numbers(place: int) -> Array:
        values = as_numbers(table, [columns[place]])[0][columns[place].codes[rows]]
        require_numbers(table, table.header[place], columns[place], rows, values, signed=True)
        return values

    others = (product, *when, *stores, *with_role(table, "store"))
    titles = {
        place: title
        for place, title in enumerate(table.header)
        if place not in others and keys[place] not in (*_ACTUAL, *_OTHERS)
    }
    places = _chosen(table, _models(titles), model)
    levels = sorted(level for level in places if level is not None)
    quantiles = np.array([numbers(places[level]) for level in levels]).reshape(len(levels), len(rows)).T
    point = numbers(places[None]) if None in places else quantiles[:, np.abs(np.array(levels) - 0.5).argmin()]
    cutoffs = columns[keys.index("cutoff")] if "cutoff" in keys else Column([None], np.zeros(len(kept), dtype=int))
    actual = next((numbers(keys.index(key)) for key in _ACTUAL if key in keys), None)
    order = np.argsort(np.argsort([as_text(cell) for cell in cutoffs.values]))[cutoffs.codes[rows]]
    dates = stamps.readings[0][stamps.column.codes[rows]]
    return Rows(
        table.source.path,
        table.header_line,
        products[rows],
        dates,
        point,
        np.array(levels),
        quantiles,
        "sample_id" in keys,
        order,
        actual,
    )
