"""A bound under VaR with equally likely periods, of which at most k may miss.

A conflict is a group of periods that no plan earning over some aim can all meet. If it takes more than k periods to
touch every conflict, no plan within the limit earns over that aim.
"""

import math

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.linear import LinearProgram
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import moments
from newsvar.model.profit.scenarios import total_profits
from newsvar.optimise.proof.period_groups import Groups
from newsvar.optimise.proof.periods import misses_allowed
from newsvar.optimise.proof.state import Search

_CANDIDATES = 4  # times k: the worst periods, among which conflicts are sought
_MOST_NUMBERS = 4_000_000  # in those periods' demand
_LARGEST_CONFLICT = 24
_PARTNERS = 250  # periods tried for one conflict
_PATIENCE = 2  # failures in a row
_PILOT_MISSES = 300
_PILOT_SHARES = (0.92, 0.7, 0.3)  # of the conflicts that a pilot promises, tried in turn
_BISECTIONS = 5
_STEP = 0.12  # of the gap, for each further aim
_SURELY = 1.3  # a partner is taken to be enough if it promises this many times what is lacking


class _Conflicts:
    def __init__(self, groups: Groups, allowed: int, clock: Clock) -> None:
        self.groups = groups
        self.allowed = allowed
        self.clock = clock
        self.alone, self.prices = groups.singles(np.arange(len(groups.demand)))
        self.known: dict[frozenset[int], float] = {}  # each group with its bound

    def _grown(self, pool: Array, aim: float) -> Array | None:
        """A small conflict. ``pool`` rises in `alone`, so later periods are of less use to other conflicts."""
        groups = self.groups
        group = pool[:1]
        others = pool[1:]
        priced = groups.at(group, np.append(groups.first_prices, self.prices[group]))
        rows = len(groups.first_prices)
        for _ in range(2 * _LARGEST_CONFLICT):
            if priced.bound <= aim:
                self.known[frozenset(group.tolist())] = priced.bound
                return group
            if not len(others) or len(group) == _LARGEST_CONFLICT or self.clock.expired:
                break
            gains = groups.gains(priced, group, others)
            if not gains.any():
                break
            enough = np.flatnonzero(gains >= _SURELY * (priced.bound - aim))
            place = enough[-1] if len(enough) else gains.argmax()
            group = np.append(group, others[place])
            others = np.delete(others, place)
            priced = groups.lowered(group, np.append(priced.prices, 0), aim)
            used = np.append(np.ones(rows, dtype=bool), priced.prices[rows:] > 0)
            group = group[used[rows:]]
            priced = priced._replace(prices=priced.prices[used], slack=priced.slack[used])
        return None

    def disjoint(self, aim: float, excused: Array, wanted: int) -> int:
        """Find up to so many conflicts with no period in common, and none that is excused or a conflict alone."""
        pool = np.argsort(self.alone)
        pool = pool[(self.alone[pool] > aim) & ~np.isin(pool, excused)]
        count = failures = 0
        while count < wanted and len(pool) and failures <= _PATIENCE and not self.clock.expired:
            # Of a long pool, an even sample offers every kind of partner.
            spread = np.linspace(0, 1, min(len(pool), _PARTNERS)) ** 2 * (len(pool) - 1)
            group = self._grown(pool if len(pool) <= _PARTNERS else pool[np.unique(spread.astype(int))], aim)
            count, failures = (count, failures + 1) if group is None else (count + 1, 0)
            pool = pool[1:] if group is None else pool[~np.isin(pool, group)]
        return count

    def spare(self, aim: float) -> int:
        """The misses that are left after the periods that are conflicts alone."""
        return self.allowed - int((self.alone <= aim).sum())

    def _fewest_touching(self, aim: float) -> tuple[Array | None, float]:
        """Periods that touch every known conflict, and the least that such a set can have."""
        program = LinearProgram()
        program.add_columns(-np.ones(len(self.alone)), 0, 1, True)
        for group, bound in self.known.items():
            if bound <= aim and self.alone[list(group)].min() > aim:
                program.add_rows(np.array(list(group)), -np.ones((1, len(group))), -1)
        found = program.solve(self.clock.remaining)
        return None if found.values is None else np.flatnonzero(found.values > 0.5), -found.bound

    def prove(self, aim: float) -> bool:
        """Excuse the fewest periods that touch every conflict, and seek conflicts among the rest."""
        spare = self.spare(aim)
        excused = np.empty(0, dtype=int)
        while self.disjoint(aim, excused, spare + 1) and not self.clock.expired:
            touching, fewest = self._fewest_touching(aim)
            if fewest > spare + 0.5 or touching is None:
                return touching is not None
            excused = touching
        return spare < 0


