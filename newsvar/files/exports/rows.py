"""Which rows of an export count: `where`, `by`, and sales that were voided or given back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from newsvar.base.errors import InputError, suggest
from newsvar.base.fields import LARGEST
from newsvar.base.numerics import Array
from newsvar.base.wording import count_of, some
from newsvar.files.exports.layout import with_role
from newsvar.files.tables.names import as_text, matcher, plain_words
from newsvar.files.tables.numbers import complaint
from newsvar.files.tables.table import Column, Table

_VOID = ("void", "cancel", "storn", "annul", "anula", "geannul")
_REFUND = (
    "refund",
    "return",
    "ruckgabe",
    "erstatt",
    "gutschrift",
    "retour",
    "rembours",
    "devol",
    "reembol",
    "reso",
    "rimbors",
)
_YES = {"1", "true", "yes", "y", "x", "ja", "j", "oui", "si", "sim", "wahr", "vrai"}
_NO = {"", "0", "false", "no", "n", "nein", "non", "nee", "nao", "falsch", "faux"}
_MOST_FAULTS = 50


def as_flag(cell: Any) -> bool | None:
    word = "".join(plain_words(as_text(cell).removesuffix(".0")))
    return True if word in _YES else False if word in _NO else None


def _says(cell: Any, stems: tuple[str, ...]) -> bool:
    return isinstance(cell, str) and any(word.startswith(stems) for word in plain_words(cell)[:1])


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


def status_places(table: Table) -> list[int]:
    """The columns that may mark a row as voided or refunded."""
    return [place for place in with_role(table, "status", "date") if _is_status(table, place)][:4]


def _is_status(table: Table, place: int) -> bool:
    cancels = any(_says(word, _VOID) for word in plain_words(table.header[place]))
    return cancels or (place in with_role(table, "status") and len(set(table.column(place))) < 20)


def statuses(titles: Sequence[str], columns: Sequence[Column], rows: int) -> tuple[Array, Array, list[str]]:
    """Which rows were voided, which are refunds, and notes. A web shop marks only an order's first line."""
    voided = np.zeros(rows, dtype=bool)
    refunds = np.zeros(rows, dtype=bool)
    notes = []
    first_line = None
    for title, column in zip(titles, columns):
        words = plain_words(title)
        if words == ["financial", "status"]:
            first_line = np.maximum.accumulate(np.arange(rows) * column.where(lambda cell: cell is not None))
        if any(_says(word, _VOID) for word in words):
            voided |= column.where(lambda cell: as_flag(cell) is not False)
            continue
        voided |= column.where(lambda cell: _says(cell, _VOID))
        later = column.where(lambda cell: isinstance(cell, str) and cell.casefold() in ("refunded", "returned"))
        refunds |= column.where(lambda cell: _says(cell, _REFUND)) & ~later
        if later.any():
            notes.append(
                f"Orders that '{title}' marks as refunded later still count as sales. 'where' can leave them out."
            )
    return voided if first_line is None else voided[first_line], refunds, notes


def leave_out(table: Table, rows: Array, dropped: Array, what: str, left_out: list[str]) -> Array:
    """The rows without these, which are noted."""
    if not dropped.any():
        return rows
    lines = [] if table.body else [str(table.line(row)) for row in rows[dropped][:6].tolist()]
    left_out.append(
        count_of(int(dropped.sum()), what) + (f" (line {some(lines[:5])}{', ...' * (len(lines) > 5)})" if lines else "")
    )
    return rows[~dropped]


def require_numbers(table: Table, title: str, column: Column, rows: Array, values: Array, *, signed: bool) -> None:
    """``values`` are those of the column in these rows."""
    faults = []
    for place in np.flatnonzero(~(np.abs(values) <= LARGEST) | ((values < 0) & (not signed)))[:_MOST_FAULTS].tolist():
        cell = column.cell(row := int(rows[place]))
        if cell is None:
            message = f"the cell for '{title}' is empty. Write 0 if nothing sold, or remove the row."
        elif np.isnan(values[place]):
            message = complaint(cell, title)
        elif values[place] < 0:
            message = f"'{title}' is negative ({cell}). Demand is 0 or more: remove returns, or net them off."
        else:
            message = f"'{title}' is out of range ({cell}). Correct the cell."
        faults.append(table.fault(row, message))
    if faults:
        raise InputError(faults)
