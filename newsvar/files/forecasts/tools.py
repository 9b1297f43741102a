"""The files that other forecasting tools write: a point, quantiles or sample paths for each product."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from newsvar.base.errors import suggest
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.files.exports.dates import date_places, read_stamps
from newsvar.files.exports.layout import open_table, with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.rows import require_numbers, rows_with
from newsvar.files.forecasts.titles import Levels, chosen, models_in
from newsvar.files.tables.names import as_key, as_text, matcher
from newsvar.files.tables.numbers import as_numbers
from newsvar.files.tables.table import Table
from newsvar.shop.forecast.rows import Rows

_ACTUAL = ("y", "target")
_OTHERS = ("cutoff", "sample_id", "index", "target_name", "")
_SAMPLE = re.compile(r"(.+)_s(\d+)")


class _File:
    """A table of forecasts, and its ``rows`` that are in use."""

    def __init__(self, table: Table, options: Options, when: int) -> None:
        self.table = table
        self.keys = [as_key(title) for title in table.header]
        self.columns = table.columns(range(len(table.header)), {when: False})
        stamps = read_stamps(table, options, [table.header[when]], [self.columns[when]])
        if len(stamps.readings) != 1 or np.isnat(stamps.readings[0]).any():
            raise table.error(None, f"needs a date in every row of '{table.header[when]}', written as 2025-03-01.")
        self.dates = stamps.readings[0][stamps.column.codes]
        self.rows = np.arange(len(self.dates))
        self.taken = {when, *with_role(table, "store")}

    def keep_store(self, where: Mapping[str, Sequence[str]]) -> None:
        for title, wanted in where.items():
            if as_key(title) in self.keys:
                self.taken.add(place := self.keys.index(as_key(title)))
                self.rows = self.rows[rows_with(self.columns[place], wanted)[self.rows]]

    def keep_products(self, place: int, names: Sequence[str]) -> Array:
        """Each remaining row's product."""
        find = matcher(names)
        column = self.columns[place]
        owners = np.array([-1 if (own := find(as_text(cell))) is None else own for cell in column.values])[column.codes]
        self.taken.add(place)
        self.rows = self.rows[owners[self.rows] >= 0]
        for lacking in sorted(set(range(len(names))) - set(owners[self.rows].tolist()))[:1]:
            hint = suggest(names[lacking], map(as_text, column.values))
            raise self.table.error(None, f"has no forecast for '{names[lacking]}'. {hint}")
        return owners[self.rows]

    @property
    def titles(self) -> dict[int, str]:
        """Of the columns that may hold forecasts."""
        free = (place for place, key in enumerate(self.keys) if key not in (*_ACTUAL, *_OTHERS))
        return {place: self.table.header[place] for place in free if place not in self.taken}

    def numbers(self, place: int) -> Array:
        column = self.columns[place]
        values = as_numbers(self.table, [column])[0][column.codes[self.rows]]
        require_numbers(self.table, self.table.header[place], column, self.rows, values, signed=True)
        return values

    def ranks(self, key: str) -> Array:
        """Each row's place in the order of this column's texts; 0 without the column."""
        if key not in self.keys:
            return np.zeros(len(self.rows), dtype=int)
        column = self.columns[self.keys.index(key)]
        return np.argsort(np.argsort([as_text(cell) for cell in column.values]))[column.codes[self.rows]]

    def _median(self, levels: Array, quantiles: Array) -> Array:
        if not (levels.min() <= 0.5 <= levels.max()):
            raise self.table.error(None, "has quantiles on one side only. Add the point forecast, or the median.")
        return quantiles @ [np.interp(0, special.ndtri(levels), unit) for unit in np.eye(len(levels))]

    def forecasts(self, places: Levels, products: Array) -> Rows:
        levels = sorted(level for level in places if level is not None)
        quantiles = np.array([self.numbers(places[level]) for level in levels]).reshape(len(levels), len(self.rows)).T
        return Rows(
            self.table.source.path,
            self.table.header_line,
            products,
            self.dates[self.rows],
            self.numbers(places[None]) if None in places else self._median(np.array(levels), quantiles),
            np.array(levels),
            quantiles,
            "sample_id" in self.keys,
            self.ranks("cutoff"),
            next((self.numbers(self.keys.index(key)) for key in _ACTUAL if key in self.keys), None),
        )


def _refuse_hours(file: _File, rows: Rows) -> None:
    cells = np.column_stack([rows.products, rows.dates.astype(int), file.ranks("sample_id"), rows.cutoffs])
    if len(np.unique(cells, axis=0)) < len(cells):
        raise rows.error("has several rows for one product, day and path, as hours would. Add them up to days.")


def _side_by_side(file: _File, names: Sequence[str]) -> Rows | None:
    """As Darts writes: for each product a column, or one for each quantile or sample."""
    find = matcher(names)
    samples: list[tuple[str, Levels]] = [
        (match[1], {None: place}) for place, title in file.titles.items() if (match := _SAMPLE.fullmatch(title))
    ]
    listed = samples or list(models_in(file.titles).items())
    owned = [(own, places) for name, places in listed if (own := find(name)) is not None]
    if len({own for own, _ in owned}) < len(names) or len({frozenset(places) for _, places in owned}) > 1:
        return None
    parts = [file.forecasts(places, np.full(len(file.rows), own)) for own, places in owned]
    _refuse_hours(file, parts[0])
    stacked = ("products", "dates", "point", "quantiles", "cutoffs")
    joined: dict[str, Any] = {key: np.concatenate([getattr(part, key) for part in parts]) for key in stacked}
    return parts[0]._replace(paths=bool(samples), actual=None, **joined)


def read_rows(options: Options, model: str | None, names: Sequence[str], where: Mapping[str, Sequence[str]]) -> Rows:
    table = open_table(options, None, "the columns unique_id and ds, beside the forecasts")
    product = next(
        (place for place in with_role(table, "product", "name") if table.header[place] != "target_name"), None
    )
    product = table.header.index("id") if product is None and "id" in table.header else product
    when = date_places(table, options, ())
    unknown = table.error(None, "needs the columns unique_id and ds, or item_id and timestamp, beside the forecasts.")
    if len(when) != 1:
        raise unknown
    file = _File(table, options, when[0])
    file.keep_store(where)
    if model is None and (rows := _side_by_side(file, names)) is not None:
        return rows
    if product is None and len(names) > 1:
        raise unknown
    products = np.zeros(len(file.rows), dtype=int) if product is None else file.keep_products(product, names)
    rows = file.forecasts(chosen(table, models_in(file.titles), model), products)
    if rows.paths:
        _refuse_hours(file, rows)
    notes = [
        Notice(
            "forecast_of_all_stores",
            f"{table.name} has no column '{title}', so {' or '.join(wanted)} gets all of its forecast. If that is for "
            "several stores, add the column, with each store's own forecast.",
        )
        for title, wanted in where.items()
        if as_key(title) not in file.keys
    ]
    if "yhat_lower" in table.header:
        notes.append(
            Notice(
                "interval_guessed",
                f"The range in {table.name} is taken as 80%, Prophet's default. Else head it yhat-lo-95 and so on.",
            )
        )
    return rows._replace(notes=tuple(notes), has_fitted="yhat" in table.header)
