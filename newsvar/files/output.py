"""Writing tables and JSON documents. Names stay text when a spreadsheet opens them."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from newsvar.base.errors import file_error
from newsvar.base.wording import printable
from newsvar.files.text import replacing, write_text

TABLE_ENDINGS = (".csv", ".tsv", ".xlsx")
ENDINGS = (*TABLE_ENDINGS, ".json")
_MOST_COLUMNS = 16_384  # of a worksheet


def to_json(document: Any) -> str:
    return json.dumps(document, allow_nan=False) + "\n"


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets its apostrophe; the reader takes it off again."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]], separator: str = ",") -> str:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator).writerows([_inert(cell) for cell in row] for row in (header, *rows))
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel needs the mark to see UTF-8


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, header, rows)
    else:
        write_text(path, as_csv(header, rows, "\t" if path.suffix.lower() == ".tsv" else ","))


def _write_workbook(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    if len(header) > _MOST_COLUMNS:
        raise file_error(
            path, f"would have more than the {_MOST_COLUMNS:,} columns of a worksheet. Write .csv or .json."
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("newsvar")
    sheet.freeze_panes = "A2"
    for number, title in enumerate(header, 1):
        sheet.column_dimensions[get_column_letter(number)].width = 28 if title == "name" else max(len(title) + 3, 12)

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type, text.number_format = "s", "@"
        return text

    for row in (header, *rows):
        sheet.append([cell(value) for value in row])
    with replacing(path) as scratch:
        book.save(scratch)
