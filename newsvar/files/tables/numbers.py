"""Numbers as spreadsheets write them: decimal commas, thousands marks, currency signs, accountants' negatives."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from newsvar.base.errors import Fault
from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.files.tables.table import Column, Table, Unsaved

_PLAIN = re.compile(r"-?(\d+|0\.\d+|\d+\.(\d{1,2}|\d{4,}))")
_LARGEST_TYPED = 1e12
_MOST_COLUMNS = 60  # that are looked through for a decimal mark
_CODES = (
    "EUR|USD|GBP|CHF|JPY|CNY|INR|TRY|TL|PLN|CZK|SEK|NOK|DKK|HUF|CAD|AUD|NZD|BRL|MXN|ZAR|RUB|"
    r"kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|руб\.?|円|元"
)
_CURRENCY = re.compile(rf"(?:US|[RACS]|NZ|HK)?¤|{_CODES}")
_SHAPE = re.compile(r"([+-]?)([\d.,]*\d[.,]?)([eE][+-]?\d+)?")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPS = re.compile(r"\d*|[1-9]\d{0,2}(_\d{2,3})*_\d{3}")


def shows_currency(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_CURRENCY.search(cell) or "Sc" in map(unicodedata.category, cell))


def is_number(cell: Any) -> bool:
    return type(cell) in (int, float) or (isinstance(cell, str) and bool(_PLAIN.fullmatch(cell) or _bare(cell)))


@lru_cache(maxsize=4096)
def _bare(text: str) -> tuple[str, str, str] | None:
    """The sign, the digits with their marks, and the exponent."""
    text = unicodedata.normalize("NFKC", text).removeprefix("'")
    text = "".join("¤" if unicodedata.category(letter) == "Sc" else letter for letter in text)
    text = _CURRENCY.sub("", text).strip().translate({0x2212: "-", 0x2013: "-", 0x2014: "-"})
    if text == "-":  # the accounting format's zero
        return "", "0", ""
    text = re.sub(r"(?<=\d)[.,]-+$|(?<=\d)[ '’](?=\d{3}(\D|$))|(?<=^[-(]) +| +(?=\)$)", "", text)
    if (text.startswith("(") and text.endswith(")")) or text.endswith("-"):
        text = "-" + text.strip("()").removesuffix("-")
    match = _SHAPE.fullmatch(text)
    return (match[1], match[2], match[3] or "") if match else None


def _shown_mark(digits: str, exponent: str) -> str | None:
    """The decimal mark that these digits prove, if they prove one."""
    marks = re.sub(r"\d", "", digits)
    if not marks or (_EITHER.fullmatch(digits) and not exponent):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def _value(sign: str, digits: str, exponent: str, mark: str) -> float | None:
    whole, _, fraction = digits.partition(mark)
    whole = re.sub("[.,]", "_", whole)
    if not _GROUPS.fullmatch(whole) or not (fraction.isdigit() or not fraction):
        return None
    return float(f"{sign}{whole or 0}.{fraction or 0}{exponent}")


class _Column:
    """The distinct texts of one column: those whose value is clear, and those like 1,234 that depend on the mark."""

    def __init__(self, cells: Iterable[Any]) -> None:
        self.values: dict[str, float | None] = {}
        self.unclear: dict[str, tuple[str, str, str]] = {}
        self.marks: set[str] = set()
        self.has_whole = False
        for text in {cell for cell in cells if isinstance(cell, str)}:
            if _PLAIN.fullmatch(text):
                self.values[text] = float(text)
                mark = "." if "." in text else None
            elif (parts := _bare(text)) is None:
                self.values[text] = None
                continue
            elif (mark := _shown_mark(*parts[1:])) is None and not parts[1].isdigit():
                self.unclear[text] = parts
                continue
            else:
                self.values[text] = _value(*parts, mark or ".")
            self.marks.update(mark or "" if self.values[text] is not None else "")
            self.has_whole |= mark is None

    def mark_by_custom(self, separator: str | None) -> str | None:
        """What the separator implies: commas go with a decimal point, and semicolons with a decimal comma."""
        seen = {re.sub(r"\d", "", parts[1]) for parts in self.unclear.values()}
        if separator == "," and (seen == {"."} or self.has_whole):
            return "."
        return "," if separator == ";" and seen == {"." if self.has_whole else ","} else None


def _marks_elsewhere(table: Table) -> set[str]:
    """The decimal marks that the first rows show, in columns that are numbers throughout."""
    columns = (_Column(table.column(place)) for place in range(min(len(table.header), _MOST_COLUMNS)))
    return set().union(*(column.marks for column in columns if None not in column.values.values()))


def _on_thousands(table: Table, column: _Column, mark: str) -> None:
    """A warning where only custom says that 3.045 is thousands, and no number has hundreds alone."""
    example = next((text for text in sorted(column.unclear) if mark not in text), None)
    if example and not any(100 <= abs(column.values[text] or 0) < 1000 for text in column.values):
        other = "point" if mark == "," else "comma"
        said = f"In {table.name}, numbers such as {example} are taken as thousands."
        advice = f"If they have three decimals, add decimal: {other} beside 'file'."
        note = Notice("decimal_guessed", said, advice, files=[table.name], cures=[table.cure("decimal", other)])
        table.notes += [note] * all(known.code != note.code for known in table.notes)


def _parsed(table: Table, cells: Sequence[Sequence[Any]]) -> list[list[float | None]]:
    columns = [_Column(column) for column in cells]
    stated = table.source.decimal
    in_file = set().union(*(column.marks for column in columns))
    for column in [column for column in columns if column.unclear]:
        in_file = in_file or _marks_elsewhere(table)
        marks = {stated} if stated else column.marks or in_file
        if not marks and (custom := column.mark_by_custom(table.separator)):
            marks = {custom}
            _on_thousands(table, column, custom)
        if len(marks) == 1 and (mark := next(iter(marks))):
            column.values |= {text: _value(*parts, mark) for text, parts in column.unclear.items()}
    return [
        [
            column.values.get(cell) if isinstance(cell, str) else float(cell) if type(cell) in (int, float) else None
            for cell in raw
        ]
        for column, raw in zip(columns, cells)
    ]


def decimal_mark(table: Table) -> str:
    """The one that the model states, or that the table's first rows show; else the one that goes with its separator."""
    shown = _marks_elsewhere(table)
    return table.source.decimal or (shown.pop() if len(shown) == 1 else "," if table.separator == ";" else ".")


