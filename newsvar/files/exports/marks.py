"""Rows that were voided or given back: by the model's keys, or by a word where the numbers do not speak against it."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.files.exports.layout import place_of, quoted, with_role
from newsvar.files.exports.options import Marks, Options
from newsvar.files.exports.rows import as_flag, rows_with
from newsvar.files.tables.names import as_text, fold, plain_words
from newsvar.files.tables.numbers import is_number
from newsvar.files.tables.table import Column, Table

ANY = "any"  # as a value: every cell that is filled, and does not say no
_VOID_STEMS = ("void", "cancel", "storn", "annul", "anula", "geannul")  # in a heading
_WORDS = {
    "voided": re.compile(
        r"void(ed)?|cancel+(ed|ation|ad[oa])?|storn(o|iert|ierung|at[oa])|annul(e|ee|ation|at[oa]|lat[oa]|ering)|anula(d[oa]|cion)|geannuleerd"
    ),
    "refunds": re.compile(
        r"refunds?|returns?|ruckgabe|erstatt(ung|et)|gutschrift|retour(e|en)?|rembours(e|ee|ement)|devol(ucion|ucao)|reembolso|reso|rimbors(o|ato)"
    ),
}
_NOTHING = re.compile(r"[^\w]*0*[.,]?0*[^\w]*|null|none|nan|nat|n/?a|0000-00-00.*")
_PEOPLE = {"customer", "client", "guest", "member", "visitor", "kunde", "kunden", "cliente", "klant"}
_LARGE_PART = 0.25  # of the sales: a word alone changes no more
_FEW_ROWS = 3


class Marked(NamedTuple):
    """For each row, whether it is voided or a refund; the keys that would say so; and warnings."""

    voided: Array
    refunds: Array
    keys: dict[str, dict[str, list[str]]]
    notes: list[Notice]


class Evidence(NamedTuple):
    """Functions, since most exports never need them. ``sizes`` and ``takings`` give a number a row."""

    sizes: Callable[[], Array]
    takings: Callable[[], Array | None]
    rows_are_totals: Callable[[], bool]


def _heads_voids(title: str) -> bool:
    return any(word.startswith(_VOID_STEMS) for word in plain_words(title))


def is_set(cell: Any) -> bool:
    """Whether a cell says anything but no, zero or nothing."""
    return as_flag(cell) is not False and not _NOTHING.fullmatch(as_text(cell).casefold())


def mark_places(table: Table, options: Options) -> list[int]:
    """The columns that may mark a row."""
    stated = [place_of(table, title) for marks in (options.voided, options.refunds) for title in marks or ()]
    guessed = [
        place
        for place in with_role(table, "status", "date")
        if _heads_voids(table.header[place])
        or (place in with_role(table, "status") and len(set(table.column(place))) < 20)
        if _PEOPLE.isdisjoint(plain_words(table.header[place]))
    ]
    return list(dict.fromkeys(stated + guessed[:4]))


def _rows(column: Column, values: Sequence[str]) -> Array:
    return column.where(is_set) if list(map(fold, values)) == [ANY] else rows_with(column, values)


def _by_word(key: str, title: str, column: Column) -> list[str]:
    """The column's values that may mean this key."""
    if _heads_voids(title):
        return [ANY] if key == "voided" and any(map(is_set, column.values)) else []
    texts = [cell for cell in column.values if isinstance(cell, str)]
    return [cell for cell in texts if any(map(_WORDS[key].fullmatch, plain_words(cell)[:1]))]


def _doubt(key: str, column: Column, rows: Array, seen: Evidence) -> str | None:
    """Why these rows are not what the word says, if the numbers suggest that."""
    if all(is_number(cell) for cell in column.values if cell is not None) and seen.rows_are_totals():
        return "each row is a whole day's sales"
    sizes = seen.sizes()
    sold = np.maximum(sizes, 0)
    change = sold[rows].sum() * (2 if key == "refunds" else 1)
    if rows.sum() <= min(_FEW_ROWS, len(rows) / 2) or change <= _LARGE_PART * sold.sum():
        return None
    takings = seen.takings()
    if takings is not None and np.mean(takings[rows] > 0) < 0.1 and np.mean(takings[~rows] > 0) > 0.9:
        return None
    return f"they hold {sold[rows].sum() / sold.sum():.0%} of the sales"


def _guessed(
    key: str, table: Table, columns: Mapping[int, Column], seen: Evidence, notes: list[Notice]
) -> dict[str, list[str]]:
    marks = {}
    for place, column in columns.items():
        title = table.header[place]
        if not (values := _by_word(key, title, column)):
            continue
        if doubt := _doubt(key, column, _rows(column, values), seen):
            notes.append(
                Notice(
                    "marks_not_used",
                    f"The rows of {table.name} that '{title}' may mark as {key} count as sales, since {doubt}.",
                    f"Under history, {key}: {{{quoted(title)}: [{', '.join(map(quoted, values))}]}} says that they are "
                    f"{key}, and {key}: none that they are not.",
                    files=[table.name],
                    cures=[table.cure(key, {title: values}), table.cure(key, "none")],
                )
            )
        else:
            marks[title] = values
    return marks


def _refunded_later(table: Table, columns: Mapping[int, Column]) -> list[Notice]:
    return [
        Notice(
            "refunded_later",
            f"Orders that '{table.header[place]}' marks as refunded later still count as sales. 'voided' can "
            "leave them out.",
        )
        for place, column in columns.items()
        if any(as_text(cell).casefold() in ("refunded", "returned") for cell in column.values)
    ]


def marked(table: Table, options: Options, columns: Mapping[int, Column], count: int, seen: Evidence) -> Marked:
    """``columns`` are those of `mark_places`, and have ``count`` rows."""
    notes = _refunded_later(table, columns) if options.voided is None else []
    keys: dict[str, dict[str, list[str]]] = {}
    rows = {}
    for key, stated in (("voided", options.voided), ("refunds", options.refunds)):
        marks: Marks | dict[str, list[str]] = _guessed(key, table, columns, seen, notes) if stated is None else stated
        rows[key] = np.zeros(count, dtype=bool)
        for title, values in marks.items():
            rows[key] |= _rows(columns[place_of(table, title)], values)
            keys.setdefault(key, {})[title] = list(values)
    for place, column in columns.items():
        if plain_words(table.header[place]) == ["financial", "status"]:  # a web shop marks only an order's first line
            first_line = np.maximum.accumulate(np.arange(count) * column.where(lambda cell: cell is not None))
            rows["voided"] = rows["voided"][first_line]
    return Marked(rows["voided"], rows["refunds"], keys, notes)
