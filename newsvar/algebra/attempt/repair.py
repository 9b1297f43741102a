"""Second solves with a part of the plan held fixed: to mend a solver's near miss, or to complete newsvar's own plan."""

from contextlib import suppress

import pyomo.environ as pyo

from newsvar.algebra import models
from newsvar.algebra.attempt.inspector import Candidate, Inspector
from newsvar.algebra.expressions import fixed
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.solvers.registry import Way
from newsvar.algebra.solvers.run import run
from newsvar.base.errors import SolverError
from newsvar.base.numerics import Array

_MARGINS = (1e-6, 0.0)  # of `model.money`: more than a solver's feasibility tolerance, and then none
_WIDER_MARGINS = (1e-5, 1e-4, 1e-3)  # the check of laws counts its own error against a plan
_LEAST_SECONDS = 0.5
_SHARE = 0.2  # of the time that is left


def solved(inspector: Inspector, program: Program, way: Way) -> bool:
    """Whether the model's variables now hold an answer to the program."""
    if program.has_no_plan or not program.columns:
        return not program.has_no_plan
    with suppress(SolverError):
        seconds = max(_SHARE * inspector.question.job.clock.remaining, _LEAST_SECONDS)
        said = run(program, *way, seconds, diagnose=False)
        return said.value is not None and said.status != "infeasible"
    return False


def mend(inspector: Inspector, program: Program, case: int, way: Way) -> Candidate | None:
    """After the solver's answer to this case has failed the check: the same integers, and a slightly higher target."""
    question = inspector.question
    model = question.model
    own = {id(variable) for variable, _ in models.origin_of(model).of_kind(pyo.Var)}
    own |= set(map(id, question.change.variables))
    whole = [(source, round(copy.value)) for source, copy, _ in program.columns if source.is_integer()]
    whole = [(variable, value) for variable, value in whole if id(variable) in own]
    if len(whole) == len(program.columns):
        return None
    is_estimated = question.constraint is not None and question.constraint.scenarios is None
    for margin in (*_MARGINS[: 2 if whole else 1], *(_WIDER_MARGINS if is_estimated else ())):
        for variable, value in whole:
            variable.set_value(value, skip_validation=True)
        with models.restored(model), fixed(variable for variable, _ in whole):
            question.method.tighten(model, margin)
            answered = solved(inspector, question.programs()[case], way)
        if answered and (found := inspector.offer(models.orders_in(model))):
            return found
    return None


def complete(inspector: Inspector, orders: Array, ways: list[Way]) -> Candidate | None:
    """With the orders fixed, have a solver find values for the user's own variables."""
    question = inspector.question
    models.start_at(question.model, orders)
    with fixed(question.model.order.values()):
        programs = question.programs()
    for way in ways[:2]:
        for program in programs:
            if solved(inspector, program, way) and (found := inspector.offer(orders)):
                return found
    return None
