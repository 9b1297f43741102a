"""The periods that one delivery covers, as one period's problem.

What the old stock leaves unmet is the demand for the order. The rest of each path's profit is carried by one more
product, of which nothing can be ordered, so that the optimiser, its proofs and the Pyomo model know nothing of stock.
"""

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.keys import NUMBERS
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.terms import Lots, PurchaseTerms
from newsvar.model.profit import moments
from newsvar.shop.stock.calendar import Calendar
from newsvar.shop.stock.fees import LONGEST_CYCLE, FutureWithFees, Valued, fees_of, lots_for, worth_for
from newsvar.shop.stock.lookahead import Future, Rule
from newsvar.shop.stock.packs import FutureInLots, lot_sizes
from newsvar.shop.stock.shelf import Shelf
from newsvar.shop.stock.terms import FOREVER, Kind
from newsvar.shop.stock.together import Shelves

OLD_STOCK = "(old stock)"  # the name of that product
_LARGE_LOT = 0.4  # of the demand until the next delivery
_LEAST_HOLDING_COST = 1e-3  # of the cost, a period: so that an order waits until it is needed
_HIGHEST_FRACTILE = 0.995


class Flows(NamedTuple):
    """In the periods covered, each as (paths, products). ``start`` is the stock beside the delivery."""

    start: Array
    lost: Array
    unmet_in_life: Array
    expired: Array
    held: Array
    end: Array


