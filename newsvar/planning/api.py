"""solve, evaluate, build_model and solve_model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from newsvar.base.clock import DEFAULT_TIME_LIMIT, Clock
from newsvar.base.errors import InputError
from newsvar.base.fields import Checker, Number
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.methods.choice import choose_formulation, choose_method
from newsvar.methods.job import Job, SolversFile
from newsvar.planning import check, sensitivity
from newsvar.planning.notes import notes_on_plan
from newsvar.planning.prepare import prepared, with_demand, with_target
from newsvar.planning.replay import track_record
from newsvar.planning.result import Result, plan_of
from newsvar.planning.verdict import verdict
from newsvar.problem.conflicts import conflicts
from newsvar.problem.instance import Instance
from newsvar.problem.ordering import rules_of
from newsvar.problem.public import Problem, instance_of

_RECORD_SHARE = 0.3  # of the time limit, at most, for a forecast's track record
_SOLVING_SHARE = 0.85  # of the time limit; the rest is for the check and for explaining the answer


def start_clock(time_limit: float | None) -> Clock:
    if time_limit is not None and not (isinstance(time_limit, int | float | np.number) and time_limit > 0):
        raise InputError(f"The time limit must be a number of seconds above 0, not {time_limit}.")
    return Clock(DEFAULT_TIME_LIMIT if time_limit is None else min(float(time_limit), 1e6))


def solve(
    problem: Problem,
    method: str = "auto",
    solver: str | None = None,
    time_limit: float | None = None,
    *,
    solvers_file: SolversFile = None,
    gap: float | None = None,
) -> Result:
    """The plan with the most expected profit that keeps every limit. ``time_limit`` is 30 seconds by default.

    With ``gap``, such as 0.01, the search stops once its plan is proved that near the best.
    """
    return solve_only(instance_of(problem), method, solver, time_limit, solvers_file, explain=True, gap=gap)


def solve_only(
    problem: Instance,
    method: str,
    solver: str | None,
    time_limit: float | None,
    solvers_file: SolversFile,
    *,
    explain: bool = False,
    known: Sequence[Array] = (),
    gap: float | None = None,
) -> Result:
    """Unless it is to ``explain``, this leaves out what is reachable, the track record, and any gains."""
    clock = start_clock(time_limit)
    if gap is not None and not (isinstance(gap, int | float) and 0 <= gap < 1):
        raise InputError(f"The gap must be from 0 to below 1, not {gap}. For 1 percent, write 0.01.")
    problem = with_demand(problem)
    if (demand := problem.demand.for_time_limit(clock.limit)) is not problem.demand:
        problem = problem.changed(demand=demand)
    chosen, clashes = choose_method(problem, method, solver), conflicts(problem)
    record = track_record(problem, clock.share(_RECORD_SHARE)) if explain and not clashes else None
    named = method != "auto" or solver is not None
    job = with_target(Job(problem, clock.share(_SOLVING_SHARE), solver, solvers_file, chosen=named, gap=gap or 0.0))
    if clashes:
        return _in_conflict(job.problem, chosen.name, clashes, clock)
    result = verdict(job, chosen, chosen.solve(job), clock, explain=explain, known=known).result
    if explain and result.orders is not None and result.resources:
        result = replace(result, resources=sensitivity.with_gains(job, chosen, result, clock))
    return replace(result, track_record=record, seconds=clock.elapsed)


def _in_conflict(problem: Instance, method: str, clashes: list[str], clock: Clock) -> Result:
    result = check.without_plan(problem, method, "infeasible")
    return replace(result, broken_rules=tuple(clashes), bound_by="newsvar", seconds=clock.elapsed)


def _plan_from(problem: Instance, orders: Any) -> Array:
    if isinstance(orders, Result):
        orders = orders.orders
    elif hasattr(orders, "to_dict"):
        orders = (orders["order"] if "order" in getattr(orders, "columns", ()) else orders).to_dict()
    if not isinstance(orders, Mapping):
        if np.ndim(orders) != 1 or len(orders) != len(problem.names):
            raise InputError(
                f"Give the orders as a dict by product name, or as {len(problem.names)} numbers in the products' order."
            )
        orders = dict(zip(problem.names, orders))
    checker = Checker()
    given = checker.mapping(orders, ("orders",), dict.fromkeys(problem.names))
    if missing := [name for name in problem.names if name not in given]:
        checker.fault(("orders",), f"there is no order for {some(missing)}. Give one for every product, 0 included.")
    plan = [checker.number(given.get(name, 0), ("orders", name), Number("an order", least=0)) for name in problem.names]
    checker.raise_faults()
    return np.array(plan)


def evaluate(problem: Problem, orders: Any) -> Result:
    """What given orders earn and risk. The status is `feasible` if they keep every limit, else `violated`."""
    clock, instance = start_clock(None), prepared(instance_of(problem))
    result = check.assess(instance, _plan_from(instance, orders), "evaluate")
    if not conflicts(instance):
        result = replace(result, unconstrained=check.unconstrained(Job(instance, clock), result))
    warnings = (*result.warnings, *notes_on_plan(instance, plan_of(result)))
    return replace(result, warnings=warnings, seconds=clock.elapsed)


def build_model(problem: Problem, method: str = "auto") -> Any:
    """A method's plain Pyomo ConcreteModel, with ``order[name]`` and the objective ``expected_profit``."""
    from newsvar.methods import models

    instance = prepared(instance_of(problem))
    formulation = choose_formulation(instance, method)
    if clashes := conflicts(instance):
        raise InputError(f"The ordering rules conflict, so there is no model to build. {' '.join(clashes)}")
    return models.build_for_user(instance, formulation)


def solve_model(
    model: Any, solver: str | None = None, time_limit: float | None = None, *, solvers_file: SolversFile = None
) -> Result:
    """Solve a model from ``build_model``, with whatever was added to it, and check the plan as ``solve`` does."""
    from newsvar.methods import additions, algebraic, changes, models

    clock, method, problem = (
        start_clock(time_limit),
        models.origin_of(model).method,
        changes.problem_as_it_stands(model),
    )
    if clashes := conflicts(problem):
        return _in_conflict(problem, method.name, clashes, clock)
    job = Job(problem, clock.share(_SOLVING_SHARE), solver, solvers_file, chosen=True)
    # What is reachable is known only for the problem itself.
    unchanged = not additions.additions(model, rules_of(problem, prune=False)).changed
    result = verdict(job, method, algebraic.solve_built(job, model), clock, explain=unchanged).result
    return replace(result, seconds=clock.elapsed)
