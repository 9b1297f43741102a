"""Dates in the usual spellings. 01/02/2024 is read both ways until the column shows which is meant."""

import itertools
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
_TIME_START = re.compile(r"(?<![\d:+])\d\d?[:h]\d\d")
_COMPACT_TIME = re.compile(r"(20\d{6})([01]\d|2[0-3])([0-5]\d)(?:\d\d)?")
_NO_YEAR = re.compile(
    r"(?:(?P<before>[^\W\d]{2,10})\.?[ ,-]+)??"
    r"(?P<day>\d\d?(?P<mark>/|-|\.(?=\d\d?\.))\d\d?\.?|\d\d?\.?[ -][^\W\d]{3,10}|[^\W\d]{3,10}\.? \d\d?)"
    r"(?:[ ,(-]+(?P<after>[^\W\d]{2,10})\)?)?"
)
_YEARS_BACK = 11  # in which a date falls on every weekday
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


def _minutes(clock: re.Match[str]) -> int:
    hours, minutes = map(int, re.split("[:hH]", clock["time"])[:2])
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"][0] in "pP")
    return 60 * hours + minutes


def is_time(cell: Any) -> bool:
    """Whether it is a time of day, and no more."""
    return isinstance(cell, time) or (isinstance(cell, str) and _CLOCK.fullmatch(cell) is not None)


@lru_cache(maxsize=4096)
def _clock_parts(text: str) -> tuple[str, int] | None:
    """Of text that starts with a time: the same at midnight, and its minutes."""
    if (clock := _CLOCK.match(text)) is None:
        return None
    rest = text[clock.start("zone") if clock["zone"] else clock.end() :]
    return f"00:00 {rest}".rstrip(), _minutes(clock)


def split_time(cell: Any) -> tuple[Any, int]:
    """A cell that stands for the same day as written, and the minutes since midnight; -1 if it shows none."""
    if isinstance(cell, datetime | time):
        return cell.date() if isinstance(cell, datetime) else cell, 60 * cell.hour + cell.minute
    text = as_text(cell)
    if (start := _TIME_START.search(text)) and (parts := _clock_parts(text[start.start() :])):
        return text[: start.start()] + parts[0], parts[1]
    if match := _COMPACT_TIME.fullmatch(text):
        return match[1], 60 * int(match[2]) + int(match[3])
    if (match := _SERIAL.fullmatch(text)) and match[1]:
        return text[:5], int(1440 * float(f"0.{match[1][1:]}"))
    return cell, -1


def local_minutes(cell: Any, zone: tzinfo, day: date | None) -> int:
    """The minutes since midnight in this zone, of a stamp that falls on ``day`` there; -1 if it shows none."""
    text = as_text(cell)
    if match := _epoch(text):
        moment = datetime.fromtimestamp(int(match[1]), zone)
        return 60 * moment.hour + moment.minute
    minutes = split_time(cell)[1]
    offset = _offset(_CLOCK.search(text))
    if minutes < 0 or offset is None or day is None:
        return minutes
    own = datetime.combine(day, time(12), zone).utcoffset() or timedelta()
    return (minutes + int((own - offset).total_seconds()) // 60) % 1440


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
    minutes = _minutes(clock)
    first, second = (
        day and (datetime.combine(day, time(), timezone(offset)) + timedelta(minutes=minutes)).astimezone(zone).date()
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


def _month_and_day(text: str) -> re.Match[str] | None:
    return _NO_YEAR.fullmatch(text.strip())


def lacks_year(text: str) -> bool:
    """Whether it is a day and a month, perhaps with a weekday, as in '11/23 - Monday' or '23 Nov'."""
    match = _month_and_day(text)
    return bool(
        match
        and all(weekday_of(word) is not None for word in match.group("before", "after") if word)
        and any(_day_readings(f"{match['day'].rstrip('.')}{match['mark'] or ' '}2024"))
    )


def with_years(texts: Sequence[str], today: date) -> list[date] | None:
    """For days that name their weekday and lack the year: the latest past dates that fit, if any."""
    matches = [match for text in texts if lacks_year(text) and (match := _month_and_day(text))]
    if len(matches) < len(texts) or not all(match["before"] or match["after"] for match in matches):
        return None

    def fitting(match: re.Match[str], years: Sequence[int], way: int, latest: date) -> date | None:
        fits = (_day_readings(f"{match['day'].rstrip('.')}{match['mark'] or ' '}{year}")[way] for year in years)
        slot = weekday_of(match["before"] or match["after"])
        return next((day for day in fits if day and day <= latest and day.weekday() == slot), None)

    for last_year, way in itertools.product(range(today.year, today.year - _YEARS_BACK, -1), (0, 1)):
        days: list[date] = []
        for match in matches[::-1]:
            years = (days[-1].year, days[-1].year - 1, days[-1].year + 1) if days else (last_year,)
            day = fitting(match, years, way, today)
            if day is None or (days and abs((day - days[-1]).days) > 366):
                break
            days.append(day)
        else:
            return days[::-1]
    return None


def order_shown(cells: Sequence[Any]) -> str | None:
    """Day or month first, where the dates could be written either way and these show which."""
    pairs = [_readings(cell, None) for cell in cells]
    if all(first == second for first, second in pairs):
        return None
    failures = [sum(pair[way] is None for pair in pairs) for way in (0, 1)]
    return None if failures[0] == failures[1] else DATE_ORDERS[failures[1] < failures[0]]
