"""Dates in the usual spellings. 01/02/2024 is read both ways until the column shows which is meant."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any

from newsvar.files.tables.names import as_text, plain_words

DATE_ORDERS = ("day_first", "month_first")
TIME = r"\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?"
QUARTER_HOUR = 900  # seconds; every time zone is a whole number of these from UTC
# In English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre setiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = (
    "monday montag lundi lunes lunedi maandag segunda",
    "tuesday dienstag mardi martes martedi dinsdag terca",
    "wednesday mittwoch mercredi miercoles mercoledi woensdag quarta",
    "thursday donnerstag jeudi jueves giovedi donderdag quinta",
    "friday freitag vendredi viernes venerdi vrijdag sexta",
    "saturday samstag sonnabend samedi sabado sabato zaterdag",
    "sunday sonntag dimanche domingo domenica zondag",
)
_FILLERS = {
    "de",
    "del",
    "of",
    "le",
    "den",
    "der",
    "the",
    "er",
    "st",
    "nd",
    "rd",
    "th",
    "o",
    "um",
    "om",
    "a",
    "as",
    "at",
}
_FILLERS |= {"las", "la", "alle", "ore", "uhr", "uur", "feira", "t", "h"}
_CLOCK = re.compile(
    rf"(?:T|(?<![\d:+]))(?P<time>{TIME})\s*(?P<half>[ap]\.? ?m\b\.?)?\s*"
    r"(?P<zone>(?:Z|(?:UTC|GMT)?\s?[+-]\d\d(?::?\d\d)?|(?-i:[A-Z]{3,4}))\b)?(?:\s*[(\[].*[)\]])?",
    re.IGNORECASE,
)
_REST = r"(?:[T ,_]+(?:\d{1,2}[.]\d\d.*|\d\d|\d{4}|\d{6}Z?|\D*))?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?{_REST}")
_COMPACT = re.compile(rf"((?:19|20)\d\d)(\d\d)(\d\d)(?:\d{{4}}|\d{{6}}|\d{{9}}|{_REST})")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d){_REST}")
_MONTH = re.compile(r"(?P<year>(?:19|20)\d\d)[-/.M ](?P<month>\d\d?)|(?P<first>\d\d?)[-/.](?P<last>(?:19|20)\d\d)")
_WEEK = re.compile(r"(?P<year>\d{4})[-/ ]?[KC]?W ?(?P<week>\d\d?)|[KC]?W ?(?P<first>\d\d?)[-/ ]+(?P<last>\d{4})")
_WEEKDAY = re.compile(r"^[^\W\d]{2,10}\.?,? +(?=\d+[-/.]\d)")
_SERIAL = re.compile(r"[2-6]\d{4}([.,]\d+)?")  # a spreadsheet's day count, from 1954 to 2091
_EPOCH = re.compile(r"(9\d{8}|[12]\d{9})(?:\d{3}){0,3}(?:\.\d+)?")  # seconds to nanoseconds, from 1998 to 2065


def _named(word: str, names: Sequence[str], shortest: int) -> int | None:
    found = [place for place, known in enumerate(names) if f" {word}" in f" {known}"]
    return found[0] if len(found) == 1 and len(word) >= shortest else None


def month_of(word: str) -> int | None:
    """From 1 to 12, for a name or its start."""
    found = _named("".join(plain_words(word)), _MONTHS, 3)
    return None if found is None else found + 1


def weekday_of(word: str) -> int | None:
    """Monday is 0."""
    return _named("".join(plain_words(word)[:1]), _WEEKDAYS, 2)


def valid(year: Any, month: Any, day: Any) -> date | None:
    year = int(year) + (0 if int(year) > 99 else 2000 if int(year) < 70 else 1900)
    try:
        return date(year, int(month), int(day))
    except (ValueError, OverflowError):
        return None


def in_week(year: Any, week: Any, weekday: int = 0) -> date | None:
    """By ISO weeks. A week 0 or 53 that the year lacks runs on from its others."""
    new_year = valid(year, 1, 1)
    if new_year is None or not 0 <= int(week) <= 53:
        return None
    return date.fromisocalendar(new_year.year, 1, 1) + timedelta(7 * (int(week) - 1) + weekday)


def _with_month_name(text: str) -> date | None:
    words = [word for word in plain_words(text) if word not in _FILLERS]
    months = [place for place, word in enumerate(words) if month_of(word)]
    numbers = [word for word in words if word.isdecimal()]
    if not months or not 1 <= len(numbers) <= 4 or len(text) > 60:
        return None
    month = month_of(words[months[-1]])  # an earlier "mar" is a Tuesday
    others = [word for place, word in enumerate(words) if place != months[-1] and not word.isdecimal()]
    if any(f" {word}" not in " " + " ".join(_WEEKDAYS) for word in others):
        return _by_dateutil(text)
    if len(numbers) == 1:  # a month, which stands for its first day
        return valid(numbers[0], month, 1) if len(numbers[0]) == 4 else None
    day, year = numbers[1::-1] if len(numbers[0]) == 4 else numbers[:2]
    return valid(year, month, day) if len(year) in (2, 4) else None


def _by_dateutil(text: str) -> date | None:
    from dateutil import parser

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # A text that leaves out the day or the year gives different answers under different defaults.
            found = {parser.parse(text, default=datetime(2000 + 4 * n, n, n), dayfirst=True).date() for n in (1, 3)}
    except (ValueError, OverflowError):
        return None
    return found.pop() if len(found) == 1 else None


@lru_cache(maxsize=20_000)
def _day_readings(text: str) -> tuple[date | None, date | None]:
    if match := _YEAR_LAST.fullmatch(text):
        day_first = valid(match[4], match[3], match[1])
        return day_first, day_first if match[2] == "." and day_first else valid(match[4], match[1], match[3])
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        found = valid(*match.groups())
    elif _SERIAL.fullmatch(text):
        found = date(1899, 12, 30) + timedelta(int(text[:5]))
    elif match := _MONTH.fullmatch(text):
        found = valid(match["year"] or match["last"], match["month"] or match["first"], 1)
    elif match := _WEEK.fullmatch(text):
        found = in_week(match["year"] or match["last"], match["week"] or match["first"])
    else:
        found = _with_month_name(text)
    return found, found


def _epoch(text: str) -> re.Match[str] | None:
    return None if len(text) == 12 and text.startswith("20") else _EPOCH.fullmatch(text)


def _offset(clock: re.Match[str] | None) -> timedelta | None:
    zone = (clock and clock["zone"]) or ""
    if match := re.search(r"([+-])(\d\d):?(\d\d)?", zone):
        return int(match[1] + "1") * timedelta(hours=int(match[2]) % 24, minutes=int(match[3] or 0) % 60)
    return timedelta() if zone.upper() in ("Z", "UTC", "GMT") else None


def is_utc(cell: Any) -> bool:
    """Whether a time stamp is in UTC, whose days may not be the shop's."""
    return bool(_epoch(text := as_text(cell))) or _offset(_CLOCK.search(text)) == timedelta()


