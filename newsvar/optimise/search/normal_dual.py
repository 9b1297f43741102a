"""The normal approximation with divisible orders and no shared rows, by one multiplier on the variance.

With k on the variance, each product solves  sf(y) * (mismatch - k * mismatch**2 * leftover(y)) = overage  alone.
The safety margin, mean - z * std, rises with k until k = z / std, so its first root is the answer.
"""

import math

import numpy as np

from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.model.profit.normal import safety_factor
from newsvar.model.profit.risk import Risk

_SETTLED = 1e-12  # of the profit: what the products' own steps may still gain
_ON_TARGET = 1e-9  # of the profit: how far above the target a plan may stop
_INNER_SHARE = 1e-2  # products are solved only this much better than the multiplier is known
_TO_BOUNDARY = 0.9  # of the way to k = z / std, past which the margin falls again


def covers(problem: Instance, rules: Rules, risk: Risk) -> bool:
    items = problem.catalogue
    plain = not (
        len(rules.room) or rules.lumpy.any() or items.shortage_penalty.any() or problem.marginals.discrete.any()
    )
    return plain and safety_factor(risk) > 0 and bool((items.overage > 0).all() and (items.mismatch > 0).all())


def solve(problem: Instance, rules: Rules, risk: Risk, unconstrained: Array) -> Array | None:
    """The best orders, or None if the target is out of reach or Newton's method does not settle."""
    items = problem.catalogue
    demand = problem.marginals
    z = safety_factor(risk)
    mismatch = items.mismatch
    overage = items.overage
    squared = items.mismatch**2
    least = np.maximum(rules.low + items.on_hand, np.minimum(demand.support[0], unconstrained + items.on_hand))
    most = unconstrained + items.on_hand
    goal = risk.target + 1e-10 * moments.turnover(items, unconstrained) - float(items.cost @ items.on_hand)
    stock = most
    price = 0.0
    low = least
    high = most
    for _ in range(200):
        sells_out = demand.sf(stock)
        left = demand.leftover(stock)
        gain = mismatch - price * squared * left
        pull = sells_out * gain - overage
        stiffness = np.maximum(demand.pdf(stock) * gain, 0) + price * squared * sells_out * (1 - sells_out) + 1e-300
        pinned = ((stock <= least) & (pull <= 0)) | ((stock >= most) & (pull >= 0))
        step = np.where(pinned, 0, np.clip(pull, -1e50 * stiffness, 1e50 * stiffness) / stiffness)
        unsettled = float(np.abs(pull) @ np.minimum(np.abs(step), most - least))

        std = math.sqrt(max(squared @ (demand.leftover_squared(stock) - left**2), 1e-300))
        mean = float(items.underage @ stock - mismatch @ left)
        spare = mean - z * std - goal
        size = abs(mean) + z * std
        if unsettled <= _SETTLED * size and 0 <= spare + 5e-11 * abs(mean) <= _ON_TARGET * size:
            return np.clip(stock - items.on_hand, rules.low, rules.high)
        if unsettled > _INNER_SHARE * abs(spare) * price * std / z + 1e-13 * size:
            low = np.where(pull > 0, stock, low)
            high = np.where(pull < 0, stock, high)
            trial = np.clip(stock + step, least, most)
            stock = np.where((trial < low) | (trial > high), (low + high) / 2, trial)
            continue

        # The products are close enough to their optimum for a Newton step in k.
        covariance = squared * left * sells_out
        drift = np.where(
            pinned & ((stock <= least) | (pull > 1e-9 * mismatch)),
            0,
            covariance / np.maximum(stiffness, 1e-9 * mismatch / demand.spread),
        )
        rate = (z / std - price) * float(covariance @ drift)
        if rate <= 0:
            return None
        change = -(spare + float((mismatch * sells_out - overage - z / std * covariance) @ step * (price > 0))) / rate
        change = min(max(change, -price / 2), max(z / std - price, 0) * _TO_BOUNDARY)
        price = price + change
        low = least
        high = most
        stock = np.clip(
            stock + step * (price > change) - drift * change,
            (stock + least) / 2 * (change > 0) + least * (change <= 0),
            most,
        )
    return None
