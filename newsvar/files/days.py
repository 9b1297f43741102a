"""The periods that `--for` names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from newsvar.base.errors import InputError
from newsvar.files.tables.dates import read_dates, weekday_of
from newsvar.shop.forecast.learnt import Learnt
from newsvar.shop.forecast.outlook import Outlook
from newsvar.shop.sales.periods import weekday
from newsvar.shop.shop import Shop, calendar_of, next_delivery

_MOST_PERIODS = 366
_FRESH = 14  # days; with older sales, a weekday's name counts from the last of them and not from today


def _day(word: Any, after: np.datetime64) -> np.datetime64:
    text = str(word).strip().casefold()
    if text in ("today", "tomorrow"):
        return np.datetime64(date.today()) + int(text == "tomorrow")
    if text.isalpha() and (named := weekday_of(text)) is not None:
        return after + (named - int(weekday(np.array(after)))) % 7
    readings = read_dates([word if isinstance(word, date) else str(word)])
    if len(readings) > 1 or readings[0][0] is None:
        raise InputError(
            f"--for: '{str(word)[:40]}' is not one clear day. Write 2025-03-01, tomorrow, friday, or a range A..B."
        )
    return np.datetime64(readings[0][0])


def _periods(outlook: Outlook, coming: np.datetime64, when: Any) -> list[np.datetime64]:
    """For a date, `today`, `tomorrow`, a weekday's name, or a range A..B of them."""
    if when is None:
        return [coming]
    ends = re.split(r"\s*\.\.+\s*", when.strip()) if isinstance(when, str) else [when]
    today = np.datetime64(date.today())
    is_fresh = today - coming <= np.timedelta64(_FRESH)
    first = _day(ends[0], max(coming, today) if is_fresh else coming)
    last = _day(ends[-1], first)
    if len(ends) > 2 or last < first:
        raise InputError(
            f"--for: '{when}' is not a range from one day to a later one. Write it as 2025-03-03..2025-03-09."
        )
    days = np.arange(first, min(last + 1, first + 31 * _MOST_PERIODS))
    periods = list(dict.fromkeys(map(outlook.period_at, days)))
    if len(periods) > _MOST_PERIODS:
        raise InputError(f"--for: '{when}' spans more than {_MOST_PERIODS} periods. Choose a shorter range.")
    return periods


def for_periods(shop: Shop, when: Sequence[Any]) -> list[Shop]:
    """The shop for each period that ``when`` names; or for the next."""
    outlook = shop.outlook
    if outlook is None:
        if shop.sales is None:
            raise InputError(
                "--for needs past sales to forecast from. Give the model a 'history' in place of demand laws."
            )
        shop.sales.refuse_weights("The forecast of --for")
        outlook = Learnt(shop.sales, shop.problem.names)
    shop = shop.changed(outlook=outlook)
    coming = next_delivery(shop)
    days = list(dict.fromkeys(day for part in when or [None] for day in _periods(outlook, coming, part)))
    if shop.stock and shop.stock.has_calendar:
        calendar = calendar_of(shop)
        days = [day for day in days if calendar.delivers(calendar.number(day))] or days[:1]
    shop = shop.changed(stock=shop.stock and replace(shop.stock, replanned=frozenset(days)))
    return [shop.changed(day=day) for day in days]
