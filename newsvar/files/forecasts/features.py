"""The user's table of what is known ahead of each day."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from newsvar.base.errors import suggest
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.files.exports.dates import date_places, holds_dates, read_stamps
from newsvar.files.exports.layout import open_table, with_role
from newsvar.files.exports.marks import is_set
from newsvar.files.exports.options import Options
from newsvar.files.exports.rows import as_flag, rows_with
from newsvar.files.tables.dates import read_dates
from newsvar.files.tables.names import as_key, as_text, matcher, plain_words
from newsvar.files.tables.numbers import as_numbers, complaint, is_number
from newsvar.files.tables.table import Column, Table
from newsvar.shop.forecast.features import Feature, Features, marks_offers
from newsvar.shop.sales.periods import DAY
from newsvar.shop.sales.sales import Sales

_MOST_LEVELS = 12
_MOST_FEATURES = 40
_LONGEST_SPAN = 3_660  # days
_LAST_DAY = re.compile(r"\b(end|ends|to|until|till|through|last|bis|ende|fin|hasta|tot)\b")
_WEEK = re.compile(r"\d{4}-?W\d\d?", re.IGNORECASE)
_EITHER_WAY = "its dates could have the day or the month first. Write them as 2025-03-01."
_MISSING = ("", "na", "n/a", "nan", "null")


def _decoded(table: Table, title: str, column: Column, promotion: Any) -> list[tuple[str, Array, bool]]:
    """A number for each distinct cell. A column of words gives a flag for each word but the commonest."""
    given = np.array([as_text(cell).casefold() not in _MISSING for cell in column.values])
    if marks_offers(title, promotion and str(promotion)):  # as in the sales, where '2 for 1' is a yes
        return [(title, 1.0 * (given & np.array(list(map(is_set, column.values)))), True)]
    cells = [cell for cell, there in zip(column.values, given) if there]
    if all(as_flag(cell) is not None for cell in cells):
        return [(title, np.where(given, [bool(as_flag(cell)) for cell in column.values], np.nan), True)]
    if 2 * sum(map(is_number, cells)) > len(cells):
        numbers = as_numbers(table, [column])[0]
        for code in np.flatnonzero(np.isnan(numbers) & given)[:1].tolist():
            raise table.error(int(np.argmax(column.codes == code)), complaint(column.values[code], title))
        return [(title, numbers, False)]
    if len(cells) > _MOST_LEVELS:
        raise table.error(
            None,
            f"the column '{title}' has {len(cells):,} different words, too many to learn from. Keep at most "
            f"{_MOST_LEVELS}, or remove it.",
        )
    # Among words, an empty cell is one more: no event.
    usual = np.bincount(column.codes).argmax()
    return [(title, 1.0 * (np.arange(len(given)) == code), True) for code in range(len(given)) if code != usual]


class FeatureTable:
    """The user's table, read once for all stores."""

    def __init__(self, options: Options) -> None:
        self.table = table = open_table(options, None, "a column of dates, and one for each feature")
        when = date_places(table, options, ())
        columns = table.columns(range(len(table.header)), dict.fromkeys(when if len(when) == 1 else (), False))
        stamps = (
            read_stamps(table, options, [table.header[place] for place in when], [columns[place] for place in when])
            if when
            else None
        )
        if stamps is not None and len(stamps.readings) > 1:
            raise table.error(None, _EITHER_WAY)
        if stamps is None or not stamps.readings:
            raise table.error(None, "needs a column of dates, written as 2025-03-01.")
        self.days = stamps.readings[0][stamps.column.codes]
        for row in np.flatnonzero(np.isnat(self.days))[:1].tolist():
            raise table.error(
                row, f"'{as_text(stamps.column.cell(row))[:40]}' is not a date like the others. Correct it."
            )
        self.columns = {
            place: column for place, column in enumerate(columns) if place not in when and table.header[place]
        }
        self._last_days = self._ends_of_spans()
        self._is_by_week = all(_WEEK.fullmatch(as_text(cell)) for cell in stamps.column.values)

    def _ends_of_spans(self) -> Array:
        """Each row's last day: its own, unless a column such as End holds dates. That is taken out of the features."""
        table = self.table
        for place, column in self.columns.items():
            if _LAST_DAY.search(" ".join(plain_words(table.header[place]))) and holds_dates(table, place):
                readings = [np.array(days, dtype=DAY)[column.codes] for days in read_dates(column.values)]
                ends = np.where(column.where(lambda cell: cell is None), self.days, readings[0])
                if len(readings) > 1:
                    raise table.error(None, _EITHER_WAY)
                for row in np.flatnonzero(~((ends >= self.days) & (ends < self.days + _LONGEST_SPAN)))[:1].tolist():
                    raise table.error(
                        row,
                        f"'{table.header[place]}' must be a date from the row's first day to {_LONGEST_SPAN:,} days "
                        "later. Correct it.",
                    )
                del self.columns[place]
                return ends
        return self.days

    def _days_of(self, rows: Array, period: str | None) -> tuple[Array, Array]:
        """These rows, each once for every day that it covers; and those days."""
        ends = self.days + 6 if self._is_by_week and period == "day" else self._last_days
        lengths = (ends - self.days)[rows].astype(int) + 1
        offsets = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        rows = np.repeat(rows, lengths)
        return rows, self.days[rows] + offsets

    def _of_store(self, columns: dict[int, Column], where: Mapping[str, Sequence[str]]) -> Array:
        """For each row, whether it holds for this store. The stores' columns are taken out of ``columns``."""
        table = self.table
        kept = np.ones(len(self.days), dtype=bool)
        for title, wanted in where.items():
            if (place := table.find([as_key(title)])) is not None:
                column = columns.pop(place)
                kept &= rows_with(column, wanted) | column.where(lambda cell: cell is None)
        for place in [place for place in with_role(table, "store") if place in columns]:
            title = table.header[place]
            is_flag = set(map(as_flag, columns[place].values)) == {True, False}
            if is_flag or len(plain_words(title)) > 2:  # such as "next store closed"
                continue
            if where and len(columns[place].values) > 1:
                kept_by = f"the history keeps rows by {some(list(where))}"
                raise table.error(None, f"has the column '{title}', and {kept_by}. Give the two one heading.")
            del columns[place]
        return kept

    def _owners(self, columns: dict[int, Column], names: Sequence[str]) -> tuple[Array | None, list[str]]:
        """Each row's product: -1 for all, -2 for one outside the model; and the names of those.

        Their column is taken out of ``columns``.
        """
        place = next((place for place in with_role(self.table, "product", "name") if place in columns), None)
        if place is None:
            return None, []
        column = columns.pop(place)
        find = matcher(names)
        owners = [-1 if cell is None else -2 if (own := find(as_text(cell))) is None else own for cell in column.values]
        unknown = [as_text(cell) for cell, owner in zip(column.values, owners) if owner == -2]
        return np.array(owners)[column.codes], unknown

    def _on_unknown(self, unknown: list[str], names: Sequence[str]) -> Notice:
        file = self.table.name
        said = f"{file} names products that the model lacks, and their rows are left out: {some(unknown)}."
        return Notice("unknown_in_features", said, suggest(unknown[0], names), files=[file], products=unknown)

    def of(self, names: Sequence[str], where: Mapping[str, Sequence[str]], sales: Sales) -> Features:
        """For these products, in the store that ``where`` keeps."""
        table = self.table
        columns = dict(self.columns)
        kept = self._of_store(columns, where)
        owners, unknown = self._owners(columns, names)
        if owners is not None:
            kept &= owners > -2
        rows, days = self._days_of(np.flatnonzero(kept), sales.period)
        owners = None if owners is None else owners[rows]
        dates, period = np.unique(days, return_inverse=True)
        promotion = sales.reading.columns.get("promotion") if sales.reading else None
        features = [
            Feature(title, _spread(values[column.codes[rows]], period, len(dates), owners, len(names)), is_flag)
            for place, column in columns.items()
            for title, values, is_flag in _decoded(table, table.header[place], column, promotion)
        ]
        if not 0 < len(features) <= _MOST_FEATURES:
            raise table.error(
                None, f"gives {len(features)} features. Give it from 1 to {_MOST_FEATURES} columns beside the date."
            )
        notes = (self._on_unknown(unknown, names),) if unknown else ()
        return Features(str(table.source.path), dates, features, tuple(names), notes)


def _spread(values: Array, period: Array, periods: int, owners: Array | None, size: int) -> Array:
    """The mean of the rows of each date, and of each product if they name one."""

    def means(rows: Array, cells: Array, width: int) -> Array:
        counts = np.bincount(cells[rows], minlength=periods * width)
        sums = np.bincount(cells[rows], values[rows], periods * width)
        return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan).reshape(periods, width)

    given = np.isfinite(values)
    if owners is None:
        return means(given, period, 1)
    own = means(given & (owners >= 0), period * size + owners, size)
    return np.where(np.isnan(own), means(given & (owners < 0), period, 1), own)
