"""What is false in a result: a plan that breaks a row, a wrong figure, or a verdict that another plan refutes."""

from dataclasses import replace

import numpy as np

GAP = 1e-4
LOOSE = 3e-6  # of a row's terms, for a reported plan
STRICT = 1e-12  # for a plan that is to refute a verdict


def _differs(reported, true, size):
    return not abs(reported - true) <= 1e-6 * max(abs(true), size)


def _bad_days(world, plans):
    share = world.risk["probability"]
    return world.tail_mean(plans, share if world.risk.get("measure") == "cvar" else max(min(3 * share, 0.5), share))


def _objective(world, result):
    """The function that the result speaks of, and its sign."""
    if result.objective.name == "bad_days":
        return lambda plans: _bad_days(world, plans), 1
    if world.goal or not world.objective:
        return world.goal or (world.mean, 1)
    key = world.objective
    if "chance" in key:
        return lambda plans: 1 - world.chance(plans, result.risk.target), 1
    if "var" in key:
        return lambda plans: world.quantile(plans, key["level"]), 1
    return (
        lambda plans: (
            key.get("expected_profit", 0) * world.mean(plans) + key["cvar"] * world.tail_mean(plans, key["level"])
        ),
        1,
    )


def _of_free_plan(world, result, rivals):
    free = np.array([list(result.unconstrained.orders.values())])
    profit = result.unconstrained.expected_profit
    if not world.allowed(free, LOOSE)[0] or _differs(profit, world.mean(free)[0], 1e-3 * world.money):
        yield f"the unconstrained plan {free[0]} breaks a row, or does not earn {profit}"
    best = world.mean(rivals).max(initial=-np.inf)
    if result.status == "optimal" and best > profit + 2 * GAP * abs(profit) + 1e-7 * world.money:
        yield f"the unconstrained plan earns {profit}, and another {best}"
    share = world.risk.get("target_share")
    if share and _differs(result.risk.target, share * profit, 1e-3 * world.money):
        yield f"the target {result.risk.target} is not its share of {profit}"


def _as_paid(world, result, plan):
    """Where profit is not what is proved the most, the user's variables may pay more than the orders need."""
    overpaid = result.spend - (plan @ world.keys["cost"] + world.extra_cost(plan))[0]
    is_best = result.status == "optimal" and result.objective.name == "expected_profit"
    if is_best or not world.costs or overpaid < 1e-9 * world.money:
        return world
    return replace(world, costs=[*world.costs, lambda plans: np.full(len(plans), overpaid)])


def _of_plan(world, result, is_limited):
    plan = np.array([list(result.orders.values())])
    world = _as_paid(world, result, plan)
    if not world.allowed(plan, LOOSE)[0]:
        yield f"the plan {plan[0]} breaks a row"
    if _differs(result.expected_profit, world.mean(plan)[0], 1e-3 * world.money):
        yield f"the plan earns {world.mean(plan)[0]}, not {result.expected_profit}"
    if _differs(result.spend, (plan @ world.keys["cost"] + world.extra_cost(plan))[0], world.money):
        yield f"the plan does not spend {result.spend}"
    if world.risk and abs(result.risk.probability - world.chance(plan, result.risk.target)[0]) > 1e-7:
        yield f"the plan's risk is {world.chance(plan, result.risk.target)[0]}, not {result.risk.probability}"
    if is_limited and result.status != "approximate" and not world.keeps_limit(plan, result.risk.target, 1e-7)[0]:
        yield "the plan breaks the limit"


def _of_objective(world, result, rivals):
    function, sign = _objective(world, result)
    objective = result.objective
    true = sign * function(np.array([list(result.orders.values())]))[0]
    size = 0.01 * np.abs(function(np.array([world.usual, world.usual / 3, 0 * world.usual]))).max()
    value = sign * objective.value
    # The user's own variables may be short of their best values in a plan that is not proved.
    if value > true + 1e-5 * max(abs(true), size) or (
        result.status == "optimal" and value < true - 3 * GAP * max(abs(true), size)
    ):
        yield f"the objective is {sign * true}, not {objective.value}"
    values = sign * function(rivals)
    best = values.max(initial=-np.inf)
    scale = abs(result.unconstrained.expected_profit) if objective.name == "bad_days" else abs(value)
    if world.objective and not world.goal:  # near 0, a gap is a share of a tenth of what the value could be
        free = result.unconstrained.expected_profit if result.unconstrained else world.money
        scale = max(scale, 0.1 * (1 if "chance" in world.objective else abs(free)))
        tied = world.mean(rivals[values >= true + 1e-12 * abs(true)]).max(initial=-np.inf)
        if (
            result.status == "optimal"
            and result.method != "exact"
            and tied > result.expected_profit + 1e-2 * world.money
        ):
            yield f"a plan that is as good earns {tied}, not {result.expected_profit}"
    if result.status == "optimal" and best > value + 1.05 * GAP * max(scale, size):
        yield f"optimal at {objective.value}, but {rivals[values.argmax()]} has {sign * best}"
    if objective.bound is not None and best > sign * objective.bound + 0.1 * GAP * max(scale, size):
        yield f"bound {objective.bound}, but {rivals[values.argmax()]} has {sign * best}"
    if result.bound is not None and world.mean(rivals).max(initial=-np.inf) > result.bound + 1e-5 * max(
        abs(result.bound), 0.01 * world.money
    ):
        yield f"a plan earns more than the bound {result.bound}"


def faults_of(world, result):
    risk = world.risk or {}
    plans = world.plans(None if result.orders is None else np.array(list(result.orders.values())))
    rivals = plans[world.allowed(plans, STRICT)]
    faults = []
    takes_shares = "give_up" in risk or "target_share" in risk
    if takes_shares and result.orders is not None:
        faults += _of_free_plan(world, result, rivals)
    if "give_up" in risk and result.orders is not None:
        free = result.unconstrained.expected_profit
        floor = free - risk["give_up"] * abs(free)
        faults += ["the plan gives up too much"] * bool(result.expected_profit < floor - 1e-8 * abs(free))
        rivals = rivals[world.mean(rivals) >= floor + 2 * GAP * abs(free)]
    has_target = ("target" in risk or "target_share" in risk) and "probability" in risk
    is_limited = has_target and result.status != "compromise" and ("give_up" not in risk or result.orders is not None)
    if is_limited and result.risk and result.risk.target is not None:
        rivals = rivals[world.keeps_limit(rivals, result.risk.target, -1e-9)]
    if result.orders is not None:
        return [*faults, *_of_plan(world, result, is_limited), *_of_objective(world, result, rivals)]
    return [f"infeasible, but {rivals[0]} keeps every row"] if result.status == "infeasible" and len(rivals) else []
