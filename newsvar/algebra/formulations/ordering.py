"""The products, their orders and the ordering rules, which every formulation shares."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import LinearExpression

from newsvar.algebra.formulations import parameters
from newsvar.algebra.formulations.terms import set_terms
from newsvar.base.numerics import Array
from newsvar.model.catalogue.keys import NUMBERS
from newsvar.model.catalogue.rules import ENDLESS, Rules
from newsvar.model.problem.goal import MIX, Goal
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.limits import BUDGET, RISK_KEYS

PRICES = ("price", "cost", "salvage")
_SCALES = "_newsvar_scales"  # the attribute that keeps newsvar's own factors, whatever becomes of the suffix
_EXTRA_COST = "_newsvar_extra_cost"  # likewise, as a user may give that name to something else


class Product(NamedTuple):
    """One product's symbols, to write formulas in."""

    name: str
    order: Any
    price: Any
    cost: Any
    salvage: Any
    penalty: float
    on_hand: float

    @property
    def stock(self) -> Any:
        return self.order + self.on_hand

    @property
    def mismatch(self) -> Any:
        """What a unit earns more if it is sold than if it is not."""
        return self.price - self.salvage + self.penalty

    @property
    def if_unsold(self) -> Any:
        """Its profit if nothing sells, before any penalty."""
        return self.salvage * self.stock - self.cost * self.order


def products_of(model: pyo.ConcreteModel, problem: Instance) -> list[Product]:
    items = problem.catalogue
    prices = (parameters.given_of(model)[key].values() for key in PRICES)
    numbers = (items.shortage_penalty.tolist(), items.on_hand.tolist())
    return list(map(Product._make, zip(problem.names, model.order.values(), *prices, *numbers)))


def scales_of(model: pyo.ConcreteModel) -> ComponentMap:
    """The factor that brings each built-in part to about 1."""
    return getattr(model, _SCALES)


def extra_cost_of(model: pyo.ConcreteModel) -> Any:
    """The Expression `extra_cost` that the built-in parts read."""
    return getattr(model, _EXTRA_COST)[0]


def scale(model: pyo.ConcreteModel, part: Any, size: float) -> None:
    """Have solvers see this part divided by its typical size."""
    suffix = model.component("scaling_factor")
    if isinstance(suffix, pyo.Suffix) and suffix.get(part) == scales_of(model).get(part):  # else it is the user's
        suffix[part] = 1 / size
    scales_of(model)[part] = 1 / size


def new_model(name: str, problem: Instance, rules: Rules, unit: Array) -> pyo.ConcreteModel:
    """A model with ``order`` in the user's units, the Params, and the block ``rules``.

    ``unit`` is a typical order of each product. Solvers see orders divided by it, through ``scaling_factor``.
    """
    model = pyo.ConcreteModel(name, doc=f"The newsvendor under a risk limit, as the formulation {name}")
    names = problem.names
    model.products = pyo.Set(initialize=names, dimen=1, doc="the products' names")
    for key in PRICES:
        parameters.given(model, key, dict(zip(names, getattr(problem.catalogue, key).tolist())), NUMBERS[key].meaning)
    risk = problem.asked_risk
    if risk is not None and risk.probability:
        parameters.given(model, "probability", risk.probability, "the most that the risk may be")
    if risk is not None and risk.target is not None:
        parameters.given(model, "target", risk.target, RISK_KEYS["target"])
    nothing = LinearExpression([0])  # `+=` on a plain 0 would give a lone variable, which Pyomo then tries to rename
    model.extra_cost = pyo.Expression(expr=nothing, doc="what is paid beyond cost x order, whatever the demand")
    setattr(model, _EXTRA_COST, [model.extra_cost])

    most = parameters.derived(
        model, "greatest_order", "max_order, or less where no optimum lies beyond", model.products
    )
    bounds = {name: (low, most[name]) for name, low in zip(names, rules.low.tolist())}
    model.order = pyo.Var(model.products, bounds=bounds, doc="Q, the units to order")
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT, doc="brings money and orders to about 1")
    setattr(model, _SCALES, ComponentMap())
    for order, size in zip(model.order.values(), unit.tolist()):
        scale(model, order, size)

    model.rules = pyo.Block(doc="the ordering rules")
    _add_packs(model, {names[i]: float(rules.step[i]) for i in np.flatnonzero(rules.step > 0)})
    _add_minimums(model, {names[i]: float(rules.least[i]) for i in np.flatnonzero(has_minimum(rules))})
    bound_orders(model, rules)
    _add_resources(model, problem, unit)
    return model


def has_minimum(rules: Rules) -> Array:
    """Products that jump from nothing to a minimum order quantity, if they are ordered at all."""
    return (rules.low == 0) & (rules.least > rules.step)


def _add_packs(model: pyo.ConcreteModel, sizes: dict[str, float]) -> None:
    block = model.rules
    if not sizes:
        block.packs = {}  # Pyomo's LaTeX printer fails on an empty Var
        return
    most = parameters.derived(model, "most_packs", "greatest_order, in packs", list(sizes), block=block)
    bounds = {name: (round(model.order[name].lb / size), most[name]) for name, size in sizes.items()}
    block.packs = pyo.Var(list(sizes), domain=pyo.Integers, bounds=bounds, doc="the packs to order")
    block.whole_packs = pyo.Constraint(list(sizes), doc="an order is a whole number of packs")
    for name, size in sizes.items():
        block.whole_packs[name] = model.order[name] / size == block.packs[name]