def typed_number(text: str) -> float:
    """One number by itself, as in a field. Raises ValueError, with the cure, unless it has exactly one reading."""
    column = _Column([text])
    if text in column.unclear:
        whole = re.sub(r"\D", "", column.unclear[text][1])
        raise ValueError(f"That can be read in two ways. Write {whole}, or {column.unclear[text][1]}0.")
    value = column.values[text]
    if value is None or not abs(value) < _LARGEST_TYPED or not any(map(str.isdigit, text)):
        raise ValueError("Write a number, such as 1.20.")
    return value


def written_number(value: float, mark: str = ".") -> str:
    """Never in a form such as 1.125, which could be read as thousands."""
    text = np.format_float_positional(value + 0.0, 15, fractional=False, trim="-")
    return (text + "0" * bool(_EITHER.fullmatch(text.lstrip("-")))).replace(".", mark)


def complaint(cell: Any, title: str) -> str:
    """Why a cell gave no number, and the cure."""
    parts = _bare(cell) if isinstance(cell, str) else None
    if isinstance(cell, Unsaved):
        cure = "is a formula with no saved value. Open the workbook in a spreadsheet program, and save it."
    elif parts and _EITHER.fullmatch(parts[1]):
        cure = (
            "is ambiguous: is its mark a decimal or a thousands mark? Say 'decimal: point' or 'decimal: "
            "comma' beside 'file' in the model."
        )
    else:
        cure = "is not a number. Correct the cell."
    return f"'{str(cell)[:40]}' in the column '{title}' {cure}"


def cures_for(table: Table, cell: Any) -> list[Cure]:
    """The keys that would give a number for this cell."""
    if cell is None:
        return [table.cure("blank", 0)]
    parts = _bare(cell) if isinstance(cell, str) else None
    return [table.cure("decimal", mark) for mark in ("point", "comma") if parts and _EITHER.fullmatch(parts[1])]


def read_numbers(table: Table, places: Sequence[int]) -> tuple[list[list[float | None]], list[Fault]]:
    """These columns as numbers, with None for an empty or faulty cell."""
    cells = [table.column(place) for place in places]
    numbers = _parsed(table, cells)
    return numbers, [
        table.fault(row, complaint(cell, table.header[place]))
        for place, values, raw in zip(places, numbers, cells)
        for row, (value, cell) in enumerate(zip(values, raw))
        if value is None and cell is not None
    ]


def as_numbers(table: Table, columns: Sequence[Column]) -> list[Array]:
    """A number for each distinct cell, with NaN for one that is empty or faulty."""
    return [np.array(values, dtype=float) for values in _parsed(table, [column.values for column in columns])]
