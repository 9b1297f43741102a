"""What a researcher does to a model. Each edit changes the Pyomo model and the world alike, and says what it did.

An edit returns None where it does not apply.
"""

import itertools

import numpy as np
import pyomo.environ as pyo

EDITS = []
NUMBERS = itertools.count()


def edit(weight, kind=EDITS):
    def listed(function):
        kind.append((function, weight))
        return function

    return listed


def new_block(rng, model):
    """Somewhere to put new components, at any depth. Deactivating it takes the edit back."""
    name = f"edit{next(NUMBERS)}"
    model.add_component(name, block := pyo.Block())
    for _ in range(rng.integers(3)):
        block.inner = pyo.Block()
        block = block.inner
    return name, block


def units(rng):
    return float(10.0 ** rng.choice([0, 0, 0, -9, -6, -3, 4, 8]))


def as_typed(rng, value):
    """Users' numbers often come out of NumPy."""
    return rng.choice([float, float, np.float64])(value)


def an_order(rng, world, place):
    """Often past the greatest demand, which is where a derived bound lies."""
    return float(np.round(world.usual[place] / world.unit * rng.choice([0.15, 0.3, 0.5, 0.7, 1.1, 1.6])) * world.unit)


def orders(model):
    return list(model.order.values())


def two_places(rng, world):
    return rng.choice(len(world.names), 2, replace=False)


def excess(left, right, size):
    return (left - right) / (np.abs(left) + np.abs(right) + size)


def add_row(rng, model, world, side, bound, at_most):
    """``side`` takes the orders as a list, of variables or of columns, and returns its terms."""
    name, block = new_block(rng, model)
    factor = units(rng)
    body = sum(as_typed(rng, factor) * term for term in side(orders(model)))
    block.row = pyo.Constraint(expr=body <= factor * bound if at_most else body >= factor * bound)

    def rule(plans):
        terms = np.array(side(list(plans.T)))
        return (1 if at_most else -1) * (terms.sum(axis=0) - bound) / (np.abs(terms).sum(axis=0) + abs(bound) + 1e-300)

    world.rules[name] = rule
    return f"{block.row.expr}"


@edit(5)
def linear_row(rng, model, world):
    weights = rng.choice([0, 1, 1, 2, -1, 0.5, -0.3], len(world.names)).tolist()
    if not any(weights):
        return None
    bound = float(np.dot(weights, [an_order(rng, world, place) for place in range(len(weights))]))
    return add_row(rng, model, world, lambda q: [w * x for w, x in zip(weights, q)], bound, rng.random() < 0.5)


@edit(4)
def ratio_row(rng, model, world):
    i, j = two_places(rng, world)
    ratio = float(rng.choice([0.5, 1, 2, 4]))
    return add_row(rng, model, world, lambda q: [q[i], -ratio * q[j]], 0.0, at_most=False)


@edit(2)
def equality(rng, model, world):
    i, j = two_places(rng, world)
    ratio = float(rng.choice([0.5, 1, 2, -1]))
    offset = an_order(rng, world, i) * 2 if ratio < 0 else 0.0
    name, block = new_block(rng, model)
    factor = units(rng)
    block.row = pyo.Constraint(expr=factor * orders(model)[i] == factor * (ratio * orders(model)[j] + offset))

    def snap(plans):
        plans[:, i] = ratio * plans[:, j] + offset
        return plans

    world.snaps[name] = snap
    world.rules[name] = lambda plans: np.abs(excess(plans[:, i], ratio * plans[:, j] + offset, offset + 1e-300))
    return f"{block.row.expr}"


@edit(3)
def curved_row(rng, model, world):
    i, j = two_places(rng, world)
    sides = [lambda q: [q[i] * q[j]], lambda q: [q[i] ** 2, q[j] ** 2], lambda q: [q[i] ** 2, -world.unit * 5 * q[j]]]
    side = sides[rng.integers(len(sides))]
    bound = float(sum(side([an_order(rng, world, place) for place in range(len(world.names))])))
    return add_row(rng, model, world, side, bound, rng.random() < 0.6)


@edit(3)
def bound(rng, model, world):
    place = int(rng.integers(len(world.names)))
    order = orders(model)[place]
    value = min(max(an_order(rng, world, place), world.keys["min_order"][place]), world.keys["max_order"][place])
    if order.fixed:
        return None
    if rng.random() < 0.4:
        value = max(value, order.lb)
        order.setlb(as_typed(rng, value))
        world.rules["low", place] = lambda plans: excess(value, plans[:, place], world.unit)
        return f"{order} >= {value}"
    model.add_component(f"cap{next(NUMBERS)}", cap := pyo.Param(mutable=True, initialize=value / 2))
    order.setub(cap)
    cap.value = value
    world.rules["high", place] = lambda plans: excess(plans[:, place], value, world.unit)
    return f"{order} <= {value}"


