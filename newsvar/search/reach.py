"""When no plan keeps the limit: the lowest risk reachable for its target, and the highest target at its risk."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from newsvar.clock import Clock, announce
from newsvar.numerics import Array
from newsvar.profit import moments
from newsvar.search import two_products
from newsvar.search.gauge import Gauge
from newsvar.search.pipeline import safest_plan
from newsvar.search.state import Search

_ROOM = 3e-5  # left for the next solve's own error, relative to the risk
_HOPELESS = 0.9999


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
    gauge: Gauge, start: Array, safest_at: Callable[[Gauge], Array], clock: Clock, room: float = _ROOM
) -> float:
    """Rounded up, so that asking for it solves; 1 if no plan found reaches the target at all.

    The safest plan at a limit just under the best so far either lowers it or shows that none does.
    """

    def needed(orders: Array, near: float) -> float:
        return gauge.at(probability=near).distribution(orders)._least_limit(gauge.risk)

    failed = gauge.risk.probability if not gauge.keeps(start) else 0.0
    best = needed(start, gauge.risk.probability)
    for attempt in range(24):
        if failed >= min(best * (1 - room), _HOPELESS) or best < 1e-8 or clock.expired:
            break
        announce("Finding the lowest reachable risk")
        if best > _HOPELESS:
            trial = (0.5, 0.9, 0.99, _HOPELESS)[sum(failed >= level for level in (0.5, 0.9, 0.99))]
        else:
            trial = (failed + best) / 2 if attempt >= 4 and attempt % 2 == 0 else best * (1 - room)
        need = needed(safest_at(gauge.at(probability=trial)), trial)
        failed, best = trial if need > trial else failed, min(best, need)
    exact = gauge.scenarios is not None and gauge.risk.measure == "var"
    return min(round_to(best * (1 + room * (not exact)), 5, up=True), 1.0) if best else 0.0


def reachable(base: Search, gauge: Gauge, clock: Clock) -> tuple[float, float]:
    """The lowest probability and the highest target."""
    announce("Finding the highest reachable target")
    unhurried = clock.at_least(1.0)
    safest = safest_plan(base, gauge, unhurried)
    if two_products.covers(gauge) and not base.rules.lumpy.any():
        start, unhurried = two_products.least_risky(gauge, base.rules), Clock(0)
    else:
        start = safest
    lowest = lowest_probability(gauge, start, lambda eased: safest_plan(base, eased, unhurried), unhurried)
    return lowest if math.isfinite(lowest) else 1.0, highest_target(gauge, safest)
