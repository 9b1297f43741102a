"""The best policy for one product, by relative value iteration. It shares no code with newsvar."""

from typing import NamedTuple

import numpy as np
from scipy import sparse, stats


class Solved(NamedTuple):
    """``regret[shelf, *on their way, order]`` is what that order loses against the best. ``cost`` is a period's."""

    cost: float
    regret: np.ndarray


def iterate(step, shape):
    values = np.zeros(shape)
    while True:
        costs = step(values)
        change = costs.min(axis=-1) - values
        if np.ptp(change) < 2e-4:
            return Solved(change.mean(), costs - costs.min(axis=-1, keepdims=True))
        values += 0.9 * (change - change.min())


def de_moor_demand():
    return np.diff(stats.gamma(4).cdf(np.append(np.arange(31) - 0.5, np.inf)))


def served(shelf, demand, newest_first):
    """What is left of each age. The last axis runs from the oldest to the newest."""
    ordered = shelf[..., ::-1] if newest_first else shelf
    left = np.clip(np.cumsum(ordered, axis=-1) - np.asarray(demand)[..., None], 0, ordered)
    return left[..., ::-1] if newest_first else left


def perishable(case, chances, price=5, cost=3, holding=1, most=10):
    """Its cost is price x mean demand less profit. The newest on the shelf is what has just come."""
    life, size = case["shelf_life"], most + 1
    shelves = np.indices([size] * life).reshape(life, -1).T
    now = np.zeros(len(shelves))
    moves = 0
    for demand, chance in enumerate(chances):
        left = served(shelves, demand, case["sold_first"] == "newest")
        lost = np.maximum(demand - shelves.sum(axis=1), 0)
        now += chance * (price * lost - case["salvage"] * left[:, 0] + holding * left[:, 1:].sum(axis=1))
        cells = (np.arange(len(left)), np.ravel_multi_index(left[:, 1:].T, [size] * (life - 1)))
        moves = moves + sparse.csr_array((np.full(len(left), chance), cells), (len(left), len(left) // size))
    shape = [len(shelves), *[size] * (case["lead_time"] - 1)]
    spent = now.reshape(-1, *[1] * case["lead_time"]) + cost * np.arange(size)
    return iterate(lambda values: (moves @ values.reshape(moves.shape[1], -1)).reshape(*shape, size) + spent, shape)


def zipkin_demand(case):
    law = stats.poisson(5) if case["demand"] == "poisson" else stats.geom(1 / 6, loc=-1)
    return np.diff(np.append(law.cdf(np.arange(-1, 120)), 1))


def lasting(case):
    """Its cost is that of holding and of lost sales."""
    chances = zipkin_demand(case)
    size, room = (15, 40) if case["demand"] == "poisson" else (24, 56)
    left = np.maximum(np.arange(room)[:, None] - np.arange(len(chances)), 0)
    moves = np.array([np.bincount(row, chances, room) for row in left])
    now = left @ chances + case["penalty"] * np.maximum(np.arange(len(chances)) - np.arange(room)[:, None], 0) @ chances
    arrived = np.minimum(np.arange(room)[:, None] + np.arange(size), room - 1)
    lead = case["lead_time"]
    return iterate(
        lambda values: np.tensordot(moves, values[arrived], 1) + now.reshape(-1, *[1] * lead),
        [room, *[size] * (lead - 1)],
    )
