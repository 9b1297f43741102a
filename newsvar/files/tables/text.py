"""Rows of delimited text."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

from newsvar.base.errors import InputError, file_error
from newsvar.files.tables.table import Row


def unwrapped(cell: str) -> str:
    """Some exports keep a code as text by writing ="0123"."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def clean(rows: Iterable[Row]) -> Iterator[Row]:
    for line, cells in rows:
        cells = [(unwrapped(cell).strip() or None) if type(cell) is str else cell for cell in cells]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            yield line, cells


def too_many_cells(path: Path, cells: int, headings: int, line: int) -> InputError:
    cure = "Put numbers and names that contain the separator in quotes, and give every column a heading."
    return file_error(path, f"has {cells} cells, and the header has {headings}. {cure}", line)


def text_rows(lines: Iterable[str], separator: str, path: Path, *, strict: bool) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if (
                strict
                and reader.line_num > line + 1
                and any(cell.count(separator) > 2 and "\n" in cell for cell in cells)
            ):
                raise csv.Error("a cell runs over many lines")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise file_error(
                path, f"cannot be split into cells ({error}). Look for a quote that is not closed.", line
            ) from error
