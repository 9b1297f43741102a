"""When no plan keeps the limit: the lowest risk reachable for its target, and the highest target at its risk."""

import math
from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

from newsvar.clock import Clock, announce
from newsvar.numerics import Array
from newsvar.profit import moments
from newsvar.search import annealing, two_products
from newsvar.search.cautious import fewest_misses, safest_plan
from newsvar.search.gauge import Gauge
from newsvar.search.state import Search

_ROOM = 3e-5  # left for the next solve's own error, relative to the risk
_HOPELESS = 0.9999


class Reach(NamedTuple):
    """``least_risky`` is the plan that has the ``lowest_probability``, and ``safest`` has the ``highest_target``."""

    lowest_probability: float
    least_risky: Array
    highest_target: float
    safest: Array


def round_to(value: float, digits: int, *, up: bool) -> float:
    exact = Decimal(f"{value:.14g}")
    return float(exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), ROUND_CEILING if up else ROUND_FLOOR))


def highest_target(gauge: Gauge, safest: Array) -> float:
    """Rounded down, so that asking for it solves."""
    value, error = gauge.distribution(safest)._value(gauge.risk)
    room = 2 * error + gauge.sharp * (1e-6 * abs(value) + 1e-9 * moments.turnover(gauge.problem._catalogue, safest))
    for growth in (1, 4, 16, 64, 256):
        target = round_to(value - room * growth, 7, up=False)
        if gauge.at(target=target).keeps(safest):
            break
        room = max(room, 1e-7 * abs(value))
    return target


def lowest_probability(
    gauge: Gauge, starts: Sequence[Array], safest_at: Callable[[Gauge], Array], clock: Clock, room: float = _ROOM
) -> tuple[float, Array]:
    """Rounded up, so that asking for it solves, or 1 if no plan found reaches the target at all; and its plan.

    The safest plan at a limit just under the best so far either lowers it or shows that none does.
    """
    best, plan = min(((gauge.needed(start), start) for start in starts), key=lambda pair: pair[0])
    failed = 0.0 if gauge.keeps(plan) else gauge.risk.probability
    for attempt in range(24):
        if failed >= min(best * (1 - room), _HOPELESS) or best < 1e-8 or clock.expired:
            break
        announce("Finding the lowest reachable risk")
        if best > _HOPELESS:
            trial = (0.5, 0.9, 0.99, _HOPELESS)[sum(failed >= level for level in (0.5, 0.9, 0.99))]
        else:
            trial = (failed + best) / 2 if attempt >= 4 and attempt % 2 == 0 else best * (1 - room)
        eased = gauge.at(probability=trial)
        need = eased.needed(orders := safest_at(eased))
        if need > trial:
            failed = trial
        if need < best:
            best, plan = need, orders
    exact = gauge.scenarios is not None and gauge.risk.measure == "var"
    return min(round_to(best * (1 + room * (not exact)), 5, up=True), 1.0) if best else 0.0, plan


def reachable(base: Search, gauge: Gauge, clock: Clock) -> Reach:
    assert base.orders is not None
    announce("Finding the highest reachable target")
    unhurried = clock.at_least(1.0)
    safest = safest_plan(base, gauge, unhurried)
    if two_products.covers(gauge) and not base.rules.lumpy.any():
        starts, unhurried = [two_products.least_risky(gauge, base.rules)], Clock(0)
    elif annealing.covers(gauge, base.rules):
        starts = [safest, fewest_misses(base, gauge, clock.at_least(1.0))]
    else:
        starts = [safest, base.orders]
    lowest, plan = lowest_probability(gauge, starts, lambda eased: safest_plan(base, eased, unhurried), unhurried)
    return Reach(lowest if math.isfinite(lowest) else 1.0, plan, highest_target(gauge, safest), safest)
