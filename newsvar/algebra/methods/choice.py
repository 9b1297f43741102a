"""The method for a problem; or why the one asked for cannot take it, and one that can."""

from newsvar.algebra.method import Formulation
from newsvar.algebra.methods.registry import AUTO, METHODS, MODELS, method_named, model_named
from newsvar.algebra.methods.with_terms import ModelWithTerms
from newsvar.base.errors import InputError
from newsvar.model.problem.instance import Instance
from newsvar.optimise.methods.method import Method
from newsvar.optimise.methods.terms.method import UnderTerms


def _obstacle(method: Method, problem: Instance) -> str | None:
    if problem.goal is not None and not method.takes_goals:
        return f"cannot take the objective {problem.goal.name}"
    if problem.give_up is not None and not method.takes_give_up:
        return "cannot take risk.give_up"
    if problem.has_terms and method.name == "closed-form":
        return "cannot take terms of purchase"
    return method.obstacle(problem)


def formulations_for(problem: Instance) -> list[Formulation]:
    """The methods with a Pyomo model that can take the problem."""
    methods = map(method_named, METHODS)
    return [method for method in methods if isinstance(method, Formulation) and not _obstacle(method, problem)]


def _options(methods: list[Formulation]) -> str:
    return " or ".join(f"--method {method.name}" for method in methods)


def _automatic(problem: Instance, solver: str | None) -> Method:
    for method in map(method_named, AUTO):
        takes_solver = isinstance(method, Formulation) and method.is_exact(problem)
        if (solver is None or takes_solver) and not _obstacle(method, problem):
            return method
    raise InputError(
        f"The method that auto picks for this model, {_automatic(problem, None).name}, does not use the solver "
        f"{solver}. Leave out --solver, or add {_options(formulations_for(problem))}."
    )


def choose_method(problem: Instance, name: str, solver: str | None) -> Method:
    """By its name, or `auto`. Raises InputError if it cannot take the problem or the solver."""
    method = _chosen(problem, name, solver)
    if not problem.has_terms:
        return method
    if isinstance(method, Formulation) and (solver is not None or method.name != "scenario"):
        return ModelWithTerms(method, _automatic(problem, None))
    return UnderTerms(method)


def _chosen(problem: Instance, name: str, solver: str | None) -> Method:
    if solver is not None and problem.give_up is not None and problem.demand.has_laws:
        raise InputError("With laws of demand, risk.give_up uses no solver. Leave out --solver.")
    if name == "auto":
        return _automatic(problem, solver)
    method = method_named(name)
    if reason := _obstacle(method, problem):
        raise InputError(f"The method {name} {reason}. Use --method {_automatic(problem, None).name}, or auto.")
    if solver is not None and not isinstance(method, Formulation):
        able = _options(formulations_for(problem)[:1])
        raise InputError(f"The method {name} uses no solver. Leave out --solver, or use {able}.")
    return method


def choose_formulation(problem: Instance, name: str) -> Formulation:
    """The method whose Pyomo model is wanted."""
    able = formulations_for(problem)
    to_build_on = [method for method in map(model_named, MODELS) if isinstance(method, Formulation)]
    to_build_on = [method for method in to_build_on if not _obstacle(method, problem)]
    if problem.give_up is not None and problem.demand.has_laws:
        raise InputError(
            "risk.give_up has a Pyomo model only for a history or a forecast. Leave it out, and set a target."
        )
    for method in [*able, *to_build_on]:
        if method.name == name or (name == "auto" and method in able and method.is_automatic(problem)):
            return method
    asked = None if name == "auto" else model_named(name)
    reason = _obstacle(asked, problem) if isinstance(asked, Formulation) else "has no algebraic model of this problem"
    raise InputError(f"The method {name} {reason}. Use {_options([*able, *to_build_on])}.")
