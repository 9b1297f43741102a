"""Reading solvers.yaml, and finding which of a solver's routes exists on this machine."""

import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from newsvar.algebra.solvers.extensions import COMMAND, fitting_command
from newsvar.base.errors import InputError, Key, SolverError, file_error, suggest
from newsvar.base.fields import Checker
from newsvar.base.paths import shipped

CLASSES = ("lp", "milp", "nlp", "minlp")
KINDS = ("executable", "casadi", "pyscipopt", "highspy", "shotpy", "pyomo")
_PACKAGES = {"shotpy": "SHOTpy"}
ENVIRONMENT_VARIABLE = "NEWSVAR_SOLVERS"
# The functions that the readers of these kinds do not know. Other routes are left to say so themselves.
_UNKNOWN_TO = {
    "casadi": {"Expr_if"},
    "pyscipopt": {"Expr_if", "floor", "ceil", "tan", "sinh", "cosh", "tanh"}
    | {"asin", "acos", "atan", "asinh", "acosh", "atanh"},
}


@dataclass(frozen=True)
class Route:
    """One way to reach a solver."""

    kind: str
    name: str
    time_limit_option: str | None
    options: Mapping[str, Any]  # as they were typed
    options_file: str | None = None
    package: str | None = None  # that a Pyomo interface needs

    def locate(self) -> str | None:
        """The executable's path, or the Python package that holds the solver."""
        if self.kind != "executable":
            package = self.package or _PACKAGES.get(self.kind, self.kind)
            return f"the {package} package" if find_spec(package) else None
        folders = [str(idaes_bin_directory()), *os.environ.get("PATH", "").split(os.pathsep)]
        # Joining each folder on keeps the working folder out of the search, whatever PATH says.
        paths = (os.path.join(folder, self.name) for folder in folders if os.path.isabs(folder))
        # Before Python 3.12, `which` adds no ending to a name that has a folder.
        endings = [".exe", ".bat", ".cmd", ""] if sys.platform == "win32" else [""]
        files = (path + ending for path in paths for ending in endings)
        return next((file for file in files if os.path.isfile(file) and os.access(file, os.X_OK)), None)


@dataclass(frozen=True)
class Solver:
    name: str
    classes: tuple[str, ...]
    is_global: bool
    install: str
    routes: tuple[Route, ...]

    def found(self) -> list[tuple[Route, str]]:
        """The routes that exist here, each with its path or package."""
        return [(route, place) for route in self.routes if (place := route.locate())]

    @property
    def how_to_get(self) -> str:
        """``install``, with the IDAES command that fits this machine."""
        if f"{COMMAND}," not in f"{self.install},":
            return self.install
        return self.install.replace(COMMAND, fitting_command() or f"{COMMAND} on a machine that IDAES has a build for")

    def missing(self) -> SolverError:
        return SolverError(f"The solver {self.name} is not installed. To get it: {self.how_to_get}.")


class Way(NamedTuple):
    """A solver, a route to it that exists here, and that route's path or package."""

    solver: Solver
    route: Route
    place: str


def idaes_bin_directory() -> Path:
    """``idaes.bin_directory``, without importing idaes, which changes PATH and creates folders."""
    if "IDAES_DATA" in os.environ:
        return Path(os.environ["IDAES_DATA"], "bin").absolute()
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", ""), "idaes", "bin")
    return Path.home() / ".idaes" / "bin"


@dataclass(frozen=True)
class _Carried(os.PathLike[str]):
    """A solvers file with its content, for a worker that may not have it."""

    path: Path
    content: bytes

    def __fspath__(self) -> str:
        return str(self.path)


def _read(file: str | os.PathLike[str] | None) -> _Carried:
    if isinstance(file, _Carried):
        return file
    path = Path(file or os.environ.get(ENVIRONMENT_VARIABLE) or shipped("solvers.yaml"))
    try:
        with path.open("rb") as stream:
            return _Carried(path.absolute(), stream.read(1_000_000))
    except OSError as error:
        raise file_error(
            path, f"cannot be read ({error.strerror}). Check --solvers-file and {ENVIRONMENT_VARIABLE}."
        ) from error


def carried(file: str | os.PathLike[str] | None) -> str | os.PathLike[str] | None:
    """The user's solvers file in a form that a worker can load. One that cannot be read fails where it is needed."""
    with suppress(InputError):
        return _read(file) if file or os.environ.get(ENVIRONMENT_VARIABLE) else None
    return file


def load_solvers(file: str | os.PathLike[str] | None = None) -> dict[str, Solver]:
    """By name, in the order to try them: from this file, NEWSVAR_SOLVERS, or the one that is shipped."""
    read = _read(file)
    return _parse(read.content, read.path)


