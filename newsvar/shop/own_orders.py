"""The model's plan for each morning of a shop that follows it."""

from dataclasses import replace

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.base.record import FrozenDict
from newsvar.optimise.methods.job import Job, with_target
from newsvar.shop.assortment import Assortment
from newsvar.shop.replay import Day, quick_plan, scored
from newsvar.shop.shop import Shop, as_history, with_demand
from newsvar.shop.stock.following import Morning, Timeline

_PROOF_SECONDS = 0.05


class Follower:
    """Called each morning for the orders. It keeps the ``days``, each scored as its own plan counts profit."""

    def __init__(self, shop: Shop, timeline: Timeline, seconds: float) -> None:
        items = replace(shop.problem.catalogue, on_hand=np.zeros(len(shop.names)))
        self._shop = shop.changed(problem=shop.problem.changed(catalogue=items), assortment=Assortment())
        self._timeline = timeline
        self._seconds = seconds
        self.days: list[Day] = []

    def _shop_on(self, morning: Morning) -> Shop:
        shop = self._shop
        timeline = self._timeline
        placed = {day: units for number, units in enumerate(morning.came) if (day := timeline.date(number)) is not None}
        terms = replace(timeline.terms, position=morning.position, placed=placed, short_dated={}, replanned=frozenset())
        shop = shop.changed(sales=morning.sales, stock=terms, now=timeline.date(morning.now))
        if shop.outlook is None:
            return with_demand(shop.changed(problem=shop.problem.facing(as_history(morning.sales))))
        return with_demand(shop.changed(outlook=shop.outlook.retold(morning.sales), day=timeline.date(morning.day)))

    def __call__(self, morning: Morning) -> Array:
        shop = self._shop_on(morning)
        problem, status, plan = quick_plan(
            with_target(Job(shop.problem, Clock(self._seconds), quick=True)), _PROOF_SECONDS
        )
        orders = plan[: len(shop.names)]
        demand = self._timeline.demand
        date = self._timeline.date(morning.day)
        if shop.cover is None:
            self.days.append(scored(problem, date, status, plan, demand[morning.day]))
            return orders
        real = np.pad(demand[morning.now :], ((0, shop.cover.end), (0, 0)))[: shop.cover.end, None]
        profit = float(shop.cover.profits(orders, real).sum()) - problem.terms_cost(plan)
        target = problem.risk.target if problem.risk else None
        missed = None if target is None else profit < target - 1e-6
        listed = FrozenDict(zip(shop.names, orders.tolist()))
        self.days.append(Day(None if date is None else str(date), status, target, listed, profit, missed))
        return orders
