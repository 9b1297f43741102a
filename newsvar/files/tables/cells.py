"""Delimited text in which single cells are changed and rows come and go, while every other character stays."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from newsvar.files.output import inert
from newsvar.files.tables.saved import SavedText
from newsvar.files.tables.table import Source

_DATE_FORMS = (
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%m-%Y",
    "%Y/%m/%d",
    "%d.%m.%y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%Y%m%d",
    "%d %b %Y",
    "%d-%b-%Y",
    "%d-%b-%y",
)


def date_form(examples: Mapping[str, date]) -> str:
    """The format in which these cells spell their days, give or take leading zeros and a time; else ISO."""

    def bare(text: str) -> str:
        return re.sub(r"\b0", "", text)

    for form in _DATE_FORMS:
        if all(re.match(rf"{re.escape(bare(day.strftime(form)))}(?!\d)", bare(cell)) for cell, day in examples.items()):
            return form
    return _DATE_FORMS[0]


class Cells:
    """Lines are numbered from 1."""

    def __init__(self, source: Source, separator: str, names: Sequence[str]) -> None:
        self._separator = separator
        self._saved = SavedText(source.path, source.encoding, names)
        self._split_at = self._saved.newline[-1]
        self.lines = self._saved.text.split(self._split_at)
        self._cell = re.compile(rf' *"(?:[^"]|"")*"[^{re.escape(separator)}\r\n]*|[^{re.escape(separator)}\r\n]*')

    def _written(self, cell: str, *, quoted: bool = False) -> str:
        cell = inert(cell) if not re.fullmatch(r"-?[\d.,]+", cell) else cell
        quoted |= bool(re.search(rf'[{re.escape(self._separator)}"\r\n]', cell))
        return '"' + cell.replace('"', '""') + '"' if quoted else cell

    def _row_at(self, line: int) -> tuple[list[str], int]:
        """The cells of the row that starts there, as they are typed; and how many lines it has."""
        text = self._split_at.join(self.lines[line - 1 : line + 99])
        cells: list[str] = []
        end = -1
        while not cells or text[end : end + 1] == self._separator:
            found = self._cell.match(text, end + 1)
            assert found  # it may be empty
            cells.append(found[0])
            end = found.end()
        return cells, text.count(self._split_at, 0, end) + 1

    def change(self, line: int, place: int, cell: str) -> None:
        """A cell of the row that starts on this line."""
        cells, count = self._row_at(line)
        ending = "\r" * self.lines[line + count - 2].endswith("\r")
        cells += [""] * (place + 1 - len(cells))
        cells[place] = self._written(cell, quoted=cells[place].startswith('"'))
        changed = (self._separator.join(cells) + ending).split(self._split_at)
        self.lines[line - 1 : line - 1 + count] = changed + [""] * (count - len(changed))

    def add_after(self, line: int, rows: Sequence[Sequence[str]]) -> None:
        """New rows, below the one that starts on this line."""
        end = line + self._row_at(line)[1] - 1
        ending = self._saved.newline[:-1]
        if end == len(self.lines):  # the last line had no end
            self.lines[-1] += ending
            self.lines.append("")
        self.lines[end:end] = [self._separator.join(map(self._written, row)) + ending for row in rows]

    def remove(self, lines: Iterable[int]) -> None:
        """The rows that start on these lines. Those below them move up."""
        for line in sorted(set(lines), reverse=True):
            del self.lines[line - 1 : line - 1 + self._row_at(line)[1]]

    def as_bytes(self) -> bytes:
        return self._saved.encoded(self._split_at.join(self.lines), for_spreadsheets=True)
