"""The stock as an estimate: a particle filter for each product.

A particle is one story of the shelf, in a shop with one habit of losing goods. The first particle is always the books
as they are written. Each period a particle has two children, one that sold out and one that did not, and the sales
weigh them. Arrays are (particles, products).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.stock.shelf import Store
from newsvar.shop.stock.terms import Lots, Terms
from newsvar.shop.stock.usual import UsualDemand

# A row a habit. The first is that of exact books.
_PRIOR, _VANISHING, _SHORT, _ABSENT, _FRESHEST = np.array(
    [
        # prior, goods that vanish, lines that are short, lines that do not come, customers who take the freshest
        [0.65, 0.0, 0.0005, 0.0005, 0.0],
        [0.09, 0.01, 0.01, 0.003, 0.0],
        [0.07, 0.03, 0.01, 0.003, 0.0],
        [0.03, 0.08, 0.01, 0.003, 0.0],
        [0.04, 0.005, 0.15, 0.02, 0.0],
        [0.04, 0.005, 0.5, 0.02, 0.0],
        [0.04, 0.002, 0.02, 0.15, 0.0],
        [0.04, 0.002, 0.005, 0.003, 0.5],
    ]
).T
_PARTICLES = (40, 192)
_CELLS = 20_000  # particles x products, so fewer particles where there are many products
_SHORTFALL = 0.45  # a short line lacks any share up to this, and seldom more
_ABSENT_AGAIN = 0.7  # after a line that did not come
_LATE = (0.5, 0.75)  # below the first, such a line comes in the next period; above the second, never
_BIG_LOSS = 3e-4  # a period, of a loss of any size that nobody wrote down
_LONGEST_UNSEEN = 30  # periods, over which that chance adds up
_SURPLUS = (0.1, 0.02)  # that a little more was there than a particle that loses goods has, and that any amount was
_COPIED = 0.7  # that sales equal the delivery, in a record where they always have: it may be copied from the till
_GUESS_ERROR = 0.15  # of a delivery that was not recorded
_NEW_HABITS = 0.03  # of the particles draw their habit anew each period,
_NEW_HABIT_WEIGHT = 0.1  # and keep this much of their weight
_LEAST_BOOKS_WEIGHT = 1e-5  # so that books which are put right are believed again
_SURE = 0.1  # a chance of a sell-out that is this near to 0 or 1 is taken as that
_TRUSTED = 0.3  # with this much of the weight, the books are taken as exact
_OWN_WAYS = 2.0  # products' worth of belief that a product's habit is not that of the others
_PULLS = (0.2, 20.0)
_NOTHING = 1e-6  # units


class Delivery(NamedTuple):
    """Units of each product. Where the record has a gap they are a guess, and came with this ``chance``."""

    units: Array
    chance: float = 1.0


class Till(NamedTuple):
    """A period's sales. If there are none at all, the shop was ``closed`` with that chance beforehand."""

    sold: Array
    slot: int
    closed: float = 0.0


class _Child(NamedTuple):
    """What a particle's child adds to it. The chance is that of the period's sales."""

    chance: Array
    came: Array
    vanished: Array
    is_absent: Array


class _Branches(NamedTuple):
    """A period for each particle. ``gap`` is its stock less the sales, and ``slack`` how far that may be off."""

    lines: Array
    late: Array
    gap: Array
    slack: Array
    stayed: _Child
    lasts: Array  # whether that child has stock left
    emptied: _Child
    by_big_loss: Array


def _geometric(gap: Array, mean: Array, *, or_more: Array | bool = False) -> Array:
    """The chance of this many units, or 0 for fewer than none."""
    mean = mean + 1e-9
    at_least = np.exp(-np.maximum(gap, 0) * np.log1p(1 / mean)) * (gap > -_NOTHING)
    return np.where(or_more, at_least, at_least / (1 + mean))


