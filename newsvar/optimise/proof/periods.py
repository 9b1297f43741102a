"""What a table of periods says of every plan that keeps the limit: the range of each order, and each big-M.

Holds under VaR with equally likely periods.
"""

import math
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.rules import Rules
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import TIE
from newsvar.model.profit.risk import Risk
from newsvar.optimise.proof.box_bounds import with_bad_luck, with_hindsight


def misses_allowed(risk: Risk, periods: int) -> int:
    """How many of so many equally likely periods may miss the target."""
    return math.floor(risk.probability * periods * (1 + 1e-9))


class Screened(NamedTuple):
    """The periods that may go either way, how far below the target each can fall, and how many of them may."""

    periods: Array
    big_m: Array
    misses: int


def screen(items: Catalogue, rules: Rules, demand: Array, risk: Risk, *, keep_all: bool = False) -> Screened:
    """Of any k + 1 periods one meets the target, so no period is further below it than below the (k + 1)-th nearest."""
    tie = TIE * (moments.turnover(items, rules.high) + abs(risk.target))
    best = with_hindsight(items, rules.low, rules.high, demand).sum(axis=1)
    big_m = risk.target - with_bad_luck(items, rules.low, rules.high, demand).sum(axis=1)
    hopeless = best < risk.target - tie
    misses = misses_allowed(risk, len(demand)) - int(hopeless.sum())
    periods = np.flatnonzero(~hopeless & (big_m > tie))
    if 0 <= misses < len(periods):
        at_low, at_high = (moments.realised(items, end, demand) for end in (rules.low, rules.high))
        count = max(misses + 1, int(1e8 / (len(periods) * demand.shape[1])))
        rivals = periods[np.argsort(best[periods])[:count]]
        for period in periods:
            ahead = np.maximum(at_low[rivals] - at_low[period], at_high[rivals] - at_high[period]).sum(axis=1)
            big_m[period] = min(big_m[period], np.partition(ahead, misses)[misses])
        # A period with no room to fall keeps its row: other periods' bounds may rest on it.
    if keep_all:
        periods = np.arange(len(demand))
        misses = misses_allowed(risk, len(demand))
    return Screened(periods, np.maximum(big_m[periods], 0), misses)


def shave(items: Catalogue, rules: Rules, demand: Array, risk: Risk) -> Rules:
    """The rules, less the orders at which too many periods miss even with hindsight for the other products."""
    allowed = misses_allowed(risk, len(demand))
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
                hopeless = (others + part < floor).sum(axis=0) > allowed
                ruled_out = np.where(hopeless, middle, ruled_out)
                inside = np.where(hopeless, inside, middle)
            ends.append(ruled_out)
        low, high = rules.up(ends[0]), rules.down(ends[1])
        if (low > high).any():
            break
        rules = rules.within(low, high)
    return rules
