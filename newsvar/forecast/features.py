"""What is known ahead of a period: public holidays, and the user's own table of features."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from newsvar.base.errors import file_error, suggest
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.exports.dates import date_places, read_stamps
from newsvar.exports.layout import open_table, with_role
from newsvar.exports.options import Options
from newsvar.exports.rows import as_flag, rows_with
from newsvar.sales.periods import DAY
from newsvar.tables.names import as_key, as_text, matcher, plain_words
from newsvar.tables.numbers import as_numbers, complaint, is_number
from newsvar.tables.table import Column, Table

_MOST_LEVELS, _MOST_FEATURES = 12, 40
_FARTHEST = 3.0  # standard deviations; a line is not followed beyond this
_MISSING = ("", "na", "n/a", "nan", "null")


class Feature(NamedTuple):
    """``values`` has a row a date, a column for every product or one for all, and NaN for none."""

    title: str
    values: Array
    is_flag: bool


def holiday_calendar(code: str) -> Any:
    """Raises ValueError, with a message for the user."""
    import holidays

    country, _, region = code.strip().replace("_", "-").partition("-")
    known = holidays.list_supported_countries()
    if country.upper() not in known:
        raise ValueError(
            f"'{code[:40]}' is not a country's code, such as DE, or a region's, such as DE-BY. "
            f"{suggest(country, known)}"
        )
    if (
        region
        and (region := next((name for name in known[country.upper()] if name.upper() == region.upper()), "?")) == "?"
    ):
        raise ValueError(
            f"'{code[:40]}' is not a region of {country.upper()}. "
            f"{suggest(code.partition('-')[2], known[country.upper()])}"
        )
    return holidays.country_holidays(country.upper(), subdiv=region or None)


def _ends(dates: Array, period: str) -> Array:
    return (
        (dates.astype("datetime64[M]") + 1).astype(DAY) if period == "month" else dates + (7 if period == "week" else 1)
    )


def holiday_flags(code: str, dates: Array, period: str) -> list[Array]:
    """Whether a period holds a holiday, and whether one comes just after it. For days, also just before."""
    calendar = holiday_calendar(code)
    for year in range(dates[0].item().year - 1, dates[-1].item().year + 2):
        calendar.get(f"{year}-01-01")  # fills that year in
    days = np.array(sorted(day for day in calendar if calendar[day] != "Sunday"), dtype=DAY)
    ends = _ends(dates, period)
    spans = [(dates, ends), (ends, ends + 1), *[(dates - 1, dates)] * (period == "day")]
    return [1.0 * (days.searchsorted(stop) > days.searchsorted(start))[:, None] for start, stop in spans]


def _decoded(table: Table, title: str, column: Column) -> list[tuple[str, Array, bool]]:
    """A number for each distinct cell. A column of words gives a flag for each word but the commonest."""
    given = np.array([as_text(cell).casefold() not in _MISSING for cell in column.values])
    cells = [cell for cell, there in zip(column.values, given) if there]
    if all(as_flag(cell) is not None for cell in cells):
        return [(title, np.where(given, [bool(as_flag(cell)) for cell in column.values], np.nan), True)]
    if 2 * sum(map(is_number, cells)) > len(cells):
        numbers = as_numbers(table, [column])[0]
        for code in np.flatnonzero(np.isnan(numbers) & given)[:1].tolist():
            raise table.error(int(np.argmax(column.codes == code)), complaint(column.values[code], title))
        return [(title, numbers, False)]
    if len(cells) > _MOST_LEVELS:
        raise table.error(
            None,
            f"the column '{title}' has {len(cells):,} different words, too many to learn from. Keep at most "
            f"{_MOST_LEVELS}, or remove it.",
        )
    # Among words, an empty cell is one more: no event.
    usual = np.bincount(column.codes).argmax()
    return [(title, 1.0 * (np.arange(len(given)) == code), True) for code in range(len(given)) if code != usual]


class FeatureTable:
    """The user's table, read once for all stores."""

    def __init__(self, options: Options) -> None:
        self.table = table = open_table(options, None, "a column of dates, and one for each feature")
        when = date_places(table, options, ())
        columns = table.columns(range(len(table.header)), dict.fromkeys(when if len(when) == 1 else (), False))
        stamps = (
            read_stamps(table, options, [table.header[place] for place in when], [columns[place] for place in when])
            if when
            else None
        )
        if stamps is None or len(stamps.readings) != 1:
            raise table.error(None, "needs a column of dates, written as 2025-03-01.")
        self.days = stamps.readings[0][stamps.column.codes]
        for row in np.flatnonzero(np.isnat(self.days))[:1].tolist():
            raise table.error(
                row, f"'{as_text(stamps.column.cell(row))[:40]}' is not a date like the others. Correct it."
            )
        self.columns = {
            place: column for place, column in enumerate(columns) if place not in when and table.header[place]
        }

    def of(self, names: Sequence[str], where: Mapping[str, Sequence[str]]) -> "Features":
        table, columns, kept = self.table, dict(self.columns), np.ones(len(self.days), dtype=bool)
        for title, wanted in where.items():
            if (place := table.find([as_key(title)])) is not None:
                column = columns.pop(place)
                kept &= rows_with(column, wanted) | column.where(lambda cell: cell is None)
        for place in [
            place
            for place in with_role(table, "store")
            if place in columns
            and len(plain_words(table.header[place])) < 3
            and set(map(as_flag, columns[place].values)) != {True, False}
        ]:
            if where and len(columns[place].values) > 1:
                raise table.error(
                    None,
                    f"has the column '{table.header[place]}', and the history keeps rows by {some(list(where))}. Give "
                    "the two one heading.",
                )
            del columns[place]
        find, owners = matcher(names), None
        for place in [place for place in with_role(table, "product", "name") if place in columns][:1]:
            column = columns.pop(place)
            # -1 is a row for all products, and -2 one for a product that is not in the model.
            owners = np.array(
                [-1 if cell is None else -2 if (own := find(as_text(cell))) is None else own for cell in column.values]
            )[column.codes]
            kept &= owners > -2
        dates, period = np.unique(self.days[kept], return_inverse=True)
        features = [
            Feature(
                title,
                _spread(
                    values[column.codes[kept]], period, len(dates), None if owners is None else owners[kept], len(names)
                ),
                is_flag,
            )
            for place, column in columns.items()
            for title, values, is_flag in _decoded(table, table.header[place], column)
        ]
        if not 0 < len(features) <= _MOST_FEATURES:
            raise table.error(
                None, f"gives {len(features)} features. Give it from 1 to {_MOST_FEATURES} columns beside the date."
            )
        return Features(str(table.source.path), dates, features, tuple(names))


