"""The program that runs a solver library apart from its caller, so that a crash or a hang cannot take that along.

It reads one JSON job a line and writes one answer a line. It imports nothing of newsvar, to start quickly.
An answer has ``status`` (optimal, infeasible, limit or failed), ``values``, ``duals``, ``bound`` and ``version``.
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
    return {
        "status": next((status for part, status in endings.items() if part in word), "failed"),
        "values": dict(enumerate(found["x"].full().ravel().tolist())),
        "duals": dict(enumerate((found["lam_g"] * (1 if job["maximises"] else -1)).full().ravel().tolist())),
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
    best = model.getBestSol() if model.getNSols() else None
    return {
        "status": endings.get(word, "limit" if "limit" in word else "failed"),
        "values": None if best is None else {v.name: best[v] for v in model.getVars() if v.name.isdigit()},
        "bound": model.getDualbound() if abs(model.getDualbound()) < 1e19 else None,
        "version": f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}",
    }


def solve_with_highspy(job: Request) -> Request:
    import highspy

    highs = highspy.Highs()
    highs.readModel(job["file"])
    for option, value in _options(job, "time_limit").items():
        if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS does not take the option {option}={value}")
    program = highs.getLp()
    names = list(program.col_names_)
    integer = len(program.integrality_) > 0
    if integer:
        start = highspy.HighsSolution()
        start.col_value = [job["start"].get(name) or 0.0 for name in names]
        highs.setSolution(start)
    highs.run()
    info = highs.getInfo()
    endings = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kTimeLimit": "limit"}
    status = endings.get(highs.getModelStatus().name, "failed")
    proved = info.objective_function_value if status == "optimal" else None
    return {
        "status": status,
        "values": dict(zip(names, highs.getSolution().col_value)) if info.primal_solution_status == 2 else None,
        "bound": info.mip_dual_bound if integer and status != "failed" else proved,
        "duals": dict(zip(program.row_names_, highs.getSolution().row_dual))
        if info.dual_solution_status == 2
        else None,
        "version": highs.version(),
    }


def solve_with_pyomo(job: Request) -> Request:
    import pickle

    import pyomo.environ as pyo

    with open(job["file"], "rb") as stream:
        model, variables, rows = pickle.load(stream)
    solver = pyo.SolverFactory(job["name"])
    if not solver.available(exception_flag=False):
        raise RuntimeError(f"Pyomo does not find its solver '{job['name']}'")
    found = solver.solve(model, options=_options(job, None), load_solutions=False, tee=True)
    if len(found.solution):
        model.solutions.load_from(found)
    word = str(found.solver.termination_condition).lower()
    endings = {"infeasible": "infeasible", "optimal": "optimal", "max": "limit"}
    return {
        "status": next((status for part, status in endings.items() if part in word), "failed"),
        "values": {number: variable.value for number, variable in enumerate(variables)}
        if len(found.solution)
        else None,
        "duals": {number: model.dual.get(row) for number, row in enumerate(rows)},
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
