"""Checks on the numbers that were read. They know no language, and each finding names the key that settles it."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, some
from newsvar.files.tables.dates import in_week
from newsvar.shop.sales.periods import DAY, weekday

_RECENT = 56  # days that the last one is compared with
_FEWEST = 10  # periods, for anything to be unusual
_LATER_SHARE = 0.15  # of a usual day's rows come after the last day's end
_LATER_ROWS = 9.0  # and so many, so that none at all is no chance
_SELDOM = 0.05  # of the days end so early
_THIN_DAY = 0.4  # of the least that such a weekday has lately sold
_LONE_GAP = 21  # days; and this many times the usual gap:
_LONE_TIMES = 6
_LONE_SALES = 0.3  # of a usual day's
_FAR = 300  # days, beyond which a single day is lone whatever it sold
_FREAK_TIMES = 8  # what a product sold in any other period but one
_FREAK_UNITS = 100
_AFTER_MIDNIGHT = 0.03  # of the rows
_QUIET = 0.002  # of the rows, in an hour when the shop is shut
_QUIET_HOURS = 4


class Days(NamedTuple):
    """The periods with sales, oldest first. ``by_hour`` counts their rows, where the export shows the time."""

    dates: Array
    units: Array
    by_hour: Array | None
    period: str


class Finding(NamedTuple):
    """The notice's code is its word under `accept`. With a ``day``, that is left out, for the reason ``why``."""

    notice: Notice
    day: np.datetime64 | None = None
    why: str = ""


def _accepting(code: str) -> Cure:
    return Cure("history.accept", (code,))


def _keeping(day: np.datetime64) -> Cure:
    return Cure("history.keep", (str(day),))


def _least_before(days: Days, row: int) -> float:
    """The least that such a day had lately sold, before this one."""
    totals = days.units[:row].sum(axis=1)
    alike = totals[weekday(days.dates[:row]) == weekday(days.dates[row : row + 1])][-8:]
    return float(min(alike.min(initial=np.inf), np.quantile(totals[-_RECENT:], 0.1)))


def unfinished_days(days: Days, file: str, named: Collection[date]) -> Iterator[Finding]:
    """Those of the named days that still sold too little to be whole."""
    for row in np.flatnonzero(np.isin(days.dates, np.array(list(named), DAY))).tolist():
        if row and days.units[row].sum() < 2 * _THIN_DAY * _least_before(days, row):
            said = f"{days.dates[row]} is left out, until an export has all of that day."
            yield Finding(Notice("unfinished_day", said, files=[file]), days.dates[row], "unfinished")


def _ends_early(days: Days) -> int | None:
    """The hour in which the last day's sales end, if other days go on long after it, and it lacks their rows."""
    assert days.by_hour is not None
    last = days.by_hour[-1]
    if not last.any():
        return None
    end = int(np.flatnonzero(last)[-1])
    recent = days.by_hour[-1 - _RECENT : -1]
    alike = recent[weekday(days.dates[-1 - _RECENT : -1]) == weekday(days.dates[-1:])]
    compared = alike if len(alike) else recent
    later = compared[:, end + 1 :].sum(axis=1)
    usual = compared.sum(axis=1).mean()
    ended = np.mean(~recent[:, end + 1 :].any(axis=1))
    if not later.all() or ended > _SELDOM + (len(alike) > 2) * 2 / 7 or later.mean() < _LATER_SHARE * usual:
        return None
    is_thin = not ended and last.sum() <= recent.sum(axis=1).min() / 2
    return end if is_thin or (later.mean() >= _LATER_ROWS and last.sum() < usual) else None


def last_day_cut_short(days: Days, file: str, today: np.datetime64, day_starts: int) -> Iterator[Finding]:
    """The hours show it for sure. A small total only suggests it. ``day_starts`` is the hour that counts as 0."""
    if days.period != "day" or len(days.dates) < _FEWEST:
        return
    last = days.dates[-1]
    if days.by_hour is not None:
        if (end := _ends_early(days)) is not None:
            said = (
                f"The last day of {file}, {last}, ends before {(end + 1 + day_starts) % 24:02}:00, and "
                "other days go on."
            )
            cure = f"If the shop did close then, write until: {last} under history."
            said += " It is taken as cut short, and left out."
            cures = [Cure("history.until", str(last)), _keeping(last)]
            yield Finding(Notice("last_day", said, cure, files=[file], cures=cures), last, "cut short")
        return
    totals = days.units.sum(axis=1)
    least = _least_before(days, len(totals) - 1)
    if least >= 20 and totals[-1] < (2 * _THIN_DAY if last >= today else _THIN_DAY) * least:
        said = (
            f"The last day of {file}, {last}, sold {amount(totals[-1], 3)} units, and others "
            f"{amount(least, 3)} or more."
        )
        cure = f"If it is cut short, write until: {last - 1} under history; if not, accept: [last_day]."
        cures = [Cure("history.until", str(last - 1)), _accepting("last_day")]
        cures += [Cure("history.unfinished", (str(last),)), _keeping(last)]
        yield Finding(Notice("last_day", said, cure, files=[file], cures=cures))


