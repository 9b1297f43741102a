"""Equally likely periods as a MILP with one binary for each period that may miss the target; for CVaR, an LP."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from newsvar.algebra.formulations import ordering, settings
from newsvar.base.clock import DEFAULT_TIME_LIMIT, Clock
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.risk import seeks_target
from newsvar.optimise.methods.affordable import least_profit, wide_tail
from newsvar.optimise.methods.job import Job
from newsvar.optimise.proof.periods import Screened


def _add_sales(
    model: pyo.ConcreteModel, problem: Instance, rules: Rules, demand: Array, unit: Array
) -> list[list[Any]]:
    """Sales are min(demand, stock). Returns, for each product and period, the variable that its sales move with.

    Periods with equal demand share a variable, and only demand strictly between the least and the greatest stock
    needs one.
    """
    items = problem.catalogue
    names = problem.names
    least = rules.low + items.on_hand
    most = rules.high + items.on_hand
    levels = [
        np.unique(column[(column > low) & (column < high)]).tolist() for column, low, high in zip(demand.T, least, most)
    ]
    bounds = {(names[i], level): (float(least[i]), level) for i in range(len(names)) for level in levels[i]}
    model.sales = pyo.Var(list(bounds), bounds=bounds)
    model.sales_within_stock = pyo.Constraint(list(bounds))
    terms = []
    for i, (name, order) in enumerate(model.order.items()):
        sales = {level: model.sales[name, level] for level in levels[i]}
        size = float(unit[i])
        for level, sold in sales.items():
            model.scaling_factor[sold] = 1 / size
            if items.mismatch[i] >= 0:
                model.sales_within_stock[name, level] = (sold - order) / size <= float(items.on_hand[i] / size)
            else:  # selling loses money here, so sales are held up instead, by their chord
                slope = float((level - least[i]) / (most[i] - least[i]))
                chord = float(least[i]) + (order - float(rules.low[i])) * slope
                model.sales_within_stock[name, level] = (sold - chord) / size >= 0
        terms.append([order if level >= most[i] else sales.get(level) for level in demand[:, i].tolist()])
    return terms


def _fixed_profits(problem: Instance, rules: Rules, demand: Array) -> Array:
    """The part of each period's profit that no variable moves."""
    items = problem.catalogue
    always_met = np.where(demand <= rules.low + items.on_hand, demand, 0)
    sales = np.where(demand >= rules.high + items.on_hand, items.on_hand, always_met)
    return sales @ items.mismatch - demand @ items.shortage_penalty + items.salvage @ items.on_hand


def build(problem: Instance, rules: Rules, demand: Array, screened: Screened | None) -> pyo.ConcreteModel:
    """``demand`` has a row a period. ``screened`` is for VaR only."""
    items = problem.catalogue
    unit = np.where(rules.step > 0, rules.step, np.maximum(problem.marginals.spread, 1e-9))
    model = ordering.new_model("scenario", problem, rules, unit)
    money = model.money = max(float(np.abs(items.mismatch * problem.marginals.spread).mean()), 1e-9)
    terms = _add_sales(model, problem, rules, demand, unit)
    fixed = _fixed_profits(problem, rules, demand)

    def mean_profit(periods: range, scale: float) -> Any:
        gains = {
            id(order): [order, -float(overage) * scale] for order, overage in zip(model.order.values(), items.overage)
        }
        for mismatch, variables in zip((items.mismatch * scale / len(periods)).tolist(), terms):
            for variable in variables[periods.start : periods.stop]:
                if variable is not None:
                    gains.setdefault(id(variable), [variable, 0.0])[1] += mismatch
        constant = float(fixed[periods.start : periods.stop].mean()) * scale
        return LinearExpression([constant, *(gain * variable for variable, gain in gains.values())])

    ordering.maximise(model, mean_profit(range(len(demand)), 1.0), money)
    risk = problem.risk
    if risk is not None:
        rows = range(len(demand)) if screened is None else screened.periods.tolist()
        profits = {row: mean_profit(range(row, row + 1), 1 / money) for row in rows}
        model.period_profit = pyo.Expression(rows, initialize=profits)
        # Raises the target slightly, to undo solver tolerance.
        model.margin = pyo.Param(mutable=True, initialize=0.0)
        if seeks_target(risk):
            _maximise_tail_mean(model)
        else:
            (_limit_tail_mean if screened is None else _limit_misses)(model)
        if risk.give_up is not None:
            _limit_cost(model, risk.give_up)
        update(model, problem, screened)
    return model


