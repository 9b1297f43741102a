"""Sales in a model of periods: min(demand, stock), with one variable for each level of a product's demand."""

from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.expressions import printable
from newsvar.algebra.formulations import ordering, parameters
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance


def add_sales(
    model: pyo.ConcreteModel, problem: Instance, rules: Rules, demand: Array, most: Array, unit: Array
) -> list[dict[float, Any]]:
    """Returns what each product sells at each level of its demand. No order can ever exceed ``most``.

    Only demand strictly between the least and the greatest stock needs a variable.
    """
    products = ordering.products_of(model, problem)
    sold: list[dict[float, Any]] = []
    bounds: dict[tuple[str, float], tuple[float, float]] = {}
    for product, column, high in zip(products, demand.T, most.tolist()):
        least = product.order.lb + product.on_hand
        levels = np.unique(column).tolist()
        sold.append({level: level if level <= least else product.stock for level in levels})
        bounds |= {(product.name, level): (least, level) for level in levels if least < level < high + product.on_hand}
    if not bounds:
        model.sales = {}  # Pyomo's LaTeX printer fails on an empty Var
        return sold
    model.sales = pyo.Var(list(bounds), bounds=bounds, doc="the units sold, by product and level of its demand")
    model.sales_within_stock = pyo.Constraint(list(bounds), doc="no more is sold than is in stock")
    places = {name: place for place, name in enumerate(problem.names)}
    for (name, level), variable in model.sales.items():
        product = products[places[name]]
        size = float(unit[places[name]])
        ordering.scale(model, variable, size)
        model.sales_within_stock[name, level] = (variable - product.order) / size <= product.on_hand / size
        sold[places[name]][level] = variable
    if losing := problem.catalogue.named(problem.catalogue.mismatch < 0):
        model.all_is_sold = pinned(model, problem, rules.low, losing)
    return sold


def pinned(model: pyo.ConcreteModel, problem: Instance, low: Array, names: Iterable[str]) -> pyo.Block:
    """Rows that hold these products' sales up to min(demand, stock), for where selling less would pay.

    The stock fills the steps between the levels of demand from the lowest on, with a binary for each step.
    """
    block = pyo.Block(concrete=True, doc="all that is in demand and in stock is sold, even at a loss")
    chosen = set(names)
    steps = [key for key in model.sales if key[0] in chosen]
    if not steps:
        return block
    block.reached = pyo.Var(steps, domain=pyo.Binary, doc="whether the stock reaches this level of demand")
    block.in_turn = pyo.ConstraintList(doc="a step is filled only once the one before is full")
    products = {product.name: product for product in ordering.products_of(model, problem)}
    for name, keys in groupby(steps, key=lambda key: key[0]):
        product = products[name]
        levels = [level for _, level in keys]
        least = float(low[problem.names.index(name)]) + product.on_hand
        beyond = parameters.derived_of(model)["greatest_order"][name] + product.on_hand
        heights = pairwise([least, *levels, beyond])
        amounts = pairwise([least, *(model.sales[name, level] for level in levels), product.stock])
        reached = [1, *(block.reached[name, level] for level in levels), 0]
        factor = ordering.scales_of(model)[product.order]
        for (bottom, top), (below, above), (opened, full) in zip(heights, amounts, pairwise(reached)):
            block.in_turn.add(printable(factor * (above - below - (top - bottom) * full)) >= 0)
            block.in_turn.add(printable(factor * (above - below - (top - bottom) * opened)) <= 0)
    return block


def set_sales(model: pyo.ConcreteModel, problem: Instance, orders: Array) -> None:
    """Give the sales their true values under these orders."""
    stock = dict(zip(problem.names, (orders + problem.catalogue.on_hand).tolist()))
    for (name, level), sold in model.sales.items():
        ordering.set_value(sold, min(level, stock[name]))
    for (name, level), reached in getattr(model.component("all_is_sold"), "reached", {}).items():
        ordering.set_value(reached, int(stock[name] >= level))
