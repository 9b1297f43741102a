"""Expected profit and orders against the risk limit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from newsvar.algebra.methods.choice import choose_method
from newsvar.api.planning import solve_only
from newsvar.api.problem import Problem, shop_of
from newsvar.base.clock import counted, start_clock
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice, WithNotices, texts
from newsvar.base.numerics import Array, round_to
from newsvar.base.record import Record
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.profit.risk import Risk, seeks_target
from newsvar.optimise.answer import plan_of
from newsvar.optimise.methods.job import Job, SolversFile
from newsvar.optimise.methods.method import Method, as_asked
from newsvar.optimise.proof.failure import FAILED_PROOF
from newsvar.shop.notes import all_notes
from newsvar.shop.sales.sales import Reading
from newsvar.shop.shop import Shop, prepared

if TYPE_CHECKING:
    import pandas as pd

SECONDS_A_POINT = 5.0
_HIGHEST_LIMIT = 0.99


@dataclass(frozen=True)
class Point(Record):
    limit: float
    status: str
    expected_profit: float | None
    probability: float | None
    tail_mean: float | None
    gap: float | None
    orders: Mapping[str, float] | None


@dataclass(frozen=True)
class Frontier(WithNotices):
    """``points`` rise in their limit. There are none if the target is out of reach at any risk."""

    target: float
    measure: str
    method: str
    points: tuple[Point, ...]
    _names: tuple[str, ...]
    history: Reading | None = None
    for_date: str | None = None

    def to_frame(self) -> "pd.DataFrame":
        """A row a point, with a column ``order.NAME`` for each product."""
        import pandas as pd

        header, rows = frontier_table(self, self._names)
        return pd.DataFrame(rows, columns=header)


def frontier_table(frontier: Frontier, names: Sequence[str]) -> tuple[list[str], list[list[object]]]:
    """The header, and a row a point: its figures, then an order for each name."""
    figures = ["limit", "status", "expected_profit", "probability", "tail_mean", "gap"]
    rows = [
        [*(point[key] for key in figures), *((point.orders or {}).get(name) for name in names)]
        for point in frontier.points
    ]
    return [*figures, *(f"order.{name}" for name in names)], rows


def span(job: Job, method: Method, count: int) -> list[float]:
    """Limits from the lowest reachable to where the unconstrained plan keeps it, closer together at the steep end."""
    problem = job.problem
    lowest = method.reachable(job, job.clock).lowest_probability
    constraint = method.constraint(job)
    assert constraint and job.base.orders is not None
    highest = min(
        round_to(as_asked(problem, constraint.needed(job.base.orders)) * (1 + 1e-5), 4, up=True), _HIGHEST_LIMIT
    )
    if lowest >= 1:
        return []
    if highest < 1e-8:
        return [problem.limit.probability]
    periods = 0 if problem.demand.periods is None else len(problem.demand.periods)
    if lowest < 1e-3 * highest:
        lowest = round_to(min(0.5 / periods, highest) if periods else highest / 100, 2, up=True)
    limits = lowest + max(highest - lowest, 0) * np.linspace(0, 1, count) ** 1.7
    inner = [round_to(limit, 3, up=True) for limit in limits[1:-1]]
    return sorted({lowest, max(highest, lowest), *(limit for limit in inner if limit < highest)})


def _with_a_target(shop: Shop) -> tuple[Shop, list[Notice]]:
    """Without `give_up`, and a warning that says so. If no target was asked for, it is the one that `solve` reports."""
    risk = shop.problem.risk
    if risk is None or risk.give_up is None:
        return shop, []
    note = "A frontier shows what each limit costs, so give_up does not cap it."
    if seeks_target(risk):
        answered = solve_only(shop, "auto", None, SECONDS_A_POINT, None).risk
        risk = replace(risk, target=answered.target if answered and answered.target is not None else 0.0)
        note += " The target is the one that give_up reaches."
    return shop.with_risk(replace(risk, give_up=None)), [Notice("key_unused", note)]


def frontier(
    problem: Problem,
    points: int = 12,
    *,
    limits: Sequence[float] | None = None,
    method: str = "auto",
    solver: str | None = None,
    time_limit: float | None = None,
    solvers_file: SolversFile = None,
) -> Frontier:
    """The best plan at each of ``limits``; by default, from the lowest reachable risk to where it stops binding.

    ``time_limit`` is for each point, and is 5 seconds by default.
    """
    if (goal := shop_of(problem).problem.goal) is not None:
        raise InputError(
            f"A frontier shows what each limit costs in expected profit, and the objective is {goal.name}. "
            "Leave 'objective' out, or solve for each level."
        )
    shop, aside = _with_a_target(prepared(shop_of(problem)))
    instance = shop.problem
    risk = instance.risk
    if risk is None and problem.risk:
        raise InputError(f"{' '.join(texts(all_notes(shop)[-1:]))} It has no frontier: choose another day.")
    if risk is None:
        raise InputError("A frontier needs a profit target. Add 'risk' to the model, or pass --target.")
    if not 2 <= points <= 1000:
        raise InputError(f"A frontier has from 2 to 1,000 points, not {points}.")
    seconds = start_clock(SECONDS_A_POINT if time_limit is None else time_limit).limit
    chosen = choose_method(instance, method, solver)
    warnings = [Notice("rules_conflict", clash) for clash in conflicts(instance)]
    if warnings or limits is None:
        limits = [] if warnings else span(Job(instance, start_clock(3 * seconds)), chosen, points)

    found: list[Point] = []
    known: list[Array] = []  # a plan that keeps a tighter limit keeps every looser one
    for limit in counted("Frontier", sorted(limits)):
        problem.replace(risk=Risk(0, limit))  # checks the limit
        result = solve_only(
            shop.with_risk(replace(risk, probability=limit)), method, solver, seconds, solvers_file, known=known
        )
        assert result.risk
        figures = (result.expected_profit, result.risk.probability, result.tail_mean, result.gap)
        found.append(Point(limit, result.status, *figures, result.orders))
        known = known if result.orders is None else [plan_of(result)]
        warnings += [note for note in result.notices if note.code == FAILED_PROOF and note not in warnings]
    return Frontier(
        risk.target,
        risk.measure,
        chosen.name,
        tuple(found),
        problem.names,
        shop.reading,
        shop.date,
        notices=(*all_notes(shop), *aside, *warnings),
    )
