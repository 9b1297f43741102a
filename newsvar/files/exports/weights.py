"""The column that gives each scenario its probability."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.files.exports.layout import on_unused, place_of, quoted
from newsvar.files.exports.options import Options
from newsvar.files.tables.names import as_key
from newsvar.files.tables.numbers import as_numbers
from newsvar.files.tables.table import Column, Table

_HEADINGS = ("probability", "probabilities", "prob", "p", "weight", "weights", "likelihood", "chance")
_TOTALS = (1, 100)
_ROUNDED = 5e-3  # of the total: thirds are typed as 0.333


def weight_place(table: Table, options: Options, products: Sequence[int]) -> int | None:
    """The column that the model names; else one whose heading says that it may hold weights."""
    if "weight" in options.columns:
        place = place_of(table, options.columns["weight"][0])
        if place in products:
            raise table.error(None, f"'{table.header[place]}' is a product, and cannot be the weight too. Rename it.")
        return place
    likely = (place for place, title in enumerate(table.header) if as_key(title) in _HEADINGS and place not in products)
    return next(likely, None) if products else None


def as_weights(table: Table, column: Column) -> Array:
    """A number for each distinct cell, with NaN for a faulty one. 10% is 0.1."""
    percents = np.array([isinstance(cell, str) and cell.rstrip().endswith("%") for cell in column.values])
    cells = [cell.rstrip(" %") if is_percent else cell for cell, is_percent in zip(column.values, percents)]
    return as_numbers(table, [Column(cells, column.codes)])[0] / np.where(percents, 100, 1)


def adds_up_to_one(values: Array) -> bool:
    """Or to 100, as percentages do."""
    return bool((values >= 0).all() and any(abs(values.sum() / total - 1) <= _ROUNDED for total in _TOTALS))


def checked(table: Table, title: str, column: Column, rows: Array, weights: Array) -> Array:
    """Raises InputError for a weight that is missing, no number or negative."""
    for row in rows[~((weights >= 0) & np.isfinite(weights))][:1].tolist():
        cell = "empty" if column.cell(row) is None else f"'{column.cell(row)}'"
        raise table.error(row, f"the weight under '{title}' is {cell}. Write a number, 0 or more.")
    if not weights.any():
        raise table.error(None, f"every weight under '{title}' is 0. Give some scenario a weight.")
    return weights


def on_unused_weights(table: Table, title: str) -> Notice:
    notice = on_unused(table, title, "weight", "it holds their probabilities")
    return replace(notice, finding=f"{notice.finding[:-1]}, so all rows are equally likely.")


def on_guessed(table: Table, title: str) -> Notice:
    return Notice(
        "column_guessed",
        f"The column '{title}' of {table.name} is taken as each row's probability.",
        f"To say so, add columns: {{weight: {quoted(title)}}} under history; if it is something else, rename it.",
        files=[table.name],
        cures=[Cure("history.columns.weight", title)],
    )
