"""The program that runs a solver library apart from its caller, so that a crash or a hang cannot take that along.

It reads one JSON job a line and writes one answer a line. It imports nothing of newsvar, to start quickly.
Every job is to maximise. An answer has ``status`` (optimal, feasible, infeasible, unbounded, infeasible_or_unbounded,
limit or failed), ``values`` and ``duals`` by their place in the file, ``bound``, ``nodes``, ``seconds``, ``version``.
"""

import ctypes
import json
import os
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

Request = dict[str, Any]
_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_PYOMO_ENDINGS = {
    **dict.fromkeys(("optimal", "locallyOptimal", "globallyOptimal"), "optimal"),
    **dict.fromkeys(("maxTimeLimit", "maxIterations", "maxEvaluations", "minFunctionValue", "minStepLength"), "limit"),
    **dict.fromkeys(("noSolution", "intermediateNonInteger", "userInterrupt", "resourceInterrupt"), "limit"),
    "feasible": "feasible",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "infeasible_or_unbounded",
}


def _typed(value: Any, present: Any = None) -> Any:
    """An option's text as the type of its ``present`` value. With none, it is a number or a flag if it reads so."""
    if isinstance(value, dict):
        return {name: _typed(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return [_typed(inner) for inner in value]
    if not isinstance(value, str) or isinstance(present, str):
        return value
    if isinstance(present, bool) or (present is None and value.lower() in ("true", "false")):
        return _FLAGS[value.lower()]
    with suppress(ValueError):
        number = float(value)
        is_whole = isinstance(present, int) or (present is None and value.lstrip("+-").isdigit())
        return int(number) if is_whole and number.is_integer() else number
    return value


def _options(job: Request, time_limit_option: str | None, present: Callable[[str], Any] | None = None) -> Request:
    """``present`` gives an option's value, where the solver tells it."""
    options = {name: _typed(value, present and present(name)) for name, value in job["options"].items()}
    option = job["time_limit_option"] or time_limit_option
    return options | ({option: max(job["until"] - time.time(), 0.01)} if option else {})


def _timed(solve: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return solve(), time.perf_counter() - start


def solve_with_casadi(job: Request) -> Request:
    import casadi

    reader = casadi.NlpBuilder()
    reader.import_nl(job["file"])
    settings = {job["name"]: _options(job, None), "expand": True, "print_time": False}
    if any(reader.discrete):
        settings["discrete"] = reader.discrete
    solver = casadi.nlpsol("newsvar", job["name"], reader, settings)
    bounds = {"lbx": reader.x_lb, "ubx": reader.x_ub, "lbg": reader.g_lb, "ubg": reader.g_ub}
    found, seconds = _timed(lambda: solver(x0=reader.x_init, **bounds))
    word = solver.stats()["return_status"].lower()
    endings = {"succe": "optimal", "acceptable": "optimal", "infeasible": "infeasible", "exceeded": "limit"}
    endings |= {"diverging": "unbounded", "unbounded": "unbounded", "user_": "limit"}
    return {
        "seconds": seconds,
        "status": next((status for part, status in endings.items() if part in word), "failed"),
        "values": dict(enumerate(found["x"].full().ravel().tolist())),
        "duals": dict(enumerate(found["lam_g"].full().ravel().tolist())),
        "version": f"casadi {casadi.__version__}",
    }


def solve_with_pyscipopt(job: Request) -> Request:
    import pyscipopt

    model = pyscipopt.Model()
    model.readProblem(job["file"])
    model.setParams(_options(job, "limits/time", model.getParam))
    _, seconds = _timed(model.optimize)
    word = model.getStatus()
    endings = {"optimal": "optimal", "gaplimit": "optimal", "infeasible": "infeasible"}
    endings |= {"unbounded": "unbounded", "inforunbd": "infeasible_or_unbounded", "userinterrupt": "limit"}
    best = model.getBestSol() if model.getNSols() else None
    return {
        "status": endings.get(word, "limit" if "limit" in word else "failed"),
        "values": None if best is None else {v.name: best[v] for v in model.getVars() if v.name.isdigit()},
        "bound": model.getDualbound() if abs(model.getDualbound()) < 1e19 else None,
        "nodes": model.getNTotalNodes(),
        "seconds": seconds,
        "version": f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}",
    }


def _highs_program(arrays: Any) -> Any:
    import highspy

    program = highspy.HighsLp()
    program.sense_ = highspy.ObjSense.kMaximize
    program.num_col_ = len(arrays["gains"])
    program.num_row_ = len(arrays["row_low"])
    program.offset_ = float(arrays["offset"])
    program.col_cost_ = arrays["gains"]
    program.col_lower_ = arrays["low"]
    program.col_upper_ = arrays["high"]
    program.row_lower_ = arrays["row_low"]
    program.row_upper_ = arrays["row_high"]
    program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    program.a_matrix_.start_ = arrays["row_starts"]
    program.a_matrix_.index_ = arrays["columns"]
    program.a_matrix_.value_ = arrays["weights"]
    if arrays["whole"].any():
        program.integrality_ = [highspy.HighsVarType(int(whole)) for whole in arrays["whole"]]
    return program


def solve_with_highspy(job: Request) -> Request:
    import highspy
    import numpy as np

    with np.load(job["file"]) as file:
        arrays = dict(file)
    highs = highspy.Highs()
    highs.setOptionValue("small_matrix_value", 1e-12)  # it drops smaller coefficients
    if highs.passModel(_highs_program(arrays)) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS does not take the model, which has a number that is too large")
    for option, value in _options(job, "time_limit", lambda name: highs.getOptionValue(name)[1]).items():
        if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS does not take the option {option}={value}")
    integer = bool(arrays["whole"].any())
    # HiGHS 1.16 calls a start optimal, at its own value, if its presolve happens to turn that start into the optimum.
    if integer and arrays["start_is_searched"]:
        start = highspy.HighsSolution()
        start.col_value = arrays["start"].astype(float)
        highs.setSolution(start)
    _, seconds = _timed(highs.run)
    info = highs.getInfo()
    found = highs.getSolution()
    endings = {"kOptimal": "optimal", "kInfeasible": "infeasible"}
    endings |= {"kUnbounded": "unbounded", "kUnboundedOrInfeasible": "infeasible_or_unbounded"}
    word = highs.getModelStatus().name
    status = endings.get(word, "limit" if word.endswith(("Limit", "Interrupt", "Bound", "Target")) else "failed")
    proved = info.objective_function_value if status == "optimal" else None
    return {
        "status": status,
        "values": dict(enumerate(found.col_value)) if info.primal_solution_status == 2 else None,
        "bound": info.mip_dual_bound if integer and status != "failed" else proved,
        "duals": dict(enumerate(found.row_dual)) if info.dual_solution_status == 2 else None,
        "nodes": info.mip_node_count if integer else None,
        "seconds": seconds,
        "version": highs.version(),
    }


def solve_with_shotpy(job: Request) -> Request:
    from importlib.metadata import version

    import SHOTpy

    solver = SHOTpy.Solver()
    lines = (f"{name} = {value}\n" for name, value in _options(job, "Termination.TimeLimit").items())
    if not solver.setOptionsFromString("".join(lines)) or not solver.setProblem(job["file"]):
        raise ValueError("SHOT does not take the model or its options")
    _, seconds = _timed(solver.solveProblem)
    word = solver.getTerminationReason().name
    endings = {"AbsoluteGap": "optimal", "RelativeGap": "optimal", "ConstraintTolerance": "optimal"}
    endings |= {"InfeasibleProblem": "infeasible", "UnboundedProblem": "unbounded"}
    endings |= {"Error": "failed", "NumericIssues": "failed"}
    return {
        "status": endings.get(word, "limit" if word.endswith(("Limit", "Abort")) else "feasible"),
        "values": dict(enumerate(solver.getPrimalSolution().point)) if solver.getPrimalSolutions() else None,
        "bound": solver.getGlobalDualBound() if abs(solver.getGlobalDualBound()) < 1e19 else None,
        "seconds": seconds,
        "version": version("SHOTpy"),
    }


def _is_finite(number: Any) -> bool:
    return isinstance(number, int | float) and abs(number) < 1e19


def _pyomo_bound(found: Any, reached: float | None, status: str) -> float | None:
    """Some interfaces turn a maximum's bounds around, so a plan's own value is a bound only if it is optimal."""
    if not _is_finite(found.problem.upper_bound):
        return None
    bound = max(filter(_is_finite, (found.problem.lower_bound, found.problem.upper_bound)))
    margin = 0.0 if reached is None else 1e-6 * max(abs(reached), 1) * (-1 if status == "optimal" else 1)
    return float(bound) if reached is None or bound >= reached + margin else None


def _pyomo_solver(name: str) -> Any:
    from importlib.metadata import entry_points

    import pyomo.environ as pyo

    for plugin in entry_points(group="pyomo.solvers", name=name):
        plugin.load()
    solver = pyo.SolverFactory(name)
    if not solver.available(exception_flag=False):
        raise RuntimeError(f"Pyomo does not find its solver '{name}'")
    return solver


def _by_interface(solver: Any, model: Any, job: Request) -> tuple[Any, bool]:
    """The results, and whether the model now holds a plan."""
    if job["name"] == "discopt":  # it answers only if it may load its plan, and is not asked for its log
        found = solver.solve(model, options=_options(job, None))
        return found, _is_finite(found.problem.upper_bound)
    found = solver.solve(model, options=_options(job, None), load_solutions=False, tee=True)
    if len(found.solution):
        model.solutions.load_from(found)
        return found, True
    return found, False


def _as_disjunctions(model: Any) -> None:
    """GDPopt hands a model with no disjunction on to another solver, so each binary becomes one."""
    from pyomo.gdp import Disjunction

    binaries = [key for key, variable in model.x.items() if variable.is_integer() and variable.bounds == (0, 1)]
    model.choice = Disjunction(binaries, rule=lambda _, key: [[model.x[key] == 0], [model.x[key] == 1]])


def _taking_infeasible(name: str) -> str:
    """The name of a copy of this solver. GDPopt ends on an infeasible MILP, where Pyomo's newer interfaces raise."""
    import pyomo.environ as pyo

    class Lenient(pyo.SolverFactory.get_class(name)):  # type: ignore[misc]
        def solve(self, model: Any, **keywords: Any) -> Any:
            found = super().solve(model, **keywords | {"load_solutions": False})
            if len(found.solution):
                model.solutions.load_from(found)
            return found

    pyo.SolverFactory.register(f"{name}_for_gdpopt")(Lenient)
    return f"{name}_for_gdpopt"


def _by_algorithm(solver: Any, model: Any, job: Request) -> tuple[Any, bool]:
    """As `_by_interface`, for MindtPy and GDPopt. They take keywords, and leave their plan in the model."""
    options: Request = {"tee": True} | _options(job, "time_limit", solver.CONFIG.value().get)
    if job["name"].startswith("gdpopt"):
        _as_disjunctions(model)
        options.setdefault("force_subproblem_nlp", True)
        options["mip_solver"] = _taking_infeasible(options.get("mip_solver", "highs"))
    found = solver.solve(model, **options)
    return found, _is_finite(found.problem.lower_bound)


def _pyomo_nodes(found: Any) -> int | None:
    tree = found.solver.statistics.branch_and_bound
    counts = (getattr(tree, name, None) for name in ("number_of_nodes", "number_of_bounded_subproblems"))
    return next((count for count in counts if isinstance(count, int)), None)


def solve_with_pyomo(job: Request) -> Request:
    import pickle

    import pyomo.environ as pyo

    with open(job["file"], "rb") as stream:
        model = pickle.load(stream)
    if job["wants_duals"]:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver = _pyomo_solver(job["name"])
    solve = _by_algorithm if job["name"].startswith(("mindtpy", "gdpopt")) else _by_interface
    (found, has_plan), seconds = _timed(lambda: solve(solver, model, job))
    status = _PYOMO_ENDINGS.get(str(found.solver.termination_condition), "failed")
    if str(found.solver.termination_condition) == "error" and not has_plan:
        raise RuntimeError(found.solver.message or found.solver.termination_message)
    reached = pyo.value(model.goal, exception=False) if has_plan else None
    return {
        "status": status,
        "values": dict(enumerate(variable.value for variable in model.x.values())) if has_plan else None,
        "bound": _pyomo_bound(found, reached, status) if status in ("optimal", "feasible", "limit") else None,
        "duals": dict(enumerate(map(model.dual.get, model.rows.values()))) if job["wants_duals"] else None,
        "nodes": _pyomo_nodes(found),
        "seconds": seconds,
        "version": ".".join(map(str, solver.version() or ["unknown"])),
    }


def serve() -> None:
    # The libraries print to the C-level stdout, which becomes the job's log.
    answers = os.fdopen(os.dup(1), "w")
    for line in sys.stdin:
        job = json.loads(line)
        with open(job["log"], "w") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
        os.chdir(os.path.dirname(job["file"]))  # where no stray options file lies
        try:
            answer = globals()[f"solve_with_{job['kind']}"](job)
        except Exception as error:
            traceback.print_exc()
            answer = {"error": (str(error).strip().splitlines() or [type(error).__name__])[-1]}
        os.chdir(os.sep)
        sys.stdout.flush()
        if sys.platform != "win32":
            ctypes.CDLL(None).fflush(None)
        with open(os.devnull, "w") as nowhere:  # let go of the log, so that its folder can be removed
            os.dup2(nowhere.fileno(), 1)
            os.dup2(nowhere.fileno(), 2)
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    serve()
