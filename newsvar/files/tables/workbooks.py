"""The sheets of a workbook, with what a plain read of values would lose: merged cells, and formulas with no value.

openpyxl reads .xlsx, since it tells error cells and number formats apart. Calamine reads .xls, .xlsb and .ods.
"""

import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from newsvar.base.errors import InputError, file_error, suggest
from newsvar.files.tables.names import fold
from newsvar.files.tables.table import ALL_SHEETS, MOST_CELLS, MOST_MEGABYTES, SPLIT, Row, Source, Unsaved

_FORMULA = re.compile(rb"<(?:\w+:)?c ([^>]*)><(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</[\w:]+>)\s*(?:<(?:\w+:)?v>([^<]*))?")
_MERGE = re.compile(rb'mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"')

Place = tuple[int, int]  # a line, counted from 1, and a column, counted from 0


class Sheet(NamedTuple):
    title: str
    rows: Iterator[Row]
    merged: set[Place]


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions that do not matter here
            yield
    except InputError:
        raise
    except Exception as error:  # the readers raise whatever their zip and XML parsers do
        raise file_error(
            path, f"is not a readable .xlsx, .xls or .ods workbook ({error}). Save it again, without a password."
        ) from error


def _sheet(
    title: str, rows: Iterable[list[Any]], merges: Iterable[tuple[Place, Place]], cells: dict[Place, Any]
) -> Sheet:
    """``cells`` replace those read. A merged cell repeats downwards, and unless it is text, sideways too."""
    starts: dict[int, list[tuple[int, Place]]] = {}
    others: dict[int, list[tuple[int, Any]]] = {}
    merged: set[Place] = set()
    for (line, column), end in merges:
        starts.setdefault(line, []).append((column, end))
    for (line, column), cell in cells.items():
        others.setdefault(line, []).append((column, cell))

    def filled() -> Iterator[Row]:
        running: list[tuple[int, range, Any]] = []
        for line, row in enumerate(rows, 1):
            changes = others.get(line, [])
            own = any(cell not in (None, "") for cell in row)
            for column, (last_line, last) in starts.get(line, []):
                cell = dict(changes).get(column, row[column] if column < len(row) else None)
                running.append((last_line, range(column, (column if isinstance(cell, str) else last) + 1), cell))
            running = [merge for merge in running if merge[0] >= line]
            for column, cell in changes + [(column, cell) for _, span, cell in running if own for column in span]:
                row += [None] * (column + 1 - len(row))
                if row[column] in (None, "") and not isinstance(cell, Unsaved):
                    merged.add((line, column))
                row[column] = cell
            yield line, row

    return Sheet(title, filled(), merged)


def _place(reference: bytes) -> Place:
    from openpyxl.utils import coordinate_to_tuple

    line, column = coordinate_to_tuple(reference.decode())
    return line, column - 1


def _unsaved(xml: bytes, recalculates: bool) -> dict[Place, Any]:
    formulas = _FORMULA.findall(xml)
    # Some writers put 0 in place of every value, and ask the spreadsheet to calculate on opening.
    placeholders = recalculates and all(value == b"0" for *_, value in formulas)
    return {
        _place(reference[1]): Unsaved("=" + formula.decode())
        for attributes, formula, value in formulas
        if (placeholders or not (value or b't="str"' in attributes))
        and (reference := re.search(rb'\br="(\w+)"', attributes))
    }


def _shown(cell: Any) -> Any:
    padded = type(cell.value) is int and re.fullmatch("00+", cell.number_format or "")
    return str(cell.value).zfill(len(cell.number_format)) if padded else cell.value


def _chosen(visible: dict[str, bool], source: Source) -> list[str]:
    chosen = [title for title in visible if source.sheet and fold(title) == fold(source.sheet)]
    if not chosen and fold(source.sheet or ALL_SHEETS) == ALL_SHEETS:
        chosen = [title for title in visible if visible[title]]
    if not chosen:
        raise file_error(source.path, f"has no sheet '{source.sheet}'. {suggest(source.sheet or '', visible)}")
    return chosen


