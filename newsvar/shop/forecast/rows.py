"""Another tool's forecasts, as numbers."""

from pathlib import Path
from typing import NamedTuple

from newsvar.base.errors import InputError, file_error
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

    def error(self, message: str) -> InputError:
        return file_error(self.file, message, self.header_line)
