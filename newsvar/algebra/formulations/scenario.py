"""A list of scenarios as a MILP with one binary for each period that may miss the target; for CVaR, an LP."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import SumExpression

from newsvar.algebra.expressions import printable
from newsvar.algebra.formulations import ordering, parameters, sales
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.limits import RISK_KEYS
from newsvar.model.profit.risk import Risk, seeks_target
from newsvar.model.profit.scenarios import quantile_place, total_profits
from newsvar.optimise.methods.affordable import wide_tail
from newsvar.optimise.proof.periods import Screened

_TIE = 1e-9  # of `model.money`: a period this near the target meets it


def build(
    problem: Instance, rules: Rules, most: Array, scenarios: Scenarios, screened: Screened | None
) -> pyo.ConcreteModel:
    """No order can ever exceed ``most``. ``screened`` is for VaR only."""
    items = problem.catalogue
    demand = scenarios.values
    unit = np.where(rules.step > 0, rules.step, np.maximum(problem.marginals.spread, 1e-9))
    model = ordering.new_model("scenario", problem, rules, unit)
    model.money = max(float(np.abs(items.mismatch * problem.marginals.spread).mean()), 1e-9)
    products = ordering.products_of(model, problem)
    sold = sales.add_sales(model, problem, rules, demand, most, unit)
    penalties = demand @ items.shortage_penalty
    means = (
        _mean_profit(product, own, column, scenarios.weights) for product, own, column in zip(products, sold, demand.T)
    )
    ordering.maximise(model, pyo.quicksum(means) - float(penalties @ scenarios.weights), model.money)
    risk = problem.risk
    if risk is not None:
        _add_periods(
            model, products, sold, demand, range(len(demand)) if screened is None else screened.periods.tolist()
        )
        counts = scenarios.counts.tolist()
        if seeks_target(risk):
            _maximise_tail_mean(model, counts)
        else:
            (_limit_tail_mean if screened is None else _limit_misses)(model, counts)
        if risk.give_up is not None:
            _limit_cost(model, risk.give_up)
    update(model, problem, rules, screened)
    return model


def update(model: pyo.ConcreteModel, problem: Instance, rules: Rules, screened: Screened | None) -> None:
    """Derive the orders' bounds, and each M or the size of the tail."""
    ordering.bound_orders(model, rules)
    if screened is not None:
        parameters.store(model, "big_m", dict(zip(screened.periods.tolist(), (screened.big_m / model.money).tolist())))
        parameters.store(model, "misses_allowed", screened.misses)
    elif problem.risk is not None:
        tail = wide_tail(problem.risk) if seeks_target(problem.risk) else problem.limit
        parameters.store(model, "tail_periods", tail.probability * len(model.period_profit))


def tighten(model: pyo.ConcreteModel, margin: float) -> None:
    """Raise the least profit by this share of ``model.money``, and make each M allow for a target raised so."""
    derived = parameters.derived_of(model)
    for big_m in derived.get("big_m", {}).values():
        big_m.value += 2 * margin
    if "least_profit" in derived:
        derived["least_profit"].value += margin * model.money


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
    if_unsold = printable(pyo.quicksum(product.if_unsold for product in products))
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


def _limit_misses(model: pyo.ConcreteModel, counts: list[float]) -> None:
    periods = list(model.period_profit)
    big_m = parameters.derived(model, "big_m", "M, how far under the target a period can fall, over money", periods)
    allowed = parameters.derived(model, "misses_allowed", "how many periods may miss the target")
    model.missed = pyo.Var(periods, domain=pyo.Binary, doc="whether a period may miss the target")
    model.meets_target = pyo.Constraint(periods, doc="every other period meets it")
    target = model.target / model.money
    for period in periods:
        model.meets_target[period] = model.period_profit[period] + big_m[period] * model.missed[period] >= target
    model.misses = pyo.Var(bounds=(0, None), doc="the number of such periods")
    missing = pyo.quicksum(counts[period] * model.missed[period] for period in periods)
    model.count_misses = pyo.Constraint(expr=model.misses == missing, doc="counts them, by any weights")
    model.risk = pyo.Constraint(expr=model.misses <= allowed, doc="the risk is within the limit")