def _xlsx(data: bytes, parts: zipfile.ZipFile, source: Source) -> Iterator[Sheet]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    index = parts.read("xl/workbook.xml")
    targets = {
        link.get("Id"): link.get("Target", "")
        for link in ElementTree.fromstring(parts.read("xl/_rels/workbook.xml.rels"))
    }
    files = {
        entry.get("name"): posixpath.join("/xl", targets[link])[1:]
        for entry in ElementTree.fromstring(index).iterfind("{*}sheets/*")
        for key, link in entry.items()
        if key.endswith("}id")
    }
    for title in _chosen({sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}, source):
        sheet = book[title]
        xml = parts.read(files[title])
        sheet.reset_dimensions()
        merges = [(_place(start), _place(end)) for start, end in _MERGE.findall(xml)]
        rows = ([_shown(cell) for cell in row] for row in sheet.iter_rows())
        yield _sheet(title, rows, merges, _unsaved(xml, b'fullCalcOnLoad="1"' in index))


def _ods_extras(content: bytes, path: Path) -> dict[str, tuple[list[tuple[Place, Place]], dict[Place, Any]]]:
    """By sheet, the merges and the formulas without a value, which Calamine does not give for this format."""

    def keys(element: Any) -> dict[str, str]:
        return {key.rpartition("}")[2]: value for key, value in element.items()}

    found: dict[str, tuple[list[tuple[Place, Place]], dict[Place, Any]]] = {}
    for sheet in ElementTree.fromstring(content).iterfind(".//{*}table"):
        merges, cells = found[keys(sheet)["name"]] = ([], {})
        line = 1
        width = 0
        for row in sheet.iterfind(".//{*}table-row"):
            column = 0
            lines = int(keys(row).get("number-rows-repeated", 1))
            for element, cell in ((element, keys(element)) for element in row):
                down, across = (int(cell.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
                if down * across > 1:
                    merges.append(((line, column), (line + down - 1, column + across - 1)))
                if cell.get("value-type") == "error" or (
                    "formula" in cell and "value-type" not in cell and not len(element)
                ):
                    cells[line, column] = "".join(element.itertext()) or Unsaved(cell["formula"].removeprefix("of:"))
                column += int(cell.get("number-columns-repeated", 1))
                if "value-type" in cell and (line + lines) * (width := max(width, column)) > MOST_CELLS:
                    raise file_error(path, f"has more than the limit of {MOST_CELLS:,} cells. {SPLIT}")
            line += lines
    return found


def _by_calamine(data: bytes, parts: zipfile.ZipFile | None, source: Source) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    is_ods = parts is not None and "content.xml" in parts.namelist()
    extras = _ods_extras(parts.read("content.xml"), source.path) if parts and is_ods else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for title in _chosen(
        {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in book.sheets_metadata}, source
    ):
        sheet = book.get_sheet_by_name(title)
        ranges = [] if is_ods else sheet.merged_cell_ranges or []
        merges = [((top + 1, left), (bottom + 1, right)) for (top, left), (bottom, right) in ranges]
        yield _sheet(title, sheet.to_python(skip_empty_area=False), *extras.get(title, (merges, {})))


def sheets(data: bytes, source: Source) -> Iterator[Sheet]:
    """The sheet that ``source`` names, or all that are visible."""
    parts = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    if parts and sum(part.file_size for part in parts.infolist()) > 2 * MOST_MEGABYTES * 1e6:
        raise file_error(source.path, f"unpacks to more than the size limit of {2 * MOST_MEGABYTES} MB. {SPLIT}")
    if parts and "xl/workbook.xml" in parts.namelist():
        return _xlsx(data, parts, source)
    return _by_calamine(data, parts, source)
