"""Parquet files, streamed a batch of one column at a time."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from newsvar.base.errors import file_error
from newsvar.files.tables.bulk import system_memory
from newsvar.files.tables.frames import plain_cell, stamp_column, table_over
from newsvar.files.tables.table import FIRST_ROWS, MOST_CELLS, MOST_DISTINCT, MOST_ROWS, SPLIT, Column, Source, Table

_BATCH = 250_000  # rows


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with system_memory(), parquet.ParquetFile(path, buffer_size=1 << 20) as file:
            yield file
    except (pa.ArrowException, OSError) as error:
        raise file_error(path, f"is not a readable Parquet file ({error}). Write it again.") from error


def _column(cells: Any, keep_minutes: bool) -> Column:
    if pa.types.is_timestamp(cells.type):
        moments = cells.view(pa.timestamp(cells.type.unit)).to_numpy(zero_copy_only=False)
        return stamp_column(moments, cells.type.tz, keep_minutes)
    if pa.types.is_nested(cells.type) or pa.types.is_null(cells.type):
        return Column.of(map(plain_cell, cells.to_pylist()))
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    encoded = cells.dictionary_encode(null_encoding="encode")
    distinct = Column.of(None if cell != cell else plain_cell(cell) for cell in encoded.dictionary.to_pylist())
    return Column(distinct.values, distinct.codes[encoded.indices.to_numpy()])


class _Body:
    def __init__(self, path: Path) -> None:
        self._path = path

    def _column(self, file: Any, place: int, keep_minutes: bool) -> Column:
        name = file.schema_arrow.names[place]
        known: dict[Any, int] = {}
        codes = np.empty(file.metadata.num_rows, dtype=np.int32)
        start = 0
        for batch in file.iter_batches(_BATCH, columns=[name], use_threads=False):
            part = _column(batch.column(0), keep_minutes)
            places = np.array([known.setdefault(cell, len(known)) for cell in part.values], dtype=np.int32)
            codes[start : start + len(batch)] = places[part.codes]
            start += len(batch)
            if len(known) > MOST_DISTINCT:
                raise file_error(
                    self._path, f"has more than the limit of {MOST_DISTINCT:,} different cells in '{name}'. {SPLIT}"
                )
        return Column(list(known), codes)

    def columns(self, places: Sequence[int], stamps: dict[int, bool]) -> list[Column]:
        with _opened(self._path) as file:
            return [self._column(file, place, stamps.get(place, False)) for place in places]

    def line(self, row: int) -> None:
        return None


def parquet_table(source: Source, *, whole: bool) -> Table:
    """Unless it is needed ``whole``, only its first rows are held."""
    with _opened(source.path) as file:
        rows = file.metadata.num_rows
        if rows > (MOST_CELLS // file.metadata.num_columns if whole else MOST_ROWS):
            raise file_error(source.path, f"has {rows:,} rows, which is past the limit. {SPLIT}")
        batches = file.iter_batches(_BATCH if whole else FIRST_ROWS, use_threads=False)
        first = pa.Table.from_batches(batches if whole else itertools.islice(batches, 1), file.schema_arrow)
        columns = [_column(cells.combine_chunks(), False) for cells in first.columns] if rows else []
    header = ["" if name.startswith("__index_level") else name for name in first.column_names]
    table = table_over(source, header, columns, _Body(source.path))
    if whole:
        table.body = None
        table.lines = list(range(1, len(table.rows) + 1))
    return table
