"""What the formulations for exponential products share: the expected profit, and what sales must add to it.

With X = mismatch * D and A = mismatch * stock, a plan meets the target when the sum of min(X, A) reaches t.
``needed`` is t, and ``sold_out`` holds A. Both are in units of ``model.money``.
"""

import math
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.expressions import printable
from newsvar.algebra.formulations import ordering, parameters
from newsvar.algebra.swing import Swing, ask_for_bounds
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.optimise.proof.pair_cover import within_reach

_EASING = 0.02  # of the limit, for bounds: one that binds beside the risk row would take a share of its dual


class Bounds(NamedTuple):
    """No plan whose risk is at most ``eased_limit`` has orders beyond ``rules``, or a t above ``most_needed``."""

    eased_limit: float
    rules: Rules
    most_needed: float


def base_model(name: str, problem: Instance, rules: Rules) -> pyo.ConcreteModel:
    """Orders and expected profit (Eqs. 19 and 28); and under a limit, t and A."""
    items = problem.catalogue
    means = problem.marginals.mean
    reach = rules if problem.risk is None else within_reach(RiskConstraint.of(problem), rules)
    typical = np.clip(moments.best_orders(items, problem.marginals, reach.relaxed()), 1e-3 * means, None)
    unit = np.where(reach.high > 0, np.minimum(typical, reach.high), means)
    model = ordering.new_model(name, problem, rules, unit)
    money = model.money = float(items.mismatch @ unit / len(unit))
    mean = parameters.given(model, "mean", dict(zip(problem.names, means.tolist())), "the mean of exponential demand")
    products = ordering.products_of(model, problem)
    if_unsold = sum(product.if_unsold for product in products)
    from_sales = sum(p.mismatch * (mean[p.name] * (1 - pyo.exp(-(p.stock / mean[p.name])))) for p in products)
    profit_size = float(np.abs(moments.expected(items, problem.marginals, unit)).sum())
    ordering.maximise(model, printable(from_sales + if_unsold), max(profit_size, 1e-2 * money))
    if problem.risk is None:
        return model
    parameters.derived(model, "extra_range", "the least and the most extra_cost of a plan within the limit", [0, 1])
    model.needed = pyo.Expression(
        expr=printable((model.target + model.extra_cost - if_unsold) / money), doc="t, what sales must add"
    )
    sold_out = {i: printable(product.mismatch * product.stock / money) for i, product in enumerate(products)}
    model.sold_out = pyo.Expression(list(sold_out), initialize=sold_out, doc="A, what selling out adds")
    model.target_within_reach = pyo.Constraint(
        expr=model.needed <= sum(model.sold_out.values()), doc="selling out meets the target (Eq. 22, row 1)"
    )
    return model


def derive_bounds(model: pyo.ConcreteModel, problem: Instance, rules: Rules, swing: Swing) -> Bounds:
    """Bound the orders and the extra cost by what the target and the limit allow."""
    items = problem.catalogue
    limit = problem.limit.probability
    target = problem.limit.target
    if swing.least_extra == -math.inf:
        raise ask_for_bounds("extra_cost", "below")
    eased_limit = limit + _EASING * limit * (1 - limit)
    eased = RiskConstraint.of(problem).at(target=target + swing.least_extra, probability=eased_limit)
    rules = within_reach(eased, rules)
    ordering.bound_orders(model, rules)
    unsold = np.array([items.overage * rules.low, items.overage * rules.high])
    least_unsold = unsold.min(axis=0).sum() - items.salvage @ items.on_hand
    most_unsold = unsold.max(axis=0).sum() - items.salvage @ items.on_hand
    revenue = problem.revenue_quantile(eased_limit)
    affordable = max(float(revenue - target - least_unsold), swing.least_extra)
    parameters.store(model, "extra_range", {0: swing.least_extra, 1: min(swing.most_extra, affordable)})
    return Bounds(eased_limit, rules, float(max(min(target + swing.most_extra + most_unsold, revenue), 0)))
