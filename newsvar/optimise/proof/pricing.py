"""Put prices on a few shared rows, so that a problem falls apart by product (Dantzig-Wolfe).

The bound holds for any prices that are not negative, provided that each offer is the best at its prices.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.linear import LinearProgram
from newsvar.base.numerics import Array

_OVERRUN_PRICE = 1e5  # keeps the master feasible, and is far above any true price in its units
_PROGRAM_ROUNDING = 2e-9  # of the money at issue: the master's own tolerance
_SURE_ROUNDS = 200  # however short the time; a few rows are priced in fewer


class Offer(NamedTuple):
    """A choice for every product, what it is worth, and what it uses of each row."""

    choice: Array
    worth: float
    used: Array


class Priced(NamedTuple):
    """``weights`` mix the ``choices`` into the best plan that keeps the rows; ``bound`` is valid for all plans."""

    bound: float
    prices: Array
    weights: Array
    choices: Array


def price_rows(
    respond: Callable[[Array], Offer], room: Array, modest: Offer, gap: float, clock: Clock | None = None
) -> Priced:
    """``respond`` gives the best offer at some prices. ``modest`` is one that uses little."""
    prices = best_prices = np.zeros(len(room))
    offers = [modest, respond(prices)]
    bound = math.inf
    money = max(abs(offers[1].worth - modest.worth), 1e-300)
    size = np.maximum(np.abs(offers[1].used - modest.used), np.abs(room - modest.used))
    size = np.where(size > 0, size, 1)

    master = LinearProgram()
    overruns = master.add_columns(np.full(len(room), -_OVERRUN_PRICE), 0, math.inf)
    master.add_rows(overruns[:, None], -np.ones((len(room), 1)), (room - modest.used) / size)
    master.add_rows(np.empty((1, 0)), np.empty((1, 0)), 1, 1)
    master.add_column(0.0, np.append(np.zeros(len(room)), 1))
    weights = np.array([1.0])
    for number in range(60 + 60 * len(room)):
        offer = offers[-1]
        if (value := offer.worth + float(prices @ (room - offer.used))) < bound:
            bound = value
            best_prices = prices
        master.add_column((offer.worth - modest.worth) / money, np.append((offer.used - modest.used) / size, 1))
        found = master.solve()
        if found.values is None:
            break
        weights = np.maximum(found.values[len(room) :], 0)
        prices = found.row_prices[:-1] * money / size
        if bound - modest.worth - found.bound * money <= max(gap * abs(bound), _PROGRAM_ROUNDING * money):
            break
        if number > _SURE_ROUNDS and clock is not None and clock.expired:
            break
        offers.append(respond(prices))
    used = np.flatnonzero(weights)
    return Priced(bound, best_prices, weights[used] / weights.sum(), np.array([offers[i].choice for i in used]))
