"""The keys `risk`, `budget` and `capacities`: reading them, and checking them against the products."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from newsvar.base.errors import suggest
from newsvar.base.fields import Checker, Number
from newsvar.base.wording import amount
from newsvar.model.problem.goal import Goal
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.risk import Risk, seeks_target

MEASURES = ("var", "cvar")
RISK_KEYS = {
    "target": "the profit that the plan should reach",
    "target_share": "in place of target: this share of what the unconstrained plan expects to earn",
    "probability": "the most that the chance of missing the target may be, as 0.05 or 5%",
    "measure": "var limits the chance of a miss; cvar holds the mean of the worst `probability` share to the target",
    "confidence": "with a history: how sure it must be that the limit holds on new periods",
    "give_up": "the most that safety may cost, as a share of the unconstrained plan's expected profit, such as 1%",
}
BUDGET = Number("the most that the orders may cost", least=0)
CAPACITY = Number("how much of it there is", least=0)
LEAST_LIMIT = 1e-9
_LIMIT_WITH_GIVE_UP = 0.05


def with_limits(problem: Instance, risk: Any, budget: Any, capacities: Any, check: Checker) -> Instance:
    """What `risk` needs depends on the problem's goal. Raises every fault that ``check`` holds."""
    room = {} if capacities is None else check.mapping(capacities, ("capacities",))
    goal = problem.goal
    estimated = problem.demand.estimated
    if goal is None:
        limit = None if risk is None else _read_risk(risk, estimated, check)
    else:
        goal = replace(goal, risk=_read_risk({} if risk is None else risk, estimated, check, goal))
        limit = replace(goal.risk, give_up=None) if _is_limit(goal.risk) else None
    problem = problem.changed(
        risk=limit,
        goal=goal,
        budget=None if budget is None else check.number(budget, ("budget",), BUDGET),
        capacities={name: check.number(value, ("capacities", name), CAPACITY) for name, value in room.items()},
    )
    _match_capacities(problem, check)
    _refuse_endless_orders(problem, check)
    check.raise_faults()
    return problem


def _match_capacities(problem: Instance, check: Checker) -> None:
    uses = problem.catalogue.uses
    for name in uses.keys() - problem.capacities.keys():
        cure = suggest(name, problem.capacities) if problem.capacities else f"Add capacities: {{{name}: ...}}."
        check.fault(("products", int(np.argmax(uses[name] > 0)), "uses", name), f"is not a capacity. {cure}")
    for name in problem.capacities.keys() - uses.keys():
        check.fault(("capacities", name), f"no product uses it. Add uses: {{{name}: ...}} to one, or remove it.")


def _refuse_endless_orders(problem: Instance, check: Checker) -> None:
    items = replace(problem.catalogue, cost=problem.lowest_cost)
    bounded = np.isfinite(items.max_order) | ((items.cost > 0) & (problem.budget is not None)) | items.cannot_earn
    for use in items.uses.values():
        bounded |= use > 0
    if not check.faults and (items.overage == 0).any():
        bounded |= (
            (items.overage == 0)
            & (problem.marginals.sf(2 * np.abs(problem.marginals.support[1])) == 0)
            & (problem.marginals.support[1] - problem.marginals.isf(1e-12) <= 1e-3 * problem.marginals.spread)
        )
    for row in np.flatnonzero((items.overage <= 0) & ~bounded).tolist():
        check.fault(
            ("products", row, "salvage"),
            f"the salvage of '{items.names[row]}' ({amount(items.salvage[row])}) is not below its "
            f"{'lowest ' * bool(items.cost[row] < problem.catalogue.cost[row])}cost "
            f"({amount(items.cost[row])}), so the best order has no end. "
            "Lower it, or add a max_order, a budget or a capacity.",
        )


def _is_limit(risk: Risk) -> bool:
    return risk.probability is not None and not seeks_target(risk)


def _read_risk(value: Any, has_history: bool, check: Checker, goal: Goal | None = None) -> Risk:
    given = check.mapping(asdict(value) if isinstance(value, Risk) else value, ("risk",), RISK_KEYS)
    target: Any = None
    share = None
    give_up = None
    if "give_up" in given:
        give_up = check.share(given["give_up"], ("risk", "give_up"), RISK_KEYS["give_up"], or_zero=True)
    needs_target = give_up is None if goal is None else goal.name == "chance"
    needs_probability = goal is None or (goal.name != "chance" and goal.own_level is None)
    if give_up is not None and needs_probability and (goal is None or not {"target", "target_share"} & given.keys()):
        given.setdefault("probability", _LIMIT_WITH_GIVE_UP)
    if "target_share" in given:
        share = check.share(given["target_share"], ("risk", "target_share"), RISK_KEYS["target_share"])
        if "target" in given:
            check.fault(("risk", "target_share"), "cannot stand beside 'target'. Keep one.")
    elif "target" in given or needs_target:
        target = check.number(given.get("target"), ("risk", "target"), Number(RISK_KEYS["target"]))
    probability: Any = None
    if goal is not None and needs_probability and "probability" not in given:
        cure = f"Add it, or write objective: {{{'cvar' if goal.name != 'var' else 'var'}: 1, level: 5%}}."
        check.fault(
            ("risk", "probability"), f"is missing, and says which share of outcomes {goal.name} looks at. {cure}"
        )
    elif "probability" in given or needs_probability:
        probability = check.share(given.get("probability"), ("risk", "probability"), RISK_KEYS["probability"])
    if probability is not None and probability < LEAST_LIMIT:
        check.fault(("risk", "probability"), f"is too small to be checked. Use {LEAST_LIMIT:g} or more.")
    measure = check.choice(given.get("measure", "var"), ("risk", "measure"), MEASURES) or "var"
    confidence = math.nan
    if "confidence" in given:
        confidence = check.share(given["confidence"], ("risk", "confidence"), RISK_KEYS["confidence"])
        if not has_history:
            check.fault(("risk", "confidence"), "applies only to a history, and not to one with weights. Remove it.")
        elif goal is not None and (probability is None or (target is None and share is None)):
            check.fault(("risk", "confidence"), "tightens a limit, which needs a target and a probability. Remove it.")
        elif confidence < 0.5:
            check.fault(("risk", "confidence"), f"must be 0.5 or more. Did you mean {1 - confidence:g}?")
    return Risk(target, probability, measure, None if math.isnan(confidence) else confidence, share, give_up)