def _drawn(mean: Array, level: Array) -> Array:
    """The quantile of that distribution."""
    return np.floor(-np.log(level) / np.log1p(1 / (mean + 1e-9)))


def _pull(shares: Array) -> Array:
    """How much likelier each habit is for a product, by its ``shares`` in the others. Both are (habits, products)."""
    others = shares.sum(axis=1, keepdims=True) - shares
    prior = _PRIOR[:, None]
    return np.clip((others + _OWN_WAYS * prior) / (shares.shape[1] - 1 + _OWN_WAYS) / prior, *_PULLS)


def _resampled(weights: Array, count: int, shift: float) -> tuple[Array, Array]:
    """So many rows for each column, and their new weights. Drawing by the root keeps unlikely stories alive."""
    roots = np.sqrt(weights) + 1e-30
    cumulative = np.cumsum(roots, axis=0)
    reached = np.minimum(np.floor(cumulative / cumulative[-1] * count + shift), count).astype(np.intp)
    copies = np.diff(reached, axis=0, prepend=0)
    rows = np.repeat(np.tile(np.arange(len(weights)), weights.shape[1]), copies.T.ravel()).reshape(-1, count).T
    drawn = np.take_along_axis(roots, rows, axis=0)
    return rows, drawn / drawn.sum(axis=0) * weights.sum(axis=0)