@edit(2)
def fixed_order(rng, model, world):
    place = int(rng.integers(len(world.names)))
    order = orders(model)[place]
    if ("high", place) in world.rules or order.is_integer():
        return None
    value = max(an_order(rng, world, place), order.lb)
    order.fix(as_typed(rng, value), skip_validation=True)

    def snap(plans):
        plans[:, place] = value
        return plans

    world.snaps["fixed", place] = snap
    world.rules["fixed", place] = lambda plans: np.abs(excess(plans[:, place], value, world.unit))
    return f"{order} fixed at {value}"


def in_multiples(world, name, place, size):
    def snap(plans):
        plans[:, place] = np.round(plans[:, place] / size) * size
        return plans

    world.snaps[name] = snap
    world.rules[name] = lambda plans: np.abs(excess(plans[:, place], snap(plans.copy())[:, place], size))


@edit(1)
def whole_order(rng, model, world):
    place = int(rng.integers(len(world.names)))
    if world.unit != 1 or orders(model)[place].fixed:
        return None
    orders(model)[place].domain = rng.choice(np.array([pyo.Integers, pyo.NonNegativeIntegers, None])[:2])
    in_multiples(world, ("whole", place), place, 1.0)
    return f"{orders(model)[place]} is whole"


@edit(2)
def boxes(rng, model, world):
    place = int(rng.integers(len(world.names)))
    size = float(rng.choice([3, 4, 16])) * world.unit
    name, block = new_block(rng, model)
    block.boxes = pyo.Var(domain=pyo.NonNegativeIntegers)
    block.full = pyo.Constraint(expr=orders(model)[place] == size * block.boxes)
    block.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    block.scaling_factor[block.boxes] = block.scaling_factor[block.full] = 0.1
    in_multiples(world, name, place, size)
    return f"{block.full.expr}"


def add_switches(rng, model, world):
    """A binary for each product, without which it is not ordered."""
    name, block = new_block(rng, model)
    most = dict(zip(world.names, (float(rng.choice([2, 30, 1000])) * world.usual).tolist()))
    block.used = pyo.Var(world.names, domain=pyo.Binary)
    block.link = pyo.Constraint(world.names, rule=lambda b, n: model.order[n] <= most[n] * b.used[n])
    world.rules[name] = lambda plans: (plans / np.array(list(most.values())) - 1).max(axis=1)
    return name, block


@edit(3)
def choose_some(rng, model, world):
    name, block = add_switches(rng, model, world)
    count = len(world.names) - 1
    block.few = pyo.Constraint(expr=sum(block.used.values()) <= count)
    within = world.rules[name]
    world.rules[name] = lambda plans: np.maximum(within(plans), (plans > 0).sum(axis=1) - count)
    return f"at most {count} products"


@edit(1)
def own_variable(rng, model, world):
    """In units of its own, and pushing an order up."""
    i, j = two_places(rng, world)
    name, block = new_block(rng, model)
    factor = float(rng.choice([1, 1e-5, 1e3])) / world.unit
    block.load = pyo.Var(bounds=(0, None))
    block.above = pyo.Constraint(expr=block.load >= factor * orders(model)[i])
    block.below = pyo.Constraint(expr=block.load <= factor * orders(model)[j] / 2)
    world.rules[name] = lambda plans: excess(plans[:, i], plans[:, j] / 2, 1e-300)
    return f"{block.above.expr} and {block.below.expr}"


@edit(3)
def price(rng, model, world):
    place = int(rng.integers(len(world.names)))
    key = rng.choice(["price", "cost", "salvage", "mean"])
    keys = world.keys
    if key == "mean":
        if model.component("mean") is None:
            return None
        value = world.means[place] = world.means[place] * rng.uniform(0.4, 2.5)
    else:
        ranges = {
            "price": (max(keys["salvage"][place], 0) + 0.2 * keys["price"][place], 2 * keys["price"][place]),
            "cost": (max(keys["salvage"][place], 0) + 0.05 * keys["cost"][place], 2 * keys["cost"][place]),
            "salvage": (-0.3 * keys["cost"][place], 0.9 * min(keys["cost"][place], keys["price"][place])),
        }
        value = keys[key][place] = rng.uniform(*sorted(ranges[key]))
    model.component(key)[world.names[place]] = as_typed(rng, value)
    return f"{key}[{world.names[place]}] = {value}"


