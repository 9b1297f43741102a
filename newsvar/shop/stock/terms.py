"""How goods keep and when they come, and where the stock stands."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.shop.forecast.opening import Stated
from newsvar.shop.sales.sales import Reading

FOREVER = 1_000_000  # periods: the life of goods that do not expire

Dated = Mapping[np.datetime64, Array]  # units of each product, with NaN where nothing is said
Lots = Mapping[int, Array]  # units of each product, by the periods of life that they have left


class Kind(NamedTuple):
    """The products at these ``places`` keep equally long, and are sold in the same order."""

    places: Array
    life: int
    newest_first: bool

    def only(self, chosen: Array) -> "Kind":
        """Those of its products that a mask over all of them chooses."""
        return self._replace(places=self.places[chosen[self.places]])


class Position(NamedTuple):
    """Units of each product: on the shelf by periods of life left, and ``coming`` by period, the next being 0."""

    shelf: Lots
    coming: Mapping[int, Array]


class Done(NamedTuple):
    """Units of each product as the record has them, over the ``periods`` that it and the sales both cover.

    What came, was ``assumed`` for a day with no rows, or was ``found`` in a count,
    is sold, wasted, ``missing`` in a count, ``returned``, or ``in_stock``.
    """

    periods: int
    came: Array
    assumed: Array
    found: Array
    sold: Array
    wasted: Array
    missing: Array
    returned: Array
    in_stock: Array

    def profit(self, items: Catalogue) -> float:
        """At list prices, with what is still in stock at cost."""
        return float(self.sold @ (items.price - items.cost) - self.wasted @ items.overage - self.missing @ items.cost)


@dataclass(frozen=True, eq=False)
class Terms:
    """``placed`` are orders by their day of delivery: those in the record, and those of a range's earlier days.

    ``short_dated`` has the part of them that keeps less long than usual. Those for the ``replanned`` days are about to
    be replaced. Nothing comes on the days that are ``closed``.
    """

    life: Array
    holding_cost: Array
    newest_first: Array
    position: Position
    lead_time: int = 0
    weekdays: frozenset[int] | None = None
    record: Path | None = None
    placed: Dated = field(default_factory=dict)
    returned: Dated = field(default_factory=dict)
    counts: Dated = field(default_factory=dict)
    short_dated: Mapping[np.datetime64, Lots] = field(default_factory=dict)
    replanned: frozenset[np.datetime64] = frozenset()
    closed: Stated = field(default_factory=Stated)
    done: Done | None = None
    reading: Reading | None = None  # of the record
    counts_reading: Reading | None = None

    @property
    def has_calendar(self) -> bool:
        """Whether some open days have no delivery."""
        return self.weekdays is not None or bool(self.closed.closed)

    @property
    def carries(self) -> bool:
        """Whether one period bears on another. If not, the plan is that of a model without these keys."""
        keeps = (self.life > 1).any() or self.has_calendar
        return bool(keeps or self.lead_time or self.position.coming)

    def kinds(self) -> Iterator[Kind]:
        for life, newest_first in sorted(set(zip(self.life.tolist(), self.newest_first.tolist()))):
            yield Kind(np.flatnonzero((self.life == life) & (self.newest_first == newest_first)), life, newest_first)


def plain_terms(size: int) -> Terms:
    """Everything lasts one period, and comes for the next."""
    return Terms(np.ones(size, dtype=int), np.zeros(size), np.zeros(size, dtype=bool), Position({}, {}))