def _conflicts(search: Search, rules: Rules, demand: Array, allowed: int, clock: Clock) -> _Conflicts | None:
    assert search.constraint
    items = search.items
    count = min(_CANDIDATES * allowed + 40, _MOST_NUMBERS // demand.shape[1], len(demand))
    if count <= allowed or not rules.free.any() or (items.mismatch[rules.free] < 0).any() or clock.expired:
        return None
    best = moments.best_orders(items, search.marginals, rules, search.prices @ rules.rows)
    worst = np.argsort(total_profits(items, best if search.orders is None else (best + search.orders) / 2, demand))
    return _Conflicts(Groups(search, rules, demand[worst[:count]], search.constraint.risk.target), allowed, clock)


def bound_by_many_periods(search: Search, rules: Rules, demand: Array, allowed: int, clock: Clock) -> float:
    """With time for about one packing of conflicts. A small share of the periods shows how many it will find."""
    if (conflicts := _conflicts(search, rules, demand, allowed, clock)) is None:
        return math.inf
    ranks = np.argsort(conflicts.alone)
    alone = conflicts.alone[ranks]
    stride = max(allowed // _PILOT_MISSES, 1)
    unseen = np.delete(ranks, np.s_[::stride])
    found = allowed // 8
    for _ in range(2):
        found = stride * conflicts.disjoint(max(alone[max(allowed - found, 0)], search.profit), unseen, allowed)
    for share in _PILOT_SHARES:
        aim = max(alone[max(allowed - int(share * found), 0)], search.profit)
        wanted = conflicts.spare(aim) + 1
        if conflicts.disjoint(aim, np.empty(0), wanted) >= wanted:
            return float(aim)
    return float(alone[allowed])


def bound_by_periods(
    search: Search, rules: Rules, demand: Array, allowed: int, clock: Clock, *, enough: float, thorough: bool
) -> float:
    """On the plans within ``rules`` that miss the target in at most ``allowed`` of these periods; -inf if none does.

    It stops at the gap ``enough``. Unless it is to be ``thorough``, it uses only conflicts with no period in common.
    """
    if (conflicts := _conflicts(search, rules, demand, allowed, clock)) is None:
        return math.inf
    items = search.items
    bound = min(float(np.sort(conflicts.alone)[allowed]), search.bound)
    if search.orders is None:
        least = float(np.minimum(search.expected(rules.low), search.expected(rules.high)).sum())
        aim = least - 1e-6 * moments.turnover(items, rules.high)
        return -math.inf if conflicts.prove(aim) else math.inf

    failed = search.profit
    close = search.profit + enough * abs(search.profit)
    for _ in range(_BISECTIONS):
        if bound <= close or clock.expired:
            return bound
        wanted = conflicts.spare(aim := max((failed + bound) / 2, close)) + 1
        if conflicts.disjoint(aim, np.empty(0), wanted) == wanted:
            bound = aim
        else:
            failed = aim
    while thorough and bound > close and conflicts.prove(aim := max(bound - _STEP * (bound - search.profit), close)):
        bound = aim
    return bound


def cap_by_periods(search: Search, constraint: RiskConstraint, clock: Clock, *, thorough: bool) -> None:
    demand = search.problem.demand.periods
    assert demand is not None
    allowed = misses_allowed(constraint.risk, len(demand))
    enough = 0.99 * search.wanted_gap
    bound = bound_by_periods(search, search.narrowed(), demand, allowed, clock, enough=enough, thorough=thorough)
    search.cap(bound)
