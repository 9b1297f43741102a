"""Edits that change what a plan earns: extra costs, and what happens once demand is known."""

import numpy as np
import pyomo.environ as pyo

from benchmarks.changes.edits import NUMBERS, add_switches, an_order, edit, orders

OF_PROFIT = []


def add_cost(model, world, expression, value):
    model.extra_cost += expression
    world.costs.append(value)


def switches_for_good(rng, model, world):
    """The cost needs them, so they are never taken back."""
    name, block = add_switches(rng, model, world)
    world.rules["links", name] = world.rules.pop(name)
    return block


@edit(8, OF_PROFIT)
def fixed_costs(rng, model, world):
    fees = world.money * rng.uniform(0.005, 0.1, len(world.names))
    used = switches_for_good(rng, model, world).used.values()
    add_cost(model, world, sum(fee * y for fee, y in zip(fees.tolist(), used)), lambda plans: (plans > 0) @ fees)
    return f"fixed costs of {fees}"


@edit(3, OF_PROFIT)
def rent_or_grant(rng, model, world):
    amount = world.money * rng.uniform(-0.2, 0.05)
    add_cost(model, world, amount, lambda plans: np.full(len(plans), amount))
    return f"a rent of {amount}"


@edit(4, OF_PROFIT)
def surcharge_or_discount(rng, model, world):
    rates = (world.keys["cost"] - np.maximum(world.keys["salvage"], 0)) * rng.uniform(-0.3, 0.5, len(world.names))
    add_cost(model, world, sum(r * q for r, q in zip(rates.tolist(), orders(model))), lambda plans: plans @ rates)
    return f"{rates} more a unit"


@edit(4, OF_PROFIT)
def rebate(rng, model, world):
    """It may pay to order more than could ever sell."""
    least = an_order(rng, world, 0)
    amount = world.money * rng.uniform(0.02, 0.3)
    model.add_component(f"rebate{next(NUMBERS)}", earned := pyo.Var(domain=pyo.Binary))
    model.add_component(f"rebate{next(NUMBERS)}", pyo.Constraint(expr=orders(model)[0] >= least * earned))
    add_cost(model, world, -amount * earned, lambda plans: -amount * (plans[:, 0] >= least * (1 - 1e-6)))
    return f"a rebate of {amount} from {least}"


@edit(2, OF_PROFIT)
def congestion(rng, model, world):
    rate = world.money * rng.uniform(0.02, 0.3) / world.usual[0] ** 2
    add_cost(model, world, float(rate) * orders(model)[0] ** 2, lambda plans: rate * plans[:, 0] ** 2)
    return f"a cost of {rate} x the square"


@edit(10, OF_PROFIT)
def random_yield(rng, model, world):
    if model.name != "two-stage" or world.usable is not None:
        return None
    world.usable = rng.choice([1, 0.8, 0.5, 0.25], world.history.shape)
    for name, s in model.stock:
        model.stock[name, s] -= float(1 - world.usable[s, world.names.index(name)]) * model.order[name]
    return "a random yield"


@edit(10, OF_PROFIT)
def second_order(rng, model, world):
    if model.name != "two-stage" or world.late_price is not None:
        return None
    world.late_price = np.maximum(world.keys["cost"], world.keys["price"]) * rng.uniform(0.85, 1.1, len(world.names))
    world.most_late = float(rng.choice([np.inf, 2 * world.unit]))
    model.late = pyo.Var(model.products, model.scenarios, bounds=(0, world.most_late))
    for (name, s), late in model.late.items():
        model.stock[name, s] += late
        model.profit[s] -= float(world.late_price[world.names.index(name)]) * late
    return f"a second order of up to {world.most_late} at {world.late_price}"


@edit(3, OF_PROFIT)
def other_outcomes(rng, model, world):
    if model.name != "two-stage" or world.laws:
        return None
    s = int(rng.integers(len(world.history)))
    world.history[s, 0] = model.demand[world.names[0], s] = float(rng.integers(15)) * world.unit
    world.weights = rng.choice([1, 2, 3], len(world.history))
    model.weight.store_values(dict(enumerate(world.chances.tolist())))
    return f"other weights, and demand {s} is {world.history[s, 0]}"
