"""The most that a plan can expect to earn if it meets the target in each of a few given periods.

Holds where profit is concave in every order that can vary. Any multipliers that are not negative give a bound.
"""

from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import Rules
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import TIE
from newsvar.optimise.proof.state import Search

_KNOTS = 256  # for each product's expected profit
_ROUNDING = 1e-10  # of turnover, in a sum
_PRICES = (1e-3, 1e3)  # of one period's profit
_BISECTIONS = 9
_NEWTON_STEPS = 12
_HOPELESS = 0.1  # of the way to an aim: what a step must promise
_TYPICAL_DENSITY = 0.35  # of demand near the best order, times its spread


class Priced(NamedTuple):
    """``prices`` are those of the rows, then of the periods. ``slack`` is what ``orders`` leave of each."""

    bound: float
    prices: Array
    orders: Array
    slack: Array


class Groups:
    """Within ``rules``. Products that cannot vary are constants, and ``orders`` leave them out."""

    def __init__(self, search: Search, rules: Rules, demand: Array, target: float) -> None:
        free = np.flatnonzero(rules.free)
        items = search.items
        self.items = items.take(free)
        laws = search.marginals.take(free)
        self.demand = demand[:, free]
        self.first_prices = search.prices
        columns = (column[free] for column in (rules.low, rules.high, rules.step, rules.least))
        own = self.rules = Rules(*columns, rules.rows[:, free], rules.room - rules.rows @ (rules.low * ~rules.free))  # type: ignore[call-arg]
        noise = moments.turnover(items, rules.high) + abs(target)
        fixed = moments.realised(items, rules.low, demand)[:, ~rules.free].sum(axis=1)
        self._needed = target - (2 * TIE + _ROUNDING) * noise - fixed
        self._noise = _ROUNDING * noise
        self._room = own.room + 1e-9 * np.abs(rules.room)

        # Expected profit is read off chords. Where those skip allowed orders, concavity bounds what they cut off.
        self._width = np.maximum(own.step, (own.high - own.low) / (_KNOTS - 2))
        count = int(np.ceil(((own.high - own.low) / self._width).max())) + 2
        heights = moments.expected(self.items, laws, own.low + self._width * np.arange(-1, count + 1)[:, None])
        slopes = np.diff(heights, axis=0) / self._width
        cut_off = (slopes[:-2] - slopes[2:]).max(axis=0) * self._width / 4 * (self._width != own.step)
        self._constant = float(search.expected(rules.low)[~rules.free].sum() + np.maximum(cut_off, 0).sum())
        self._heights = heights[1:-1]
        self._slopes = slopes[1:]
        self._products = np.arange(len(free))
        self._unit = self.items.mismatch + np.abs(self.items.overage) + 1e-300
        self._keys = (np.maximum.accumulate(-self._slopes / self._unit) + 4 * self._products).T.ravel()
        self._give = laws.spread / (_TYPICAL_DENSITY * self._unit)  # how far a charge moves an order

    def slack(self, orders: Array, periods: Array) -> Array:
        return moments.realised(self.items, orders, self.demand[periods]).sum(axis=-1) - self._needed[periods]

    def _expected(self, orders: Array) -> Array:
        place = (orders - self.rules.low) / self._width
        knot = np.minimum(place.astype(int), len(self._heights) - 1)
        return self._heights[knot, self._products] + (place - knot) * self._width * self._slopes[knot, self._products]

    def _where_slope_is(self, slope: Array) -> Array:
        found = self._keys.searchsorted(np.clip(-slope / self._unit, -1.5, 1.5) + 4 * self._products)
        knot = found - self._products * len(self._slopes)
        return np.where(knot < len(self._slopes), self.rules.low + self._width * knot, np.inf)

    def _best(self, periods: Array, weights: Array, prices: Array) -> tuple[Array, Array]:
        """For each row of ``periods``, with its weights: the bound, and the orders that attain it."""
        items = self.items
        rules = self.rules
        demand = self.demand[periods]
        charge = prices @ rules.rows + items.overage * weights.sum(axis=1, keepdims=True)
        # An order rises for as long as its own slope, and the periods that it would sell out in, outweigh the charge.
        ranks = np.argsort(-demand, axis=1)
        above = np.take_along_axis(weights[:, :, None], ranks, 1).cumsum(axis=1)
        reached = self._where_slope_is(charge[:, None] - items.mismatch * above)
        reached = np.minimum(reached, np.take_along_axis(demand, ranks, 1) - items.on_hand).max(axis=1)
        peak = np.maximum(reached, self._where_slope_is(charge))
        both = np.stack([rules.down(peak), rules.up(peak)])
        earned = np.einsum("bg,sbgn->sbn", weights, moments.realised(items, both[:, :, None], demand))
        worth = self._expected(both) + earned - (prices @ rules.rows) * both
        rest = self._constant + prices @ self._room + self._noise - (weights * self._needed[periods]).sum(axis=1)
        return worth.max(axis=0).sum(axis=1) + rest, np.where(worth[0] >= worth[1], *both)

    def singles(self, periods: Array) -> tuple[Array, Array]:
        """For each period by itself: the bound, and its price."""
        low, high = (np.full(len(periods), end) for end in _PRICES)
        best = np.full(len(periods), np.inf)
        best_price = low
        for _ in range(_BISECTIONS):
            price = np.sqrt(low * high)
            bound, orders = self._best(periods[:, None], price[:, None], self.first_prices)
            best_price = np.where(bound < best, price, best_price)
            best = np.minimum(bound, best)
            short = self.slack(orders, periods) < 0
            low, high = np.where(short, price, low), np.where(short, high, price)
        return best, best_price

    def at(self, group: Array, prices: Array) -> Priced:
        rows = len(self._room)
        (bound,), (orders,) = self._best(group[None], prices[None, rows:], prices[:rows])
        return Priced(
            bound, prices, orders, np.append(self._room - self.rules.rows @ orders, self.slack(orders, group))
        )

    def _responses(self, priced: Priced, periods: Array) -> Array:
        """A row for each row and period. Their products are about how one's slack grows with another's price."""
        sold_out = self.demand[periods] > priced.orders + self.items.on_hand
        slopes = np.vstack([-self.rules.rows, self.items.mismatch * sold_out - self.items.overage])
        return slopes * np.sqrt(self._give / (1 + priced.prices[len(self._room) :].sum()))

    def lowered(self, group: Array, prices: Array, aim: float) -> Priced:
        """Newton steps on the prices, until the bound reaches the aim or stalls."""
        from scipy.optimize import nnls

        best = self.at(group, prices)
        reach = 1.0
        for _ in range(_NEWTON_STEPS):
            if best.bound <= aim:
                break
            responses = self._responses(best, group)
            size = np.linalg.norm(responses, axis=1) + 1e-150
            factor = np.linalg.cholesky(responses @ responses.T / np.outer(size, size) + 0.02 * np.eye(len(size)))
            wanted = factor.T @ (best.prices * size) - reach * np.linalg.solve(factor, best.slack / size)
            prices = np.minimum(nnls(factor.T, wanted)[0] / size, 1e6 * (1 + best.prices))
            if best.slack @ (best.prices - prices) < _HOPELESS * (best.bound - aim) and reach <= 1:
                break
            trial = self.at(group, prices)
            best, reach = (trial, reach * 1.5) if trial.bound < best.bound else (best, reach / 3)
        return best

    def gains(self, priced: Priced, group: Array, others: Array) -> Array:
        """About how much the bound would fall with each of the others in the group."""
        responses = self._responses(priced, np.append(group, others))
        own = responses[: len(priced.prices)][priced.prices > 0]
        new = responses[len(priced.prices) :]
        shared = np.linalg.qr(own.T)[0]
        curvature = np.square(new).sum(axis=1) - 0.9 * np.square(new @ shared).sum(axis=1)
        return ratio(np.minimum(self.slack(priced.orders, others), 0) ** 2, 2 * curvature, np.inf)
