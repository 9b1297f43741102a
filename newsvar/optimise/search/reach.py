"""When no plan keeps the limit: the lowest risk reachable for its target, and the highest target at its risk."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from newsvar.base.clock import Clock, announce
from newsvar.base.numerics import Array, round_to
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit.distribution import Profit
from newsvar.model.profit.risk import Risk
from newsvar.optimise.proof import pair_cover
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search import annealing, pair_grid
from newsvar.optimise.search.safest import fewest_misses, safest_plan

_ROOM = 3e-5  # left for the next solve's own error, relative to the risk
_HOPELESS = 0.9999
_SOLVE_ERROR = 1e-6  # of a target: what the next search may fall short of the safest plan by
_CHECK_ROUNDING = 1e-9  # of turnover
_NO_RISK = 1e-8  # near the least limit that can be asked for


class Reach(NamedTuple):
    """``least_risky`` is the plan that has the ``lowest_probability``, and ``safest`` has the ``highest_target``."""

    lowest_probability: float
    least_risky: Array
    highest_target: float
    safest: Array


def highest_target(profit: Profit, risk: Risk, *, sharp: bool = False) -> float:
    """The target that this profit reaches at the limit, rounded down: if ``sharp``, far enough for a search."""
    value, error = profit.limited_value(risk)
    room = 2 * error + sharp * (_SOLVE_ERROR * abs(value) + _CHECK_ROUNDING * profit.turnover)
    for growth in (1, 4, 16, 64, 256):
        target = round_to(value - room * growth, 7, up=False)
        if profit.keeps(replace(risk, target=target)):
            break
        room = max(room, 1e-7 * abs(value))
    return target


def target_to_ask(constraint: RiskConstraint, safest: Array) -> float:
    """The highest target of these orders, such that asking for it solves."""
    return highest_target(constraint.distribution(safest), constraint.risk, sharp=constraint.sharp)


def lowest_probability(
    constraint: RiskConstraint,
    starts: Sequence[Array],
    safest_at: Callable[[RiskConstraint], Array],
    clock: Clock,
    room: float = _ROOM,
) -> tuple[float, Array]:
    """Rounded up, so that asking for it solves, or 1 if no plan found reaches the target at all; and its plan.

    The safest plan at a limit just under the best so far either lowers it or shows that none does.
    """
    best, plan = min(((constraint.needed(start), start) for start in starts), key=lambda pair: pair[0])
    failed = 0.0 if constraint.keeps(plan) else constraint.risk.probability
    for attempt in range(24):
        if failed >= min(best * (1 - room), _HOPELESS) or best < _NO_RISK or clock.expired:
            break
        announce("Finding the lowest reachable risk")
        if best > _HOPELESS:
            trial = (0.5, 0.9, 0.99, _HOPELESS)[sum(failed >= level for level in (0.5, 0.9, 0.99))]
        else:
            trial = (failed + best) / 2 if attempt >= 4 and attempt % 2 == 0 else best * (1 - room)
        eased = constraint.at(probability=trial)
        need = eased.needed(orders := safest_at(eased))
        if need > trial:
            failed = trial
        if need < best:
            best = need
            plan = orders
    exact = constraint.scenarios is not None and constraint.risk.measure == "var"
    return min(round_to(best * (1 + room * (not exact)), 5, up=True), 1.0) if best else 0.0, plan


def reachable(base: Search, constraint: RiskConstraint, clock: Clock) -> Reach:
    """The best found of each, rounded so that asking for it solves."""
    assert base.orders is not None
    announce("Finding the highest reachable target")
    unhurried = clock.with_grace()
    safest = safest_plan(base, constraint, unhurried)
    if pair_cover.covers(constraint) and not base.rules.lumpy.any():
        starts = [pair_grid.least_risky(constraint, base.rules)]
        unhurried = Clock(0)
    elif annealing.covers(constraint, base.rules):
        starts = [safest, fewest_misses(base, constraint, clock.with_grace())]
    else:
        starts = [safest, base.orders]
    lowest, plan = lowest_probability(constraint, starts, lambda eased: safest_plan(base, eased, unhurried), unhurried)
    return Reach(lowest if math.isfinite(lowest) else 1.0, plan, target_to_ask(constraint, safest), safest)
