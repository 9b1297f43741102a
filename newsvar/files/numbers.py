"""Numbers as spreadsheets write them: decimal commas, thousands marks, currency signs, accountants' negatives."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from newsvar.base.errors import Fault
from newsvar.files.tables import Table

_PLAIN = re.compile(r"-?(\d+|0\.\d+|\d+\.(\d{1,2}|\d{4,}))")
_CODES = (
    "EUR|USD|GBP|CHF|JPY|CNY|INR|TRY|TL|PLN|CZK|SEK|NOK|DKK|HUF|CAD|AUD|NZD|BRL|MXN|ZAR|RUB|"
    r"kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|руб\.?|円|元"
)
_CURRENCY = re.compile(rf"(?:US|[RACS]|NZ|HK)?¤|{_CODES}")
_SHAPE = re.compile(r"([+-]?)([\d.,]*\d[.,]?)([eE][+-]?\d+)?")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPS = re.compile(r"\d*|[1-9]\d{0,2}(_\d{2,3})*_\d{3}")


def _bare(text: str) -> tuple[str, str, str] | None:
    """The sign, the digits with their marks, and the exponent."""
    text = unicodedata.normalize("NFKC", text).removeprefix("'")
    text = "".join("¤" if unicodedata.category(letter) == "Sc" else letter for letter in text)
    text = _CURRENCY.sub("", text).strip().translate({0x2212: "-", 0x2013: "-"})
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
                self.values[text], mark = float(text), "." if "." in text else None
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


def read_numbers(table: Table, places: Sequence[int]) -> tuple[list[list[float | None]], list[Fault]]:
    """These columns as numbers, with None for an empty or faulty cell."""
    cells = [table.column(place) for place in places]
    columns, stated = [_Column(column) for column in cells], table.source.decimal
    in_file = set().union(*(column.marks for column in columns))
    numbers, faults = [], []
    for place, column, raw in zip(places, columns, cells):
        marks = {stated} if stated else column.marks or in_file or {column.mark_by_custom(table.separator) or ""}
        if len(marks) == 1 and (mark := marks.pop()):
            column.values |= {text: _value(*parts, mark) for text, parts in column.unclear.items()}
        values = [
            column.values.get(cell) if isinstance(cell, str) else float(cell) if type(cell) in (int, float) else None
            for cell in raw
        ]
        for row in [row for row, value in enumerate(values) if value is None and raw[row] is not None]:
            if raw[row] in column.unclear:
                cure = (
                    "is ambiguous: is its mark a decimal or a thousands mark? Say 'decimal: point' or 'decimal: "
                    "comma' beside 'file' in the model."
                )
            else:
                cure = "is not a number. Correct the cell."
            faults.append(table.fault(row, f"'{str(raw[row])[:40]}' in the column '{table.header[place]}' {cure}"))
        numbers.append(values)
    return numbers, faults
