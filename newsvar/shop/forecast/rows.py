"""Another tool's forecasts, as numbers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from newsvar.base.errors import InputError, file_error
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array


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
