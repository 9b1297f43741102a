"""Hand a Pyomo model to one solver, by one route, and load the values that it returns."""

import logging
import math
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.nl_writer import NLWriter

from newsvar.base.errors import SolverError, SolverTimeout
from newsvar.solvers.processes import Broken, Hung, ask_worker, run_executable
from newsvar.solvers.registry import Route, Solver, idaes_bin_directory

log = logging.getLogger("newsvar.solvers")
_SOLVE_CODES = {0: "optimal", 1: "optimal", 2: "infeasible", 4: "limit"}  # by AMPL's hundreds


class Run(NamedTuple):
    """What a solver says. Nothing in it has been checked."""

    status: str  # optimal, infeasible, limit or failed
    has_values: bool = False
    bound: float | None = None
    version: str | None = None


class _Handoff(NamedTuple):
    """A model's file, its variables by their names there with their scales, and the objective's scale."""

    file: Path
    variables: dict[str, tuple[Any, float]]
    objective_scale: float = 1.0


def model_class(model: pyo.ConcreteModel) -> str:
    """lp, milp, nlp or minlp."""
    integer = any(
        not (variable.is_continuous() or variable.fixed) for variable in model.component_data_objects(pyo.Var)
    )
    parts = model.component_data_objects((pyo.Objective, pyo.Constraint), active=True)
    linear = all(
        (part.body if part.ctype is pyo.Constraint else part.expr).polynomial_degree() in (0, 1) for part in parts
    )
    return "mi" * integer + ("lp" if linear else "nlp")


def _write_nl(model: pyo.ConcreteModel, folder: Path) -> _Handoff:
    file, scaling = folder / "model.nl", model.component("scaling_factor") or {}
    for part in [part for part in scaling if part.ctype is pyo.Var and not part.is_continuous()]:
        del scaling[part]  # else the scaled value would be the whole number
    with file.open("w", newline="") as stream:
        info = NLWriter().write(model, stream, linear_presolve=False, export_defined_variables=False, scale_model=True)
    scales = info.scaling.variables if info.scaling else [1.0] * len(info.variables)
    variables = {str(number): pair for number, pair in enumerate(zip(info.variables, scales))}
    # SCIP takes its names from here.
    file.with_suffix(".col").write_text("".join(f"{name}\n" for name in variables))
    return _Handoff(file, variables, info.scaling.objectives[0] if info.scaling and info.objectives else 1.0)


def _write_lp(model: pyo.ConcreteModel, folder: Path) -> _Handoff:
    file = folder / "model.lp"
    with file.open("w", newline="") as stream, without_scaling(model):
        symbols = LPWriter().write(model, stream).symbol_map.bySymbol
    return _Handoff(file, {name: (part, 1.0) for name, part in symbols.items() if part.ctype is pyo.Var})


def _write_pickle(model: pyo.ConcreteModel, folder: Path) -> _Handoff:
    import cloudpickle

    variables = list(model.component_data_objects(pyo.Var))
    with without_scaling(model):
        (folder / "model.pickle").write_bytes(cloudpickle.dumps((model, variables)))
    return _Handoff(
        folder / "model.pickle", {str(number): (variable, 1.0) for number, variable in enumerate(variables)}
    )


@contextmanager
def without_scaling(model: pyo.ConcreteModel) -> Iterator[None]:
    """Hide the scaling suffix from writers that would apply it or warn about it."""
    suffix = model.component("scaling_factor")
    if suffix is None:
        yield
        return
    direction = suffix.direction
    suffix.direction = pyo.Suffix.LOCAL
    suffix.deactivate()
    try:
        yield
    finally:
        suffix.direction = direction
        suffix.activate()


def _environment(route: Route, settings: list[str]) -> dict[str, str]:
    environment = os.environ | {f"{Path(route.name).stem}_options": " ".join(settings)}
    for variable in ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):  # the IDAES binaries keep their libraries beside them
        environment[variable] = os.pathsep.join(filter(None, [os.environ.get(variable), str(idaes_bin_directory())]))
    return environment


def _ask_executable(route: Route, place: str, file: Path, log_file: Path, seconds: float) -> dict[str, Any]:
    options = {**route.options, **({route.time_limit_option: round(seconds, 3)} if route.time_limit_option else {})}
    settings = [f"{option}={value}" for option, value in options.items()]
    patience = seconds + 1.0 * bool(route.time_limit_option)
    stopped = run_executable(
        [place, str(file), "-AMPL", *settings], file.parent, log_file, _environment(route, settings), patience
    )
    try:
        with file.with_suffix(".sol").open(errors="replace") as stream:
            answer = parse_asl_sol_file(stream)
    except Exception as error:  # the file is missing, or holds anything at all
        raise (Hung() if stopped else Broken("ended without a readable answer")) from error
    status = "limit" if stopped else _SOLVE_CODES.get((answer.solve_code or 0) // 100, "failed")
    return {"status": status, "values": dict(enumerate(answer.primals)) or None}


def executable_version(route: Route, place: str) -> str | None:
    with tempfile.TemporaryDirectory(prefix="newsvar-") as name, suppress(Broken):
        output = Path(name, "version.log")
        run_executable([place, "-v"], Path(name), output, _environment(route, []), 3)
        return next(iter(re.findall(r"\d+(?:\.\d+)+", output.read_text(errors="replace"))), None)
    return None


def run(model: pyo.ConcreteModel, solver: Solver, route: Route, place: str, seconds: float) -> Run:
    """Raises SolverError, with the cure, if the solver crashes or hangs."""
    seconds = min(max(seconds, 0.01), 1e6)
    with tempfile.TemporaryDirectory(prefix="newsvar-", ignore_cleanup_errors=True) as name:
        log_file = Path(name, "solver.log")
        try:
            handoff = {"highspy": _write_lp, "pyomo": _write_pickle}.get(route.kind, _write_nl)(model, Path(name))
        except InfeasibleConstraintException:  # fixed variables break a row outright
            return Run("infeasible")
        if not handoff.variables:
            return Run("optimal", has_values=True)
        try:
            if route.kind == "executable":
                answer = _ask_executable(route, place, handoff.file, log_file, seconds)
            else:
                start = (
                    {name: pair[0].value for name, pair in handoff.variables.items()} if route.kind == "highspy" else {}
                )
                job = vars(route) | {
                    "file": str(handoff.file),
                    "log": str(log_file),
                    "seconds": seconds,
                    "start": start,
                }
                answer = ask_worker(job)
        except Broken as error:
            hung = isinstance(error, Hung)
            cure = "Raise --time-limit" if hung else f"Repair or remove it (to get it again: {solver.install})"
            raise (SolverTimeout if hung else SolverError)(
                f"The solver {solver.name} ({place}) {error}. {cure}, or choose another: "
                "`newsvar solvers` shows which work here, and --debug shows the log."
            ) from error
        finally:
            if log.isEnabledFor(logging.DEBUG) and log_file.exists():
                log.debug("%s (%s):\n%s", solver.name, place, log_file.read_text(errors="replace")[-100_000:])

    values = {str(name): value for name, value in (answer["values"] or {}).items() if value is not None}
    usable = bool(values) and all(math.isfinite(value) for value in values.values())
    for name in values.keys() & handoff.variables.keys() if usable else ():
        variable, scale = handoff.variables[name]
        variable.set_value(values[name] / scale, skip_validation=True)
    bound = answer.get("bound")
    return Run(
        answer["status"], usable, None if bound is None else bound / handoff.objective_scale, answer.get("version")
    )
