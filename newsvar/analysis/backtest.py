"""How plans would have done on periods that they had not seen."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from newsvar.base.clock import Clock, counted
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.base.record import FrozenDict, Record
from newsvar.demand.history import History
from newsvar.demand.independent import Independent
from newsvar.methods.job import Job
from newsvar.methods.registry import method_named
from newsvar.planning.api import start_clock
from newsvar.planning.notes import notes_on
from newsvar.planning.result import plan_of
from newsvar.planning.verdict import verdict
from newsvar.problem.conflicts import conflicts, violations
from newsvar.problem.instance import Instance
from newsvar.problem.public import Problem, instance_of
from newsvar.profit import moments
from newsvar.profit.distribution import TIE
from newsvar.profit.scenarios import tail_weights, total_profits
from newsvar.sales.sales import Reading

SECONDS_A_PLAN = 5.0
FEWEST_TRAINING_PERIODS = 5


@dataclass(frozen=True)
class Score(Record):
    """One way of planning over all scored periods. Intervals are 95%, and take the periods as independent.

    ``fallbacks`` counts the times that no plan kept the limit, and the least risky one was used.
    """

    mean_profit: float
    mean_profit_interval: tuple[float, float]
    misses: int | None
    miss_rate: float | None
    miss_rate_interval: tuple[float, float] | None
    tail_mean: float | None
    fallbacks: int


@dataclass(frozen=True)
class Backtest(Record):
    """``strategies`` scores the model's `plan`, the `unconstrained` one, and the `normal` approximation's."""

    target: float | None
    limit: float | None
    train: int
    step: int
    periods: int
    strategies: Mapping[str, Score]
    warnings: tuple[str, ...]
    history: Reading | None = None


def _planned(job: Job, method: str) -> tuple[Array, bool]:
    """The best plan; or as a fallback, the least risky one found."""
    chosen = method_named(method)
    result, least_risky = verdict(job, chosen, chosen.solve(job), Clock(job.clock.limit), explain=True)
    if least_risky is None:
        return plan_of(result), False
    assert job.base.orders is not None
    return job.base.orders if violations(job.problem, least_risky) else least_risky, True


def _plans(past: Instance, seconds: float) -> dict[str, tuple[Array, bool]]:
    """Each strategy's orders, and whether they are a fallback."""
    job = Job(past, Clock(seconds), quick=True)
    assert job.base.orders is not None
    if past.risk is None:
        return dict.fromkeys(["plan", "unconstrained"], _planned(job, "scenario"))

    # The paper's way: each product's own history, taken as independent of the others'.
    independent = past.changed(demand=Independent(past.marginals), risk=replace(past.risk, confidence=None))
    plan = _planned(job, "scenario")
    return {
        "plan": plan,
        "unconstrained": (job.base.orders, False),
        "normal": _planned(Job(independent, Clock(seconds), quick=True), "normal"),
    }


def _score(problem: Instance, profits: Array, tie: float, fallbacks: int) -> Score:
    count, mean = len(profits), float(profits.mean())
    half = float(special.stdtrit(count - 1, 0.975) * profits.std(ddof=1)) / math.sqrt(count)
    if problem.risk is None:
        return Score(mean, (mean - half, mean + half), None, None, None, None, fallbacks)
    misses = int((profits < problem.risk.target - tie).sum())
    low = float(special.betaincinv(misses, count - misses + 1, 0.025)) if misses else 0.0  # Clopper-Pearson
    high = float(special.betaincinv(misses + 1, count - misses, 0.975)) if misses < count else 1.0
    tail = float(np.sort(profits) @ tail_weights(np.full(count, 1 / count), problem.risk.probability))
    return Score(mean, (mean - half, mean + half), misses, misses / count, (low, high), tail, fallbacks)


def backtest(
    problem: Problem,
    *,
    train: int | None = None,
    step: int | None = None,
    window: int | None = None,
    time_limit: float | None = None,
) -> Backtest:
    """Plan on the first ``train`` periods (half, by default), score the next ``step``, and roll forward.

    Each plan sees all earlier periods, or the last ``window`` of them. ``time_limit`` is for each plan.
    """
    instance = instance_of(problem)
    history = instance.demand
    seconds = start_clock(SECONDS_A_PLAN if time_limit is None else time_limit).limit
    if not isinstance(history, History):
        raise InputError(
            "A backtest needs past sales to score plans on. Give the model a 'history' in place of demand laws."
        )
    if history.sales.unordered or (clashes := conflicts(instance)):
        raise InputError(history.sales.unordered or f"The ordering rules conflict. {' '.join(clashes)}")
    train = len(history.values) // 2 if train is None else train
    if not FEWEST_TRAINING_PERIODS <= train <= len(history.values) - 2:
        raise InputError(
            f"A backtest needs at least {FEWEST_TRAINING_PERIODS} periods to plan on and 2 to score; "
            f"this has {train:,} and {len(history.values) - train:,}. Change --train, or use a longer history."
        )
    step = math.ceil((len(history.values) - train) / 10) if step is None else step
    if step < 1 or (window is not None and window < FEWEST_TRAINING_PERIODS):
        raise InputError(f"--step must be 1 or more, and --window {FEWEST_TRAINING_PERIODS} or more.")

    profits: dict[str, list[Array]] = {}
    fallbacks: dict[str, int] = {}
    tie, notes = 0.0, None
    for start in counted("Backtest", range(train, len(history.values), step)):
        seen = History(history.sales.take(slice(max(start - (window or start), 0), start)))
        past = instance.changed(demand=seen)
        notes = notes_on(past) if notes is None else notes
        for name, (orders, fell_back) in _plans(past, seconds).items():
            profits.setdefault(name, []).append(
                total_profits(instance.catalogue, orders, history.values[start : start + step])
            )
            fallbacks[name] = fallbacks.get(name, 0) + fell_back
            tie = max(tie, TIE * moments.turnover(instance.catalogue, orders))
    scores = FrozenDict(
        {name: _score(instance, np.concatenate(parts), tie, fallbacks[name]) for name, parts in profits.items()}
    )
    risk = instance.risk
    return Backtest(
        risk.target if risk else None,
        risk.probability if risk else None,
        train,
        step,
        len(history.values) - train,
        scores,
        tuple(notes or ()),
        instance.reading,
    )
