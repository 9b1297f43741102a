"""Which solvers work here, found by having each solve a tiny model."""

from collections.abc import Mapping
from dataclasses import dataclass

from newsvar.algebra.solvers.registry import Route, Solver
from newsvar.algebra.solvers.run import executable_version, try_solver
from newsvar.base.clock import counted
from newsvar.base.errors import SolverError
from newsvar.base.record import Record


@dataclass(frozen=True)
class SolverStatus(Record):
    """``source`` is the route that naming the solver takes; ``message`` says what is wrong with it, and the cure."""

    name: str
    available: bool
    classes: tuple[str, ...]
    scope: str
    source: str | None
    version: str | None
    message: str | None


def _version(solver: Solver, route: Route, place: str) -> str | None:
    said = try_solver(solver, route, place)
    return executable_version(route, place) if route.kind == "executable" else said.version


def survey(solvers: Mapping[str, Solver]) -> list[SolverStatus]:
    """Each solver's state, in order."""
    statuses = []
    for solver in counted("Trying solvers", list(solvers.values())):
        found = solver.found()
        version = None
        message = None
        try:
            if not found:
                raise solver.missing()
            version = _version(solver, *found[0])
        except SolverError as error:
            message = str(error)
        classes = tuple(word.upper() for word in solver.classes)
        scope = "global" if solver.is_global else "local"
        statuses.append(
            SolverStatus(solver.name, message is None, classes, scope, found[0][1] if found else None, version, message)
        )
    return statuses
