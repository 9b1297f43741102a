"""Which method can take which problem, and which one `auto` picks."""

from newsvar.errors import InputError, suggest
from newsvar.problem import Problem
from newsvar.profit import exponential_pair
from newsvar.profit.choose import needs_sampling

PAIR_METHODS = ("big-m", "regions", "compact")
ALGEBRAIC_METHODS = (*PAIR_METHODS, "normal", "scenario")
METHODS = ("auto", "closed-form", *PAIR_METHODS, "normal", "exact", "scenario")


def obstacle(problem: Problem, method: str) -> str | None:
    """Why a method cannot take the problem; None if it can."""
    items, history = problem._catalogue, problem._history is not None
    if method in ("closed-form", *PAIR_METHODS) and problem.risk and problem.risk.measure == "cvar":
        return "cannot take risk.measure: cvar"
    if method == "closed-form":
        if len(items.names) != 1:
            return f"takes one product, and this model has {len(items.names):,}"
        if problem.risk and items.shortage_penalty.any():
            return "cannot take shortage_penalty under a risk limit"
        return "needs the price to be above the salvage" if problem.risk and items.swing[0] <= 0 else None
    if history and method != "scenario":
        return "cannot take a history, whose products are correlated"
    if method in PAIR_METHODS:
        return exponential_pair.obstacle(problem)
    if method == "normal" and problem._copula:
        return "assumes independent demand, and this model's dependence makes it correlated"
    if method == "exact" and needs_sampling(problem):
        return "takes a dependence between two products only"
    return None


def _automatic(problem: Problem, solver: str | None) -> str:
    if solver is None:
        return next(method for method in ("closed-form", "exact", "scenario") if not obstacle(problem, method))
    if problem._history is not None:
        return "scenario"
    if not obstacle(problem, "compact"):
        return "compact"
    others = "--method normal or --method scenario" if not obstacle(problem, "normal") else "--method scenario"
    raise InputError(
        f"The method that auto picks for this model, {_automatic(problem, None)}, does not use the solver {solver}. "
        f"Leave out --solver, or add {others}."
    )


def choose_method(problem: Problem, method: str, solver: str | None) -> str:
    if method not in METHODS:
        raise InputError(f"There is no method '{method}'. {suggest(str(method), METHODS)}")
    if method == "auto":
        return _automatic(problem, solver)
    if reason := obstacle(problem, method):
        raise InputError(f"The method {method} {reason}. Use --method {_automatic(problem, None)}, or auto.")
    if solver is not None and method not in ALGEBRAIC_METHODS:
        able = next(other for other in ALGEBRAIC_METHODS if not obstacle(problem, other))
        raise InputError(f"The method {method} uses no solver. Leave out --solver, or use --method {able}.")
    return method


def choose_formulation(problem: Problem, method: str) -> str:
    """The method whose Pyomo model is wanted."""
    able = [other for other in ALGEBRAIC_METHODS if not obstacle(problem, other)]
    if method == "auto" and (able[0] == "big-m" or problem._history is not None):
        return able[0]
    if method in METHODS and method not in ALGEBRAIC_METHODS:
        raise InputError(
            f"The method {method} has no algebraic model of this problem. Use --method {' or '.join(able)}."
        )
    if method in METHODS and method not in able:
        raise InputError(f"The method {method} {obstacle(problem, method)}. Use --method {' or '.join(able)}.")
    return choose_method(problem, method, None)
