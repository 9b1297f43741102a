"""A table as a workbook that is ready to print."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties

from newsvar.base.errors import file_error
from newsvar.base.wording import printable
from newsvar.files.text import replacing

_MOST_ROWS = 1_048_576  # of a worksheet
_MOST_COLUMNS = 16_384
_DATE_WIDTH = 15
_BOLD = Font(bold=True)


def _set_up_page(sheet: Any, columns: int, rows: int, pages: Sequence[int], printed: int) -> None:
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.print_area = f"A1:{get_column_letter(printed)}{rows + 1}"
    sheet.auto_filter.ref = f"A1:{get_column_letter(columns)}{rows + 1}"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToWidth = 1
    sheet.page_setup.fitToHeight = 0
    sheet.print_options.gridLines = True
    sheet.oddFooter.center.text = "&P / &N"
    for page in pages:
        sheet.row_breaks.append(Break(page + 1))


def _width(title: Any, cells: Iterable[Any]) -> int:
    if isinstance(title, date) or title[:1].isdigit():
        return _DATE_WIDTH
    lengths = (
        _DATE_WIDTH - 1 if isinstance(cell, date) else len(cell) for cell in cells if isinstance(cell, str | date)
    )
    return min(max(len(title) + 4, max(lengths, default=7) + 2), 50)


def _cell(sheet: Any, value: Any) -> Any:
    cell = WriteOnlyCell(sheet, printable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"
        cell.number_format = "@"
    elif isinstance(value, date):
        cell.number_format = "ddd yyyy-mm-dd"
    return cell


def _heading(sheet: Any, title: Any) -> Any:
    cell = _cell(sheet, title)
    cell.font = _BOLD
    cell.border = Border(bottom=Side("thin"))
    if isinstance(title, str) and title[:1].isdigit():  # a day with its mark
        cell.alignment = Alignment(horizontal="right", wrap_text=True)
    return cell


def _styled(sheet: Any, value: Any, title: Any) -> Any:
    if not (isinstance(value, str | date) or title in ("order", "cost")):
        return value
    cell = _cell(sheet, value)
    if title == "cost":
        cell.number_format = "#,##0.00"
    if title == "order":
        cell.font = _BOLD
    return cell


def write_workbook(
    path: Path, header: Sequence[Any], rows: Sequence[Sequence[Any]], pages: Sequence[int], printed: int
) -> None:
    """The arguments are those of `write_table`."""
    if len(header) > _MOST_COLUMNS or len(rows) >= _MOST_ROWS:
        raise file_error(
            path,
            f"would pass the {_MOST_ROWS:,} rows or {_MOST_COLUMNS:,} columns of a worksheet. Write .csv or .json.",
        )
    with replacing(path) as scratch:  # rows go to a temporary file at once, so they too can meet a full disk
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet("newsvar")
        _set_up_page(sheet, len(header), len(rows), pages, printed)
        for number, title in enumerate(header):
            sheet.column_dimensions[get_column_letter(number + 1)].width = _width(title, (row[number] for row in rows))
        sheet.append([_heading(sheet, title) for title in header])
        for row in rows:
            sheet.append([_styled(sheet, value, title) for value, title in zip(row, header)])
        book.save(scratch)