def update(model: pyo.ConcreteModel, problem: Instance, screened: Screened | None) -> None:
    assert problem.risk is not None
    if problem.risk.give_up is not None:
        model.least_profit = least_profit(Job(problem, Clock(DEFAULT_TIME_LIMIT)))
    if screened is None:
        tail = wide_tail(problem.risk) if seeks_target(problem.risk) else problem.limit
        model.tail_periods = tail.probability * len(model.period_profit)
    else:
        model.big_m.store_values(dict(zip(screened.periods.tolist(), (screened.big_m / model.money).tolist())))
        model.misses_allowed = screened.misses


def _limit_misses(model: pyo.ConcreteModel) -> None:
    periods = list(model.period_profit)
    target = model.target / model.money + model.margin
    model.big_m = settings.derived(periods)
    model.misses_allowed = settings.derived()
    model.missed = pyo.Var(periods, domain=pyo.Binary)
    model.meets_target = pyo.Constraint(periods)
    for period in periods:
        excused = (model.big_m[period] + 2 * model.margin) * model.missed[period]
        model.meets_target[period] = model.period_profit[period] + excused >= target
    model.misses = pyo.Var(bounds=(0, None))
    model.count_misses = pyo.Constraint(expr=model.misses == pyo.quicksum(model.missed.values()))
    model.risk = pyo.Constraint(expr=model.misses <= model.misses_allowed)


def _tail_mean(model: pyo.ConcreteModel) -> Any:
    """Rockafellar and Uryasev's linear form, in units of ``model.money``."""
    periods = list(model.period_profit)
    model.threshold = pyo.Var()
    model.tail_periods = settings.derived()
    model.shortfall = pyo.Var(periods, domain=pyo.NonNegativeReals)
    model.below_threshold = pyo.Constraint(
        periods, rule={s: model.shortfall[s] + model.period_profit[s] >= model.threshold for s in periods}
    )
    return model.threshold - pyo.quicksum(model.shortfall.values()) / model.tail_periods


def _maximise_tail_mean(model: pyo.ConcreteModel) -> None:
    model.expected_profit.deactivate()
    model.bad_days = pyo.Objective(expr=model.money * _tail_mean(model), sense=pyo.maximize)
    model.scaling_factor[model.bad_days] = 1 / model.money


def _limit_cost(model: pyo.ConcreteModel, give_up: float) -> None:
    settings.add(model, give_up=give_up)
    model.least_profit = settings.derived()
    spare = model.expected_profit.expr - model.least_profit
    model.affordable = pyo.Constraint(expr=spare >= model.money * model.margin)
    model.scaling_factor[model.affordable] = 1 / model.money


def _limit_tail_mean(model: pyo.ConcreteModel) -> None:
    tail_mean = _tail_mean(model)
    model.risk = pyo.Constraint(expr=model.money * (tail_mean - model.margin) >= model.target)
    model.scaling_factor[model.risk] = 1 / model.money


def start_at(model: pyo.ConcreteModel, problem: Instance, rules: Rules, orders: Array) -> None:
    ordering.set_orders(model, rules, orders)
    stock = dict(zip(problem.names, (orders + problem.catalogue.on_hand).tolist()))
    for (name, level), sold in model.sales.items():
        sold.set_value(min(level, stock[name]), skip_validation=True)
    if hasattr(model, "missed"):
        for period, missed in model.missed.items():
            missed.set_value(int(pyo.value(model.period_profit[period]) < problem.limit.target / model.money - 1e-9))
        model.misses.set_value(sum(missed.value for missed in model.missed.values()))
