"""What sold in each period, and an account of how that was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, tzinfo
from typing import ClassVar, Self

import numpy as np

from newsvar.base.errors import Fault, InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.record import FrozenDict, Record
from newsvar.shop.sales.periods import weekday

_WHOLE_RUN = 12  # periods with sales
_MOSTLY_WHOLE = 0.8
_FEWEST_WHOLE = 8
_SHORTEST_ABSENCE = 5  # periods
_BY_CHANCE = 1e-4  # a run of zeros that is less likely than this is taken as time off sale


@dataclass(frozen=True)
class Reading(Record):
    """docs/results.md describes each attribute."""

    file: str
    layout: str
    columns: Mapping[str, str | tuple[str, ...]]
    where: Mapping[str, tuple[str, ...]]
    period: str | None
    first: str | None
    last: str | None
    periods: int
    left_out: tuple[str, ...]
    summary: str
    rows: Mapping[str, int] = field(default_factory=FrozenDict)


@dataclass(frozen=True, eq=False)
class Sales:
    """``units`` has a row a period, oldest first, and a column a product.

    A period is ``open`` if anything sold in it, even a product that is not listed. ``sold_out`` is the chance that
    demand was more than the shelf had, and so at least what sold.
    ``unordered`` says why the order of the periods cannot be trusted, with the cure.
    """

    units: Array
    open: Array
    dates: Array | None = None
    period: str | None = None
    sold_out: Array | None = None
    restocked: Array | None = None  # whether a delivery since the last sale should still be on the shelf
    promotion: Array | None = None  # for each period and product, 1 if it was on one, and NaN if no row says
    weights: Array | None = None  # of the periods, if they are scenarios that are not equally likely
    unordered: str | None = None
    undated: str | None = None  # why there are no dates, if the file has some
    zero_is_demand: bool = False  # the user says that periods with no sales were open
    timezone: tzinfo | None = None
    left_out: frozenset[date] = frozenset()  # the days that the model leaves out by name
    reading: Reading | None = None
    notes: tuple[Notice, ...] = ()
    notes_if_alike: tuple[Notice, ...] = ()  # that matter only where all periods count alike
    misspelt: Mapping[int, Fault] = field(default_factory=dict)  # products with no sales, and some under a like name

    notes_if_dated: tuple[Notice, ...] = ()  # that matter only to a forecast
    notes_on_books: tuple[Notice, ...] = ()
    BY_PERIOD: ClassVar[tuple[str, ...]] = ("units", "open", "dates", "sold_out", "restocked", "promotion", "weights")

    def __len__(self) -> int:
        return len(self.units)

    @property
    def on_sell_outs(self) -> str:
        if self.sold_out is None:
            return "Past sales are taken as demand, so sell-outs in the past make it look lower than it was."
        return "Where a product sold out, demand is taken as at least what sold."

    def refuse_weights(self, what: str) -> None:
        """Raises InputError if the periods have weights, which ``what`` cannot take."""
        if self.weights is not None:
            column = f"'{self.reading.columns['weight']}' " if self.reading else ""
            message = f"{what} takes all periods alike, and the column {column}weighs them. Remove one of the two."
            raise InputError([Fault(message, ("history", "columns", "weight"))])

    def by_the_piece(self) -> Array:
        """For each product, whether it sells in whole units: nearly always, or for a long run of sales.

        The run is for takings that were divided by a price which held only for part of the time.
        """
        sold = self.units > 0
        whole = np.cumsum(sold & (self.units == np.round(self.units)), axis=0)
        broken = self.units != np.round(self.units)
        run = (whole - np.maximum.accumulate(whole * broken, axis=0)).max(axis=0)
        pieces = (run >= _WHOLE_RUN) | (whole[-1] >= np.maximum(_MOSTLY_WHOLE * sold.sum(axis=0), _FEWEST_WHOLE))
        # In a shop that sells by the piece, the takings of a product with several prices are pieces too.
        from_takings = self.reading is not None and "revenue" in self.reading.columns
        return pieces | (from_takings and (pieces | ~broken.any(axis=0)).mean() >= _MOSTLY_WHOLE)

    def take(self, periods: slice | Array) -> Self:
        """These periods alone."""
        columns = {name: getattr(self, name) for name in self.BY_PERIOD}
        return replace(self, **{name: column[periods] for name, column in columns.items() if column is not None})


def slots_of(sales: Sales) -> Array:
    """Each period's weekday; all 0 unless the periods are days."""
    return np.zeros(len(sales), dtype=int) if sales.dates is None or sales.period != "day" else weekday(sales.dates)


def on_sale(units: Array) -> tuple[Array, Array]:
    """Each product's first period on sale, and the one after its last. Zeros that chance explains count as on sale."""
    sold = units > 0
    count = len(units)
    first = sold.argmax(axis=0)
    stop = count - sold[::-1].argmax(axis=0)
    zero_share = (stop - first - sold.sum(axis=0) + 1) / (stop - first + 2)
    late, stopped = ((run >= _SHORTEST_ABSENCE) & (zero_share**run < _BY_CHANCE) for run in (first, count - stop))
    return np.where(late, first, 0), np.where(stopped, stop, count)
