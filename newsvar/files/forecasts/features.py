"""The user's table of what is known ahead of each day."""

from collections.abc import Mapping, Sequence

import numpy as np

from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.files.exports.dates import date_places, read_stamps
from newsvar.files.exports.layout import open_table, with_role
from newsvar.files.exports.options import Options
from newsvar.files.exports.rows import as_flag, rows_with
from newsvar.files.tables.names import as_key, as_text, matcher, plain_words
from newsvar.files.tables.numbers import as_numbers, complaint, is_number
from newsvar.files.tables.table import Column, Table
from newsvar.shop.forecast.features import Feature, Features

_MOST_LEVELS = 12
_MOST_FEATURES = 40
_MISSING = ("", "na", "n/a", "nan", "null")


def _decoded(table: Table, title: str, column: Column) -> list[tuple[str, Array, bool]]:
    """A number for each distinct cell. A column of words gives a flag for each word but the commonest."""
    given = np.array([as_text(cell).casefold() not in _MISSING for cell in column.values])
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
        if stamps is None or len(stamps.readings) != 1:
            raise table.error(None, "needs a column of dates, written as 2025-03-01.")
        self.days = stamps.readings[0][stamps.column.codes]
        for row in np.flatnonzero(np.isnat(self.days))[:1].tolist():
            raise table.error(
                row, f"'{as_text(stamps.column.cell(row))[:40]}' is not a date like the others. Correct it."
            )
        self.columns = {
            place: column for place, column in enumerate(columns) if place not in when and table.header[place]
        }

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

    def _owners(self, columns: dict[int, Column], names: Sequence[str]) -> Array | None:
        """Each row's product: -1 for all, -2 for one outside the model. Their column is taken out of ``columns``."""
        place = next((place for place in with_role(self.table, "product", "name") if place in columns), None)
        if place is None:
            return None
        column = columns.pop(place)
        find = matcher(names)
        owners = [-1 if cell is None else -2 if (own := find(as_text(cell))) is None else own for cell in column.values]
        return np.array(owners)[column.codes]

    def of(self, names: Sequence[str], where: Mapping[str, Sequence[str]]) -> Features:
        """For these products, in the store that ``where`` keeps."""
        table = self.table
        columns = dict(self.columns)
        kept = self._of_store(columns, where)
        owners = self._owners(columns, names)
        if owners is not None:
            kept &= owners > -2
            owners = owners[kept]
        dates, period = np.unique(self.days[kept], return_inverse=True)
        features = [
            Feature(title, _spread(values[column.codes[kept]], period, len(dates), owners, len(names)), is_flag)
            for place, column in columns.items()
            for title, values, is_flag in _decoded(table, table.header[place], column)
        ]
        if not 0 < len(features) <= _MOST_FEATURES:
            raise table.error(
                None, f"gives {len(features)} features. Give it from 1 to {_MOST_FEATURES} columns beside the date."
            )
        return Features(str(table.source.path), dates, features, tuple(names))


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