@edit(3)
def limit(rng, model, world):
    keys = [key for key in ("target", "probability", "give_up", "budget") if model.component(key) is not None]
    if not keys or ((key := rng.choice(keys)) == "budget" and world.budget is None):
        return None
    if key == "budget":
        value = world.budget = world.budget * rng.uniform(0.6, 2)
    elif key == "target":
        value = world.risk[key] = model.target.value + world.money * rng.uniform(-0.1, 0.03)
        world.risk.pop("target_share", None)
    else:
        value = world.risk[key] = min(world.risk[key] * rng.uniform(0.5, 2), 0.6)
    model.component(key).set_value(as_typed(rng, value))
    return f"{key} = {value}"


@edit(1)
def no_budget(rng, model, world):
    if world.budget is None:
        return None
    model.rules.budget.deactivate()
    world.budget = None
    return "no budget"


@edit(1)
def take_back(rng, model, world):
    names = [name for name in world.rules if isinstance(name, str) and name.startswith("edit")]
    if not names:
        return None
    model.component(name := rng.choice(names)).deactivate()
    del world.rules[name]
    world.snaps.pop(name, None)
    return f"{name} is off"


def profits_of(model):
    """Each period's whole profit, in money."""
    if model.name == "two-stage":
        return [profit - model.extra_cost for profit in model.profit.values()]
    return [model.money * profit for profit in getattr(model, "period_profit", {}).values()]


@edit(2)
def row_on_periods(rng, model, world):
    """A floor under one period's profit, or a cap on the range of all, which throwing sales away would meet."""
    if not profits_of(model):
        return None
    name, block = new_block(rng, model)
    profits = profits_of(model)
    if rng.random() < 0.5 or model.name == "two-stage":
        floor = world.money * rng.uniform(-0.05, 0.1)
        block.row = pyo.Constraint(expr=profits[0] >= floor)
        world.rules[name] = lambda plans: excess(floor, world.profits(plans)[:, 0], world.money)
        return f"period 0 earns {floor}"
    width = world.money * rng.uniform(0.1, 0.5)
    block.low = pyo.Var()
    block.rows = pyo.Constraint(range(len(profits)), rule=lambda b, s: (0, profits[s] - b.low, width))
    world.rules[name] = lambda plans: excess(np.ptp(world.profits(plans), axis=1), width, world.money)
    return f"profits within a range of {width}"


def set_goal(model, world, expression, value, sign):
    for objective in model.component_data_objects(pyo.Objective):
        objective.deactivate()
    goal = pyo.Objective(expr=expression, sense=pyo.maximize if sign > 0 else pyo.minimize)
    model.add_component(f"goal{next(NUMBERS)}", goal)
    world.goal = value, sign


@edit(3)
def linear_goal(rng, model, world):
    weights = rng.choice([0, 1, 2, -1], len(world.names)) * units(rng)
    sign = int(rng.choice([1, -1]))
    if not weights.any():
        return None
    set_goal(
        model, world, sum(w * q for w, q in zip(weights.tolist(), orders(model))), lambda plans: plans @ weights, sign
    )
    return f"{'max' if sign > 0 else 'min'} {weights} @ order"


@edit(3)
def profit_less_something(rng, model, world):
    sign = int(rng.choice([1, -1]))
    factor = sign * units(rng)
    rate = world.money * rng.uniform(0.01, 0.1)
    if rng.random() < 0.6:
        name, block = add_switches(rng, model, world)
        world.rules["links", name] = world.rules.pop(name)  # the objective needs them, so they are never taken back
        cost, true, what = sum(block.used.values()), lambda plans: (plans > 0).sum(axis=1), "fixed costs"
    else:
        usual = float(world.usual[0])
        cost, true, what = (
            (orders(model)[0] / usual - 1.5) ** 2,
            lambda plans: (plans[:, 0] / usual - 1.5) ** 2,
            "a square",
        )
    expression = factor * (model.expected_profit.expr - rate * cost)
    set_goal(model, world, expression, lambda plans: factor * (world.mean(plans) - rate * true(plans)), sign)
    return f"{factor} x (profit less {what} at {rate})"


@edit(1)
def worst_period(rng, model, world):
    if model.component("period_profit") is None:
        return None
    _, block = new_block(rng, model)
    block.worst = pyo.Var()
    block.rows = pyo.Constraint(list(model.period_profit), rule=lambda b, s: b.worst <= model.period_profit[s])
    set_goal(model, world, model.money * block.worst, lambda plans: world.profits(plans).min(axis=1), 1)
    return "max the worst period"


def draw_edit(rng, model, world, edits=EDITS):
    functions, weights = zip(*edits)
    while True:
        function = functions[rng.choice(len(functions), p=np.array(weights) / sum(weights))]
        if (said := function(rng, model, world)) is not None:
            return said
