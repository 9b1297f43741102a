"""A list of scenarios as a MILP with one binary for each period that may miss the target; for CVaR, an LP."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import SumExpression

from newsvar.algebra.expressions import number, printable
from newsvar.algebra.formulations import ordering, outcomes, parameters, sales
from newsvar.algebra.swing import NO_SWING, Swing, ask_for_bounds
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import ENDLESS, Rules
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.scenarios import total_profits
from newsvar.optimise.proof import periods as proofs
from newsvar.optimise.proof.box_bounds import with_bad_luck, with_hindsight

_ALWAYS_LISTED = 20_000  # periods x products, up to which a user's model has `period_profit` even with no use for it


def _finite(rules: Rules, scenarios: Scenarios) -> Rules:
    """Past the greatest demand, an order changes every period's profit alike."""
    most = np.maximum(scenarios.values.max(axis=0), rules.low)
    return rules.within(rules.low, np.where(rules.high < ENDLESS, rules.high, most))


def build(problem: Instance, rules: Rules, scenarios: Scenarios, most: Array | None = None) -> pyo.ConcreteModel:
    """A model that is to be changed is given the ``most`` that can ever be ordered, and keeps every period."""
    items = problem.catalogue
    demand = scenarios.values
    unit = ordering.size_of_orders(problem, rules)
    model = ordering.new_model("scenario", problem, rules, unit)
    model.money = ordering.size_of_money(problem)
    products = ordering.products_of(model, problem)
    sold = sales.add_sales(model, problem, rules, demand, rules.high if most is None else most, unit)
    penalties = demand @ items.shortage_penalty
    means = (
        _mean_profit(product, own, column, scenarios.weights) for product, own, column in zip(products, sold, demand.T)
    )
    ordering.maximise(model, pyo.quicksum(means) - float(penalties @ scenarios.weights), model.money)
    screened = None
    if most is None and problem.goal is None and outcomes.limits_misses(problem):
        screened = proofs.screen(items, _finite(rules, scenarios), scenarios, problem.limit)
    profits = {}
    if problem.risk is not None or problem.goal is not None or (most is not None and demand.size <= _ALWAYS_LISTED):
        listed = range(len(demand)) if screened is None else screened.periods.tolist()
        _add_periods(model, products, sold, demand, listed)
        profits = dict(model.period_profit.items())
    outcomes.add_limit_and_goal(model, problem, outcomes.Outcomes(profits, scenarios.counts.tolist(), model.money))
    if screened is None:
        update(model, problem, rules, scenarios)
    else:
        outcomes.store_ms(model, "big_m", screened.big_m)
        parameters.store(model, "misses_allowed", screened.misses)
    return model


def update(
    model: pyo.ConcreteModel, problem: Instance, rules: Rules, scenarios: Scenarios, swing: Swing = NO_SWING
) -> None:
    """Derive the orders' bounds, and each M or the size of a tail, for a model with every period."""
    ordering.bound_orders(model, rules)
    items = problem.catalogue
    loses_without_end = ((rules.high >= ENDLESS) & (items.overage > 0)).any()
    rules = _finite(rules, scenarios)

    def depths(target: float | None, allowed: float | None) -> Array:
        if target is not None and allowed is not None and swing.is_none and not loses_without_end:
            return proofs.screen(items, rules, scenarios, problem.limit, keep_all=True).big_m
        found = np.full(len(scenarios.values), np.inf)
        if target is not None and not loses_without_end:
            found = (
                target + swing.most_extra - with_bad_luck(items, rules.low, rules.high, scenarios.values).sum(axis=1)
            )
        if allowed is not None:  # the extra cost is the same in every period, so this bound needs none on it
            best = with_hindsight(items, rules.low, rules.high, scenarios.values).sum(axis=1)
            behind = proofs.behind_the_quantile(items, rules, scenarios, np.arange(len(best)), allowed, best)
            found = np.minimum(found, behind)
        if np.isinf(found).any():
            raise ask_for_bounds("extra_cost", "above")
        return found

    outcomes.update_limit(model, problem, scenarios, depths)
    outcomes.update_goal(model, problem.goal, scenarios, depths)


def _mean_profit(product: ordering.Product, sold: dict[float, Any], demand: Array, weights: Array) -> Any:
    levels, which = np.unique(demand, return_inverse=True)
    chances = np.bincount(which, weights).tolist()
    mean_sales = pyo.quicksum(chance * sold[level] for level, chance in zip(levels.tolist(), chances))
    return printable(product.mismatch * mean_sales + product.if_unsold)


def _add_periods(
    model: pyo.ConcreteModel,
    products: list[ordering.Product],
    sold: list[dict[float, Any]],
    demand: Array,
    periods: Sequence[int],
) -> None:
    """Periods with equal demand for a product share its terms, which keeps a long history small."""
    if_unsold = printable(pyo.quicksum(product.if_unsold for product in products)) - model.extra_cost
    model.if_unsold = pyo.Expression(expr=if_unsold, doc="the profit if nothing sells, before any penalty")
    takings = [{level: printable(p.price * units) for level, units in own.items()} for p, own in zip(products, sold)]
    forgone = [{level: printable(p.salvage * units) for level, units in own.items()} for p, own in zip(products, sold)]
    penalised = [place for place, product in enumerate(products) if product.penalty]

    def profit(levels: list[float]) -> Any:
        earned = SumExpression([own[level] for own, level in zip(takings, levels)])
        not_salvaged = SumExpression([own[level] for own, level in zip(forgone, levels)])
        penalty = sum(products[i].penalty * (levels[i] - sold[i][levels[i]]) for i in penalised)
        return (earned - not_salvaged - penalty + model.if_unsold) / model.money

    profits = {period: profit(demand[period].tolist()) for period in periods}
    model.period_profit = pyo.Expression(periods, initialize=profits, doc="each period's profit, over money")


def start_at(model: pyo.ConcreteModel, problem: Instance, rules: Rules, scenarios: Scenarios, orders: Array) -> None:
    """Give every variable the value that goes with these orders."""
    ordering.set_orders(model, rules, orders)
    sales.set_sales(model, problem, orders)
    extra = np.nan_to_num(number(ordering.extra_cost_of(model)))
    outcomes.start_at(model, scenarios, total_profits(problem.catalogue, orders, scenarios.values) - extra)