def lone_dates(days: Days, file: str, today: np.datetime64) -> Iterator[Finding]:
    """At either end: a day far from the rest that sold little, lies in the future, or is very far."""
    if len(days.dates) < _FEWEST:
        return
    gaps = np.diff(days.dates).astype(int)
    far = max(_LONE_GAP, _LONE_TIMES * np.median(gaps))
    totals = days.units.sum(axis=1)
    for rows, key in ((range(3), "since"), (range(-1, -4, -1), "until")):
        for row in rows:
            day = days.dates[row]
            small = totals[row] <= _LONE_SALES * np.median(totals)
            future = key == "until" and day > today + 1 >= np.median(days.dates.astype(int)).astype(DAY)
            if not (gaps[row] > far and (small or future or gaps[row] > max(_FAR, far))):
                break
            said = f"{day} stands alone in {file}, {gaps[row]:,} days from the next sales, so it is taken as a slip"
            yield Finding(
                Notice(
                    "lone_date",
                    f"{said} and left out.",
                    f"To keep it, write {key}: {day} under history.",
                    files=[file],
                    cures=[Cure(f"history.{key}", str(day)), _keeping(day)],
                ),
                day,
                "far from the rest",
            )


def freak_days(days: Days, file: str, names: Sequence[str]) -> Iterator[Finding]:
    """A product's sale that dwarfs all its others. It is named, and stays."""
    if len(days.dates) < _FEWEST:
        return
    top = np.partition(days.units, -3, axis=0)[-3:]
    third = top.min(axis=0)
    often = (days.units > 0).sum(axis=0) >= _FEWEST
    rows, places = np.nonzero(often & (days.units >= np.maximum(_FREAK_TIMES * third, _FREAK_UNITS)))
    if len(rows):
        listed = [
            f"{amount(days.units[row, place], 6)} of {names[place]} on {days.dates[row]} (otherwise up to "
            f"{amount(third[place], 3)})"
            for row, place in zip(rows[::-1].tolist(), places[::-1].tolist())
        ]
        cure = (
            f"If that is a slip or a one-off, write leave_out: [{days.dates[rows[-1]]}] under history; if not, "
            "accept: [freak_day]."
        )
        said = f"{file} has a sale far above the others: {some(listed, 3, '; ')}."
        cures = [Cure("history.leave_out", (str(days.dates[rows[-1]]),)), _accepting("freak_day")]
        products = [names[place] for place in np.unique(places).tolist()]
        yield Finding(Notice("freak_day", said, cure, products=products, files=[file], cures=cures))


def across_midnight(days: Days, file: str) -> Iterator[Finding]:
    """Trade that runs through midnight, and then stops for hours."""
    if days.by_hour is None:
        return
    shares = days.by_hour.sum(axis=0) / max(days.by_hour.sum(), 1)
    quiet = shares <= _QUIET
    closing = next((hour for hour in range(1, 12) if quiet[hour : hour + _QUIET_HOURS].all()), None)
    evening = shares[21:].sum() > _AFTER_MIDNIGHT and np.count_nonzero(~quiet) > 2
    if closing is not None and evening and shares[:closing].sum() >= _AFTER_MIDNIGHT and (closing > 1 or not quiet[23]):
        first = days.dates[days.by_hour[:, :closing].any(axis=1)][0]
        said = (
            f"In {file}, {shares[:closing].sum():.0%} of the sales fall after midnight, first on {first}, and count "
            "for the next day."
        )
        cure = (
            f'To count them with their evening, write day_ends: "{closing + 1:02}:00" under history; else '
            "accept: [midnight]."
        )
        cures = [Cure("history.day_ends", f"{closing + 1:02}:00"), _accepting("midnight")]
        yield Finding(Notice("midnight", said, cure, files=[file], cures=cures))


def split_new_years(days: Days, file: str) -> Iterator[Finding]:
    """With the calendar year beside the ISO week, days around New Year land in the same week of another year."""
    totals = dict(zip(days.dates.tolist(), days.units.sum(axis=1).tolist()))
    usual = float(np.median(list(totals.values())))
    for start in totals if days.period == "week" else ():
        old_days = min((date(start.year + 1, 1, 1) - start).days, 7)
        moved, year = (old_days, start.year) if old_days < 4 else (7 - old_days, start.year + 1)
        other = in_week(year, start.isocalendar().week, 0)
        if moved and other in totals and min(totals[other] - usual, usual - totals[start]) > moved / 14 * usual:
            said = f"In {file}, the week from {other} may hold days of that from {start}, which has two calendar years."
            yield Finding(Notice("split_week", said, "Export dates, or the week's own year.", files=[file]))
