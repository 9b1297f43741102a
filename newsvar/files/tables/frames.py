"""DataFrames of any library as tables."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import narwhals as nw
import numpy as np

from newsvar.base.errors import file_error
from newsvar.base.numerics import Array
from newsvar.files.tables.dates import QUARTER_HOUR
from newsvar.files.tables.names import as_text
from newsvar.files.tables.table import FIRST_ROWS, Body, Column, Source, Table

_UTC = re.compile(r"(Etc/)?(UTC|UCT|GMT[+-]?0?|Universal|Zulu|Greenwich)|Z|(UTC)?[+-]00:?00", re.IGNORECASE)
_NO_TIME = np.iinfo(np.int64).min


def plain_cell(value: Any) -> Any:
    """As a table holds it."""
    if isinstance(value, str):
        return value.strip() or None
    value = value.item() if isinstance(value, np.generic) else value
    if type(value).__name__ == "Decimal":
        return float(value)
    return str(value) if isinstance(value, list | dict | np.ndarray) or type(value).__name__ == "Period" else value


def _zone(name: str) -> tzinfo:
    if offset := re.fullmatch(r"(?:UTC)?([+-]\d\d):?(\d\d)", name):
        return timezone(timedelta(hours=int(offset[1]), minutes=int(offset[1][0] + offset[2])))
    return ZoneInfo(name.removeprefix("dateutil/"))


def stamp_column(moments: Array, zone: str | None, keep_minutes: bool) -> Column:
    """NumPy times as text, to the hour or the quarter of an hour. With a ``zone`` they are in UTC."""
    step = QUARTER_HOUR if zone or keep_minutes else 3600
    distinct, codes = np.unique(moments.astype(f"datetime64[{step}s]").view(np.int64), return_inverse=True)
    in_utc = bool(zone and (keep_minutes or _UTC.fullmatch(zone)))
    seconds = np.where(distinct == _NO_TIME, 0, distinct) * step
    if zone and not in_utc:  # the date is taken as it is in that zone
        local = _zone(zone)
        offsets = (datetime.fromtimestamp(moment, local).utcoffset() or timedelta() for moment in seconds.tolist())
        seconds += [int(offset.total_seconds()) for offset in offsets]
    texts = np.datetime_as_string(seconds.astype("datetime64[s]"), "m").tolist()
    mark = "Z" if in_utc else ""
    merged = Column.of(None if gone else text + mark for text, gone in zip(texts, (distinct == _NO_TIME).tolist()))
    return Column(merged.values, merged.codes[codes])


def _column(series: Any, keep_minutes: bool) -> Column:
    if series.dtype == nw.Datetime:
        zone = series.dtype.time_zone
        moments = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None) if zone else series
        return stamp_column(moments.to_numpy(), zone, keep_minutes)
    if series.dtype.is_numeric() and series.dtype != nw.Decimal:
        exact = series.dtype.is_integer() and not series.null_count()
        distinct, codes = np.unique((series if exact else series.cast(nw.Float64)).to_numpy(), return_inverse=True)
        return Column([None if value != value else value for value in distinct.tolist()], codes)
    missing = series.is_null().to_list()
    return Column.of(None if gone else plain_cell(value) for value, gone in zip(series.to_list(), missing))


class _Frame:
    def __init__(self, series: Callable[[int], Any]) -> None:
        self._series = series

    def columns(self, places: Sequence[int], stamps: dict[int, bool]) -> list[Column]:
        return [_column(self._series(place), stamps.get(place, False)) for place in places]

    def line(self, row: int) -> None:
        return None


def table_over(source: Source, header: list[str], first: Sequence[Column], body: Body) -> Table:
    """``first`` are the columns of its first rows."""
    rows = [list(row) for row in zip(*([column.values[code] for code in column.codes.tolist()] for column in first))]
    table = Table(source, header, None, [], rows, None, body=body)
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
    return [as_text(plain_cell(title)) for title in header], flat.set_axis(list(map(str, range(len(header)))), axis=1)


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
    first = [_column(series, False) for series in frame.head(FIRST_ROWS).iter_columns()]
    return table_over(
        source, header or frame.columns, first, _Frame(lambda place: frame.get_column(frame.columns[place]))
    )


def _joined(columns: Mapping[Any, Any], indexed: list[bool]) -> Any:
    import pandas as pd

    return pd.DataFrame(
        {title: column if own else list(column) for (title, column), own in zip(columns.items(), indexed)}
    )
