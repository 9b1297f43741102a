"""What a list of scenarios says of every plan that keeps the limit: the range of each order, and each big-M.

Holds under VaR. A scenario counts for one period, or by its weight.
"""

import math
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import TIE
from newsvar.model.profit.risk import Risk
from newsvar.optimise.proof.box_bounds import with_bad_luck, with_hindsight


def misses_allowed(risk: Risk, periods: int) -> int:
    """How many of so many equally likely periods may miss the target."""
    return math.floor(risk.probability * periods * (1 + 1e-9))


def count_allowed(risk: Risk, scenarios: Scenarios) -> float:
    """The most that the scenarios which miss the target may count for."""
    count = len(scenarios.values)
    return risk.probability * count * (1 + 1e-9) if scenarios.periods is None else misses_allowed(risk, count)


class Screened(NamedTuple):
    """The periods that may go either way, how far below the target each can fall, and how many of them may."""

    periods: Array
    big_m: Array
    misses: float


def _first_past(values: Array, counts: Array, allowed: float, are_equal: bool) -> float:
    """The least of the values up to which they count for more than is allowed; inf if all together do not."""
    if are_equal:
        return float(np.partition(values, int(allowed))[int(allowed)]) if allowed < len(values) else math.inf
    ranks = np.argsort(values)
    place = np.searchsorted(np.cumsum(counts[ranks]), allowed, side="right")
    return float(values[ranks[place]]) if place < len(values) else math.inf


def behind_the_quantile(
    items: Catalogue, rules: Rules, scenarios: Scenarios, periods: Array, allowed: float, best: Array
) -> Array:
    """How far each of these periods can lie under a profit that all but ``allowed`` of them reach.

    Of any k + 1 periods one reaches it, so no period is further below it than below the (k + 1)-th nearest.
    Rivals are chosen by ``best``, which is the most that each period can earn.
    """
    demand = scenarios.values
    counts = scenarios.counts
    at_low, at_high = (moments.realised(items, end, demand) for end in (rules.low, rules.high))
    ranked = periods[np.argsort(best[periods])]
    fewest = int(np.searchsorted(np.cumsum(counts[ranked]), allowed, side="right")) + 1
    rivals = ranked[: max(fewest, int(1e8 / max(len(periods) * demand.shape[1], 1)))]
    rivals_low = at_low[rivals]
    rivals_high = at_high[rivals]
    behind = np.empty(len(periods))
    for place, period in enumerate(periods):
        ahead = np.maximum(rivals_low - at_low[period], rivals_high - at_high[period]).sum(axis=1)
        behind[place] = _first_past(ahead, counts[rivals], allowed, scenarios.periods is not None)
    return behind


def screen(items: Catalogue, rules: Rules, scenarios: Scenarios, risk: Risk, *, keep_all: bool = False) -> Screened:
    """With ``keep_all``, periods that always or never meet the target stay too."""
    demand = scenarios.values
    tie = TIE * (moments.turnover(items, rules.high) + abs(risk.target))
    best = with_hindsight(items, rules.low, rules.high, demand).sum(axis=1)
    big_m = risk.target - with_bad_luck(items, rules.low, rules.high, demand).sum(axis=1)
    hopeless = best < risk.target - tie
    misses = count_allowed(risk, scenarios) - float(scenarios.counts[hopeless].sum())
    periods = np.flatnonzero(~hopeless & (big_m > tie))
    if misses >= 0:
        # A period with no room to fall keeps its row: other periods' bounds may rest on it.
        behind = behind_the_quantile(items, rules, scenarios, periods, misses, best)
        big_m[periods] = np.minimum(big_m[periods], behind)
    if keep_all:
        periods = np.arange(len(demand))
        misses = count_allowed(risk, scenarios)
    return Screened(periods, np.maximum(big_m[periods], 0), misses)


def shave(items: Catalogue, rules: Rules, scenarios: Scenarios, risk: Risk) -> Rules:
    """The rules, less the orders at which too many periods miss even with hindsight for the other products."""
    demand = scenarios.values
    allowed = count_allowed(risk, scenarios)
    floor = risk.target - 2 * TIE * (moments.turnover(items, rules.high) + abs(risk.target))
    for _ in range(3):
        best = with_hindsight(items, rules.low, rules.high, demand)
        others = best.sum(axis=1, keepdims=True) - best
        ends = []
        for end, other_end in ((rules.low, rules.high), (rules.high, rules.low)):
            ruled_out = end
            inside = other_end
            for _ in range(10):
                middle = (ruled_out + inside) / 2
                part = with_hindsight(items, np.minimum(end, middle), np.maximum(end, middle), demand)
                hopeless = scenarios.counts @ (others + part < floor) > allowed
                ruled_out = np.where(hopeless, middle, ruled_out)
                inside = np.where(hopeless, inside, middle)
            ends.append(ruled_out)
        low, high = rules.up(ends[0]), rules.down(ends[1])
        if (low > high).any():
            break
        rules = rules.within(low, high)
    return rules
