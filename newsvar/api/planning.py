"""solve, evaluate, backtest, build_model and solve_model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from newsvar.algebra.methods.choice import choose_formulation, choose_method
from newsvar.api.problem import Problem, shop_of
from newsvar.base.clock import start_clock
from newsvar.base.errors import InputError
from newsvar.base.fields import Checker, Number, whole_number
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise import solving
from newsvar.optimise.answer import Answer, plan_of
from newsvar.optimise.methods.job import Job, SolversFile
from newsvar.optimise.misses import with_misses
from newsvar.optimise.proof.state import LEAST_GAP
from newsvar.shop import backtest as backtesting
from newsvar.shop.replay import track_record
from newsvar.shop.result import Result, result_of
from newsvar.shop.scores import Backtest
from newsvar.shop.shop import Shop, exact_at, prepared, with_demand

_RECORD_SHARE = 0.3  # of the time limit, at most, for a forecast's track record
_REPEATS = 2  # of a solve with stock, where one period's problem was not exact at the orders that it gave
_LEFT_TO_REPEAT = 0.5  # of the time limit
_SHOP = "_newsvar_shop"  # the attribute in which a Pyomo model keeps what its result will need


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
    shop = shop_of(problem)
    return solve_only(
        shop, method, solver, time_limit, solvers_file, explain=True, gap=gap, impatient=time_limit is None
    )


def solve_explained(problem: Problem, **options: Any) -> Result:
    """As `solve`, with the keys of `solve_only`."""
    return solve_only(shop_of(problem), explain=True, **options)


def solve_only(
    shop: Shop,
    method: str,
    solver: str | None,
    time_limit: float | None,
    solvers_file: SolversFile,
    *,
    explain: bool = False,
    known: Sequence[Array] = (),
    gap: float | None = None,
    impatient: bool = False,
    tracked: bool = True,
) -> Result:
    """Unless it is to ``explain``, this leaves out what is reachable, any gains, and what is ``tracked`` of the past.

    ``impatient`` is for where the user has set no time limit: a day's forecast with no plan in sight ends early.
    """
    clock = start_clock(time_limit)
    if gap is not None and not (isinstance(gap, int | float) and 0 <= gap < 1):
        raise InputError(f"The gap must be from 0 to below 1, not {gap}. For 1 percent, write 0.01.")
    shop = with_demand(shop)
    way = choose_method(shop.problem, method, solver)
    record = track_record(shop, clock.share(_RECORD_SHARE)) if explain and tracked else None
    solved = partial(
        solving.solve,
        method=way,
        clock=clock,
        solver=solver,
        solvers_file=solvers_file,
        chosen=method != "auto" or solver is not None,
        gap=gap or 0.0,
        explain=explain,
        impatient=impatient and shop.day is not None,
    )
    shop = shop if shop.cover is None else prepared(shop)
    answer = solved(shop.problem, known=known)
    for _ in range(_REPEATS):
        if (
            answer.orders is None
            or clock.elapsed > (1 - _LEFT_TO_REPEAT) * clock.limit
            or (exact := exact_at(shop, plan_of(answer))) is shop
        ):
            break
        again = solved(exact.problem, known=[plan_of(answer)])
        if again.orders is None and again.status != "infeasible":
            break
        shop, answer = exact, again
    return result_of(shop, _with_note_on_gap(answer, gap), record)


def _with_note_on_gap(answer: Answer, gap: float | None) -> Answer:
    if gap is None or answer.gap is None or answer.gap <= max(gap, LEAST_GAP):
        return answer
    said = f"A gap of {gap:.3g} was asked for, and the plan is proved within {answer.gap:.2g} of the best."
    return replace(answer, notices=(*answer.notices, Notice("gap_not_reached", said)))


def _plan_from(names: Sequence[str], orders: Any) -> Array:
    if isinstance(orders, Result):
        orders = orders.orders
    elif hasattr(orders, "to_dict"):
        orders = (orders["order"] if "order" in getattr(orders, "columns", ()) else orders).to_dict()
    if not isinstance(orders, Mapping):
        if np.ndim(orders) != 1 or len(orders) != len(names):
            raise InputError(
                f"Give the orders as a dict by product name, or as {len(names)} numbers in the products' order."
            )
        orders = dict(zip(names, orders))
    checker = Checker()
    given = checker.mapping(orders, ("orders",), dict.fromkeys(names))
    if missing := [name for name in names if name not in given]:
        checker.fault(("orders",), f"there is no order for {some(missing)}. Give one for every product, 0 included.")
    plan = [checker.number(given.get(name, 0), ("orders", name), Number("an order", least=0)) for name in names]
    checker.raise_faults()
    return np.array(plan)


def _padded(shop: Shop, orders: Any) -> Array:
    return np.pad(_plan_from(shop.names, orders), (0, len(shop.problem.names) - len(shop.names)))


def evaluate_only(shop: Shop, orders: Any, *, explain: bool = False, time_limit: float | None = None) -> Result:
    """Unless it is to ``explain``, this leaves out by how much a limit is missed."""
    clock = start_clock(time_limit)
    shop = prepared(shop)
    plan = _padded(shop, orders)
    shop = exact_at(shop, plan)
    method = choose_method(shop.problem, "auto", None)
    answer = solving.evaluate(Job(shop.problem, clock), Purchase(plan), method)
    return result_of(shop, with_misses(answer, method) if explain else answer)


def evaluate(problem: Any, orders: Any, *, unseen: bool = False, time_limit: float | None = None) -> Result:
    """What given orders earn and risk. The status is `feasible` if they keep every limit, else `violated`.

    ``problem`` may be a model from ``build_model``, with its changes. ``unseen`` says that the orders were not fitted
    to the problem's history, so that no allowance is made for that.
    """
    if hasattr(problem, "component_data_objects"):
        from newsvar.algebra.evaluating import evaluate_users_model
        from newsvar.algebra.models import origin_of

        origin_of(problem)
        if unseen:
            raise InputError("unseen is for a Problem with a history. For a model, build it with another seed.")
        shop = shop_of_model(problem)
        return result_of(shop, evaluate_users_model(problem, _padded(shop, orders), start_clock(time_limit)))
    shop = shop_of(problem)
    if unseen:
        shop = with_demand(shop)
        shop = shop.changed(problem=shop.problem.changed(demand=shop.problem.demand.as_unseen()))
    return evaluate_only(shop, orders, explain=True, time_limit=time_limit)


def backtest(
    problem: Problem,
    *,
    train: int | None = None,
    step: int | None = None,
    window: int | None = None,
    time_limit: float | None = None,
    follow: bool = False,
    horizon: int = 1,
) -> Backtest:
    """Plan on the first ``train`` periods (half, by default), score the next ``step``, and roll forward.

    Each plan sees all earlier periods, or the last ``window`` of them. ``time_limit`` is for each plan.
    With a forecast, every period is planned afresh, ``horizon`` open periods ahead.
    With ``follow``, or where stock carries over, it keeps the shelf and sees only what it would have sold.
    """
    ahead = _whole("horizon", horizon, 1) or 1
    return backtesting.backtest(shop_of(problem), train, step, window, time_limit, follow=follow, horizon=ahead)


def _whole(name: str, value: Any, least: int) -> int | None:
    return None if value is None else whole_number(name, value, least)


def build_model(problem: Problem, method: str = "auto", *, samples: int | None = None, seed: int | None = None) -> Any:
    """A formulation's plain Pyomo ConcreteModel, with ``order[name]``, ``extra_cost`` and ``expected_profit``.

    For laws of demand, "two-stage" and "scenario" hold so many ``samples``, drawn by this ``seed``.
    """
    from newsvar.algebra.with_terms import build_with_terms

    shop = prepared(shop_of(problem))
    formulation = choose_formulation(shop.problem, method)
    if samples is not None or seed is not None:
        formulation = formulation.on_sample(_whole("samples", samples, 1), _whole("seed", seed, 0), shop.problem)
    if clashes := conflicts(shop.problem):
        raise InputError(f"The ordering rules conflict, so there is no model to build. {' '.join(clashes)}")
    model = build_with_terms(shop.problem, formulation, prices_are_own=shop.cover is None)
    setattr(model, _SHOP, shop)
    return model


def shop_of_model(model: Any) -> Shop:
    """The shop that `build_model` made this model for."""
    return getattr(model, _SHOP)


def solve_model(
    model: Any, solver: str | None = None, time_limit: float | None = None, *, solvers_file: SolversFile = None
) -> Result:
    """Solve a model from ``build_model``, with whatever was added to it, and check the plan as ``solve`` does."""
    from newsvar.algebra.users_model import solve_users_model

    answer = solve_users_model(model, solver, start_clock(time_limit), solvers_file)
    return result_of(shop_of_model(model), answer)
