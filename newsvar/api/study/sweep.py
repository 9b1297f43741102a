"""The best plan for each combination of some values."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from newsvar.algebra.solvers.registry import carried
from newsvar.api.batch.many import Failure, failure_of
from newsvar.api.batch.workers import Interrupted, Task, gather
from newsvar.api.planning import evaluate_only, solve_only
from newsvar.api.problem import Problem, shop_of
from newsvar.api.study.paths import check_paths, with_values
from newsvar.base.clock import counted
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice, texts
from newsvar.base.progress import progress
from newsvar.base.wording import count_of
from newsvar.optimise.answer import problem_of
from newsvar.optimise.methods.job import SolversFile
from newsvar.optimise.objective import ExpectedProfit
from newsvar.optimise.referee import rule
from newsvar.shop.result import Result
from newsvar.shop.shop import Shop

if TYPE_CHECKING:
    import pandas as pd

_MOST_POINTS = 100_000
_FIGURES = ("status", "expected_profit", "probability", "gap")
_METHODS_DIFFER = Notice(
    "methods_differ",
    "Some points were checked by simulation, which keeps a margin from the limit, and their neighbours were not. "
    "A small step between them may be that margin: see their gaps.",
)

Runner = Callable[[Task, Sequence[Any]], list[Any]]


@dataclass(frozen=True)
class Row:
    """What a sweep keeps of one result."""

    status: str
    expected_profit: float | None = None
    probability: float | None = None
    gap: float | None = None
    orders: Mapping[str, float] | None = None
    objective: float | None = None  # its value, unless that is expected profit
    bound: float | None = None
    route: tuple[str, bool] = ("", False)  # the method, and whether the risk was simulated
    notices: tuple[Notice, ...] = ()
    failure: Failure | None = None


class Sweep(NamedTuple):
    """``rows`` go with the ``points``, which each have a value for each of the ``paths``."""

    paths: list[str]
    names: tuple[str, ...]
    points: list[tuple[Any, ...]]
    rows: list[Row]
    notices: list[Notice]
    is_interrupted: bool

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows. There is a column for another objective, and for errors, if any row has one."""
        more: dict[str, list[Any]] = {
            "objective_value": [row.objective for row in self.rows],
            "error": [row.failure and row.failure.error for row in self.rows],
        }
        more = {title: cells for title, cells in more.items() if any(cell is not None for cell in cells)}
        rows = [
            [*point, *(getattr(row, key) for key in _FIGURES), *map((row.orders or {}).get, self.names), *last]
            for point, row, *last in zip(self.points, self.rows, *more.values())
        ]
        return [*self.paths, *_FIGURES, *(f"order.{name}" for name in self.names), *more], rows


def _row_of(result: Result) -> Row:
    risk = result.risk
    objective = None if result.objective.name == "expected_profit" else result.objective.value
    route = (result.method, risk is not None and risk.computed_by == "simulation")
    figures = (result.expected_profit, risk.probability if risk else None, result.gap, result.orders)
    return Row(result.status, *figures, objective, result.bound, route, result.notices)


def _failed(error: Exception) -> Row:
    return Row("error", failure=failure_of(error))


def _solved(shop: Shop, **options: Any) -> Row:
    try:
        return _row_of(solve_only(shop, **options))
    except Exception as error:
        return _failed(error)


def _values_of(path: Any, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str | Mapping) else [values]
    if not isinstance(path, str) or not listed:
        raise InputError(f"Give each path, such as 'risk.probability', at least one value. {path!r} has none.")
    return [value.item() if isinstance(value, np.generic) else value for value in listed]


def _shops(shop: Shop, paths: list[str], points: list[tuple[Any, ...]]) -> list[Shop | Row]:
    """A row for each point at which the model does not hold. Raises InputError if it holds at none."""
    check_paths(shop, paths)
    found: list[Shop | Row] = []
    errors = []
    for point in counted("Checking", points):
        try:
            found.append(with_values(shop, dict(zip(paths, point))))
        except InputError as error:
            errors.append(error)
            found.append(_failed(error))
    if len(errors) == len(points):
        raise errors[0]
    return found


def _neighbours(shape: list[int]) -> Iterator[tuple[int, int]]:
    """Each pair of places that are one step apart in one path, both ways round."""
    places = np.arange(math.prod(shape)).reshape(shape)
    for axis in range(len(shape)):
        along = np.moveaxis(places, axis, 0)
        pairs = list(zip(along[:-1].ravel().tolist(), along[1:].ravel().tolist()))
        yield from pairs
        yield from ((second, first) for first, second in reversed(pairs))