def _add_minimums(model: pyo.ConcreteModel, minimums: dict[str, float]) -> None:
    block = model.rules
    names = list(minimums)
    if not names:
        block.placed = {}
        return
    most = parameters.derived(model, "most_moqs", "greatest_order, in moqs", names, block=block)
    bounds = {name: (0, most[name]) for name in names}
    block.placed = pyo.Var(names, domain=pyo.Binary, bounds=bounds, doc="whether a product with a moq is ordered")
    block.at_least_moq = pyo.Constraint(names, doc="an order that is placed reaches the moq")
    block.nothing_unless_placed = pyo.Constraint(names, doc="one that is not placed is 0")
    for name, least in minimums.items():
        moqs = model.order[name] / least
        block.at_least_moq[name] = moqs >= block.placed[name]
        block.nothing_unless_placed[name] = moqs <= most[name] * block.placed[name]


def bound_orders(model: pyo.ConcreteModel, rules: Rules) -> None:
    """Set ``greatest_order``, and what rests on it."""
    block = model.rules
    highs = dict(zip(model.products, np.where(rules.high < ENDLESS, rules.high, np.inf).tolist()))
    parameters.store(model, "greatest_order", highs)
    if len(block.packs):
        packs = zip(highs, highs.values(), rules.step.tolist())
        parameters.store(
            model, "most_packs", {name: float(np.round(high / step)) for name, high, step in packs if step}
        )
    if len(block.placed):
        moqs = zip(highs, highs.values(), rules.least.tolist())
        parameters.store(model, "most_moqs", {name: high / least for name, high, least in moqs if name in block.placed})


def _add_resources(model: pyo.ConcreteModel, problem: Instance, unit: Array) -> None:
    """In the user's units, so that their duals are too."""
    block = model.rules
    items = problem.catalogue
    products = products_of(model, problem)
    block.budget = pyo.Constraint(doc="all that is paid is within the budget")
    block.capacity = pyo.Constraint(list(problem.capacities), doc="the stock fits into each capacity")
    if problem.budget is not None:
        budget = parameters.given(model, "budget", problem.budget, BUDGET.meaning)
        spend = pyo.quicksum(product.cost * product.order for product in products) + model.extra_cost
        block.budget.set_value(spend <= budget)
        scale(model, block.budget, float(problem.budget or items.cost @ unit or 1))
    for name, limit in problem.capacities.items():
        uses = items.uses[name]
        if uses.any():
            room = float(limit - uses @ items.on_hand)
            used = pyo.quicksum(float(uses[i]) * products[i].order for i in np.flatnonzero(uses))
            scale(model, block.capacity.add(name, used <= room), float(max(room, 0) or uses @ unit))


def size_of_orders(problem: Instance, rules: Rules) -> Array:
    """For a linear model: a pack, or else demand's spread."""
    return np.where(rules.step > 0, rules.step, np.maximum(problem.marginals.spread, 1e-9))


def size_of_money(problem: Instance) -> float:
    """Likewise: what a product's profit varies by."""
    return max(float(np.abs(problem.catalogue.mismatch * problem.marginals.spread).mean()), 1e-9)


def maximise(model: pyo.ConcreteModel, profit: Any, money: float) -> None:
    """Add the objective, which solvers see divided by ``money``. ``profit`` is before the extra cost."""
    model.expected_profit = pyo.Objective(expr=profit - model.extra_cost, sense=pyo.maximize, doc="the expected profit")
    scale(model, model.expected_profit, money)


def maximise_instead(model: pyo.ConcreteModel, name: str, value: Any, doc: str, size: float) -> None:
    """Add an objective of about this size, and switch expected profit off."""
    model.expected_profit.deactivate()
    model.add_component(name, pyo.Objective(expr=value, sense=pyo.maximize, doc=doc))
    scale(model, model.component(name), size)


def maximise_tail(model: pyo.ConcreteModel, goal: Goal, tail: Any) -> None:
    """Add the objective var, cvar or a mix. ``tail`` is the quantile or the tail mean."""
    value = goal.tail_weight * tail + goal.mean_weight * model.expected_profit.expr if goal.name == MIX else tail
    size = model.money * (goal.mean_weight + goal.tail_weight)
    maximise_instead(model, goal.name, value, "what the key `objective` names", size)


def set_value(variable: Any, value: float) -> None:
    """Give a variable a value, unless it is fixed."""
    if not variable.fixed:
        variable.set_value(value, skip_validation=True)


def set_orders(model: pyo.ConcreteModel, rules: Rules, orders: Array) -> None:
    """Give the orders, and the variables of the rules and the terms, these values. Fixed ones keep theirs."""
    for (name, order), value, step in zip(model.order.items(), orders.tolist(), rules.step.tolist()):
        set_value(order, value)
        if step and name in model.rules.packs:
            set_value(model.rules.packs[name], round(value / step))
    for name, placed in model.rules.placed.items():
        set_value(placed, int(model.order[name].value > 0))
    set_terms(model, orders)
