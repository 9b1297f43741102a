"""One model through one to three edits, solved and judged after each."""

import traceback
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

import newsvar
from benchmarks.changes.edits import draw_edit
from benchmarks.changes.judge import faults_of
from benchmarks.changes.world import draw_world
from newsvar.algebra.solvers.registry import load_solvers

METHODS = {"scenario": 12, "big-m": 2, "compact": 2, "regions": 1, "gdp-big-m": 1, "gdp-hull": 1, "normal": 1}
ROUTES = Path(__file__).with_name("routes.yaml")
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
    if world.history is not None:
        return newsvar.Problem(columns, world.risk, budget=world.budget, history=world.history)
    columns |= {"distribution": "exponential", "mean": world.means.tolist()}
    dependence = {"copula": "fgm", "alpha": world.alpha} if world.alpha else None
    return newsvar.Problem(columns, world.risk, budget=world.budget, dependence=dependence)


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
    is_linear = method == "scenario" and _is_linear(model)
    before = _users_state(model, world)
    try:
        result, solver = _solved(model, solver)
    except newsvar.NewsvarError as error:
        fair = isinstance(error, newsvar.SolverError) or any(words in str(error) for words in FAIR_REFUSALS)
        status = "crashed" if isinstance(error, newsvar.SolverError) else "refused"
        return Solve(seed, method, solver, is_linear, edits, status, None, () if fair else (str(error),))
    except Exception:
        return Solve(seed, method, solver, is_linear, edits, "crashed", None, (traceback.format_exc(),))
    faults = faults_of(world, result)
    if _users_state(model, world) != before:
        faults.append("solving changed the user's bounds, Params or suffixes")
    left = [order.value for order in model.order.values()]
    if result.orders and not np.allclose(left, list(result.orders.values()), rtol=1e-12, atol=0):
        faults.append("the plan is not left in the model")
    return Solve(seed, method, solver, is_linear, edits, result.status, result.solver_status, tuple(faults))


def trial(seed):
    rng = np.random.default_rng([28, seed])
    method = str(rng.choice(list(METHODS), p=np.array(list(METHODS.values())) / sum(METHODS.values())))
    world = draw_world(rng, has_history=method == "scenario")
    world.alpha *= method != "normal"
    model = newsvar.build_model(problem_of(world), method)
    if rng.random() < 0.1:
        (chain := pyo.ConcreteModel()).store = model
        assert chain.store is model
    edits = ()
    solves = []
    for _ in range(rng.integers(1, 4)):
        edits += (draw_edit(rng, model, world),)
        if rng.random() < 0.1:
            model = model.clone()
        for _ in range(rng.choice([1, 1, 1, 1, 2])):
            solves.append(_judged(seed, method, model, world, _choose_solver(rng, method == "scenario"), edits))
    return solves
