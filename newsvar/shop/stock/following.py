"""A shop that follows its own orders through the past: it keeps the shelf, and sees only what it would have sold."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from newsvar.base.clock import counted
from newsvar.base.numerics import Array
from newsvar.base.record import Record
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.terms import PurchaseTerms
from newsvar.shop.sales.sales import Sales
from newsvar.shop.stock.books import Books, Closed
from newsvar.shop.stock.calendar import Calendar, later, periods_between
from newsvar.shop.stock.estimate import Delivery
from newsvar.shop.stock.terms import Position, Terms

_USUAL = 4  # same weekdays


@dataclass(frozen=True)
class Flow(Record):
    """Over all scored periods. ``delivered`` is ``sold`` + ``wasted`` + ``remaining``, which counts at cost."""

    profit: float
    delivered: float
    sold: float
    wasted: float
    remaining: float
    lost: float
    waste_cost: float
    lost_margin: float
    holding_cost: float
    fill_rate: float


class Morning(NamedTuple):
    """What is known when an order is placed: in the period ``now``, for the delivery in ``day``, until ``end``."""

    sales: Sales
    position: Position
    came: Array  # in each period so far
    now: int
    day: int
    end: int


class Followed(NamedTuple):
    """``profits`` has one for each delivery, until the next, with stock at cost."""

    flow: Flow
    profits: Array


class Timeline:
    """The sales from row ``train`` on, taken as demand, in periods that include the closed ones."""

    def __init__(self, sales: Sales, train: int, terms: Terms) -> None:
        self.sales = sales
        self.terms = terms
        self._numbers = np.arange(len(sales)) - train
        if sales.dates is not None and sales.period is not None:
            self._numbers = np.array([periods_between(sales.dates[train], day, sales.period) for day in sales.dates])
        self._train = train
        self.demand = np.zeros((self._numbers[-1] + 1, sales.units.shape[1]))
        np.add.at(self.demand, self._numbers[train:], sales.units[train:])
        is_open = sales.open | sales.zero_is_demand | (sales.period != "day")
        self.opened = np.unique(self._numbers[train:][is_open[train:]]).tolist()
        self._calendar = Calendar(terms, self.date(0), sales.period or "day")
        self.deliveries = list(filter(self._calendar.is_delivery_day, self.opened))

    def date(self, number: int) -> np.datetime64 | None:
        sales = self.sales
        return (
            None
            if sales.dates is None or sales.period is None
            else later(sales.dates[self._train], sales.period, number)
        )

    def usual(self, now: int, start: int, end: int) -> Array:
        """The demand from ``start`` to ``end``, by the last four same weekdays, or periods, before ``now``."""
        cycle = 7 if self.sales.period == "day" else 1
        known = (self._numbers < now) & (self.sales.open | (cycle == 1))
        total = np.zeros(self.demand.shape[1])
        for number in [number for number in self.opened if start <= number < end]:
            rows = np.flatnonzero(known & ((self._numbers - number) % cycle == 0))
            total += self.sales.units[(rows if len(rows) else np.flatnonzero(known))[-_USUAL:]].mean(axis=0)
        return total

    def top_up(self, morning: Morning, factor: float = 1.0) -> Array:
        """The simplest rule. It is told the true demand of earlier periods, so that sell-outs do not drag it down."""
        now, day, end = morning[3:]
        stock = sum(morning.position.shelf.values(), sum(morning.position.coming.values(), 0.0))
        left = np.maximum(stock - self.usual(now, now, day), 0) * (self.terms.life > 1)
        wanted = np.zeros(len(self.terms.life))
        for life in np.unique(self.terms.life).tolist():
            wanted = np.where(self.terms.life == life, self.usual(now, day, min(end, day + life)), wanted)
        return np.maximum(factor * wanted - left, 0)

    def _seen(self, now: int, sold: Array, sold_out: Array, restocked: Array) -> Sales:
        sales = self.sales.take(self._numbers < now)
        own = self._numbers[self._train : len(sales)]
        before = np.zeros(sales.units.shape) if sales.sold_out is None else sales.sold_out
        share = sold[own] / np.maximum(self.demand[own], 1e-300)  # a period may have several rows
        units = np.vstack([sales.units[: self._train], np.round(sales.units[self._train :] * share, 9)])
        marks = np.vstack([before[: self._train], np.maximum(before[self._train :], sold_out[own])])
        restocked = np.pad(restocked[own] > 0, ((self._train, 0), (0, 0)))
        return replace(sales, units=units, sold_out=marks, restocked=restocked)

    def _enter(self, books: Books, now: int, came: Array, sold: Array) -> Closed:
        day = self.date(now)
        slot = 0 if day is None else self._calendar.slot(day)
        till = Sales(sold[None], self.demand[[now]].sum(axis=1) > 0) if now in self.opened else None
        return books.enter(slot, Delivery(came) if now in self.deliveries else None, till, None)

    def follow(
        self, items: Catalogue, order: Callable[[Morning], Array], terms: PurchaseTerms | None = None
    ) -> Followed:
        """The shelf starts empty, and the books are exact. Deliveries ordered before the start are the usual demand."""
        ends = dict(zip(self.deliveries, [*self.deliveries[1:], len(self.demand)]))
        ordered_in = dict(zip(self.opened, self.opened[self.terms.lead_time :]))
        coming = {day: np.round(self.usual(0, day, ends[day])) for day in ends if day not in ordered_in.values()}
        books = Books(self.terms, items, (self.sales.units == np.round(self.sales.units)).all(axis=0), {})
        books.learn(self.sales.take(slice(self._train)))
        books.estimate.doubt()
        came, sold, left, wasted, sold_out, restocked = np.zeros((6, *self.demand.shape))
        for now in counted("Following", range(len(self.demand))):
            if (day := ordered_in.get(now, -1)) in ends:
                position = Position(books.shelf(), {period - now: units for period, units in coming.items()})
                seen = self._seen(now, sold, sold_out, restocked)
                coming[day] = order(Morning(seen, position, came[:now], now, day, ends[day]))
            came[now] = coming.pop(now, 0)
            sold[now] = np.minimum(self.demand[now], books.written + came[now])
            sold_out[now], restocked[now], _, wasted[now], _ = self._enter(books, now, came[now], sold[now])
            left[now] = books.written
        beyond_list = np.zeros(len(came)) if terms is None else terms.extra_cost(items.cost, came)
        return self._scored(items, came, sold, left, wasted, beyond_list)

    def _scored(
        self, items: Catalogue, came: Array, sold: Array, left: Array, wasted: Array, beyond_list: Array
    ) -> Followed:
        lost = self.demand - sold
        holding = left @ self.terms.holding_cost
        profits = sold @ (items.price - items.cost) - wasted @ items.overage - lost @ items.shortage_penalty - holding
        profits = profits - beyond_list
        units = (came, sold, wasted, left[-1], lost)
        money = (wasted @ items.overage, lost @ items.underage, holding)
        totals = [float(values.sum()) for values in (profits, *units, *money)]
        flow = Flow(*totals, fill_rate=float(sold.sum() / max(self.demand.sum(), 1e-300)))  # type: ignore[misc]
        return Followed(flow, np.add.reduceat(profits, self.deliveries))
