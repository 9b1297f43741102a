"""CSV, TSV and xlsx as people save them: finds the encoding, the separator, the sheet and the header row."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from newsvar.base.errors import Fault, InputError, Key, file_error, suggest
from newsvar.base.fields import Checker
from newsvar.files.decoding import decode
from newsvar.files.names import as_key, as_text, fold
from newsvar.files.text import read_bytes

MOST_MEGABYTES = 200
MOST_CELLS = 20_000_000
HEADER_WITHIN = 50  # rows that are not blank
SOURCE_KEYS = {
    "file": "the table's path, relative to the model file",
    "sheet": "which sheet of a workbook",
    "encoding": "the code page, such as cp1250, where it is guessed wrongly",
    "decimal": "the decimal mark, point or comma, where the numbers do not show it",
}
_SPLIT = "Split it, or keep only the columns and periods that you need."

Row = tuple[int, list[Any]]
Score = Callable[[list[str]], int]


@dataclass(frozen=True)
class Source:
    path: Path
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    @staticmethod
    def read(given: dict[str, Any], folder: Path, key: Key, check: Checker) -> "Source":
        """From the keys of a model file."""
        for name in SOURCE_KEYS:
            if (name in given or name == "file") and not (isinstance(given.get(name), str) and given[name]):
                check.fault((*key, name), f"needs a value: {SOURCE_KEYS[name]}.")
        mark = {".": "point", ",": "comma"}.get(str(given.get("decimal")), given.get("decimal"))
        decimal = mark and check.choice(mark, (*key, "decimal"), ("point", "comma"))
        path = folder / str(given.get("file")).replace("\\", "/")
        return Source(path, given.get("sheet"), given.get("encoding"), {"point": ".", "comma": ","}.get(decimal or ""))


@dataclass
class Table:
    """Cells are stripped text, or a workbook's numbers and dates; an empty one is None."""

    source: Source
    header: list[str]
    header_line: int
    lines: list[int]
    rows: list[list[Any]]
    separator: str | None
    notes: list[str] = field(default_factory=list)

    def column(self, place: int) -> list[Any]:
        return [row[place] for row in self.rows]

    def fault(self, row: int | None, message: str) -> Fault:
        return Fault(message, file=str(self.source.path), line=self.header_line if row is None else self.lines[row])

    def error(self, row: int | None, message: str) -> InputError:
        return InputError([self.fault(row, message)])

    def keep(self, rows: Sequence[int]) -> None:
        self.lines, self.rows = [self.lines[row] for row in rows], [self.rows[row] for row in rows]

    def find(self, words: Iterable[str]) -> int | None:
        """The column headed by the first of these words that heads one."""
        keys = [as_key(title) for title in self.header]
        word = next((word for word in words if word in keys), None)
        if word is not None and keys.count(word) > 1:
            raise self.error(None, f"two columns are headed '{word}'. Remove or rename one.")
        return None if word is None else keys.index(word)


def _clean(rows: Iterable[Row]) -> Iterator[Row]:
    for line, cells in rows:
        cells = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in cells]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            yield line, cells


def _text_rows(text: str, separator: str, path: Path, *, strict: bool) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    wrapped = '="' in text
    try:
        for cells in reader:
            if (
                strict
                and reader.line_num > line + 1
                and any(cell.count(separator) > 2 and "\n" in cell for cell in cells)
            ):
                raise csv.Error("a cell runs over many lines")
            if wrapped:  # the way some exports keep a code as text
                cells = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise file_error(
                path, f"cannot be split into cells ({error}). Look for a quote that is not closed.", line
            ) from error


def _sheets(data: bytes, source: Source) -> Iterator[tuple[str, Iterator[Row]]]:
    import openpyxl

    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 2 * MOST_MEGABYTES * 1e6:
        raise file_error(source.path, f"unpacks to more than the size limit of {2 * MOST_MEGABYTES} MB. {_SPLIT}")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    chosen = [
        sheet
        for sheet in book.worksheets
        if (fold(sheet.title) == fold(source.sheet) if source.sheet else sheet.sheet_state == "visible")
    ]
    if not chosen:
        raise file_error(source.path, f"has no sheet '{source.sheet}'. {suggest(source.sheet or '', book.sheetnames)}")

    def shown(cell: Any) -> Any:
        padded = type(cell.value) is int and re.fullmatch("00+", cell.number_format or "")
        return str(cell.value).zfill(len(cell.number_format)) if padded else cell.value

    for sheet in chosen:
        sheet.reset_dimensions()
        yield (sheet.title, ((line, [shown(cell) for cell in row]) for line, row in enumerate(sheet.iter_rows(), 1)))