class _AsTyped(yaml.SafeLoader):
    """Words and numbers stay text, as only the solver knows whether `off` is a word or a flag."""

    yaml_implicit_resolvers = {  # noqa: RUF012 - PyYAML's own attribute
        first: [resolver for resolver in resolvers if resolver[0].endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


@lru_cache(maxsize=4)
def _parse(text: bytes, path: Path) -> dict[str, Solver]:
    try:
        document = yaml.load(text, _AsTyped)
    except (yaml.YAMLError, RecursionError) as error:
        line = getattr(getattr(error, "problem_mark", None), "line", -1) + 1
        raise file_error(
            path, f"is not valid YAML ({getattr(error, 'problem', 'unreadable')}). Correct it.", line
        ) from error
    check = Checker()
    listed = check.mapping(check.mapping(document, (), ["solvers"]).get("solvers"), ("solvers",))
    solvers = {name: _read_solver(name, entry, path.parent, check) for name, entry in listed.items()}
    if check.faults:
        raise InputError(replace(fault, file=str(path)) for fault in check.faults.values())
    return solvers


def _entries(value: Any, key: Key, check: Checker) -> list[Any]:
    if not isinstance(value, list) or not value:
        check.fault(key, "must be a list with at least one entry. See docs/solvers.md.")
        return []
    return value


def _read_solver(name: str, value: Any, folder: Path, check: Checker) -> Solver:
    key = ("solvers", name)
    given = check.mapping(value, key, ["classes", "global", "install", "routes"])
    classes = [str(word).strip().casefold() for word in _entries(given.get("classes"), (*key, "classes"), check)]
    for word in [word for word in classes if word not in CLASSES]:
        check.fault((*key, "classes"), f"'{word.upper()}' is not known. Use {', '.join(CLASSES).upper()}.")
    routes = []
    for number, entry in enumerate(_entries(given.get("routes"), (*key, "routes"), check)):
        place = (*key, "routes", number)
        route = check.mapping(entry, place, ["kind", "name", "time_limit_option", "options", "options_file", "package"])
        kind = check.choice(route.get("kind"), (*place, "kind"), KINDS) or ""
        if (package := route.get("package")) and (kind != "pyomo" or not str(package).isidentifier()):
            check.fault((*place, "package"), "must name a Python package, for a route of the kind pyomo.")
        target = str(route.get("name", name))
        if kind == "executable" and os.path.dirname(target):
            target = str(folder / os.path.expanduser(target))
        if (file := route.get("options_file")) and (kind != "executable" or Path(str(file)).name != file):
            check.fault((*place, "options_file"), "must be a bare file name, for a route of the kind executable.")
        routes.append(
            Route(
                kind,
                target,
                route.get("time_limit_option"),
                check.mapping(route.get("options", {}), (*place, "options")),
                file and str(file),
                package and str(package),
            )
        )
    if routes and all(route.kind == "highspy" for route in routes):  # which would read just a model's linear part
        classes = [word for word in classes if not word.endswith("nlp")] or ["milp"]
    is_global = check.flag(given.get("global", False), (*key, "global"))
    install = str(given.get("install", "see its own documentation"))
    return Solver(name, tuple(classes), is_global, install, tuple(routes))


def named_solver(solvers: Mapping[str, Solver], name: str) -> Solver:
    if solver := solvers.get(name) or solvers.get(name.casefold()):
        return solver
    raise InputError(f"There is no solver '{name}' in the solvers file. {suggest(name, solvers)}")


def candidates(solvers: Mapping[str, Solver], name: str | None, kind: str) -> list[Way]:
    """The ways to solve a model of this class, in the order to try them. A named solver has just one."""
    able = [solver for solver in solvers.values() if kind in solver.classes]
    if name is not None:
        solver = named_solver(solvers, name)
        if solver not in able:
            others = " or ".join(other.name for other in able if other.found()) or "one that lists this class"
            raise InputError(
                f"{name} cannot solve this model, which is of class {kind.upper()}. Use --solver {others}."
            )
        if not (found := solver.found()):
            raise solver.missing()
        return [Way(solver, *found[0])]
    if ways := [Way(solver, *found) for solver in able for found in solver.found()]:
        return ways
    raise (
        able[0].missing()
        if able
        else SolverError(f"The solvers file lists no solver of class {kind.upper()}. Add one.")
    )


def reading(ways: list[Way], functions: Mapping[str, str]) -> list[Way]:
    """The ways that read these functions, each given with a row that uses it. Raises InputError if none does."""
    if able := [way for way in ways if not _UNKNOWN_TO.get(way.route.kind, set()) & functions.keys()]:
        return able
    function = next(name for name in functions if name in _UNKNOWN_TO[ways[0].route.kind])
    raise InputError(
        f"{functions[function]} uses {function}, which {' and '.join(dict.fromkeys(way.solver.name for way in ways))} "
        "cannot read here. State it with binaries and plain rows, or choose a solver that reads it."
    )
