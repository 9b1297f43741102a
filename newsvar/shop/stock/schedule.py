"""Which deliveries are known and which are still to be ordered, as far ahead as today's order matters."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, count_of, some
from newsvar.shop.stock.calendar import Calendar

_FARTHEST = 120  # periods from the last sales to the delivery
_BEYOND = (6, 14)  # periods after those covered, at least and at most
_DELIVERIES_BEYOND = 2


class Schedule(NamedTuple):
    """``covers`` has, for each delivery that is still to be ordered, the next one."""

    periods: int
    coming: dict[int, Array]
    covers: dict[int, int]
    notes: list[Notice]


def _next_delivery(calendar: Calendar, number: int, idle: Collection[int]) -> int:
    """After this period, and not in one that is ``idle``."""
    while (number := calendar.next_delivery(number + 1)) in idle:
        pass
    return number


def _periods(calendar: Calendar, day: int, idle: Collection[int]) -> int:
    life = calendar.terms.life
    end = last = _next_delivery(calendar, day, idle)
    for _ in range(_DELIVERIES_BEYOND):
        last = _next_delivery(calendar, last, idle)
    longest = int(life[life <= _BEYOND[1]].max(initial=0))
    return max(last, end + int(np.clip(longest + calendar.terms.lead_time + 2, *_BEYOND)))


def _on_replaced(calendar: Calendar, day: int, names: Sequence[str]) -> list[Notice]:
    recorded = [np.nan_to_num(own) for date, own in calendar.terms.placed.items() if calendar.number(date) == day]
    total = sum(recorded, np.zeros(len(names)))
    places = np.flatnonzero(total > 0).tolist()
    if not places:
        return []
    listed = some([f"{amount(total[place])} {names[place]}" for place in places])
    said = (
        f"The record already has {listed} for {calendar.date(day)}. This plan is in place of that, and does not count "
        "it."
    )
    advice = "If it comes as well, give it as on_order, and record the sum."
    return [Notice("order_replaced", said, advice, products=[names[place] for place in places])]


def _notes(calendar: Calendar, day: int, placed: dict[int, Array], unordered: list[int]) -> list[Notice]:
    notes = []
    if day < calendar.soonest:
        notes.append(
            Notice(
                "too_soon",
                f"By the lead time, an order now comes on {calendar.date(calendar.first_delivery)} at the soonest.",
            )
        )
    if unordered:
        listed = some([str(calendar.date(number)) for number in unordered], 4)
        notes.append(
            Notice(
                "usual_orders_assumed",
                f"Usual orders are assumed for {listed}.",
                "Plan a range from the first of them, or record them.",
            )
        )
    due = [number for number in range(min(day, calendar.soonest)) if calendar.delivers(number)]
    if due and not any(number in placed or number in calendar.terms.position.coming for number in due):
        notes.append(
            Notice(
                "nothing_on_order",
                "Nothing is known to be on its way.",
                "If something is, record it, or give it as on_order.",
            )
        )
    return notes


def schedule(calendar: Calendar, day: int, names: Sequence[str]) -> Schedule:
    """Orders that were placed for the ``day`` itself, or for later days of its range, are being planned again."""
    terms = calendar.terms
    if day > _FARTHEST:
        raise InputError(
            f"The delivery on {calendar.date(day)} is {count_of(day, calendar.period)} after the last sales, too far "
            "to tell the stock. Export newer sales."
        )
    replanned = set(map(calendar.number, terms.replanned))
    placed: dict[int, Array] = {}
    for date, units in terms.placed.items():
        if 0 <= (number := calendar.number(date)) != day and not (number > day and number in replanned):
            placed[number] = placed.get(number, 0) + np.nan_to_num(units)
    idle = {number for number, units in placed.items() if number > day and not units.any()}
    periods = _periods(calendar, day, idle)
    nothing = np.zeros(len(terms.life))
    coming = {
        number: placed.get(number, nothing) + terms.position.coming.get(number, nothing) for number in range(periods)
    }
    starts = [
        number for number in range(calendar.soonest, periods) if calendar.delivers(number) and number not in placed
    ]
    covers = {start: _next_delivery(calendar, start, idle) for start in sorted({day, *starts})}
    notes = _notes(calendar, day, placed, [start for start in covers if start < day])
    notes += _on_replaced(calendar, day, names)
    return Schedule(periods, {number: units for number, units in coming.items() if np.any(units)}, covers, notes)