def _best_header(rows: list[Row], score: Score) -> tuple[int, int]:
    """The score and the place of the first row that looks most like the header."""
    scores = [score([as_text(cell) for cell in cells]) for _, cells in rows] or [0]
    return max(scores), scores.index(max(scores))


def _from_workbook(data: bytes, source: Source, score: Score) -> tuple[Iterator[Row], list[str]]:
    found = []
    for title, rows in _sheets(data, source):
        cleaned = _clean(rows)
        first = list(itertools.islice(cleaned, HEADER_WITHIN))
        found.append((_best_header(first, score)[0], title, itertools.chain(first, cleaned)))
    best, title, chosen = max(found, key=lambda sheet: sheet[0])
    others = [other for points, other, _ in found if points == best and other != title]
    return chosen, [
        f"Read the sheet '{title}' of {source.path.name}, not '{others[0]}'. The key 'sheet' chooses another."
    ] if others else []


def _separator(text: str, path: Path, score: Score) -> str:
    def merit(separator: str) -> tuple[int, int, bool]:
        rows = list(
            itertools.islice(_clean(_text_rows(text[:4_000_000], separator, path, strict=False)), HEADER_WITHIN)
        )
        points, place = _best_header(rows, score)
        width = len(rows[place][1]) if rows else 0
        return points, width, all(len(cells) <= width for _, cells in rows[place:])

    return max(",\t;|", key=merit)


def read_table(source: Source, score: Score, wanted: str, names: Sequence[str] = ()) -> Table:
    """``score`` says how much a row looks like the header, which ``wanted`` describes."""
    path = source.path
    data = read_bytes(path, MOST_MEGABYTES, _SPLIT)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file_error(path, "is an old .xls workbook, or has a password. Save it as .xlsx or CSV, without one.")
    if data.startswith(b"PK\x03\x04"):
        try:
            with warnings.catch_warnings():
                # openpyxl remarks on styles and extensions that do not matter here.
                warnings.simplefilter("ignore")
                return _assemble(source, *_from_workbook(data, source, score), None, score, wanted)
        except InputError:
            raise
        except Exception as error:  # openpyxl raises whatever its zip and XML readers do
            raise file_error(
                path, f"is not a readable .xlsx workbook ({error}). Save it again as .xlsx or CSV."
            ) from error
    if source.sheet:
        raise file_error(path, "is not a workbook, so it has no sheets. Remove the key 'sheet'.")
    text, notes = decode(data, path, source.encoding, names)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    separator = declared[1] if declared else _separator(text, path, score)
    rows = itertools.islice(_text_rows(text, separator, path, strict=True), bool(declared), None)
    return _assemble(source, _clean(rows), notes, separator, score, wanted)


def _assemble(
    source: Source, rows: Iterator[Row], notes: list[str], separator: str | None, score: Score, wanted: str
) -> Table:
    first = list(itertools.islice(rows, HEADER_WITHIN))
    points, place = _best_header(first, score)
    if not points:
        raise file_error(
            source.path,
            f"{'has no header row' if first else 'is empty'}. It needs {wanted}.",
            first[0][0] if first else None,
        )
    header = [as_text(cell) for cell in first[place][1]]
    table = Table(source, header, first[place][0], [], [], separator if len(header) > 1 else "", notes)
    for line, cells in itertools.chain(first[place + 1 :], rows):
        if len(cells) > len(header) and separator:
            cure = "Put numbers and names that contain the separator in quotes, and give every column a heading."
            raise file_error(source.path, f"has {len(cells)} cells, and the header has {len(header)}. {cure}", line)
        table.lines.append(line)
        table.rows.append(cells[: len(header)] + [None] * (len(header) - len(cells)))
        if len(table.rows) * len(header) > MOST_CELLS:
            raise file_error(source.path, f"has more than the limit of {MOST_CELLS:,} cells. {_SPLIT}")
    if not table.rows:
        raise table.error(None, "has a header and no rows. Add them.")
    return table
