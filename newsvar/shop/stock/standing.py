"""A shop's terms and sales, with what its books add to them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.model.catalogue.products import Catalogue
from newsvar.shop.sales.sales import Sales
from newsvar.shop.stock.books import Books, books_of
from newsvar.shop.stock.calendar import Calendar, calendar_after
from newsvar.shop.stock.doubts import notes_on_books
from newsvar.shop.stock.estimate import Delivery
from newsvar.shop.stock.terms import FOREVER, Terms


class _Recounted(NamedTuple):
    """The books were carried on through so many closed ``periods``, for a count of these ``products``."""

    periods: int
    products: Array
    notes: list[Notice]


def _on_late_counts(calendar: Calendar, opening: np.datetime64) -> list[Notice]:
    notes = []
    if opening in calendar.terms.counts:
        said = f"The count of {opening} is taken as made before that day's delivery and sales."
        advice = f"If it was, date it {opening - 1}, since counts are otherwise at closing. If not, export newer sales."
        notes.append(Notice("morning_count", said, advice))
    if unused := [str(day) for day in sorted(calendar.terms.counts) if day > opening]:
        said = f"The count of {some(unused)} is not used, since the sales up to then are unknown."
        notes.append(Notice("count_unused", said, "Export newer sales."))
    return notes


def _with_late_counts(books: Books, calendar: Calendar) -> _Recounted:
    """Enter the counts that were made after the last sales, up to the morning on which the shop next opens."""
    terms = calendar.terms
    periods = calendar.next_open(0)
    opening = calendar.date(periods)
    days = [day for day in terms.counts if calendar.date(0) <= day <= opening]
    products = np.any([np.zeros(len(terms.life)), *(~np.isnan(terms.counts[day]) for day in days)], axis=0)
    periods *= bool(days)
    for day in map(calendar.date, range(periods)):
        delivery = Delivery(terms.placed[day]) if day in terms.placed else None
        books.enter(calendar.slot(day), delivery, None, terms.counts.get(day))
    if opening in days:
        books.estimate.count(terms.counts[opening])
    return _Recounted(periods, products, _on_late_counts(calendar, opening))


def with_books(terms: Terms, sales: Sales, items: Catalogue) -> tuple[Terms, Sales]:
    """The terms with the stock after these sales, and those with their sell-outs. An `on_hand` overrules the books."""
    if not (terms.placed or terms.counts) or sales.dates is None or sales.period is None:
        return terms, sales
    calendar = calendar_after(sales, terms)
    kept = books_of(calendar, sales, items)
    recounted = _with_late_counts(kept.books, calendar)
    for units in [units for day, units in terms.returned.items() if calendar.number(day) >= 0]:
        kept.books.take_back(units)  # it is set aside already
    from_books = items.on_hand == 0
    shelf = {life: units * ~from_books for life, units in terms.position.shelf.items()}
    for life, units in kept.books.shelf().items():
        left = min(life + recounted.periods, FOREVER)
        shelf[left] = shelf.get(left, 0) + units * from_books
    shelved = [calendar.date(number) for number in range(recounted.periods)]
    placed = {day: units for day, units in terms.placed.items() if day not in shelved}
    notes = [*notes_on_books(kept, calendar, items, recounted.products), *recounted.notes]
    terms = replace(
        terms,
        position=terms.position._replace(shelf=shelf),
        placed=placed,
        done=kept.done,
    )
    return terms, replace(kept.sales, notes_on_books=tuple(notes))
