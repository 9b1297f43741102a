"""Cheap proofs that no plan keeps the limit. Each holds for any laws, and for the true profit only."""

import math
from dataclasses import replace

import numpy as np

from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.profit import moments
from newsvar.optimise.proof.box_bounds import box_bound_for
from newsvar.optimise.proof.state import Search

_ROUNDING = 1e-9  # of turnover


def _by_cantelli(search: Search, constraint: RiskConstraint) -> bool:
    """A tail mean is at most the mean, and a quantile is not far above it."""
    items = search.items
    risk = constraint.risk
    slopes = np.maximum(np.abs(items.price - items.salvage), items.shortage_penalty)
    stds = slopes * np.sqrt(search.marginals.variance)
    std = float(np.linalg.norm(stds) if search.problem.demand.independent else stds.sum())
    above_mean = std * math.sqrt(risk.probability / (1 - risk.probability)) if risk.measure == "var" else 0.0
    return risk.target > search.bound + above_mean + _ROUNDING * moments.turnover(items, search.rules.high)


def _with_refunds(search: Search, constraint: RiskConstraint) -> bool:
    """If leftovers went back at cost, the greatest orders would be best whatever the demand."""
    items = search.items
    risk = constraint.risk
    refunded = replace(items, salvage=np.maximum(items.salvage, items.cost), price=np.maximum(items.price, items.cost))
    return not search.problem.demand.profit(refunded, search.rules.high, risk.probability).keeps(risk, surely=False)


def out_of_reach(search: Search, constraint: RiskConstraint) -> bool:
    rules = search.rules
    if constraint.approximation:
        return False
    if _by_cantelli(search, constraint):
        return True
    if constraint.sample:
        return False
    if constraint.scenarios:
        return not box_bound_for(constraint, rules).may_keep(rules.low[None], rules.high[None])[0]
    is_hard = search.problem.demand.independent and not constraint.mean_share and not constraint.concave(rules)
    return is_hard and _with_refunds(search, constraint)
