"""Long text tables, streamed through Arrow. Only the columns asked for are kept, each distinct cell once."""

import io
import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from newsvar.base.errors import InputError, file_error
from newsvar.base.numerics import Array
from newsvar.files.tables.dates import QUARTER_HOUR
from newsvar.files.tables.decoding import decode
from newsvar.files.tables.streams import opened, too_large
from newsvar.files.tables.table import MOST_DISTINCT, MOST_ROWS, MOST_STREAMED_MEGABYTES, SPLIT, Column, Row, Table
from newsvar.files.tables.text import text_rows, too_many_cells, unwrapped

_BLOCK = 4_000_000  # bytes a batch
_UNEVEN_ROWS = 50_000  # a batch, where Python has to split the rows
_MOST_CODES = 150_000_000  # rows x columns kept, at four bytes each
_MOST_TEXT = 200_000_000  # bytes in the distinct cells of a column


def _to_the_hour(stamps: Any, example: str, keep_minutes: bool) -> Any:
    """Stamps made alike within an hour, or within a few minutes, so that few distinct ones are left to parse."""
    lengths = compute.min_max(compute.binary_length(stamps)).as_py()
    alike = lengths["min"] == lengths["max"] == len(example.encode())
    if re.fullmatch(r"20\d{10}(\d\d)?", example) and alike:
        return compute.binary_replace_slice(
            stamps, 12 if keep_minutes else 10, len(example), "" if keep_minutes else "00"
        )
    if match := re.fullmatch(r"(\d{9,10})((?:\d{3})*)(\.\d+)?", example):
        try:
            numbers = stamps.cast(pa.string()).cast(pa.float64())
        except pa.ArrowInvalid:  # a total, or a blank
            return stamps
        unit = (QUARTER_HOUR if keep_minutes else 86_400) * 10.0 ** len(match[2])  # UTC's hours say nothing
        floored = (np.floor(np.from_dlpack(numbers).astype(float) / unit) * unit).astype(np.int64)
        whole = pa.Array.from_buffers(pa.int64(), len(floored), [None, pa.py_buffer(floored)])
        return whole.cast(pa.string()).cast(pa.binary())
    if keep_minutes:
        return compute.replace_substring_regex(stamps, r"(:\d\d):\d\d([.,]\d+)?", r"\1", max_replacements=1)
    if alike and (time := re.search(r"(?<!\d)\d\d(:\d\d(?::\d\d(?:[.,]\d+)?)?)", example)) and example.isascii():
        colons = compute.binary_slice(stamps, time.start(1), time.start(1) + 1)
        if colons.unique().to_pylist() == [b":"]:  # comparing with a scalar would make Arrow import pandas
            return compute.binary_replace_slice(stamps, *time.span(1), ":00")
    if re.fullmatch(r"\d{5}[.,]\d+", example):
        return compute.replace_substring_regex(stamps, r"^(\d{5}[.,]\d\d)\d+$", r"\1")
    return compute.replace_substring_regex(stamps, r"(\d[:h])\d\d(?::\d\d(?:[.,]\d+)?)?", r"\100", max_replacements=1)


@contextmanager
def system_memory() -> Iterator[None]:
    """Arrow's own pool reserves a gigabyte of addresses."""
    pool = pa.default_memory_pool()
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        yield
    finally:
        pa.set_memory_pool(pool)