def _readings(cell: Any, zone: tzinfo | None) -> tuple[date | None, date | None]:
    """The date if the day comes first, and if the month does. Without a ``zone``, it is the date as written."""
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell,) * 2
    text = _WEEKDAY.sub("", " ".join(as_text(cell).removeprefix("'").split()))
    if match := _epoch(text):
        return (datetime.fromtimestamp(int(match[1]), zone or UTC).date(),) * 2
    clock = _CLOCK.search(text)
    days = _day_readings(f"{text[: clock.start()].rstrip(' ,-_')} {text[clock.end() :]}".strip(" ,") if clock else text)
    if zone is None or clock is None or (offset := _offset(clock)) is None:
        return days
    hours, minutes = map(int, re.split("[:hH]", clock["time"])[:2])
    hours = hours % 12 + 12 * (clock["half"][0] in "pP") if clock["half"] else hours
    first, second = (
        day
        and (datetime.combine(day, time(), timezone(offset)) + timedelta(hours=hours, minutes=minutes))
        .astimezone(zone)
        .date()
        for day in days
    )
    return first, second


def read_dates(cells: Sequence[Any], order: str | None = None, zone: tzinfo | None = None) -> list[list[date | None]]:
    """One reading of the column, or two if both are possible. A cell that is no date gives None."""
    known = {cell: _readings(cell, zone) for cell in set(cells)}
    ways = [DATE_ORDERS.index(order)] if order else [0, 1]
    failures = [sum(pair[way] is None for pair in known.values()) for way in ways]
    ways = [way for way, count in zip(ways, failures) if count == min(failures)]
    if all(first == second for first, second in known.values()):
        ways = ways[:1]
    return [[known[cell][way] for cell in cells] for way in ways]
