"""Outer approximation, which proves plans in packs.

Holds with no risk limit, or where `RiskConstraint.concave` does.
"""

import math
from collections.abc import Callable

import numpy as np

from newsvar.base.linear import LinearProgram
from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint, Tangent
from newsvar.optimise.proof.state import Search

MOST_PRODUCTS = 400

Settle = Callable[[Search, RiskConstraint, Rules, Array], Array]  # offers the best plan in divisible rules
_ROW_ROUNDING = 2e-10  # of a row's room: about what `Rules.fits` allows
_PROGRAM_ROUNDING = 1e-9  # of the bound: HiGHS's tolerance
_LINE_STRIDE = 0.04  # of demand's spread, between the first lines
_PROGRESS = 0.8  # the gap must shrink to this share within the patience


class _Master:
    """A MILP whose optimum bounds the problem's: lines above each product's profit, and the value's tangents."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.rules = search.narrowed()
        rules = self.rules
        size = len(search.rules.low)
        self.money = max(float(np.abs(search.items.mismatch * (search.marginals.spread + rules.step)).mean()), 1e-300)
        self.unit = np.where(
            rules.step > 0, rules.step, np.where(search.marginals.spread > 0, search.marginals.spread, 1)
        )
        self.at_low = search.expected(rules.low)
        self.program = LinearProgram(mip_rel_gap=search.wanted_gap / 2, mip_abs_gap=1e-9)
        low, high = (
            np.where(rules.step > 0, np.round(end / self.unit), end / self.unit) for end in (rules.low, rules.high)
        )
        self.orders = self.program.add_columns(np.zeros(size), low, high, rules.step > 0)
        self.gains = self.program.add_columns(np.ones(size), -math.inf, math.inf)
        self.placed = self.program.add_columns(np.zeros(size), ~rules.skips, 1, rules.skips)
        self.program.add_columns(np.ones(1), *[self.at_low.sum() / self.money] * 2)
        pairs = np.column_stack([self.orders, self.placed])[rules.skips]
        ones = np.ones(size)
        self.program.add_rows(pairs, np.column_stack([ones, -high])[rules.skips], 0)
        self.program.add_rows(pairs, np.column_stack([-ones, rules.least / self.unit])[rules.skips], 0)
        for row, room in zip(rules.rows, rules.room):
            self._add_row(row, room + _ROW_ROUNDING * abs(room))

    def _add_row(self, row: Array, room: float) -> None:
        size = max(float(np.abs(row * self.unit).max()), 1e-300)
        self.program.add_rows(self.orders, (row * self.unit / size)[None], min(room / size, 1e15))

    def add_tangent(self, cut: Tangent) -> None:
        assert self.search.constraint
        self.search.vet(cut, [])
        slope, height = cut.plane(self.rules.low, self.rules.high)
        self._add_row(-slope, height - self.search.constraint.risk.target)

    def add_lines(self, orders: Array) -> None:
        """Through each product's profit at these orders: a tangent, or the chord to the next pack."""
        search = self.search
        rules = self.rules
        items = self.search.items
        straight = items.mismatch < 0  # convex, so its chord lies above it
        start = np.where(straight, rules.low, orders)
        width = np.where(straight, rules.high - rules.low, rules.step)
        height = search.expected(start)
        tangent = items.mismatch * search.marginals.sf(start + items.on_hand) - items.overage
        slope = ratio(search.expected(start + width) - height, width, tangent)
        # The line's height at zero counts only if the product is ordered at all.
        lift = height - slope * start - self.at_low
        columns = np.column_stack([self.gains, self.orders, self.placed])
        entries = np.column_stack([np.ones(len(start)), -slope * self.unit / self.money, -lift / self.money])
        self.program.add_rows(columns, entries, 0)

    def solve(self) -> tuple[Array | None, float]:
        found = self.program.solve(self.search.clock.remaining)
        bound = found.bound * self.money
        orders = None if found.values is None else self.rules.nearest(found.values[self.orders] * self.unit)
        return orders, bound + _PROGRAM_ROUNDING * abs(bound) if math.isfinite(bound) else bound


def prove_by_cuts(search: Search, near: Array, settle: Settle) -> None:
    """Tighten the bound and the plan until they meet, or stop closing in."""
    if len(near) > MOST_PRODUCTS or not search.goes_on:
        return
    master = _Master(search)
    constraint = search.constraint
    rules = master.rules
    stride = np.maximum(rules.step, _LINE_STRIDE * search.marginals.spread)
    for orders in (rules.low, rules.least, rules.high, *(near + stride * steps for steps in (-8, -4, -2, -1, 0, 1, 3))):
        master.add_lines(rules.down(orders))
    for cut in [*search.cuts, *([constraint.tangent(near)] if constraint else [])]:
        master.add_tangent(cut)

    small = rules.free.sum() <= 30
    seen = set()
    gaps = []
    while search.goes_on and not search.failures:
        orders, bound = master.solve()
        search.cap(bound)
        gaps.append(search.gap)
        patience = 60 if small else 3
        stalled = len(gaps) > patience and not gaps[-1] < _PROGRESS * gaps[-1 - patience]
        if orders is None or orders.tobytes() in seen or stalled:
            return
        seen.add(orders.tobytes())
        tried = [orders]
        orders = rules.squeeze(orders)
        lumps = np.where(rules.divisible, rules.skips & (orders > 0), orders).tobytes() + b"lumps"
        if not search.offer(orders) and constraint:
            master.add_tangent(constraint.tangent(orders))
            if rules.divisible.any() and lumps not in seen and search.goes_on:
                seen.add(lumps)
                tried.append(settle(search, constraint, search.rules.settled_at(orders), orders))
                for cut in search.cuts[-4:]:
                    master.add_tangent(cut)
        for orders in tried:
            master.add_lines(orders)
            master.add_lines(rules.down(orders - rules.step))
