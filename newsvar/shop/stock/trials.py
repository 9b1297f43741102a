"""A product that stopped selling is tried again, since an empty shelf cannot show that it is back."""

from dataclasses import replace

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.model.problem.instance import Instance
from newsvar.shop.forecast.series import zero_runs
from newsvar.shop.sales.sales import Sales
from newsvar.shop.stock.calendar import Calendar
from newsvar.shop.stock.packs import lot_sizes

_LEAST_WAIT = 2  # periods from a product's last delivery to its trial
_GIVEN_UP = 120  # periods without a sale
_USUAL = 28  # periods before its last sale, which show what it earned
_DEAREST = 3.0  # periods of that margin, which a trial may cost


def _margins(sales: Sales, margin: Array, idle: Array) -> Array:
    """What each product earned a period before it stopped."""
    sold = np.pad(np.cumsum(sales.units, axis=0), ((1, 0), (0, 0)))
    stop = len(sales) - idle
    start = np.maximum(stop - _USUAL, 0)
    products = np.arange(len(idle))
    return margin * (sold[stop, products] - sold[start, products]) / np.maximum(stop - start, 1)


def with_trials(
    problem: Instance, stopped: Array, sales: Sales, calendar: Calendar, day: int
) -> tuple[Instance, list[Notice]]:
    """With one lot of each stopped product that is due for a trial. Dear trials, and later ones, come further apart."""
    terms = calendar.terms
    items = problem.catalogue
    is_limited = problem.budget is not None or bool(problem.capacities)  # a forced order could leave no plan
    if not stopped.any() or not terms.placed or is_limited:
        return problem, []
    last_delivery = np.full(len(items.names), -np.inf)
    for date, units in terms.placed.items():
        if (number := calendar.number(date)) < day:
            last_delivery = np.where(units > 0, np.maximum(last_delivery, number), last_delivery)
    lot = np.maximum(lot_sizes(items.pack_size, items.moq), items.pack_size == 0)
    idle = zero_runs(sales.units)[-1]
    dearness = lot * items.cost / np.maximum(_margins(sales, items.underage, idle), 1e-9)
    is_due = day - last_delivery >= np.maximum(idle * np.minimum(dearness, 0.5), _LEAST_WAIT)
    is_empty = sum(terms.position.shelf.values(), np.zeros(len(lot))) < lot
    is_cheap = (dearness <= _DEAREST) & (lot <= items.max_order)
    tried = stopped & np.isfinite(last_delivery) & is_due & is_empty & is_cheap & (idle <= _GIVEN_UP)
    if not tried.any():
        return problem, []
    notice = Notice(
        "tried_again",
        f"Not sold lately, and the least order is tried to see if it sells again: {some(items.named(tried))}.",
        "If one has gone for good, give it on_sale: no; if it is back, on_sale: yes.",
        products=items.named(tried),
        cures=[Cure("products.on_sale", False), Cure("products.on_sale", True)],
    )
    least = np.maximum(items.min_order, lot * tried)
    return problem.changed(catalogue=replace(items, min_order=least)), [notice]
