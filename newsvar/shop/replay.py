"""Plans for past periods, each from a forecast that had not seen it, and how they turned out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from newsvar.base.clock import Clock, announce
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.base.record import FrozenDict, Record
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import TIE
from newsvar.model.profit.scenarios import total_profits
from newsvar.optimise import check
from newsvar.optimise.answer import least_risky_of, plan_of, problem_of
from newsvar.optimise.methods import scenario
from newsvar.optimise.methods.job import Job, Outcome, with_target
from newsvar.optimise.methods.method import Method
from newsvar.optimise.methods.terms.method import UnderTerms
from newsvar.optimise.search.greedy import least_risky_plan
from newsvar.optimise.search.pipeline import hurried_plan
from newsvar.optimise.solving import by_other_objective
from newsvar.optimise.verdict import verdict
from newsvar.shop.result import TrackRecord
from newsvar.shop.shop import Shop, under

if TYPE_CHECKING:
    from newsvar.shop.forecast.outlook import Outlook, Past

_PLANNED = ("optimal", "feasible", "compromise")
_TRACKED = (20, 90)  # periods in a track record
_TRACKED_CELLS = 1400  # periods x products, so fewer periods where there are many products

_records: "WeakKeyDictionary[Outlook, tuple[object, TrackRecord]]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Day(Record):
    """If ``status`` is infeasible or unknown, there was no plan, and ``orders`` are the least risky found."""

    date: str | None
    status: str
    target: float | None
    orders: Mapping[str, float]
    profit: float
    missed: bool | None


class Replayed(NamedTuple):
    day: Day
    unconstrained: Day


def has_plan(day: Day) -> bool:
    return day.status in _PLANNED


def scored(problem: Instance, date: object, status: str, orders: Array, sold: Array) -> Day:
    items = problem.catalogue
    target = problem.risk.target if problem.risk else None
    profit = float(total_profits(items, orders, sold[None])[0]) - problem.terms_cost(orders)
    missed = None if target is None else profit < target - TIE * moments.turnover(items, orders)
    return Day(
        None if date is None else str(date),
        status,
        target,
        FrozenDict(zip(items.names, (orders + 0.0).tolist())),
        profit,
        missed,
    )


def own_method(problem: Instance) -> Method:
    """newsvar's own search on scenarios."""
    return UnderTerms(scenario.METHOD) if problem.has_terms else scenario.METHOD


def quick_plan(job: Job, proof_seconds: float) -> tuple[Instance, str, Array]:
    """The problem with its target, the status and the orders. With no time for a proof, no fallback is sought."""
    method = own_method(job.problem)
    answer = by_other_objective(job, method, job.clock)
    if answer is not None and answer.orders is not None:
        return problem_of(answer), answer.status, plan_of(answer)
    constraint = job.constraint
    free = job.base.orders
    assert free is not None
    if job.problem.has_terms:
        answer = verdict(job, method, method.solve(job), job.clock, explain=bool(proof_seconds))
        fallback = least_risky_of(answer)
        return job.problem, answer.status, plan_of(answer) if answer.orders else free if fallback is None else fallback
    search = job.base if constraint is None else hurried_plan(job.base, constraint, job.clock, proof_seconds)
    status = check.status_of(job, scenario.METHOD, Outcome.of(search))
    if search.orders is not None and status in _PLANNED:
        return job.problem, status, search.orders
    return job.problem, status, least_risky_plan(search, constraint, free) if constraint and proof_seconds else free


def replay(shop: Shop, past: "Past", row: int, clock: Clock, proof_seconds: float) -> Replayed:
    """Plan one past period, and score that plan and the unconstrained one against the same target."""
    prediction = past.prediction(row)
    prediction = prediction._replace(scenarios=prediction.scenarios * ~prediction.stopped)
    job = with_target(Job(under(shop, prediction).problem, clock, quick=True))
    problem, status, orders = quick_plan(job, proof_seconds)
    assert job.base.orders is not None
    day = past.dates[row]
    sold = past.units[row]
    return Replayed(scored(problem, day, status, orders, sold), scored(problem, day, "feasible", job.base.orders, sold))


def _record(replayed: Sequence[Replayed]) -> TrackRecord:
    planned = [both for both in replayed if has_plan(both.day)]
    listed = tuple(
        FrozenDict(
            {"date": day.date, "status": day.status, "target": day.target}
            | {key: day[key] if has_plan(day) else None for key in ("profit", "missed")}
        )
        for day, _ in replayed
    )
    return TrackRecord(
        periods=len(replayed),
        planned=len(planned),
        misses=sum(bool(day.missed) for day, _ in planned),
        days=listed,
        compromises=sum(day.status == "compromise" for day, _ in planned),
        unconstrained_misses=sum(bool(free.missed) for _, free in planned),
    )


def track_record(shop: Shop, clock: Clock) -> TrackRecord | None:
    """How the limit held on the last periods, each planned as far ahead. A target share must be unresolved."""
    outlook = shop.outlook
    problem = shop.problem
    if (
        outlook is None
        or problem.asked_risk is problem.goal is None
        or shop.day is None
        or shop.carries_stock
        or conflicts(problem)
    ):
        return None
    before = min(shop.day, outlook.next_period)
    horizon = shop.prediction.horizon if shop.prediction else 1
    key = (
        before,
        horizon,
        problem.risk,
        problem.goal,
        problem.catalogue,
        problem.terms,
        problem.budget,
        dict(problem.capacities),
    )
    if outlook in _records and _records[outlook][0] == key:
        return _records[outlook][1]
    try:
        past = outlook.past(before, horizon)
    except InputError:
        return None
    wanted = min(max(_TRACKED_CELLS // len(problem.names), _TRACKED[0]), _TRACKED[1])
    days: list[Replayed] = []
    for row in range(len(past.dates) - 1, max(past.first, len(past.dates) - wanted) - 1, -1):
        announce("Scoring recent periods")
        day = replay(shop, past, row, clock, 0.0)
        if clock.expired:
            break
        days.append(day)
    if days and not clock.expired:
        _records[outlook] = key, _record(days[::-1])
    return _record(days[::-1]) if days else None