def _spread(values: Array, period: Array, periods: int, owners: Array | None, size: int) -> Array:
    """The mean of the rows of each date, and of each product if they name one."""

    def means(rows: Array, cells: Array, width: int) -> Array:
        counts = np.bincount(cells[rows], minlength=periods * width)
        sums = np.bincount(cells[rows], values[rows], periods * width)
        return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan).reshape(periods, width)

    given = np.isfinite(values)
    if owners is None:
        return means(given, period, 1)
    own = means(given & (owners >= 0), period * size + owners, size)
    return np.where(np.isnan(own), means(given & (owners < 0), period, 1), own)


class Features(NamedTuple):
    file: str
    dates: Array
    columns: list[Feature]
    names: tuple[str, ...]

    def at(self, dates: Array, period: str, *, required: bool) -> list[Array]:
        """Each feature's mean over these periods. Numbers are standardised by those so far; a gap is 0."""
        start, stop, found, missing = (
            self.dates.searchsorted(dates),
            self.dates.searchsorted(_ends(dates, period)),
            [],
            [],
        )
        for title, values, is_flag in self.columns:
            sums, counts = (
                np.pad(np.cumsum(x, axis=0), ((1, 0), (0, 0))) for x in (np.nan_to_num(values), ~np.isnan(values))
            )
            given = counts[stop] > counts[start]
            means = (sums[stop] - sums[start]) / np.maximum(counts[stop] - counts[start], 1)
            lacking = ~given[-1] & (counts[-1] > 0 if given.shape[1] > 1 and counts[-1].any() else True)
            if lacking.any():
                products = f" of {some([name for name, gone in zip(self.names, lacking) if gone])}" * (
                    not lacking.all()
                )
                missing.append(f"'{title}'{products}")
            found.append(means if is_flag else _standardised(means, given))
        if missing and required:
            raise file_error(
                self.file,
                f"has no value of {some(list(dict.fromkeys(missing)), 12)} for {dates[-1]}. Add it, or plan another "
                "day.",
            )
        return found


def _standardised(values: Array, given: Array) -> Array:
    values = given * (values - np.take_along_axis(values, given.argmax(axis=0)[None], 0))
    count = np.maximum(np.cumsum(given, axis=0), 1)
    mean = np.cumsum(values, axis=0) / count
    spread = np.sqrt(np.maximum(np.cumsum(values**2, axis=0) / count - mean**2, 1e-18))
    return given * np.clip((values - mean) / spread, -_FARTHEST, _FARTHEST)
