"""What follows from the record of deliveries, the counts and the sales: the sell-outs, and the stock by age."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.shop.sales.sales import Sales, slots_of
from newsvar.shop.stock.calendar import Calendar
from newsvar.shop.stock.estimate import Delivery, Estimate, Till
from newsvar.shop.stock.terms import Dated, Done, Lots, Terms

_DOUBTED = 150  # periods at the end; earlier ones are taken as the record has them
_WARM_UP = 56  # periods, from which demand is learnt before that
_CLOSED_BY_CHANCE = 0.01
_CLOSING_RATE = 0.2  # at which a weekday's closing is learnt
_TOP_UP_RATE = 0.4  # at which a weekday's stock after the delivery is learnt
_MOSTLY = 0.55  # of a weekday's delivery days have rows, where a day with none was probably forgotten
_FORGOTTEN = 0.9  # the chance that something came on such a day
_NOTHING = 1e-6  # units


class Closed(NamedTuple):
    """One period of each product. Sales are ``beyond`` the books' stock by so many units.

    A count changed the books' stock by ``recounted``, apart from what had been binned, which is ``wasted``.
    A product is ``restocked`` while a delivery that came after its last sale is still within its life.
    """

    sold_out: Array
    restocked: Array
    beyond: Array
    wasted: Array
    recounted: Array


class Books:
    """They are kept a period at a time, for a shop's own record and for one that is simulated."""

    def __init__(self, terms: Terms, items: Catalogue, whole: Array, short_dated: Mapping[int, Lots]) -> None:
        size = len(whole)
        self.estimate = Estimate(terms, short_dated, whole)
        self._life = terms.life
        self._packs = np.nan_to_num(items.pack_size)
        self.kept = np.zeros(size, dtype=bool)  # the products that the record has had a row for
        self._restocked_for = np.zeros(size, dtype=int)
        self._topped_up = np.full((7, size), np.nan)
        self._closing = np.zeros(7)

    @property
    def written(self) -> Array:
        """The stock of each product if the record is exact."""
        return self.estimate.store.total[0]

    def shelf(self) -> dict[int, Array]:
        """The stock by the periods of life that it has left."""
        return self.estimate.store.by_life_left(self.estimate.likeliest())

    def learn(self, sales: Sales) -> None:
        """The usual demand and the closed weekdays, from the last of these earlier sales."""
        sales = sales.take(slice(-_WARM_UP, None))
        sold_out = np.zeros(sales.units.shape) if sales.sold_out is None else sales.sold_out
        for slot, sold, out, is_open in zip(slots_of(sales).tolist(), sales.units, sold_out, sales.open):
            self._closing[slot] += _CLOSING_RATE * (1 - is_open - self._closing[slot])
            if is_open:
                self.estimate.learn(slot, sold, 1.0 * out, 1.0 * out)

    def usual_delivery(self, slot: int) -> Delivery:
        """The one that tops the stock up as on earlier such days."""
        known = ~np.isnan(self._topped_up)
        any_day = np.nansum(self._topped_up, axis=0) / np.maximum(known.sum(axis=0), 1)
        lacking = np.maximum(np.where(known[slot], self._topped_up[slot], any_day) - self.estimate.stock(), 0)
        step = np.maximum(self._packs, self.estimate.demand.unit)
        return Delivery(np.round(lacking / step) * step, _FORGOTTEN)

    def take_back(self, units: Array, delivery: Delivery | None = None) -> Delivery | None:
        """A return or a write-off, from the oldest stock. Returns the delivery less what that stock lacked."""
        lacking = np.maximum(np.nan_to_num(units) - self.written, 0)
        self.estimate.store.take_oldest(np.nan_to_num(units))
        return delivery and delivery._replace(units=np.maximum(delivery.units - lacking, 0))

    def _note_delivery(self, slot: int, units: Array) -> None:
        stock = self.estimate.stock() + units
        before = self._topped_up[slot]
        self._topped_up[slot] = np.where(np.isnan(before), stock, before + _TOP_UP_RATE * (stock - before))

    def _trade(self, slot: int, delivery: Delivery, sold: Array, is_open: bool) -> Array:
        closed = 0.0 if is_open else max(self._closing[slot], _CLOSED_BY_CHANCE)
        self._closing[slot] += _CLOSING_RATE * ((not is_open) - self._closing[slot])
        return self.estimate.trade(delivery, Till(sold, slot, closed), self.kept)

    def enter(self, slot: int, delivery: Delivery | None, sales: Sales | None, counted: Array | None) -> Closed:
        """One period. NaN stands for a product with no row, and None for no rows at all."""
        sold = None if sales is None or not len(sales) else sales.units.sum(axis=0)
        is_open = sales is not None and bool(sales.open.any())
        estimate = self.estimate
        nothing = np.zeros(len(self._life))
        if delivery is not None:
            self.kept |= ~np.isnan(delivery.units) & (delivery.chance == 1)
            delivery = delivery._replace(units=np.nan_to_num(delivery.units))
            if delivery.chance == 1:
                self._note_delivery(slot, delivery.units)
        delivery = delivery or Delivery(nothing)
        sold_out = beyond = binned = recounted = nothing
        if sold is None:
            estimate.rest(delivery)
        else:
            beyond = np.maximum(sold - self.written - delivery.units, 0) * self.kept
            sold_out = self._trade(slot, delivery, sold, is_open)
        if counted is not None:
            is_binned = estimate.store.is_after_binning(counted)[0] & (estimate.store.expiring[0] > 0)
            sold_out = np.where(counted > 0, 0, np.where((counted == 0) & ~is_binned & self.kept, 1, sold_out))
            recounted = np.nan_to_num(counted - self.written)
            binned = np.minimum(np.maximum(-recounted, 0), estimate.store.expiring[0]) * is_binned
            estimate.count(counted)
        if sold is not None and is_open and estimate.has_doubts:
            estimate.learn(slot, sold, sold_out, 1.0 * (self.written <= _NOTHING) * self.kept)
        is_recorded = (delivery.units > 0) & (delivery.chance == 1)
        has_not_come = is_recorded & (sold_out > 0.5) & (sold is not None and sold == 0)
        if 2 * has_not_come.sum() > max(is_recorded.sum(), 2):  # the supplier has paused, and demand has not
            self._restocked_for[has_not_come] = 0
            is_recorded &= ~has_not_come
        self._restocked_for = np.where(is_recorded, self._life, self._restocked_for - 1) * (sold is None or sold == 0)
        wasted = estimate.store.close()[0] + binned
        return Closed(sold_out, self._restocked_for > 0, beyond, wasted, recounted + binned)


