"""Columns that split the sales as stores would, and stores that are really totals."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.files.exports.dates import Stamps
from newsvar.files.exports.layout import with_role
from newsvar.files.exports.rows import as_flag
from newsvar.files.tables.names import as_text, fold, plain_words, says_total
from newsvar.files.tables.numbers import is_number
from newsvar.files.tables.table import Column, Table

_MOST_VALUES = 60  # in the first rows of a column that may hold stores
_MOST_COLUMNS = 4
_DAYS_LOOKED_AT = 60
_SPLIT = 0.3  # of the rows: so many stand on a day and product that has several of the column's values
_IN_BLOCKS = 1.5  # runs of one value, for each day and value
_APART = 6.0  # times the variance that chance gives the values' shares of a day
_ON_MOST_DAYS = 0.75
_HINTS = re.compile(
    r"store|shop|branch|outlet|kiosk|machine|canteen|sklep|магазин|филиал|точка|sube|magaza|cabang|toko|gerai|butik|"
    r"prodejna|uzlet|店|매장|지점|점포"
)
_PLAINLY_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|totaal|totale|summe|gesamt\w*):?")


def hints_at_stores(title: str) -> bool:
    """A word that is enough for a warning, and for no more."""
    return bool(_HINTS.search("".join(plain_words(title))) or _HINTS.search(title.casefold()))


def candidates(table: Table, used: Collection[int | None]) -> list[int]:
    """Unused columns with few values that are no sums of money, the likeliest first."""
    found = []
    for place in with_role(table, None, "name", "other", "id", "product")[:40]:
        cells = set(table.column(place)) - {None} if place not in used else set()
        plain = not any(is_number(cell) and not as_text(cell).isdigit() for cell in cells)
        if 0 < len(cells) <= _MOST_VALUES and plain:
            found.append((not hints_at_stores(table.header[place]), all(map(is_number, cells)), len(cells), place))
    return [place for *_, place in sorted(found)[:_MOST_COLUMNS]]


class Sample(NamedTuple):
    """The rows of some days, in the file's order, each with a number for its day and one for its day and product."""

    rows: Array
    days: Array
    cells: Array
    minutes: Array | None


def sample_of(stamps: Stamps, product: Column) -> Sample:
    """Days from all through the file, so that a store that opens late is seen."""
    keys = stamps.readings[0].view(np.int64) if stamps.readings else np.arange(len(stamps.column.values))
    distinct, day = np.unique(keys, return_inverse=True)
    stride = max(len(distinct) // _DAYS_LOOKED_AT, 1) | 1
    rows = np.flatnonzero(((len(distinct) - 1 - day) % (stride + 2 * (stride % 7 == 0)) == 0)[stamps.column.codes])
    days = day[stamps.column.codes[rows]]
    cells = days.astype(np.int64) * len(product.values) + product.codes[rows]
    return Sample(rows, days, cells, None if stamps.minutes is None else stamps.minutes[rows])


def _in_shifts(counts: Array, sample: Sample, codes: Array) -> bool:
    """Whether the values take turns through the day, as staff do."""
    if sample.minutes is None:
        return False
    hours = sample.days.astype(np.int64) * 25 + sample.minutes // 60
    return bool(len(np.unique(hours * counts.shape[1] + codes)) < 1.3 * len(np.unique(hours)) < 0.7 * len(codes))


def _vary_apart(counts: Array) -> bool:
    """Whether the values are there on most days, with shares that change far more than chance explains."""
    counts = counts[np.ix_(counts.any(axis=1), counts.any(axis=0))]
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    freedom = max((counts.shape[0] - 1) * (counts.shape[1] - 1), 1)
    return bool(((counts - expected) ** 2 / expected).sum() > _APART * freedom and np.mean(counts > 0) >= _ON_MOST_DAYS)


def parts_each_row(column: Column, sample: Sample) -> bool:
    """Whether with this column, and only with it, each day and product has one row."""
    codes = column.codes[sample.rows]
    cells = len(np.unique(sample.cells))
    if 10 * cells > 9 * len(codes) or len(np.unique(sample.cells * len(column.values) + codes)) < len(codes):
        return False
    return len(column.values) <= 1.5 * np.unique(sample.cells, return_counts=True)[1].max()


def splits_as_stores(title: str, column: Column, sample: Sample) -> bool:
    """Ways to pay and kinds of customer mix at random. Stores stand in blocks, or have good days of their own."""
    codes = column.codes[sample.rows]
    size = len(column.values)
    if not 2 <= size <= 50 * _MOST_VALUES:
        return False
    if hints_at_stores(title):
        return not all(as_flag(cell) is not None and not is_number(cell) for cell in column.values)
    _, cell = np.unique(sample.cells, return_inverse=True)
    values_a_cell = np.bincount(np.unique(cell * size + codes) // size)
    if np.mean(values_a_cell[cell] > 1) < _SPLIT:
        return False
    counts = np.bincount(sample.days * size + codes, minlength=(sample.days.max() + 1) * size).reshape(-1, size)
    runs = 1 + np.count_nonzero(np.diff(codes))
    in_blocks = runs <= _IN_BLOCKS * np.count_nonzero(counts) and 3 * runs < len(codes)
    return (in_blocks or _vary_apart(counts)) and not _in_shifts(counts, sample, codes)


def totals_among(column: Column, sizes: Callable[[], Array]) -> Array:
    """For each value of a column of stores, whether it is a total: by its name, and by its sum beside the others'."""
    named = np.array([says_total(cell) for cell in column.values])
    real = ~named & [cell is not None for cell in column.values]
    if not named.any() or not real.any():
        return np.zeros(len(named), dtype=bool)
    sums = np.bincount(column.codes, sizes(), len(named))
    totals = np.zeros(len(named), dtype=bool)
    for code in np.flatnonzero(named).tolist():
        name = fold(column.values[code])
        own = [
            sums[other]
            for other in np.flatnonzero(real)
            if f"{fold(as_text(column.values[other]))} total" == name.rstrip(":")
        ]
        of_several = [sums[real].sum()] if real.sum() > 1 else []
        if name.startswith(("average", "avg", "mean", "median")):
            of_several.append(sums[real].mean())
        adds_up = np.isclose(sums[code], [*own, *of_several], rtol=0.005).any()
        totals[code] = adds_up or bool(_PLAINLY_TOTAL.fullmatch(name))
    return totals
