"""The Lagrangian bound from tangents of the limited value.

Holds where `RiskConstraint.concave` does, for any weights and prices that are not negative.
"""

import math

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.problem.constraint import Tangent
from newsvar.optimise.proof.lagrangian import Lagrangian
from newsvar.optimise.proof.state import Search

_CANCELLATION = 1e-10  # what rounding may leave of a sum, relative to its terms


def cap_by_cuts(search: Search, cuts: list[Tangent], weights: Array, prices: Array) -> None:
    """Price the cuts by these weights, and the rows by these prices."""
    if not (search.constraint and search.may_cut):
        return
    rules = search.rules
    target = search.constraint.risk.target
    points = np.array([cut.orders for cut in cuts])
    doubts = weights[:, None] * np.array([cut.slope_error for cut in cuts])
    doubt = doubts.sum(axis=0)
    centre = ratio((doubts * points).sum(axis=0), doubt)
    charge = prices @ rules.rows - weights @ np.array([cut.slope for cut in cuts])
    heights = [cut.value - cut.slope @ cut.orders + cut.error + cut.lift - target for cut in cuts]
    income = float(prices @ rules.room + weights @ heights + (doubts * np.abs(points - centre)).sum())
    relaxation = Lagrangian(charge, income, doubt, centre)
    best_end = np.maximum(relaxation.net(rules.low), relaxation.net(rules.high))
    if income + best_end.sum() < -_CANCELLATION * np.abs(best_end).sum():
        search.cap(-math.inf)  # no plan keeps even this blend of the rows
    else:
        search.cap_by(relaxation)
