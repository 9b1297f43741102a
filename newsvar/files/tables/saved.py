"""A text file that is to be written again as it was saved: in its encoding, with its line endings."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from newsvar.base.errors import file_error
from newsvar.files.tables.decoding import decode
from newsvar.files.tables.streams import read_bytes
from newsvar.files.tables.table import MOST_STREAMED_MEGABYTES, SPLIT

_MARKS = {codecs.BOM_UTF16_BE: "utf-16-be", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF8: "utf-8"}


class SavedText:
    """``names`` can settle which code page it is in."""

    def __init__(self, path: Path, encoding: str | None = None, names: Sequence[str] = ()) -> None:
        self._path = path
        data = read_bytes(path, MOST_STREAMED_MEGABYTES, SPLIT)
        self.text, _, encoding = decode(data, path, encoding, names)
        self._mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
        self._encoding = _MARKS.get(self._mark, encoding)
        self._was_ascii = data.isascii()
        found = re.search(r"\r\n?|\n", self.text)
        self.newline = found[0] if found else "\r\n"

    def encoded(self, text: str, *, for_spreadsheets: bool) -> bytes:
        """A spreadsheet misreads UTF-8 that has no mark."""
        needs_mark = for_spreadsheets and self._was_ascii and self._encoding == "utf-8" and not text.isascii()
        try:
            return (codecs.BOM_UTF8 if needs_mark else self._mark) + text.encode(self._encoding)
        except UnicodeEncodeError as error:
            message = f"is in {self._encoding}, which lacks '{text[error.start]}'. Save it as UTF-8."
            raise file_error(self._path, message) from error
