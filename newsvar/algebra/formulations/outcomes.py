"""The limit and the objectives over a list of outcomes, as linear rows. A quantile takes a binary for each outcome."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.formulations import ordering, parameters
from newsvar.base.numerics import Array
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.goal import Goal
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.limits import RISK_KEYS
from newsvar.model.profit.risk import Risk, seeks_target
from newsvar.model.profit.scenarios import quantile_place
from newsvar.optimise.methods.affordable import wide_tail
from newsvar.optimise.proof.periods import count_allowed

_TIE = 1e-9  # of `model.money`: an outcome this near the target meets it
_OUTCOMES = "_newsvar_outcomes"

# How far each outcome can lie under a target, or under any profit that all but so many reach. Either may be None.
Depths = Callable[[float | None, float | None], Array]


class Outcomes(NamedTuple):
    """Each outcome's whole profit in multiples of ``unit``, and how many equally likely periods it counts for."""

    profits: Mapping[int, Any]
    counts: Sequence[Any]
    unit: float


def outcomes_of(model: pyo.ConcreteModel) -> Outcomes:
    return getattr(model, _OUTCOMES)


def limits_misses(problem: Instance) -> bool:
    """Whether the limit is on the chance of missing a target."""
    return problem.risk is not None and problem.risk.measure == "var" and not seeks_target(problem.risk)


def needs_ms(problem: Instance) -> bool:
    """Whether the limit or the objective takes binaries."""
    return limits_misses(problem) or (problem.goal is not None and problem.goal.name in ("var", "chance"))


def _in_money(model: pyo.ConcreteModel, *components: Any) -> None:
    size = model.money / outcomes_of(model).unit
    for component in components if size != 1 else ():
        for part in component.values():
            ordering.scale(model, part, size)


def _add_misses(model: pyo.ConcreteModel, block: pyo.Block, target: Any, name: str) -> None:
    """``name`` is that of the Ms."""
    profits, counts, _ = outcomes_of(model)
    periods = list(profits)
    big_m = parameters.derived(model, name, "M, how far under the target an outcome can fall", periods, block=block)
    block.missed = pyo.Var(periods, domain=pyo.Binary, doc="whether an outcome may miss the target")
    block.meets_target = pyo.Constraint(periods, doc="every other outcome meets it")
    for period in periods:
        block.meets_target[period] = profits[period] + big_m[period] * block.missed[period] >= target
    _in_money(model, block.meets_target)
    block.misses = pyo.Var(bounds=(0, None), doc="the number of such outcomes")
    missing = pyo.quicksum(counts[period] * block.missed[period] for period in periods)
    block.count_misses = pyo.Constraint(expr=block.misses == missing, doc="counts them, by any weights")


def _tail_mean(block: pyo.Block, outcomes: Outcomes, count: Any) -> Any:
    """Rockafellar and Uryasev's linear form of the mean of the worst ``count`` profits, which this returns."""
    profits, counts, unit = outcomes
    periods = list(profits)
    block.threshold = pyo.Var(doc="the profit at the edge of the tail")
    block.shortfall = pyo.Var(periods, domain=pyo.NonNegativeReals, doc="how far under it an outcome falls")
    below = {period: block.shortfall[period] + profits[period] >= block.threshold for period in periods}
    block.below_threshold = pyo.Constraint(periods, rule=below, doc="defines the shortfall")
    shortfall = pyo.quicksum(counts[period] * block.shortfall[period] for period in periods)
    return unit * (block.threshold - shortfall / count)


def _add_tail_mean(model: pyo.ConcreteModel, block: pyo.Block, name: str) -> Any:
    count = parameters.derived(model, name, "how many outcomes the tail holds", block=block)
    mean = _tail_mean(block, outcomes_of(model), count)
    _in_money(model, block.threshold, block.shortfall, block.below_threshold)
    return mean


def bad_days_beside(model: pyo.ConcreteModel, risk: Risk) -> tuple[Any, pyo.Block]:
    """The objective of `give_up` for a model that has another, and a block apart from the model with its rows."""
    block = pyo.Block(concrete=True)
    profits, counts, unit = outcomes_of(model)
    scaled = Outcomes(
        {period: profit * (unit / model.money) for period, profit in profits.items()}, counts, model.money
    )
    return _tail_mean(block, scaled, wide_tail(risk).probability * len(counts)), block


def _add_limit(model: pyo.ConcreteModel, problem: Instance, risk: Risk) -> None:
    if seeks_target(risk):
        tail_mean = _add_tail_mean(model, model, "tail_periods")
        ordering.maximise_instead(model, "bad_days", tail_mean, "the CVaR that give_up buys", model.money)
    elif limits_misses(problem):
        _add_misses(model, model, model.target / outcomes_of(model).unit, "big_m")
        allowed = parameters.derived(model, "misses_allowed", "how many outcomes may miss the target")
        model.risk = pyo.Constraint(expr=model.misses <= allowed, doc="the risk is within the limit")
    else:
        reaches = _add_tail_mean(model, model, "tail_periods") >= model.target
        model.risk = pyo.Constraint(expr=reaches, doc="the CVaR reaches the target")
        ordering.scale(model, model.risk, model.money)