class Estimate:
    """Until `doubt` is called it keeps the books alone, which is far quicker."""

    def __init__(self, terms: Terms, short_dated: Mapping[int, Lots], whole: Array) -> None:
        self.store = Store(terms, short_dated)
        self.demand = UsualDemand(whole)
        self._demand_if_exact = UsualDemand(whole)  # or a doubt would raise the demand, and so confirm itself
        self._life = terms.life
        self._count = int(np.clip(_CELLS // len(whole), *_PARTICLES))
        self._weights = np.ones((1, len(whole)))
        self._habits = np.zeros(self._weights.shape, dtype=int)
        self._owed = np.zeros(self._weights.shape)
        self._was_absent = np.zeros(self._weights.shape, dtype=bool)
        self._unseen = np.zeros(len(whole))  # periods since the shelf was last known
        self._unequal = np.zeros(len(whole), dtype=int)  # periods in which the sales and the delivery differed
        self._pulled = np.ones((len(_PRIOR), len(whole)))
        self._rng = np.random.default_rng(0)

    @property
    def has_doubts(self) -> bool:
        return len(self._weights) > 1

    @property
    def _demands(self) -> tuple[UsualDemand, UsualDemand]:
        return self.demand, self._demand_if_exact

    def learn(self, slot: int, sold: Array, sold_out: Array, by_the_books: Array) -> None:
        """The usual demand, from a period's sell-outs as estimated and as the books have them."""
        for law, marks in zip(self._demands, (sold_out, by_the_books)):
            law.learn(slot, sold, marks)

    def doubt(self, most: Array | None = None) -> None:
        """Start the particles. If the books are old, those that lose goods have up to the ``most`` of them left."""
        size = len(self._life)
        habits = np.append(0, np.arange(self._count - 1) % len(_PRIOR))
        weights = _PRIOR[habits] / np.bincount(habits)[habits]
        self.store.branch(np.zeros((self._count, size), dtype=int))
        self._habits, self._weights = (np.repeat(values[:, None], size, axis=1) for values in (habits, weights))
        self._owed = np.zeros(self._weights.shape)
        self._was_absent = np.zeros(self._weights.shape, dtype=bool)
        if most is not None:
            left = np.round(self._levels() * most)
            self.store.take_oldest(np.maximum(self.store.total - left, 0) * (self._habits > 0))

    def _levels(self) -> Array:
        """Evenly spread and in a random order. All products share them, so that none depends on its place."""
        levels = (self._rng.permutation(self._count) + self._rng.uniform(0.01, 0.99)) / self._count
        return levels[:, None]

    def _expected(self, delivery: Delivery) -> Array:
        """What each particle has coming, before anything goes wrong."""
        if delivery.chance == 1:
            return delivery.units + np.zeros(self._weights.shape)
        error = 2 * _GUESS_ERROR * (2 * self._levels() - 1)
        share = (self._levels() < delivery.chance) * (1 + error)
        share[0] = delivery.chance > 0.5
        return np.round(share * delivery.units / self.demand.unit) * self.demand.unit

    def _late(self) -> Array:
        """What comes now of the lines that are still owed."""
        fate = self._levels()
        late = self._owed * (fate < _LATE[0])
        self._owed = self._owed * (fate >= _LATE[0]) * (fate < _LATE[1])
        return late

    def _not_sold_out(self, lines: Array, vanishing: Array, absent: Array) -> _Child:
        """With its losses drawn. A line is absent more often than its chance says, and the weight allows for that."""
        unit = self.demand.unit
        tried = np.sqrt(absent)
        tried[0] = 0
        is_absent = self._levels() < tried
        weight = np.where(is_absent, tried, (1 - absent) / (1 - tried))
        shortfall = np.round(_SHORTFALL * self._levels() * lines / unit) * unit
        missing = np.where(is_absent, lines, shortfall * (self._levels() < _SHORT[self._habits]))
        missing[0] = 0
        return _Child(weight, lines - missing, _drawn(vanishing, self._levels()) * unit, is_absent)

    def _sold_out(self, lines: Array, gap: Array, sold: Array, vanishing: Array, absent: Array) -> tuple[_Child, Array]:
        """With the chance that just the ``gap`` between stock and sales was lost; and whether a big loss is why."""
        line = lines / self.demand.unit
        all_gone = sold == 0
        short = _SHORT[self._habits] * (lines > 0)
        small = (1 - short) * _geometric(gap, vanishing, or_more=all_gone)
        most = _SHORTFALL * line + 0.5
        beyond = np.exp(-np.maximum(gap - most, 0) / (vanishing + 0.1 * most))
        small += short * beyond * np.where(all_gone, np.clip(1 - gap / most, 0.1, 1), 1 / (most + 0.5))
        unseen = np.minimum(self._unseen + 1, np.minimum(self._life, _LONGEST_UNSEEN))
        big = _BIG_LOSS * unseen * _geometric(gap, np.abs(gap) + sold / self.demand.unit, or_more=all_gone)
        not_come = absent * _geometric(gap - line, vanishing, or_more=all_gone)
        chance = (1 - absent) * (small + big) + not_come
        drawn = self._levels() * chance
        return _Child(chance, lines, gap * 0, drawn < not_come), drawn > chance - (1 - absent) * big

    def _allowing_for_closure(self, chances: Array, closed: float) -> Array:
        """A period with no sale at all tells of one product only as far as the others' shelves may be empty too."""
        logs = np.log((self._weights * (chances[: self._count] + chances[self._count :])).sum(axis=0) + 1e-300)
        chances = chances * (1 - closed) * np.exp(logs.sum() - logs)
        chances[: self._count] += closed
        return chances

    def _by_the_books(self, delivery: Delivery, sold: Array) -> Array:
        self.store.receive(delivery.units * (delivery.chance > 0.5))
        left = self.store.total[0] - sold
        self.store.sell(sold)
        return 1.0 * (np.abs(left) <= _NOTHING) * (delivery.chance == 1)

    def _branches(self, delivery: Delivery, sold: Array) -> _Branches:
        unit = self.demand.unit
        lines = self._expected(delivery)
        late = self._late()
        spare = self.store.total + late - sold
        gap = np.round((spare + lines) / unit, 6)
        vanishing = _VANISHING[self._habits] * np.maximum(sold, self.demand.level) / unit
        absent = np.where(self._was_absent, _ABSENT_AGAIN, _ABSENT[self._habits]) * (lines > 0)
        stayed = self._not_sold_out(lines, vanishing, absent)
        vanishing = vanishing + (delivery.chance < 1) * _GUESS_ERROR * lines / unit
        emptied, by_big_loss = self._sold_out(lines, gap, sold, vanishing, absent)
        lasts = spare + stayed.came - stayed.vanished > _NOTHING
        return _Branches(lines, late, gap, 1 + 0.15 * self.demand.level / unit, stayed, lasts, emptied, by_big_loss)

    def _likelihoods(self, branches: _Branches, till: Till, is_equal: Array) -> Array:
        """Of the period's sales: a row for each child that did not sell out, then one for each that did."""
        sold = till.sold
        gap = branches.gap
        loses = self._habits > 0
        # Where more sold than a particle had, it has lost too much, or the record lacks something.
        near = _SURPLUS[0] * loses * _geometric(np.abs(gap), branches.slack)
        surplus = near * branches.slack + _SURPLUS[1] / (1 + np.maximum(sold, self.demand.level) / self.demand.unit)
        just, at_least = (
            np.where(loses, *pair) for pair in zip(*(law.chances(till.slot, sold) for law in self._demands))
        )
        lasting = branches.stayed.chance * branches.lasts
        is_copied = is_equal & (self._unequal <= 1) & (sold > 0) & (gap > 0) & ~loses
        stayed = np.where(is_copied, _COPIED * lasting, np.where(gap < 0, surplus, lasting) * just)
        emptied = np.where(gap < 0, near, branches.emptied.chance * (1 - _SURPLUS[0] * loses)) * at_least
        return np.vstack([stayed, emptied])

    def _move_on(self, branches: _Branches, weights: Array, sold: Array, kept: Array) -> None:
        """Some of the children become the particles."""
        stayed = branches.stayed
        is_short = (branches.gap < 0) * (self._habits > 0)
        found = is_short * _drawn(branches.slack, self._levels()) * self.demand.unit * kept
        children = self._keep_some(weights, books_sold_out=(branches.gap[0] == 0) & kept)
        parents = children % self._count * len(sold) + np.arange(len(sold))
        is_empty = children >= self._count
        is_absent = np.where(is_empty, branches.emptied.is_absent.take(parents), stayed.is_absent.take(parents))
        is_absent[0] = False
        lines = branches.lines.take(parents)
        self._owed = np.where(is_absent, lines, self._owed.take(parents))
        self._was_absent = np.where(lines > 0, is_absent, self._was_absent.take(parents))
        self._change_habits(parents, is_empty & branches.by_big_loss.take(parents))
        self.store.branch(children % self._count)
        self.store.receive((stayed.came + branches.late).take(parents))
        self._sell(sold, stayed.vanished.take(parents), is_empty)
        self.store.add_fresh(found.take(parents) * ~is_empty)
        self._share_habits(kept)

    def trade(self, delivery: Delivery, till: Till, kept: Array) -> Array:
        """Returns the chance that each product sold out. The books say nothing of those that are not ``kept``."""
        is_equal = np.abs(delivery.units - till.sold) <= _NOTHING
        self._unequal += kept & ~is_equal
        if not self.has_doubts:
            return self._by_the_books(delivery, till.sold) * kept
        branches = self._branches(delivery, till.sold)
        chances = self._likelihoods(branches, till, is_equal)
        chances[:, ~kept] = np.repeat([1, 0], self._count)[:, None]
        if till.closed:
            chances[:, kept] = self._allowing_for_closure(chances, till.closed)[:, kept]
        weights = np.tile(self._weights, (2, 1)) * chances + 1e-300
        weights /= weights.sum(axis=0)
        sold_out = weights[self._count :].sum(axis=0)
        self._move_on(branches, weights, till.sold, kept)
        self._unseen = (self._unseen + 1) * (1 - sold_out)
        return np.where(np.abs(sold_out - 0.5) > 0.5 - _SURE, np.round(sold_out), sold_out)

    def _keep_some(self, weights: Array, books_sold_out: Array) -> Array:
        """The children that become the particles, the books' own first."""
        products = np.arange(weights.shape[1])
        books = books_sold_out * self._count
        own = np.maximum(weights[books, products], _LEAST_BOOKS_WEIGHT)
        weights[books, products] = 0
        others, kept = _resampled(weights, self._count - 1, self._rng.uniform())
        self._weights = np.vstack([own, kept])
        return np.vstack([books, others])

    def _change_habits(self, parents: Array, surprised: Array) -> None:
        """Shops change, and a big loss is more often the sign of a habit than an accident."""
        self._habits = self._habits.take(parents)
        tried = np.sqrt(_PRIOR) / np.sqrt(_PRIOR).sum()
        drawn = np.searchsorted(np.cumsum(tried), self._levels())
        changing = 1 + self._rng.choice(self._count - 1, round(_NEW_HABITS * self._count), replace=False)
        self._habits = np.where(surprised, drawn, self._habits)
        self._habits[changing] = drawn[changing]
        self._habits[0] = 0
        self._weights[changing] *= _NEW_HABIT_WEIGHT * (_PRIOR / tried)[drawn[changing]]
        self._weights /= self._weights.sum(axis=0)

    def _share_habits(self, kept: Array) -> None:
        """Products have their supplier, staff and customers in common, so each learns from the others."""
        cells = self._habits * len(kept) + np.arange(len(kept))
        shares = np.bincount(cells.ravel(), self._weights.ravel(), self._pulled.size).reshape(self._pulled.shape)
        pulled = np.ones(self._pulled.shape)
        pulled[:, kept] = _pull(shares[:, kept])
        self._weights = self._weights * (pulled / self._pulled).take(cells)
        self._weights /= self._weights.sum(axis=0)
        self._pulled = pulled

    def _sell(self, sold: Array, vanished: Array, is_empty: Array) -> None:
        unit = self.demand.unit
        freshest = np.floor(_FRESHEST[self._habits] * sold / unit + self._levels()) * unit
        self.store.take_newest(freshest)
        self.store.sell(sold - freshest + vanished + is_empty * self.store.total)

    def rest(self, delivery: Delivery) -> None:
        """A period in which the shop is closed."""
        self.store.receive(delivery.units * (delivery.chance > 0.5))

    def count(self, counted: Array) -> None:
        """A count, with NaN for none, shows which habits are likely, and every particle then has that stock."""
        store = self.store
        if self.has_doubts:
            unit = self.demand.unit
            believed = store.total - store.expiring * store.is_after_binning(counted)
            error = np.round(np.abs(np.nan_to_num(counted - believed)) / unit, 6)
            scale = 1 + self.demand.level / unit
            chances = _geometric(error, (self._habits > 0) * 0.1 * scale) + 0.05 * _geometric(error, scale) + 1e-12
            self._weights = self._weights * np.where(np.isnan(counted), 1, chances)
            self._weights /= self._weights.sum(axis=0)
            self._owed = self._owed * np.isnan(counted)
        self._unseen = self._unseen * np.isnan(counted)
        store.correct(counted)

    def trust(self) -> Array:
        """For each product, the chance that its stock is that of the books."""
        stock = self.store.total
        return (self._weights * (np.abs(stock - stock[0]) <= _NOTHING)).sum(axis=0)

    def likeliest(self) -> Array:
        """For each product, the particle to plan on: the books if they are trusted, and else that of the median."""
        order = np.argsort(self.store.total, axis=0, kind="stable")
        below = np.cumsum(np.take_along_axis(self._weights, order, axis=0), axis=0)
        median = np.take_along_axis(order, (below[:-1] < 0.5).sum(axis=0)[None], axis=0)[0]
        return np.where(self.trust() >= _TRUSTED, 0, median)

    def stock(self) -> Array:
        """The units of each product to plan on."""
        return np.take_along_axis(self.store.total, self.likeliest()[None], axis=0)[0]
