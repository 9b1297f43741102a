"""What a backtest reports, from its scored days."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from scipy import special

from newsvar.base.notice import WithNotices
from newsvar.base.record import FrozenDict, Record
from newsvar.model.profit.scenarios import tail_weights
from newsvar.shop.replay import Day, Replayed, has_plan
from newsvar.shop.sales.periods import WEEKDAYS
from newsvar.shop.sales.sales import Reading
from newsvar.shop.stock.following import Flow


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
class Misses(Record):
    """Among the periods that had a plan; and how many of those the unconstrained plan missed."""

    periods: int
    misses: int
    miss_rate: float | None
    unconstrained_misses: int = 0


@dataclass(frozen=True)
class Backtest(WithNotices):
    """docs/results.md describes each attribute."""

    target: float | None
    limit: float | None
    train: int
    step: int
    periods: int
    strategies: Mapping[str, Score]
    history: Reading | None
    target_share: float | None
    planned: Misses | None
    by_weekday: Mapping[str, Misses]
    days: tuple[Day, ...] = field(repr=False)
    give_up: float | None = None
    followed: Mapping[str, Flow] | None = None
    objective: str = "expected_profit"
    horizon: int = 1


def score_of(days: list[Day], limit: float | None, step: int) -> Score:
    profits = np.array([day.profit for day in days])
    fallbacks = sum(not has_plan(day) for day in days[::step])
    count = len(profits)
    mean = float(profits.mean())
    half = float(special.stdtrit(count - 1, 0.975) * profits.std(ddof=1)) / math.sqrt(count)
    if limit is None:
        return Score(mean, (mean - half, mean + half), None, None, None, None, fallbacks)
    misses = sum(bool(day.missed) for day in days)
    low = float(special.betaincinv(misses, count - misses + 1, 0.025)) if misses else 0.0  # Clopper-Pearson
    high = float(special.betaincinv(misses + 1, count - misses, 0.975)) if misses < count else 1.0
    tail = float(np.sort(profits) @ tail_weights(np.full(count, 1 / count), limit))
    return Score(mean, (mean - half, mean + half), misses, misses / count, (low, high), tail, fallbacks)


def misses_of(pairs: Iterable[Replayed]) -> Misses:
    planned = [pair for pair in pairs if has_plan(pair.day)]
    misses = sum(bool(day.missed) for day, _ in planned)
    unconstrained = sum(bool(free.missed) for _, free in planned)
    return Misses(len(planned), misses, misses / len(planned) if planned else None, unconstrained)


def misses_by_weekday(pairs: list[Replayed]) -> Mapping[str, Misses]:
    names = [WEEKDAYS[date.fromisoformat(day.date).weekday()] if day.date else None for day, _ in pairs]
    return FrozenDict(
        {name: misses_of(pair for pair, own in zip(pairs, names) if own == name) for name in WEEKDAYS if name in names}
    )