def _add_goal(model: pyo.ConcreteModel, goal: Goal) -> None:
    _, counts, unit = outcomes_of(model)
    block = model.tail = pyo.Block(doc="the rows that the objective needs")
    if goal.name == "chance":
        _add_misses(model, block, model.target / unit, "depth")
        chance = 1 - block.misses / len(counts)
        ordering.maximise_instead(model, goal.name, chance, "the chance of reaching the target", 1 / len(counts))
        return
    if goal.name == "var":
        block.quantile = pyo.Var(doc="the profit that all but a share of outcomes reach")
        _in_money(model, block.quantile)
        _add_misses(model, block, block.quantile, "depth")
        allowed = parameters.derived(model, "may_miss", "how many outcomes may lie under it", block=block)
        block.few_miss = pyo.Constraint(expr=block.misses <= allowed, doc="no more do")
        tail = unit * block.quantile
    else:
        tail = _add_tail_mean(model, block, "periods")
    ordering.maximise_tail(model, goal, tail)


def add_limit_and_goal(model: pyo.ConcreteModel, problem: Instance, outcomes: Outcomes) -> None:
    """All that the keys `risk` and `objective` ask for."""
    setattr(model, _OUTCOMES, outcomes)
    if problem.risk is not None:
        _add_limit(model, problem, problem.risk)
    if problem.goal is not None:
        _add_goal(model, problem.goal)
    if problem.give_up is not None:
        parameters.given(model, "give_up", problem.give_up, RISK_KEYS["give_up"])
        floor = parameters.derived(model, "least_profit", "the expected profit that give_up leaves")
        model.affordable = pyo.Constraint(expr=model.expected_profit.expr >= floor, doc="safety costs at most give_up")
        ordering.scale(model, model.affordable, model.money)


def store_ms(model: pyo.ConcreteModel, name: str, depths: Array) -> None:
    """``depths`` are in money, one for each of the model's outcomes."""
    profits, _, unit = outcomes_of(model)
    parameters.store(model, name, dict(zip(profits, (np.maximum(depths, 0) / unit).tolist())))


def update_limit(model: pyo.ConcreteModel, problem: Instance, scenarios: Scenarios, depths: Depths) -> None:
    """Derive each M of the limit, or the size of its tail."""
    if limits_misses(problem):
        allowed = count_allowed(problem.limit, scenarios)
        store_ms(model, "big_m", depths(problem.limit.target, allowed))
        parameters.store(model, "misses_allowed", allowed)
    elif problem.risk is not None:
        tail = wide_tail(problem.risk) if seeks_target(problem.risk) else problem.limit
        parameters.store(model, "tail_periods", tail.probability * len(scenarios.values))


def update_goal(model: pyo.ConcreteModel, goal: Goal | None, scenarios: Scenarios, depths: Depths) -> None:
    """The same for the objective."""
    if goal is None:
        return
    if goal.name == "chance":
        store_ms(model, "depth", depths(goal.risk.target, None))
    elif goal.name == "var":
        allowed = count_allowed(Risk(0.0, goal.level), scenarios)
        store_ms(model, "depth", depths(None, allowed))
        parameters.store(model, "may_miss", allowed)
    else:
        parameters.store(model, "periods", goal.level * len(scenarios.values))


def tighten(model: pyo.ConcreteModel, margin: float) -> None:
    """Raise the least profit by this share of ``model.money``, and make each M allow for a target raised so."""
    derived = parameters.derived_of(model)
    for big_m in (*derived.get("big_m", {}).values(), *derived.get("depth", {}).values()):
        big_m.value += 2 * margin * model.money / outcomes_of(model).unit
    if "least_profit" in derived:
        derived["least_profit"].value += margin * model.money


def _quantile(profits: Array, scenarios: Scenarios, count: float) -> float:
    ranks = np.argsort(profits)
    return float(profits[ranks[quantile_place(scenarios.weights[ranks], count / len(profits))]])


def _set_misses(block: pyo.Block, missing: Array, scenarios: Scenarios) -> None:
    for period, missed in block.missed.items():
        ordering.set_value(missed, int(missing[period]))
    misses = sum(scenarios.counts[period] * missed.value for period, missed in block.missed.items())
    ordering.set_value(block.misses, float(misses))


def _set_shortfalls(block: pyo.Block, profits: Array, threshold: float) -> None:
    ordering.set_value(block.threshold, threshold)
    for period, shortfall in block.shortfall.items():
        ordering.set_value(shortfall, max(block.threshold.value - float(profits[period]), 0.0))


def start_at(model: pyo.ConcreteModel, scenarios: Scenarios, profits: Array) -> None:
    """Give the variables of these rows the values that go with each scenario's whole profit, in money."""
    derived = parameters.derived_of(model)
    unit = outcomes_of(model).unit
    profits = profits / unit
    tie = _TIE * model.money / unit
    target = parameters.given_of(model).get("target")
    missing = profits < (0.0 if target is None else target.value) / unit - tie
    if "big_m" in derived:
        _set_misses(model, missing, scenarios)
    elif "tail_periods" in derived:
        _set_shortfalls(model, profits, _quantile(profits, scenarios, derived["tail_periods"].value))
    if "may_miss" in derived:
        ordering.set_value(model.tail.quantile, _quantile(profits, scenarios, derived["may_miss"].value))
        missing = profits < model.tail.quantile.value - tie
    if "depth" in derived:
        _set_misses(model.tail, missing, scenarios)
    elif "periods" in derived:
        _set_shortfalls(model.tail, profits, _quantile(profits, scenarios, derived["periods"].value))