def add_tail_mean(block: pyo.Block, profits: pyo.Expression, counts: list[float], count: Any) -> Any:
    """Rockafellar and Uryasev's linear form of the mean of the worst ``count`` profits, which this returns."""
    periods = list(profits)
    block.threshold = pyo.Var(doc="the profit at the edge of the tail, over money")
    block.shortfall = pyo.Var(periods, domain=pyo.NonNegativeReals, doc="how far under it a period falls")
    below = {period: block.shortfall[period] + profits[period] >= block.threshold for period in periods}
    block.below_threshold = pyo.Constraint(periods, rule=below, doc="defines the shortfall")
    return block.threshold - pyo.quicksum(counts[period] * block.shortfall[period] for period in periods) / count


def _tail_mean(model: pyo.ConcreteModel, counts: list[float]) -> Any:
    count = parameters.derived(model, "tail_periods", "how many periods the tail holds")
    return model.money * add_tail_mean(model, model.period_profit, counts, count)


def _maximise_tail_mean(model: pyo.ConcreteModel, counts: list[float]) -> None:
    model.expected_profit.deactivate()
    model.bad_days = pyo.Objective(expr=_tail_mean(model, counts), sense=pyo.maximize, doc="the CVaR that give_up buys")
    ordering.scale(model, model.bad_days, model.money)


def bad_days_beside(model: pyo.ConcreteModel, scenarios: Scenarios, risk: Risk) -> tuple[Any, pyo.Block]:
    """The objective of `give_up` for a model that has another, and a block apart from the model with its rows."""
    block = pyo.Block(concrete=True)
    count = wide_tail(risk).probability * len(model.period_profit)
    return model.money * add_tail_mean(block, model.period_profit, scenarios.counts.tolist(), count), block


def _limit_tail_mean(model: pyo.ConcreteModel, counts: list[float]) -> None:
    model.risk = pyo.Constraint(expr=_tail_mean(model, counts) >= model.target, doc="the CVaR reaches the target")
    ordering.scale(model, model.risk, model.money)


def _limit_cost(model: pyo.ConcreteModel, give_up: float) -> None:
    parameters.given(model, "give_up", give_up, RISK_KEYS["give_up"])
    floor = parameters.derived(model, "least_profit", "the expected profit that give_up leaves")
    model.affordable = pyo.Constraint(expr=model.expected_profit.expr >= floor, doc="safety costs at most give_up")
    ordering.scale(model, model.affordable, model.money)


def start_at(model: pyo.ConcreteModel, problem: Instance, rules: Rules, scenarios: Scenarios, orders: Array) -> None:
    """Give every variable the value that goes with these orders."""
    ordering.set_orders(model, rules, orders)
    sales.set_sales(model, problem, orders)
    derived = parameters.derived_of(model)
    profits = total_profits(problem.catalogue, orders, scenarios.values) / model.money
    if "big_m" in derived:
        missing = profits < parameters.given_of(model)["target"].value / model.money - _TIE
        for period, missed in model.missed.items():
            ordering.set_value(missed, int(missing[period]))
        ordering.set_value(
            model.misses, float(sum(scenarios.counts[period] * missed.value for period, missed in model.missed.items()))
        )
    elif "tail_periods" in derived:
        share = derived["tail_periods"].value / len(profits)
        ranks = np.argsort(profits)
        threshold = profits[ranks[quantile_place(scenarios.weights[ranks], share)]]
        ordering.set_value(model.threshold, float(threshold))
        for period, shortfall in model.shortfall.items():
            ordering.set_value(shortfall, max(model.threshold.value - float(profits[period]), 0.0))
