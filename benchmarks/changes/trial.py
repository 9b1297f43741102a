"""One model through one to three edits, solved and judged after each."""

import traceback
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import newsvar
from benchmarks.changes.edits import EDITS, draw_edit
from benchmarks.changes.judge import faults_of
from benchmarks.changes.profit_edits import OF_PROFIT
from benchmarks.changes.world import draw_world
from newsvar.algebra.solvers.registry import load_solvers

METHODS = {"scenario": 12, "big-m": 2, "compact": 2, "regions": 1, "gdp-big-m": 1, "gdp-hull": 1, "normal": 1}
BUILT_ON = {"two-stage": 8, "scenario": 5, "exact": 5, "compact": 1, "big-m": 1, "gdp-big-m": 0.5, "normal": 0.5}
ROUTES = Path(__file__).with_name("routes.yaml")
LINEAR = ("scenario", "two-stage", "exact")
SECONDS = 4
FAIR_REFUSALS = ("is unbounded", "nothing bounds")


class Solve(NamedTuple):
    """``is_linear`` says that the model as it stood was an LP or a MILP."""

    seed: int
    method: str
    solver: str | None
    is_linear: bool
    edits: tuple
    status: str
    solver_status: str | None
    faults: tuple


def problem_of(world):
    columns = {"name": world.names} | {key: column.tolist() for key, column in world.keys.items()}
    keys = {"budget": world.budget, "objective": world.objective}
    if world.laws:
        laws = [{"distribution": "discrete", "values": v.tolist(), "probabilities": p.tolist()} for v, p in world.laws]
        products = [dict(zip(columns, row)) for row in zip(*columns.values())]
        return newsvar.Problem([own | {"demand": law} for own, law in zip(products, laws)], world.risk, **keys)
    if world.weights is not None:
        table = pd.DataFrame(world.history, columns=world.names).assign(w=world.weights)
        return newsvar.Problem(columns, world.risk, history={"file": table, "columns": {"weight": "w"}}, **keys)
    if world.history is not None:
        return newsvar.Problem(columns, world.risk, history=world.history, **keys)
    columns |= {"distribution": "exponential", "mean": world.means.tolist()}
    dependence = {"copula": "fgm", "alpha": world.alpha} if world.alpha else None
    return newsvar.Problem(columns, world.risk, dependence=dependence, **keys)


def _choose_solver(rng, is_linear):
    names = [
        None,
        None,
        None,
        "scip",
        "bonmin",
        "ipopt",
        "couenne",
        *(["highs", "pyomo-highs", "pyomo-scip"] * is_linear),
    ]
    name = names[rng.integers(len(names))]
    return name if name is None or name.startswith("pyomo") or load_solvers()[name].found() else None


def _solved(model, solver):
    routes = ROUTES if solver and solver.startswith("pyomo") else None
    try:
        return newsvar.solve_model(model, solver, SECONDS, solvers_file=routes), solver
    except newsvar.InputError as error:
        if "cannot solve this model" not in str(error):
            raise
    return newsvar.solve_model(model, None, SECONDS), None


def _users_state(model, world):
    """What solving must leave alone: every bound, and the Params that are no share of anything."""
    names = ["price", "cost", "probability", "budget", *["target"] * ("target" in (world.risk or {}))]
    given = (model.component(name) for name in names)
    return (
        [(str(part.lower), str(part.upper), part.fixed) for part in model.component_data_objects(pyo.Var)],
        [part.value for parameter in given if parameter is not None for part in parameter.values()],
        [len(suffix) for suffix in model.component_objects(pyo.Suffix)],
    )


def _is_linear(model):
    parts = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    return all(
        (part.body if part.ctype is pyo.Constraint else part.expr).polynomial_degree() in (0, 1) for part in parts
    )


