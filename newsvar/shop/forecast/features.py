"""What is known ahead of a period: public holidays, and the user's own table of features."""

from collections import Counter
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from newsvar.base.errors import file_error, suggest
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.shop.sales.periods import DAY, as_date

_WEEKLY = 40  # days of a year with one name
_FARTHEST = 3.0  # standard deviations; a line is not followed beyond this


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


@lru_cache(maxsize=256)
def holidays_of(code: str, year: int) -> dict[date, str]:
    calendar = holiday_calendar(code)
    calendar.get(date(year, 1, 1))  # fills that year in
    named = Counter(calendar.values())
    # Sweden lists every Sunday.
    return {day: calendar[day] for day in sorted(calendar) if day.year == year and named[calendar[day]] < _WEEKLY}


def holidays_between(code: str, first: np.datetime64, last: np.datetime64) -> dict[date, str]:
    """Their names by date, in order, from the year before ``first`` to the year after ``last``."""
    years = range(max(as_date(first).year - 1, 1), min(as_date(last).year + 2, 10_000))
    return {day: name for year in years for day, name in holidays_of(code, year).items()}


def _ends(dates: Array, period: str) -> Array:
    return (
        (dates.astype("datetime64[M]") + 1).astype(DAY) if period == "month" else dates + (7 if period == "week" else 1)
    )


def holiday_flags(code: str, dates: Array, period: str) -> list[Array]:
    """Whether a period holds a holiday, and whether one comes just after it. For days, also just before."""
    days = np.array(list(holidays_between(code, dates[0], dates[-1])), dtype=DAY)
    ends = _ends(dates, period)
    spans = [(dates, ends), (ends, ends + 1)]
    if period == "day":
        spans.append((dates - 1, dates))
    return [1.0 * (days.searchsorted(stop) > days.searchsorted(start))[:, None] for start, stop in spans]


def marks_offers(title: str, promotion: str | None) -> bool:
    """``promotion`` is the heading of the history's column of promotions."""
    return promotion is not None and title.casefold() in (promotion.casefold(), "promotion")


class Features(NamedTuple):
    file: str
    dates: Array
    columns: list[Feature]
    names: tuple[str, ...]
    notes: tuple[Notice, ...] = ()

    def apart(self, title: str) -> tuple["Features", "Features"]:
        """The features under other headings, and those under this one."""
        own = [feature for feature in self.columns if marks_offers(feature.title, title)]
        others = [feature for feature in self.columns if not any(feature is mine for mine in own)]
        return self._replace(columns=others), self._replace(columns=own)

    def flags_on(self, dates: Array, period: str) -> Array:
        """For each period and product, 1 if any feature is up in it, and else 0; or NaN outside the table's dates."""
        up = np.zeros((len(self.dates), len(self.names)), dtype=bool)
        for feature in self.columns:
            up |= feature.values > 0
        sums = np.pad(np.cumsum(up, axis=0), ((1, 0), (0, 0)))
        start, stop = (self.dates.searchsorted(ends) for ends in (dates, _ends(dates, period)))
        is_covered = (stop > 0) & (start < len(self.dates)) & bool(self.columns)
        return np.where(is_covered[:, None], sums[stop] > sums[start], np.nan)

    def at(self, dates: Array, period: str, *, required: bool) -> list[Array]:
        """Each feature's mean over these periods. Numbers are standardised by those so far; a gap is 0."""
        start = self.dates.searchsorted(dates)
        stop = self.dates.searchsorted(_ends(dates, period))
        found = []
        missing = []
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
            if required and len(dates) > 1 and counts[-1].any() and not given[:-1].any() and lacking.any():
                raise file_error(
                    self.file,
                    f"has no value of '{title}' on a day with sales, so its effect cannot be learnt. Add past days. "
                    "If it marks offers, give it the heading that history: columns: promotion names.",
                )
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
