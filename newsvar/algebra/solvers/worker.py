"""The program that runs a solver library apart from its caller, so that a crash or a hang cannot take that along.

It reads one JSON job a line and writes one answer a line. It imports nothing of newsvar, to start quickly.
Every job is to maximise. An answer has ``status`` (optimal, infeasible, unbounded, limit or failed), ``values`` and
``duals`` by their place in the file, ``bound`` and ``version``.
"""

import json
import os
import sys
import time
import traceback
from typing import Any

Request = dict[str, Any]


def _options(job: Request, time_limit_option: str | None) -> dict[str, Any]:
    option = job["time_limit_option"] or time_limit_option
    return job["options"] | ({option: max(job["until"] - time.time(), 0.01)} if option else {})


def solve_with_casadi(job: Request) -> Request:
    import casadi

    reader = casadi.NlpBuilder()
    reader.import_nl(job["file"])
    settings = {job["name"]: _options(job, None), "expand": True, "print_time": False}
    if any(reader.discrete):
        settings["discrete"] = reader.discrete
    solver = casadi.nlpsol("newsvar", job["name"], reader, settings)
    found = solver(x0=reader.x_init, lbx=reader.x_lb, ubx=reader.x_ub, lbg=reader.g_lb, ubg=reader.g_ub)
    word = solver.stats()["return_status"].lower()
    endings = {"succe": "optimal", "acceptable": "optimal", "infeasible": "infeasible", "exceeded": "limit"}
    endings |= {"diverging": "unbounded", "unbounded": "unbounded"}
    return {
        "status": next((status for part, status in endings.items() if part in word), "failed"),
        "values": dict(enumerate(found["x"].full().ravel().tolist())),
        "duals": dict(enumerate(found["lam_g"].full().ravel().tolist())),
        "version": f"casadi {casadi.__version__}",
    }


def solve_with_pyscipopt(job: Request) -> Request:
    import pyscipopt

    model = pyscipopt.Model()
    model.readProblem(job["file"])
    model.setParams(_options(job, "limits/time"))
    model.optimize()
    word = model.getStatus()
    endings = {"optimal": "optimal", "gaplimit": "optimal", "infeasible": "infeasible"}
    endings |= {"unbounded": "unbounded", "inforunbd": "unbounded"}
    best = model.getBestSol() if model.getNSols() else None
    return {
        "status": endings.get(word, "limit" if "limit" in word else "failed"),
        "values": None if best is None else {v.name: best[v] for v in model.getVars() if v.name.isdigit()},
        "bound": model.getDualbound() if abs(model.getDualbound()) < 1e19 else None,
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
    for option, value in _options(job, "time_limit").items():
        if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS does not take the option {option}={value}")
    integer = bool(arrays["whole"].any())
    # HiGHS 1.16 calls a start optimal, at its own value, if its presolve happens to turn that start into the optimum.
    if integer and arrays["start_is_searched"]:
        start = highspy.HighsSolution()
        start.col_value = arrays["start"].astype(float)
        highs.setSolution(start)
    highs.run()
    info = highs.getInfo()
    found = highs.getSolution()
    endings = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kTimeLimit": "limit"}
    endings |= {"kUnbounded": "unbounded", "kUnboundedOrInfeasible": "unbounded"}
    status = endings.get(highs.getModelStatus().name, "failed")
    proved = info.objective_function_value if status == "optimal" else None
    return {
        "status": status,
        "values": dict(enumerate(found.col_value)) if info.primal_solution_status == 2 else None,
        "bound": info.mip_dual_bound if integer and status != "failed" else proved,
        "duals": dict(enumerate(found.row_dual)) if info.dual_solution_status == 2 else None,
        "version": highs.version(),
    }


def _pyomo_bound(found: Any, reached: float | None) -> float | None:
    """Some interfaces turn a maximum's bounds around, so one that lies under the solver's own plan is passed over."""
    bound = found.problem.upper_bound
    if not isinstance(bound, int | float) or (reached is not None and bound < reached - 1e-6 * max(abs(reached), 1)):
        return None
    return float(bound)


def solve_with_pyomo(job: Request) -> Request:
    import pickle

    import pyomo.environ as pyo

    with open(job["file"], "rb") as stream:
        model = pickle.load(stream)
    if job["wants_duals"]:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver = pyo.SolverFactory(job["name"])
    if not solver.available(exception_flag=False):
        raise RuntimeError(f"Pyomo does not find its solver '{job['name']}'")
    found = solver.solve(model, options=_options(job, None), load_solutions=False, tee=True)
    has_plan = len(found.solution) > 0
    if has_plan:
        model.solutions.load_from(found)
    word = str(found.solver.termination_condition).lower()
    endings = {"unbounded": "unbounded", "infeasible": "infeasible", "optimal": "optimal", "max": "limit"}
    status = next((status for part, status in endings.items() if part in word), "failed")
    reached = pyo.value(model.goal, exception=False) if has_plan else None
    return {
        "status": status,
        "values": dict(enumerate(variable.value for variable in model.x.values())) if has_plan else None,
        "bound": _pyomo_bound(found, reached) if status in ("optimal", "limit") else None,
        "duals": dict(enumerate(map(model.dual.get, model.rows.values()))) if job["wants_duals"] else None,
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
        try:
            answer = globals()[f"solve_with_{job['kind']}"](job)
        except Exception as error:
            traceback.print_exc()
            answer = {"error": (str(error).strip().splitlines() or [type(error).__name__])[-1]}
        sys.stdout.flush()
        with open(os.devnull, "w") as nowhere:  # let go of the log, so that its folder can be removed
            os.dup2(nowhere.fileno(), 1)
            os.dup2(nowhere.fileno(), 2)
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    serve()
