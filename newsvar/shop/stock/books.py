"""What follows from the record of deliveries and the sales: the sell-outs, and the stock by age."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.model.catalogue.products import Catalogue
from newsvar.shop.sales.periods import weekday
from newsvar.shop.sales.sales import Sales
from newsvar.shop.stock.calendar import later, periods_between
from newsvar.shop.stock.shelf import Store
from newsvar.shop.stock.terms import Dated, Terms

_RECENT = 14  # periods, in which a flaw in the books is worth a warning
_NOTHING = 1e-6  # units


class Done(NamedTuple):
    """Units of each product, over the ``periods`` that the record and the sales both cover."""

    periods: int
    came: Array
    sold: Array
    wasted: Array

    def profit(self, items: Catalogue) -> float:
        """With what is still in stock at cost."""
        return float(self.sold @ (items.price - items.cost) - self.wasted @ items.overage)


class Books(NamedTuple):
    """``sold_out`` has the shape of the sales. ``shelf`` is what is left after the last of them, by life."""

    sold_out: Array
    shelf: dict[int, Array]
    notes: list[Notice]
    done: Done


def _by_period(dated: Dated, first: np.datetime64, period: str, *, add: bool) -> dict[int, Array]:
    found: dict[int, Array] = {}
    for day in sorted(dated):
        number = periods_between(first, day, period)
        before = found.get(number, dated[day] * np.nan)
        found[number] = np.where(np.isnan(dated[day]), before, dated[day] + add * np.nan_to_num(before))
    return found


def _notes(above: dict[str, np.datetime64], missing: list[np.datetime64]) -> list[Notice]:
    notes = []
    if above:
        listed = some([f"{name} ({day})" for name, day in above.items()], 5)
        notes.append(
            Notice(
                "sold_beyond_stock",
                f"More sold than the record had in stock, so the books were wrong: {listed}.",
                "Correct the record, or add a count.",
                products=list(above),
            )
        )
    if missing:
        notes.append(
            Notice(
                "delivery_not_recorded",
                f"The record has no delivery for {some(list(map(str, missing)), 5)}.",
                "Enter the orders with `newsvar record`.",
            )
        )
    return notes


def books_of(terms: Terms, sales: Sales, names: Sequence[str]) -> Books:
    """A product sold out if exactly the stock in the books sold, and the last delivery day is in the record."""
    assert sales.dates is not None and sales.period is not None
    period = sales.period
    counts = terms.counts
    first = sales.dates[0]
    came, counted = (_by_period(dated, first, period, add=dated is not counts) for dated in (terms.placed, counts))
    numbers = np.array([periods_between(first, day, period) for day in sales.dates])
    recorded = np.any([~np.isnan(units) for units in came.values()], axis=0)
    store = Store(terms)
    sold_out = np.zeros(sales.units.shape, dtype=bool)
    above: dict[str, np.datetime64] = {}
    missing = []
    trusted = False
    periods = 0
    totals = np.zeros((3, len(names)))
    last = int(numbers[-1])
    for number in range(max(min([*came, *counted]), 0), last + 1):
        day = later(first, period, number)
        rows = slice(*numbers.searchsorted([number, number + 1]))
        sold = sales.units[rows].sum(axis=0)
        expected = sales.open[rows].any() and (terms.weekdays is None or int(weekday(np.array(day))) in terms.weekdays)
        trusted = number in came or (trusted and not expected)
        store.receive(delivered := np.nan_to_num(came.get(number, np.zeros(len(names)))))
        beyond = store.sell(sold)
        unmet = beyond > _NOTHING
        if number in counted:
            store.correct(counted[number])
        sold_out[rows] = trusted & recorded & ~unmet & (store.total <= _NOTHING) & sales.open[rows].any()
        if number > last - _RECENT and came and number > min(came):
            above |= {names[place]: day for place in np.flatnonzero(unmet & recorded & trusted).tolist()}
            missing += [day] if expected and not trusted else []
        totals += [delivered, sold - beyond, store.close()]
        periods += trusted
    return Books(sold_out, store.by_life_left(), _notes(above, missing), Done(periods, *totals))
