"""A table as people save it: finds the format, the encoding, the separator, the sheet and the header row."""

import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from newsvar.base.errors import InputError, file_error
from newsvar.base.notice import Notice
from newsvar.files.tables.decoding import decode, marked_encoding
from newsvar.files.tables.names import as_text
from newsvar.files.tables.streams import opened, read_bytes
from newsvar.files.tables.table import (
    FIRST_ROWS,
    MOST_CELLS,
    MOST_MEGABYTES,
    MOST_STREAMED_MEGABYTES,
    SPLIT,
    Row,
    Source,
    Table,
)
from newsvar.files.tables.text import clean, text_rows, too_many_cells

HEADER_WITHIN = 50  # rows that are not blank
_HEAD = 1_000_000  # bytes; past this, Arrow's speed is worth its import
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = b"PAR1"

Rows = list[list[str]]
Score = Callable[[list[str], Rows, Rows], int]  # how much a row looks like the header, given those above and below


def _best_header(rows: list[Row], score: Score) -> tuple[int, int]:
    """The score and the place of the first row that looks most like the header."""
    texts = [[as_text(cell) for cell in cells] for _, cells in rows]
    scores = [score(cells, texts[:place], texts[place + 1 :]) for place, cells in enumerate(texts)] or [0]
    return max(scores), scores.index(max(scores))


def _from_workbook(data: bytes, source: Source, score: Score, wanted: str, *, whole: bool) -> Table:
    """The sheet whose header fits best. Unless it is needed ``whole``, the caller decides about the ``others``."""
    from newsvar.files.tables import workbooks

    def table_of(sheet: workbooks.Sheet, rows: Iterator[Row]) -> Table:
        table = _assemble(source, rows, [], None, score, wanted)
        table.merged = sheet.merged
        table.sheet = sheet.title
        return table

    found = []
    with workbooks.reading(source.path):
        for sheet in workbooks.sheets(data, source):
            rows = clean(sheet.rows)
            first = list(itertools.islice(rows, HEADER_WITHIN))
            found.append((_best_header(first, score)[0], sheet, itertools.chain(first, rows)))
        best, chosen, rows = max(found, key=lambda entry: entry[0])
        table = table_of(chosen, rows)
        for points, sheet, rows in found:
            if sheet is not chosen and whole and points == best and not table.notes:
                said = f"Read the sheet '{chosen.title}' of {source.path.name}, not '{sheet.title}'."
                table.notes.append(Notice("other_sheets", f"{said} The key 'sheet' chooses another."))
            elif sheet is not chosen and not whole and points:
                with suppress(InputError):  # it has no rows
                    table.others.append(table_of(sheet, rows))
    return table


def _separator(text: str, path: Path, score: Score) -> str:
    head = text[:_HEAD]

    def merit(separator: str) -> tuple[int, int, bool]:
        lines = io.StringIO(head, newline="")
        rows = list(itertools.islice(clean(text_rows(lines, separator, path, strict=False)), HEADER_WITHIN))
        points, place = _best_header(rows, score)
        width = len(rows[place][1]) if rows else 0
        return points, width, all(len(cells) <= width for _, cells in rows[place:])

    return max([mark for mark in ",\t;|" if mark == "," or mark in head], key=merit)


def _whole_lines(head: bytes, encoding: str | None) -> bytes:
    wide = (marked_encoding(head, encoding) or "").lower().replace("_", "-").startswith(("utf-16", "utf-32"))
    end = max(head.rfind(b"\n"), head.rfind(b"\r"))
    return head[: end - end % 4 if wide else end]


def read_table(source: Source, score: Score, wanted: str, names: Sequence[str] = (), *, whole: bool = True) -> Table:
    """``wanted`` describes the header. Unless it is needed ``whole``, a long table is left to be read by columns."""
    path = source.path
    with opened(path, MOST_MEGABYTES if whole else MOST_STREAMED_MEGABYTES, SPLIT) as stream:
        data = stream.read(_HEAD)
    if data.startswith(_WORKBOOKS):
        return _from_workbook(read_bytes(path, MOST_MEGABYTES, SPLIT), source, score, wanted, whole=whole)
    if source.sheet:
        raise file_error(path, "is not a workbook, so it has no sheets. Remove the key 'sheet'.")
    if data.startswith(_PARQUET) and b"\0" in data:
        from newsvar.files.tables.parquet import parquet_table

        return parquet_table(source, whole=whole)
    streamed = len(data) == _HEAD and not whole and max(data.count(b"\n"), data.count(b"\r")) > HEADER_WITHIN
    if len(data) == _HEAD:
        data = _whole_lines(data, source.encoding) if streamed else read_bytes(path, MOST_MEGABYTES, SPLIT)
    text, notes, encoding = decode(data, path, source.encoding, names)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    separator = declared[1] if declared else _separator(text, path, score)
    rows = itertools.islice(
        text_rows(io.StringIO(text, newline=""), separator, path, strict=True), bool(declared), None
    )
    if not streamed:
        return _assemble(source, clean(rows), notes, separator, score, wanted)
    from newsvar.files.tables.bulk import LongText

    first = list(itertools.islice(clean(rows), FIRST_ROWS))[:-1]  # the last may be cut off
    table = _assemble(source, iter(first), notes, separator, score, wanted)
    table.body = LongText(table, separator, encoding, names)
    return table


def _assemble(
    source: Source, rows: Iterator[Row], notes: list[Notice], separator: str | None, score: Score, wanted: str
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
            raise too_many_cells(source.path, len(cells), len(header), line)
        table.lines.append(line)
        table.rows.append(cells[: len(header)] + [None] * (len(header) - len(cells)))
        if len(table.rows) * len(header) > MOST_CELLS:
            raise file_error(source.path, f"has more than the limit of {MOST_CELLS:,} cells. {SPLIT}")
    if not table.rows:
        raise table.error(None, "has a header and no rows. Add them.")
    return table