def _judged(seed, method, model, world, solver, edits):
    is_linear = method in LINEAR and _is_linear(model)
    before = _users_state(model, world)
    try:
        result, solver = _solved(model, solver)
    except newsvar.NewsvarError as error:
        fair = isinstance(error, newsvar.SolverError) or any(words in str(error) for words in FAIR_REFUSALS)
        status = "crashed" if isinstance(error, newsvar.SolverError) else "refused"
        return Solve(
            seed,
            method,
            solver,
            is_linear,
            edits,
            status,
            None if status == "crashed" else str(error),
            () if fair else (str(error),),
        )
    except Exception:
        return Solve(seed, method, solver, is_linear, edits, "crashed", None, (traceback.format_exc(),))
    faults = faults_of(world, result)
    if _users_state(model, world) != before:
        faults.append("solving changed the user's bounds, Params or suffixes")
    left = [order.value for order in model.order.values()]
    if result.orders and not np.allclose(left, list(result.orders.values()), rtol=1e-12, atol=0):
        faults.append("the plan is not left in the model")
    return Solve(seed, method, solver, is_linear, edits, result.status, result.solver_status, tuple(faults))


def _draw_method(rng, weights):
    return str(rng.choice(list(weights), p=np.array(list(weights.values())) / sum(weights.values())))


def _draw_objective(rng, world, method):
    """And a `risk` that may make no limit."""
    level = float(rng.choice([0.1, 0.25, 0.5]))
    keys = [{"var": 1, "level": level}]
    if world.history is not None:
        keys += [{"cvar": 1, "level": level}, {"expected_profit": 0.3, "cvar": 0.7, "level": level}]
    if method != "exact" and world.risk and world.risk.keys() & {"target", "target_share"}:
        keys.append({"chance": 1})
    world.objective = keys[rng.integers(len(keys))]
    if world.risk and rng.random() < 0.5:
        kept = ("give_up", *["target", "target_share"] * ("chance" in world.objective))
        world.risk = {key: value for key, value in world.risk.items() if key in kept} or None


def trial(seed):
    """Of the paper's models and `scenario`, with their profit as built."""
    rng = np.random.default_rng([28, seed])
    method = _draw_method(rng, METHODS)
    return _edited(rng, seed, method, draw_world(rng, has_history=method == "scenario"), EDITS)


def _unchanged(seed, world):
    result = newsvar.solve(problem_of(world), time_limit=SECONDS)
    return Solve(seed, "solve", None, False, (), result.status, result.solver_status, tuple(faults_of(world, result)))


def built_on(seed):
    """With weights, objectives, extra costs and recourse too."""
    rng = np.random.default_rng([29, seed])
    method = _draw_method(rng, BUILT_ON)
    is_listed = method in ("scenario", "two-stage") or (method == "exact" and rng.random() < 0.5)
    while True:
        world = draw_world(rng, is_listed, weighted=method == "exact" or rng.random() < 0.4)
        has_laws = world.history is None or world.laws is not None
        fits = has_laws if method == "exact" else not (world.laws and method == "scenario")
        if fits and not (has_laws and "give_up" in (world.risk or {})):
            break
    if method in LINEAR and rng.random() < 0.45:
        _draw_objective(rng, world, method)
    solves = [_unchanged(seed, world)] if world.objective or world.weights is not None else []
    return solves + _edited(
        rng, seed, method, world, [*OF_PROFIT, *((function, weight / 2) for function, weight in EDITS)]
    )


def _edited(rng, seed, method, world, kinds):
    world.alpha *= method != "normal"
    model = newsvar.build_model(problem_of(world), method)
    if rng.random() < 0.1:
        (chain := pyo.ConcreteModel()).store = model
        assert chain.store is model
    edits = ()
    solves = []
    for _ in range(rng.integers(1, 4)):
        edits += (draw_edit(rng, model, world, kinds),)
        if rng.random() < 0.1:
            model = model.clone()
        for _ in range(rng.choice([1, 1, 1, 1, 2])):
            solves.append(_judged(seed, method, model, world, _choose_solver(rng, method in LINEAR), edits))
    return solves
