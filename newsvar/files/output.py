"""Writing tables and JSON documents. Names stay text when a spreadsheet opens them."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from newsvar.files.text import write_text

TABLE_ENDINGS = (".csv", ".tsv", ".xlsx")
ENDINGS = (*TABLE_ENDINGS, ".json")


def to_json(document: Any) -> str:
    return json.dumps(document, allow_nan=False) + "\n"


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets its apostrophe; the reader takes it off again."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]], separator: str = ",") -> str:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator).writerows([inert(cell) for cell in row] for row in (header, *rows))
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel needs the mark to see UTF-8


def write_table(
    path: Path,
    header: Sequence[Any],
    rows: Sequence[Sequence[Any]],
    pages: Sequence[int] = (),
    printed: int | None = None,
) -> None:
    """On paper, a workbook starts a new page after each of ``pages`` rows, and shows its first ``printed`` columns."""
    if path.suffix.lower() == ".xlsx":
        from newsvar.files.workbook import write_workbook

        write_workbook(path, header, rows, pages, printed or len(header))
    else:
        write_text(path, as_csv(header, rows, "\t" if path.suffix.lower() == ".tsv" else ","))
