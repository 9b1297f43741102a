"""Pick one of a few candidate orders for each product, keeping a few shared rows."""

import numpy as np

from newsvar.base.linear import LinearProgram
from newsvar.base.numerics import Array
from newsvar.optimise.proof.pricing import Offer, price_rows

CORE = 60  # products whose choice is left to the integer program; prices settle the rest
_MOST_NODES = 300  # a pick is a guess that the next round corrects, so it need not be proved
_PRICING_GAP = 1e-9  # prices settle most products, so they must be exact


def choose(worth: Array, loads: Array, room: Array, blend: Array, gap: float, seconds: float) -> Array | None:
    """Weights of the candidates, or None if no choice that keeps the rows was found.

    ``worth`` is (candidates, products) and ``loads`` is (rows, candidates, products).
    Products marked in ``blend`` may mix candidates. ``gap`` is the worth that may be given up.
    """
    products = np.arange(worth.shape[1])
    weights = np.zeros(worth.shape)
    core = products
    if len(products) > CORE:
        picks, core = _settle_most(worth, loads, room)
        weights[picks, products] = 1
        weights[:, core] = 0
        room = room - (loads * weights).sum(axis=(1, 2))
    worth = worth[:, core]
    loads = loads[:, :, core]
    least = loads.min(axis=1, keepdims=True)
    worth = worth - worth.max(axis=0)
    loads = loads - least
    room = room - least.sum(axis=(1, 2))
    money = max(-worth.min(), 1e-300)
    size = np.maximum(loads.max(axis=(1, 2)), 1e-300)

    program = LinearProgram(mip_abs_gap=gap / money, mip_rel_gap=0.0, mip_max_nodes=_MOST_NODES)
    columns = program.add_columns(worth.ravel() / money, 0, 1, np.tile(~blend[core], len(worth)))
    program.add_rows(columns.reshape(worth.shape).T, np.ones(worth.T.shape), 1, 1)
    program.add_rows(columns, loads.reshape(len(room), worth.size) / size[:, None], np.minimum(room / size, 1e9))
    values = program.solve(seconds).values
    if values is None:
        return None
    values = values.reshape(worth.shape)
    weights[:, core] = np.where(blend[core], values, np.round(values))
    return weights


def _settle_most(worth: Array, loads: Array, room: Array) -> tuple[Array, Array]:
    """A pick for every product at the rows' prices, and the products that are closest to another pick."""
    products = np.arange(worth.shape[1])

    def offer(picks: Array) -> Offer:
        return Offer(picks, float(worth[picks, products].sum()), loads[:, picks, products].sum(axis=1))

    def net(prices: Array) -> Array:
        return worth - np.tensordot(prices, loads, 1)

    sizes = np.maximum(np.ptp(loads, axis=1).sum(axis=1), 1e-300)
    modest = offer(np.tensordot(1 / sizes, loads, 1).argmin(axis=0))
    priced = price_rows(lambda prices: offer(net(prices).argmax(axis=0)), room, modest, _PRICING_GAP)
    # Deal the products out among the mixed choices evenly, so that identical products split in proportion.
    turn = np.cumsum(np.ptp(priced.choices, axis=0) > 0) * (np.sqrt(5) - 1) / 2 % 1
    picks = priced.choices[np.cumsum(priced.weights)[:-1].searchsorted(turn), products]

    regret = net(priced.prices)[picks, products] - net(priced.prices)
    change = np.tensordot(priced.prices + 1e-9 / sizes, loads - loads[:, picks, products][:, None], 1)
    scale = np.sqrt(np.abs(change)) + 1e-300
    ways = [np.where(way, np.maximum(regret, 0) / scale, np.inf).min(axis=0) for way in (change < 0, change > 0)]
    return picks, np.unique([np.argsort(way, kind="stable")[: CORE // 2] for way in ways])
