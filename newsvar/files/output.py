"""Writing tables and JSON documents. Names stay text when a spreadsheet opens them."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from newsvar.base.errors import file_error
from newsvar.base.wording import printable
from newsvar.files.text import replacing, write_text

TABLE_ENDINGS = (".csv", ".tsv", ".xlsx")
ENDINGS = (*TABLE_ENDINGS, ".json")
_MOST_ROWS = 1_048_576  # of a worksheet
_MOST_COLUMNS = 16_384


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


def write_table(
    path: Path,
    header: Sequence[str],
    rows: Sequence[Sequence[Any]],
    pages: Sequence[int] = (),
    printed: int | None = None,
) -> None:
    """On paper, a workbook starts a new page after each of ``pages`` rows, and shows its first ``printed`` columns."""
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, header, rows, pages, printed or len(header))
    else:
        write_text(path, as_csv(header, rows, "\t" if path.suffix.lower() == ".tsv" else ","))


def _write_workbook(
    path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]], pages: Sequence[int], printed: int
) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Border, Font, Side
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.pagebreak import Break

    if len(header) > _MOST_COLUMNS or len(rows) >= _MOST_ROWS:
        raise file_error(
            path,
            f"would pass the {_MOST_ROWS:,} rows or {_MOST_COLUMNS:,} columns of a worksheet. Write .csv or .json.",
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("newsvar")
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.print_area = f"A1:{get_column_letter(printed)}{len(rows) + 1}"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(rows) + 1}"
    sheet.sheet_properties.pageSetUpPr = openpyxl.worksheet.properties.PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToWidth = 1
    sheet.page_setup.fitToHeight = 0
    sheet.print_options.gridLines = True
    sheet.oddFooter.center.text = "&P / &N"
    for page in pages:
        sheet.row_breaks.append(Break(page + 1))
    for number, title in enumerate(header):
        longest = max(
            (
                14 if isinstance(cell, date) else len(cell)
                for row in rows
                if isinstance(cell := row[number], str | date)
            ),
            default=7,
        )
        sheet.column_dimensions[get_column_letter(number + 1)].width = min(max(len(title) + 4, longest + 2), 50)
    bold = Font(bold=True)
    underlined = Border(bottom=Side("thin"))

    def styled(value: Any, title: str | None) -> Any:
        if not (isinstance(value, str | date) or title in ("order", "cost")):
            return value
        cell = WriteOnlyCell(sheet, printable(value) if isinstance(value, str) else value)
        if isinstance(value, str):
            cell.data_type = "s"
            cell.number_format = "@"
        elif title != "order":
            cell.number_format = "#,##0.00" if title == "cost" else "ddd yyyy-mm-dd"
        if title in (None, "order"):
            cell.font = bold
        if title is None:
            cell.border = underlined
        return cell

    sheet.append([styled(title, None) for title in header])
    for row in rows:
        sheet.append([styled(value, title) for value, title in zip(row, header)])
    with replacing(path) as scratch:
        book.save(scratch)