class _Counted(io.RawIOBase):
    """Counts bytes, since a packed file does not say how large it is; and lines, to set against the rows."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.left = MOST_STREAMED_MEGABYTES * 10**6
        self.has_quotes = False
        self._line_ends = 0
        self._tail = b""

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self._stream.read(size) if self.left >= 0 else b""
        self.left -= len(data)
        self.has_quotes = self.has_quotes or b'"' in data
        self._line_ends += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        self._tail = (self._tail + data[-100:])[-100:]
        return data

    @property
    def lines(self) -> int:
        """Up to the last that is not empty."""
        return self._line_ends - self._tail[len(self._tail.rstrip(b"\r\n")) :].count(b"\n") + 1


class LongText:
    def __init__(self, table: Table, separator: str, encoding: str, names: Sequence[str]) -> None:
        self._table = table
        self._path = table.source.path
        self._separator = separator
        self._names = names
        # The first rows can be plain ASCII in any code page, so UTF-8 is not yet sure.
        self._encoding = None if encoding in ("utf-8", "utf-8-sig") else encoding
        self._skipped = table.lines[0] - 1
        self._lines: list[int] = []
        self._blank: Array | None = None  # Arrow's rows that hold nothing; None until that is known
        self._lines_at_risk: int | None = None  # how many there are, if quotes could hide some from Arrow

    def _records(self, *, with_blank: bool = False) -> Iterator[Row]:
        with opened(self._path, MOST_STREAMED_MEGABYTES, SPLIT) as stream:
            text = io.TextIOWrapper(stream, self._encoding or "utf-8", "surrogateescape", newline="")
            lines = itertools.islice(iter(lambda: text.readline(_BLOCK), ""), self._skipped, None)
            from_top = itertools.chain(itertools.repeat("\n", self._skipped), lines)  # so that lines keep their numbers
            for line, cells in text_rows(from_top, self._separator, self._path, strict=True):
                if cells if with_blank else "".join(cells).strip():
                    yield line, cells

    def line(self, row: int) -> int | None:
        if row >= len(self._lines):
            self._lines = [line for line, _ in itertools.islice(self._records(), 2 * row + 1)]
        return self._lines[row] if row < len(self._lines) else None

    def _even_batches(self, places: Sequence[int]) -> Iterator[list[Any]]:
        names = [f"f{place}" for place in places]
        with opened(self._path, MOST_STREAMED_MEGABYTES, SPLIT) as stream:
            reader = csv.open_csv(
                counted := _Counted(stream),
                csv.ReadOptions(
                    use_threads=False,
                    block_size=_BLOCK,
                    skip_rows=self._skipped,
                    autogenerate_column_names=True,
                    encoding=self._encoding or "utf8",
                ),
                csv.ParseOptions(delimiter=self._separator, newlines_in_values=True),
                csv.ConvertOptions(column_types=dict.fromkeys(names, pa.binary()), include_columns=names),
            )
            yield from (batch.columns for batch in reader)
        self._lines_at_risk = counted.lines - self._skipped if counted.has_quotes else None
        if counted.left < 0:
            raise too_large(self._path, MOST_STREAMED_MEGABYTES, SPLIT)

    def _uneven_batches(self, places: Sequence[int]) -> Iterator[list[Any]]:
        """Arrow takes neither short rows, such as a footer, nor a space before a quote."""
        records = self._records()
        width = len(self._table.header)
        while batch := list(itertools.islice(records, _UNEVEN_ROWS)):
            for line, cells in batch:
                if len(cells) > width and "".join(cells[width:]).strip():
                    raise too_many_cells(self._path, len(cells), width, line)
                cells += [""] * (width - len(cells))
            yield [
                pa.array([cells[place].encode(errors="surrogateescape") for _, cells in batch], pa.binary())
                for place in places
            ]

    def columns(self, places: Sequence[int], stamps: dict[int, bool]) -> list[Column]:
        try:
            with system_memory():
                try:
                    return self._by_arrow(places, stamps)
                except (pa.ArrowInvalid, pa.ArrowKeyError):
                    return self._gather(self._uneven_batches(places), places, stamps, even=False)
        except UnicodeError as error:
            raise file_error(self._path, f"has bytes that are not {self._encoding} text. Save it as UTF-8.") from error

    def _by_arrow(self, places: Sequence[int], stamps: dict[int, bool]) -> list[Column]:
        """Arrow keeps rows of bare separators, and lets a stray quote swallow rows. Where it may have, Python looks."""
        columns = self._gather(self._even_batches(places), places, stamps, even=True)
        rows = len(columns[0].codes)
        if self._blank is None:
            may_be_blank = (
                all(None in column.values for column in columns)
                and np.logical_and.reduce([column.codes == column.values.index(None) for column in columns]).any()
            )
            blank = np.zeros(rows, dtype=bool)
            if may_be_blank or self._lines_at_risk not in (None, rows):
                blank = np.fromiter((not "".join(cells).strip() for _, cells in self._records(with_blank=True)), bool)
            if len(blank) != rows:
                raise pa.ArrowInvalid
            self._blank = np.flatnonzero(blank)
        if len(self._blank):
            kept = np.delete(np.arange(rows), self._blank)
            return [column.take(kept) for column in columns]
        return columns

    def _gather(
        self, batches: Iterator[list[Any]], places: Sequence[int], stamps: dict[int, bool], *, even: bool
    ) -> list[Column]:
        known: list[dict[bytes, int]] = [{} for _ in places]
        codes: list[list[Array]] = [[] for _ in places]
        rows = 0
        sizes = [0] * len(places)
        for batch in batches:
            rows += len(batch[0])
            if rows > MOST_ROWS or rows * len(places) > _MOST_CODES:
                raise self._past(f"{min(MOST_ROWS, _MOST_CODES // len(places)):,} rows")
            for number, (place, cells, seen) in enumerate(zip(places, batch, known)):
                if place in stamps and len(cells):
                    cells = _to_the_hour(cells, next(filter(None, self._table.column(place)), ""), stamps[place])
                encoded = cells.dictionary_encode()
                before = len(seen)
                found = [seen.setdefault(cell, len(seen)) for cell in encoded.dictionary.to_pylist()]
                codes[number].append(
                    np.array(found, dtype=np.int32).take(np.from_dlpack(encoded.indices).view(np.int32))
                )
                new = list(itertools.islice(reversed(seen), len(seen) - before))
                sizes[number] += sum(map(len, new))
                if even and any(cell.startswith(b' "') for cell in new):
                    raise pa.ArrowInvalid
                if len(seen) > MOST_DISTINCT or sizes[number] > _MOST_TEXT:
                    raise self._past(f"{MOST_DISTINCT:,} different cells, or 200 MB, in '{self._table.header[place]}'")
        return [self._column(list(seen), codes.pop(0)) for seen in known]

    def _past(self, limit: str) -> InputError:
        return file_error(self._path, f"has more than the limit of {limit}. {SPLIT}")

    def _column(self, cells: list[bytes], codes: list[Array]) -> Column:
        try:
            texts = [cell.decode() for cell in cells]
        except UnicodeDecodeError:
            _, notes, page = decode(b"\n".join(cells), self._path, self._table.source.encoding, self._names)
            texts = [cell.decode(page, errors="replace") for cell in cells]
            self._table.notes += [note for note in notes if note not in self._table.notes]
        merged = Column.of(unwrapped(text).strip().rstrip("\x1a") or None for text in texts)
        return Column(merged.values, merged.codes[np.concatenate(codes)])