def _with_plan_of(neighbour: Row, row: Row, shop: Shop) -> Row:
    """The row with its neighbour's plan, if that keeps this point's limits and earns more."""
    if neighbour.orders is None or row.status not in ("feasible", "unknown"):
        return row
    if shop.problem.goal is not None or shop.problem.give_up is not None:  # more profit need not be better
        return row
    result = evaluate_only(shop, neighbour.orders)
    profit = result.expected_profit
    if result.status != "feasible" or profit is None:
        return row
    if row.expected_profit is not None and profit <= row.expected_profit:
        return row
    ruling = rule(ExpectedProfit(problem_of(result)), profit, [math.inf if row.bound is None else row.bound])
    gap = ruling.gap if math.isfinite(ruling.gap) else None
    notices = (*row.notices, *ruling.notes)
    return replace(_row_of(result), status=ruling.status, gap=gap, bound=row.bound, route=row.route, notices=notices)


def _try_neighbours(shape: list[int], shops: list[Shop | Row], rows: list[Row | None]) -> list[Notice]:
    """Where the method changes, so that the curve has no peak that is only the method's."""
    notes = []
    for source, place in _neighbours(shape):
        neighbour, row, shop = rows[source], rows[place], shops[place]
        if neighbour and row and isinstance(shop, Shop) and neighbour.route != row.route:
            rows[place] = _with_plan_of(neighbour, row, shop)
            if neighbour.orders and row.route[1] and not neighbour.route[1]:
                notes = [_METHODS_DIFFER]
    return notes


def _gathered(rows: Sequence[Row]) -> list[Notice]:
    """One warning of each kind, with how many points have it."""
    counts = Counter(code for row in rows for code in {notice.code for notice in row.notices})
    first = {notice.code: notice for row in reversed(rows) for notice in row.notices}
    return [
        first[code]
        if count == len(rows)
        else replace(first[code], finding=f"At {count_of(count, 'point')}: {first[code].finding}")
        for code, count in sorted(counts.items())
    ]


def swept(shop: Shop, vary: Mapping[str, Any], run: Runner, **options: Any) -> Sweep:
    """``options`` are those of `solve_only`. After Ctrl-C, it has the rows that were done."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('Say what to vary, as {"risk.probability": [0.01, 0.05]}.')
    values = [_values_of(path, own) for path, own in vary.items()]
    shape = list(map(len, values))
    if math.prod(shape) > _MOST_POINTS:
        raise InputError(
            f"That makes {math.prod(shape):,} points, and at most {_MOST_POINTS:,} are taken. Use fewer values."
        )
    points = list(product(*values))
    shops = _shops(shop, list(vary), points)
    options |= {"solvers_file": carried(options["solvers_file"]), "impatient": options["time_limit"] is None}
    sound = [place for place, own in enumerate(shops) if isinstance(own, Shop)]
    rows = [own if isinstance(own, Row) else None for own in shops]
    is_interrupted = False
    try:
        answers = run(partial(_solved, **options), [shops[place] for place in sound])
    except Interrupted as interrupt:
        answers = interrupt.answers
        is_interrupted = True
    for place, answer in zip(sound, answers):
        rows[place] = _failed(answer) if isinstance(answer, Exception) else answer
    try:
        notes = [] if is_interrupted else _try_neighbours(shape, shops, rows)
    except KeyboardInterrupt:
        notes = []
        is_interrupted = True
    done = [row for row in rows if row is not None]
    refusals = [row.failure.error for row in done if row.failure and row.failure.exit_code == InputError.exit_code]
    if not is_interrupted and len(refusals) == len(done):  # as for a method that takes none of the points
        raise InputError(refusals[sound[0]])
    if is_interrupted:
        notes.append(Notice("interrupted", f"Interrupted after {len(done):,} of {count_of(len(rows), 'point')}."))
    points = [point for point, row in zip(points, rows) if row is not None]
    return Sweep(list(vary), shop.names, points, done, [*notes, *_gathered(done)], is_interrupted)


def sweep(
    problem: Problem,
    vary: Mapping[str, Any],
    executor: Executor | None = None,
    *,
    method: str = "auto",
    solver: str | None = None,
    time_limit: float | None = None,
    solvers_file: SolversFile = None,
    gap: float | None = None,
) -> "pd.DataFrame":
    """A row for each combination of the values in ``vary``, by paths such as "products.coats.price".

    ``time_limit`` is for each point. The points' warnings are in the frame's ``attrs["warnings"]``.
    After Ctrl-C it warns, and returns the rows that were done.
    """
    import pandas as pd

    options = {"method": method, "solver": solver, "time_limit": time_limit, "solvers_file": solvers_file, "gap": gap}
    with progress():
        found = swept(shop_of(problem), vary, partial(gather, executor=executor), **options)
    if found.is_interrupted:
        warnings.warn(found.notices[0].text, stacklevel=2)
    header, rows = found.table()
    frame = pd.DataFrame(rows, columns=header)
    figures = [title for title in header[len(found.paths) :] if title not in ("status", "error")]
    frame = frame.astype(dict.fromkeys(figures, float))
    frame.attrs["warnings"] = list(texts(found.notices))
    return frame
