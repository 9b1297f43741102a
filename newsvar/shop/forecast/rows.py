"""Another tool's forecasts, as numbers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from newsvar.base.errors import InputError, file_error
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.shop.sales.sales import Sales


class Rows(NamedTuple):
    """One model's forecasts, a row for each product, date and path or cutoff. ``quantiles`` has a column a level."""

    file: Path
    header_line: int | None
    products: Array
    dates: Array
    point: Array
    levels: Array
    quantiles: Array
    paths: bool
    cutoffs: Array
    actual: Array | None
    notes: tuple[Notice, ...] = ()
    has_fitted: bool = False  # it may begin with the days that it was fitted to

    def horizons(self) -> Array:
        """For each row, how many of its cutoff's dates come before its own."""
        pairs, pair = np.unique(np.column_stack([self.cutoffs, self.dates.astype(int)]), axis=0, return_inverse=True)
        return pair.ravel() - pairs[:, 0].searchsorted(self.cutoffs)

    def error(self, message: str) -> InputError:
        return file_error(self.file, message, self.header_line)


def by_week_starts(ahead: Rows, past: Rows | None, sales: Sales | None) -> tuple[Rows, Rows | None]:
    """Weeks that are dated by the last day of the history's weeks, as pandas does by default, get their first day."""
    if sales is None or sales.period != "week" or sales.dates is None:
        return ahead, past
    start = sales.dates[-1]
    if ((ahead.dates + 1 - start).astype(int) % 7).any():
        return ahead, past
    said = (
        f"The dates of {ahead.file.name} are the last days of the history's weeks, so {ahead.dates.min()} is taken as "
        f"the week from {ahead.dates.min() - 6}."
    )
    notice = Notice("weeks_by_their_end", said, "If they start its weeks, date the history's the same way.")
    past = past and past._replace(dates=past.dates - 6)
    return ahead._replace(dates=ahead.dates - 6, notes=(*ahead.notes, notice)), past