@dataclass(frozen=True, eq=False)
class Cover:
    """``demand`` is (periods, paths, products). The delivery comes in the period ``day``, and the next in ``end``."""

    items: Catalogue
    calendar: Calendar
    demand: Array
    coming: Mapping[int, Array]
    covers: Mapping[int, int]
    day: int
    purchase_terms: PurchaseTerms | None = None
    budget: float | None = None
    _figured: dict[bytes, dict[str, Array]] = field(default_factory=dict, repr=False)

    @property
    def end(self) -> int:
        return self.covers[self.day]

    def _future(self, kind: Kind, look_ahead: Callable[..., Future]) -> Future:
        terms = self.calendar.terms
        places = kind.places
        left = {life: units.astype(np.float32) for life, units in terms.position.shelf.items()}
        return look_ahead(
            self.items.take(places),
            terms.holding_cost[places],
            Shelf(kind, left, self.calendar.short_dated),
            {
                period: units[places].astype(np.float32)
                for period, units in self.coming.items()
                if period < len(self.demand)
            },
            self.demand[..., places].astype(np.float32),
            self.covers,
            self.day,
            min(self.calendar.soonest, self.day),
        )

    @cached_property
    def _futures(self) -> list[Future]:
        covered = self.demand[self.day : self.end].sum(axis=0)
        large = np.maximum(covered.std(axis=0), _LARGE_LOT * covered.mean(axis=0))
        in_lots = self._keeps & (lot_sizes(self.items.pack_size, self.items.moq) > large)
        pays = self._is_in_cycles
        futures = []
        for kind in self.calendar.terms.kinds():
            fee, least, most = (own[kind.only(pays).places].astype(np.float32) for own in self._later_orders)
            with_fees = partial(FutureWithFees, fee=fee, least=least, most=most)
            for own, look_ahead in ((~in_lots & ~pays, Future), (in_lots & ~pays, FutureInLots), (pays, with_fees)):
                futures += [self._future(kind.only(own), look_ahead)] if len(kind.only(own).places) else []
        return futures

    @cached_property
    def _rate(self) -> Array:
        """A period's demand for what is worth ordering."""
        return self.demand.mean(axis=(0, 1)) * (self.items.underage > 0) * (self.items.max_order > 0)

    @cached_property
    def _fees_and_thresholds(self) -> tuple[Array, Array]:
        assert self.purchase_terms is not None
        terms = self.calendar.terms
        return fees_of(self.purchase_terms, self.items, self._rate, terms.holding_cost, terms.life)

    def _shelves(self, stock: Array) -> Shelves:
        assert self.purchase_terms is not None
        return Shelves(self.items, self.purchase_terms, self._rate, stock, self.calendar.terms.life)

    @cached_property
    def _later_orders(self) -> tuple[Array, Array, Array]:
        """For each product: what a later order costs; its share of the supplier's threshold; and of the budget."""
        nothing = np.zeros(len(self._rate))
        terms = self.purchase_terms
        if terms is None:
            return nothing, nothing, nothing + np.inf
        fees, thresholds = self._fees_and_thresholds
        least = self._shelves(nothing).raised(nothing, thresholds)
        if self.budget is None:
            return fees, least, nothing + np.inf
        goods = self._rate * self.items.cost
        together = np.where(terms.supplier < 0, goods, terms.of_supplier(terms.by_supplier(goods), 0))
        room = self.budget - terms.of_supplier(terms.suppliers.order_cost, 0)
        return fees, least, np.where(goods > 0, ratio(self._rate, together, 1.0) * room, np.inf)

    @cached_property
    def _is_in_cycles(self) -> Array:
        """For each product, whether it keeps, and is ordered less often than it could be for a fee or a threshold."""
        fees, least, _ = self._later_orders
        is_large = least > _LARGE_LOT * self._rate * (self.end - self.day) + np.nan_to_num(self.items.pack_size)
        return self._keeps & (self._rate > 0) & ((fees > 0) | is_large)

    @cached_property
    def _valued(self) -> Valued:
        """The orders of the products in cycles: each one's best, brought to the threshold and within the budget."""
        terms = self.purchase_terms
        assert terms is not None
        futures = [future for future in self._futures if isinstance(future, FutureWithFees)]
        own = self._by_itself
        stock = self.old_stock
        waiting = np.maximum(_LEAST_HOLDING_COST * self.items.cost - self.calendar.terms.holding_cost, 0)
        too_early = waiting * np.minimum(ratio(stock, self._rate), LONGEST_CYCLE)
        gains = -too_early * own
        for future in futures:
            gains[future.shelf.kind.places] += future.best.gain - future.fee
        is_due = ~self._is_in_cycles | (gains > 0)
        thresholds = self._fees_and_thresholds[1]
        shelves = self._shelves(stock)
        joins = is_due | (terms.of_supplier(thresholds, 0) == 0)
        orders = shelves.raised(own * joins, thresholds)
        if self.budget is not None:
            is_now = is_due | terms.of_supplier(terms.by_supplier(1.0 * is_due * (own > 0)) > 0, False)
            orders = np.where(is_now, shelves.trimmed(orders * is_now, self._is_in_cycles, self.budget), orders)
        further = ratio(terms.of_supplier(thresholds, 0), self.items.cost)
        found = np.zeros((len(Valued._fields), len(own)))
        for future in futures:
            places = future.shelf.kind.places
            found[:, places] = future.valued(orders[places], further[places])
        return Valued(found[0], found[1] - too_early * found[0], found[2])

    def terms_for_one_period(self) -> PurchaseTerms | None:
        """With the old stock as the last product. What a threshold adds to an order may not all sell in its life."""
        terms = self.purchase_terms
        if terms is None:
            return None
        life = self.calendar.terms.life
        may_expire = self._keeps & (life < FOREVER) & (terms.of_supplier(self._fees_and_thresholds[1], 0) > 0)
        if not (self._is_in_cycles | may_expire).any():
            return terms.with_one_more()
        worth = self.leftover_worth
        selling = np.maximum(self._rate * life - self.old_stock, self._looked_ahead)
        selling = np.maximum(selling, lot_sizes(self.items.pack_size, self.items.moq).clip(min=1e-3))
        expiring = may_expire * np.array([selling, 0 * worth, np.maximum(worth - self.items.salvage, 0)])
        lots = np.where(self._is_in_cycles, lots_for(self.items, self._valued, self.unmet, worth), expiring)
        return replace(terms, lots=Lots(*lots)).with_one_more()

    @cached_property
    def _keeps(self) -> Array:
        """For each product, whether a leftover lasts until the next delivery."""
        return self.calendar.terms.life > self.end - self.day

    def _flows_of(self, future: Future, orders: Array, demand: Array) -> Iterator[Array]:
        places = future.shelf.kind.places
        shelf = Shelf(future.shelf.kind, self.calendar.terms.position.shelf, self.calendar.short_dated)
        coming = {period: units[places] for period, units in self.coming.items()}
        start, lost, unmet, expired, held = np.zeros((5, *demand.shape[1:]))
        for period, wanted in enumerate(demand[: self.end]):
            if period < self.day and period in self.covers:  # not ordered yet
                coming[period] = future.ruled(future.rule, shelf, coming, period, period)
            covered = period >= self.day
            start += shelf.total if period == self.day else 0
            start += covered * coming.get(period, 0)
            shelf.receive(period, coming.get(period, 0) + (period == self.day) * orders[places])
            short = covered * shelf.sell(wanted)
            lost += short
            unmet += short * (period < self.day + shelf.kind.life)
            expired += covered * shelf.close(period)
            held += covered * shelf.total
        yield from (start, lost, unmet, expired, held, shelf.total + np.zeros(held.shape))

    def flows(self, orders: Array, demand: Array | None = None) -> Flows:
        """On the paths, or on other demand from period 0 on."""
        demand = self.demand if demand is None else demand
        found = np.zeros((len(Flows._fields), *demand.shape[1:]))
        for future in self._futures:
            places = future.shelf.kind.places
            found[..., places] = list(self._flows_of(future, orders, demand[..., places]))
        return Flows(*found)

    @cached_property
    def _without_order(self) -> Flows:
        return self.flows(np.zeros(len(self.items.names)))

    @property
    def old_stock(self) -> Array:
        """What each product is expected to have beside the delivery."""
        return self._without_order.start.mean(axis=0)

    @cached_property
    def unmet(self) -> Array:
        """The demand for the order, on each path."""
        return np.round(self._without_order.unmet_in_life, 6)

    @cached_property
    def _by_itself(self) -> Array:
        """Each product's best order."""
        items = self.items
        fractiles = np.clip(ratio(items.underage, items.mismatch), 0, 1)
        orders = np.sort(self.unmet, axis=0)[((len(self.unmet) - 1) * fractiles).astype(int), np.arange(len(fractiles))]
        for future in self._futures:
            if self._keeps[future.shelf.kind.places[0]]:
                orders[future.shelf.kind.places] = future.best_order()
        return orders

    @cached_property
    def _looked_ahead(self) -> Array:
        if not self._is_in_cycles.any():
            return self._by_itself
        return np.where(self._is_in_cycles, self._valued.order, self._by_itself)

    @cached_property
    def leftover_worth(self) -> Array:
        """Net of holding it: the salvage at which one period's best order is the look-ahead's."""
        items = self.items
        terms = self.calendar.terms
        orders = self._looked_ahead
        below, up_to = ((self.unmet < orders + slack).mean(axis=0) for slack in (-1e-4, 1e-4))
        fractile = np.clip(np.where(orders > 0, (below + up_to) / 2, 0.99 * up_to), 1e-6, _HIGHEST_FRACTILE)
        wasted = items.salvage - terms.holding_cost * (np.minimum(terms.life, len(self.demand)) - 1)
        implied = items.cost - items.underage * (1 - fractile) / fractile
        for future in self._futures:
            if type(future) is FutureInLots:
                implied[future.shelf.kind.places] = future.leftover_worth(self.unmet[:, future.shelf.kind.places])
        if self._is_in_cycles.any():
            implied = np.where(self._is_in_cycles, worth_for(items, self._valued, self.unmet), implied)
        return np.where(self._keeps & (items.underage > 0), np.maximum(implied, wasted), wasted)

    def profits(self, orders: Array, demand: Array | None = None) -> Array:
        """Each product's on each path, in the periods covered, with the stock at both ends at its worth."""
        items = self.items
        holding_cost = self.calendar.terms.holding_cost
        flows = self.flows(orders, demand)
        worth = self._keeps * (self.leftover_worth + holding_cost * (self.end - self.day))
        sold = (self.demand if demand is None else demand)[self.day : self.end].sum(axis=0) - flows.lost
        earned = items.price * sold + items.salvage * flows.expired + worth * (flows.end - flows.start)
        return earned - items.cost * orders - items.shortage_penalty * flows.lost - holding_cost * flows.held

    @cached_property
    def _as_one_period(self) -> Catalogue:
        return replace(self.items, salvage=self.leftover_worth, on_hand=np.zeros(len(self.items.names)))

    def _rest_at(self, orders: Array) -> Array:
        return self.profits(orders) - moments.realised(self._as_one_period, orders, self.unmet)

    @cached_property
    def rest(self) -> Array:
        """Of each path's and product's profit, what one period's formula leaves out at the look-ahead's orders."""
        return self._rest_at(self._looked_ahead)

    def is_exact_at(self, orders: Array) -> bool:
        """Whether the rest is the same at these orders. It need not be with LIFO, or over several periods."""
        if self.end - self.day == 1 and not self.calendar.terms.newest_first.any():
            return True
        return bool(np.allclose(self._rest_at(orders), self.rest, rtol=1e-6, atol=1e-5))

    def anchored(self, orders: Array) -> "Cover":
        """A copy whose rest is that at these orders."""
        other = copy.copy(self)
        vars(other)["rest"] = self._rest_at(orders)
        return other

    def one_period(self) -> tuple[Catalogue, Array]:
        """The products and their scenarios, with the old stock as the last."""
        rest = np.round(self.rest.sum(axis=1), 6)
        units = max(np.ptp(rest), abs(rest.min()), 1.0)
        salvage = rest.min() / units
        own = {"price": salvage + 1, "cost": 3.0, "salvage": salvage, "on_hand": units}
        items = self._as_one_period
        columns = {key: np.append(getattr(items, key), own.get(key, 0.0)) for key in NUMBERS}
        uses = {name: np.append(use, 0.0) for name, use in items.uses.items()}
        return Catalogue((*items.names, OLD_STOCK), uses=uses, **columns), np.column_stack(
            [self.unmet, rest - rest.min()]
        )

    def waste(self, orders: Array) -> Array:
        """How much of each order is expected to expire, as far as the paths go."""
        waste = np.zeros(len(orders))
        for future in self._futures:
            places = future.shelf.kind.places
            rule = future.rule if self._keeps[places[0]] else Rule(np.zeros(1), np.ones(1))
            waste[places] = future.rolled(rule, orders[places].astype(np.float32)).waste
        return np.minimum(waste, orders)

    def figures(self, orders: Array) -> dict[str, Array]:
        """By the keys of `Result.products`."""
        if orders.tobytes() not in self._figured:
            self._figured[orders.tobytes()] = self._figures(orders)
        return self._figured[orders.tobytes()]

    def _figures(self, orders: Array) -> dict[str, Array]:
        flows = self.flows(orders)
        demand = self.demand[self.day : self.end].sum(axis=0)
        low, high = np.quantile(demand, [0.05, 0.95], axis=0, method="inverted_cdf")
        mean = demand.mean(axis=0)
        lost = flows.lost.mean(axis=0)
        return {
            "expected_sales": mean - lost,
            "expected_leftovers": (flows.end + flows.expired).mean(axis=0),
            "expected_lost_sales": lost,
            "fill_rate": 1 - ratio(lost, mean),
            "forecast": mean,
            "forecast_low": low,
            "forecast_high": high,
            "expected_stock": flows.start.mean(axis=0),
            "periods_covered": np.full(len(orders), self.end - self.day),
            "expected_waste": self.waste(orders),
        }
