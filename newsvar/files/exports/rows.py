"""Which rows of an export count: those that `where` keeps, and whose cells are numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from newsvar.base.errors import InputError, suggest
from newsvar.base.fields import LARGEST
from newsvar.base.numerics import Array
from newsvar.base.wording import count_of
from newsvar.files.tables.names import as_text, matcher, plain_words
from newsvar.files.tables.numbers import complaint, cures_for
from newsvar.files.tables.table import Column, Table

_YES = {"1", "true", "yes", "y", "x", "ja", "j", "oui", "si", "sim", "wahr", "vrai"}
_NO = {"", "0", "false", "no", "n", "nein", "non", "nee", "nao", "falsch", "faux"}
_MOST_FAULTS = 50


def as_flag(cell: Any) -> bool | None:
    word = "".join(plain_words(as_text(cell).removesuffix(".0")))
    return True if word in _YES else False if word in _NO else None


def rows_with(column: Column, wanted: Sequence[str]) -> Array:
    """For each row, whether its cell is one of these, however it is spelt."""
    find = matcher(wanted)
    return column.where(lambda cell: find(as_text(cell)) is not None)


def kept_by(table: Table, title: str, column: Column, wanted: Sequence[str]) -> Array:
    """As `rows_with`, but raises InputError for a value that no row has."""
    find = matcher(wanted)
    found = {find(as_text(cell)) for cell in column.values}
    for value in [value for number, value in enumerate(wanted) if number not in found]:
        raise table.error(
            None, f"has no row where '{title}' is '{value}'. {suggest(value, map(as_text, column.values))}"
        )
    return rows_with(column, wanted)


def leave_out(table: Table, rows: Array, dropped: Array, what: str, left_out: list[str]) -> Array:
    """The rows without these, which are noted. A long file is not read again for their lines."""
    if not dropped.any():
        return rows
    where = "" if table.body else f" ({table.locate(rows[dropped][:6].tolist())})"
    left_out.append(count_of(int(dropped.sum()), what) + where)
    return rows[~dropped]


def require_numbers(table: Table, title: str, column: Column, rows: Array, values: Array, *, signed: bool) -> None:
    """``values`` are those of the column in these rows."""
    faults = []
    blanks = 0
    for place in np.flatnonzero(~(np.abs(values) <= LARGEST) | ((values < 0) & (not signed)))[:_MOST_FAULTS].tolist():
        cell = column.cell(row := int(rows[place]))
        blanks += cell is None
        if cell is None and blanks > 1:
            continue
        if cell is None:
            cure = f"If every empty cell means that, add blank: 0 under {table.source.section}."
            message = f"the cell for '{title}' is empty. Write 0 for none, or remove the row. {cure}"
        elif np.isnan(values[place]):
            message = complaint(cell, title)
        elif values[place] < 0:
            message = f"'{title}' is negative ({cell}). Demand is 0 or more: remove returns, or net them off."
        else:
            message = f"'{title}' is out of range ({cell}). Correct the cell."
        faults.append(table.fault(row, message, *cures_for(table, cell)))
    if faults:
        raise InputError(faults)
