"""Rows of delimited text."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from newsvar.base.errors import InputError, file_error
from newsvar.files.tables.table import Row

_FIGURE = re.compile(r'[\s"]*\W{0,2}\d[\d\s.,:/TZ+-]*\W{0,3}')  # a number, a date or a time
_LINE_END = re.compile(r"\r\n|\r|\n")
_ALIKE = 0.75  # of the cells
_LINES_LOOKED_AT = 20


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


def _looks_alike(own: list[str], other: list[str]) -> bool:
    """Whether two lists of cells have their numbers and dates in the same places, as rows of one table do."""
    pairs = [(bool(_FIGURE.fullmatch(one)), bool(_FIGURE.fullmatch(two))) for one, two in zip(own, other)]
    agreeing = sum(one == two for one, two in pairs)
    return len(pairs) >= min(len(own), 3) and (True, True) in pairs and agreeing >= _ALIKE * len(pairs)


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell runs over lines that are rows themselves, and not those of an address or a remark."""
    for place, cell in enumerate(cells):
        first, *later = _LINE_END.split(cell)
        own = cells[:place] + first.split(separator)
        lines = [line.split(separator) for line in later[:_LINES_LOOKED_AT]]
        if len(later) == 1:  # the quote may have closed in the very next row
            lines[0] += cells[place + 1 :]
        if any(abs(len(line) - len(own)) <= 1 and len(line) > 1 and _looks_alike(own, line) for line in lines):
            return True
        if len(lines) == _LINES_LOOKED_AT and all(len(line) > 1 for line in lines):
            return True
    return False


def text_rows(lines: Iterable[str], separator: str, path: Path, *, strict: bool) -> Iterator[Row]:
    """If ``strict``, a quote that is not closed raises InputError."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if strict and reader.line_num > line and _swallows_rows(cells, separator):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            message = (
                "cannot be split into cells, since one runs on over other rows. Look for a quote that is not closed."
            )
            raise file_error(path, message, line) from error
