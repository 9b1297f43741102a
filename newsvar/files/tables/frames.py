"""DataFrames of any library, and Parquet files, as tables."""

import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import narwhals as nw
import numpy as np

from newsvar.base.errors import file_error
from newsvar.files.tables.dates import QUARTER_HOUR
from newsvar.files.tables.names import as_text
from newsvar.files.tables.table import FIRST_ROWS, MOST_CELLS, MOST_ROWS, SPLIT, Column, Source, Table

_TO_THE_MINUTE = "datetime64[m]"


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip() or None
    value = value.item() if isinstance(value, np.generic) else value
    if type(value).__name__ == "Decimal":
        return float(value)
    return str(value) if isinstance(value, list | dict | np.ndarray) or type(value).__name__ == "Period" else value


def _column(series: Any, keep_time: bool) -> Column:
    if series.dtype == nw.Datetime:
        zone = series.dtype.time_zone
        moments = (series.dt.convert_time_zone("UTC") if zone and keep_time else series).dt.replace_time_zone(None)
        unit = f"datetime64[{QUARTER_HOUR}s]" if keep_time else "datetime64[D]"
        distinct, codes = np.unique(moments.to_numpy().astype(unit), return_inverse=True)
        mark = "Z" if zone and (keep_time or zone == "UTC") else ""
        return Column(
            [None if text == "NaT" else text + mark for text in distinct.astype(_TO_THE_MINUTE).astype(str).tolist()],
            codes,
        )
    if series.dtype.is_numeric() and series.dtype != nw.Decimal:
        exact = series.dtype.is_integer() and not series.null_count()
        distinct, codes = np.unique((series if exact else series.cast(nw.Float64)).to_numpy(), return_inverse=True)
        return Column([None if value != value else value for value in distinct.tolist()], codes)
    missing = series.is_null().to_list()
    return Column.of(None if gone else _cell(value) for value, gone in zip(series.to_list(), missing))


class _Frame:
    def __init__(self, series: Callable[[int], Any]) -> None:
        self._series = series

    def columns(self, places: Sequence[int], stamps: dict[int, bool]) -> list[Column]:
        return [_column(self._series(place), stamps.get(place, False)) for place in places]

    def line(self, row: int) -> None:
        return None


def _table(source: Source, header: list[str], first: list[Any], series: Callable[[int], Any]) -> Table:
    columns = [_column(column, False) for column in first]
    rows = [list(row) for row in zip(*([column.values[code] for code in column.codes.tolist()] for column in columns))]
    table = Table(source, header, None, [], rows, None, body=_Frame(series))
    if not rows:
        raise table.error(None, "has no rows. Add them.")
    return table


def _flattened(frame: Any) -> tuple[list[str], Any]:
    """A pandas frame's headings, and the frame with its index as columns. Of headings in levels, the last counts."""
    import pandas as pd

    frame = frame.to_frame("quantity" if frame.name is None else frame.name) if frame.ndim == 1 else frame
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    if len(levels) == 1 and levels[0].name is None and pd.api.types.is_integer_dtype(levels[0]):
        levels = []  # a row counter
    header = [level.name for level in levels] + [title[-1] if isinstance(title, tuple) else title for title in frame]
    index = pd.DataFrame(dict(enumerate(levels)))
    flat = pd.concat([index] * bool(levels) + [frame.reset_index(drop=True)], axis=1)
    return [as_text(_cell(title)) for title in header], flat.set_axis(list(map(str, range(len(header)))), axis=1)


def frame_table(value: Any, name: str) -> Table:
    """A DataFrame, a stacked Series, or a mapping of columns. pandas Series are joined by their index."""
    source = Source(Path(name))
    pandas = sys.modules.get("pandas")
    if isinstance(value, Mapping):
        indexed = [bool(pandas and isinstance(column, pandas.Series)) for column in value.values()]
        try:
            value = _joined(value, indexed)
        except (TypeError, ValueError) as error:
            raise file_error(name, f"its columns do not line up ({error}). Give each one value a period.") from error
        pandas = sys.modules["pandas"]
    if pandas and isinstance(value, pandas.DataFrame | pandas.Series):
        header, value = _flattened(value)
    else:
        value = value.collect() if hasattr(value, "collect") else value
        header = None
    try:
        frame = nw.from_native(value, eager_only=True)
    except TypeError as error:
        raise file_error(name, f"a {type(value).__name__} is not a table. Pass a DataFrame.") from error
    first = list(frame.head(FIRST_ROWS).iter_columns())
    return _table(source, header or frame.columns, first, lambda place: frame.get_column(frame.columns[place]))


def _joined(columns: Mapping[Any, Any], indexed: list[bool]) -> Any:
    import pandas as pd

    return pd.DataFrame(
        {title: column if own else list(column) for (title, column), own in zip(columns.items(), indexed)}
    )


def parquet_table(source: Source, *, whole: bool) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    def read(batch: Callable[[Any], Any]) -> Any:
        try:
            with parquet.ParquetFile(source.path) as file:
                if file.metadata.num_rows > (MOST_CELLS // file.metadata.num_columns if whole else MOST_ROWS):
                    raise file_error(
                        source.path, f"has {file.metadata.num_rows:,} rows, which is past the limit. {SPLIT}"
                    )
                return nw.from_native(batch(file), eager_only=True)
        except (pa.ArrowException, OSError) as error:
            raise file_error(source.path, f"is not a readable Parquet file ({error}). Write it again.") from error

    def head(file: Any) -> Any:
        batch = next(file.iter_batches(FIRST_ROWS), None)
        return file.read() if whole or batch is None else pa.Table.from_batches([batch])

    first = read(head)
    names = first.columns
    table = _table(
        source,
        ["" if name.startswith("__index_level") else name for name in names],
        list(first.iter_columns()),
        lambda place: read(lambda file: file.read([names[place]])).get_column(names[place]),
    )
    if whole:
        table.body = None
        table.lines = list(range(1, len(table.rows) + 1))
    return table