class Kept(NamedTuple):
    """The books after the last sales. ``sales`` have the sell-outs that they show.

    ``beyond`` has the periods in which each product sold more than the record had, and ``assumed`` those whose
    delivery is a guess. Periods are numbered back from 0, the first whose sales are unknown.
    """

    books: Books
    sales: Sales
    beyond: dict[int, Array]
    assumed: list[int]
    done: Done


def _by_period(dated: Dated, calendar: Calendar, *, add: bool) -> dict[int, Array]:
    found: dict[int, Array] = {}
    for day in sorted(dated):
        if (number := calendar.number(day)) in found:
            before = found[number]
            found[number] = np.where(np.isnan(dated[day]), before, dated[day] + add * np.nan_to_num(before))
        elif number < 0:
            found[number] = dated[day]
    return found


def _forgotten(came: Mapping[int, Array], due: Mapping[int, int]) -> set[int]:
    """Of the periods in which a delivery is ``due``, each with its weekday, those that the record seems to lack."""
    inside = [number for number in due if min(came) <= number <= max(came)]
    has_rows = np.array([number in came for number in inside], dtype=float)
    slots = np.array([due[number] for number in inside], dtype=int)
    overall = has_rows.mean() if inside else 1.0
    shares = (np.bincount(slots, has_rows, 7) + 2 * overall) / (np.bincount(slots, minlength=7) + 2)
    return {number for number, slot in due.items() if number > min(came) and shares[slot] > _MOSTLY} - came.keys()


def books_of(calendar: Calendar, sales: Sales, items: Catalogue) -> Kept:
    """The calendar starts after these sales, which have dates."""
    assert sales.dates is not None
    terms = calendar.terms
    came = _by_period(terms.placed, calendar, add=True)
    returned = _by_period(terms.returned, calendar, add=True)
    counts = _by_period(terms.counts, calendar, add=False)
    numbers = np.array([calendar.number(day) for day in sales.dates])
    slots = slots_of(sales)
    start = max(min([*came, *counts, 0]), int(numbers[0]))
    due = {int(number): int(slot) for number, slot in zip(numbers[sales.open], slots[sales.open])}
    due = {number: slot for number, slot in due.items() if calendar.is_delivery_day(number)}
    forgotten = _forgotten(came, due) if came else set()
    short_dated = {number - start: lots for number, lots in calendar.short_dated.items()}
    books = Books(terms, items, (sales.units == np.round(sales.units)).all(axis=0), short_dated)
    sold_out = np.zeros(sales.units.shape)
    restocked = np.zeros(sales.units.shape, dtype=bool)
    beyond = {}
    totals = np.zeros((7, len(items.names)))
    for number in range(start, 0):
        rows = slice(*numbers.searchsorted([number, number + 1]))
        if number == max(start, -_DOUBTED):
            books.learn(_with_sell_outs(sales, sold_out, restocked).take(slice(rows.start)))
            books.estimate.doubt(None if number == start else _usual_most(came, number, sales.units[: rows.start]))
        slot = calendar.slot(calendar.date(number))
        delivery = (
            Delivery(came[number]) if number in came else books.usual_delivery(slot) if number in forgotten else None
        )
        arrived = np.zeros(len(items.names)) if delivery is None else np.nan_to_num(delivery.units)
        offered = books.written + arrived
        delivery = books.take_back(returned[number], delivery) if number in returned else delivery
        sent_back = np.minimum(np.nan_to_num(returned.get(number, 0.0)), offered)
        sold = np.minimum(sales.units[rows].sum(axis=0), offered - sent_back)
        closed = books.enter(slot, delivery, sales.take(rows), counts.get(number))
        sold_out[rows] = closed.sold_out
        restocked[rows] = closed.restocked
        if (closed.beyond > _NOTHING).any() and number not in forgotten:
            beyond[number] = closed.beyond > _NOTHING
        found, missing = np.maximum([closed.recounted, -closed.recounted], 0)
        totals += [
            arrived * (number in came),
            arrived * (number not in came),
            found,
            sold,
            closed.wasted,
            missing,
            sent_back,
        ]
    done = Done(-min(came, default=0), *np.vstack([totals, books.written]))
    return Kept(books, _with_sell_outs(sales, sold_out, restocked), beyond, sorted(forgotten), done)


def _usual_most(came: Mapping[int, Array], number: int, sold: Array) -> Array:
    """A generous stock for each product, by its recent deliveries and sales."""
    recent = [np.nan_to_num(units) for own, units in came.items() if number - _WARM_UP <= own < number]
    return 3 * np.max([*recent, *sold[-_WARM_UP:]], axis=0)


def _with_sell_outs(sales: Sales, sold_out: Array, restocked: Array) -> Sales:
    """Beside those that the export marks."""
    marked = sold_out if sales.sold_out is None else np.maximum(sold_out, sales.sold_out)
    return replace(sales, sold_out=marked, restocked=restocked)
