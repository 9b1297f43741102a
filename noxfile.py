"""`nox` runs the tests and the linters. `nox --list` shows the other sessions."""

import os
import shutil
from pathlib import Path

import nox

nox.options.sessions = ["tests", "lint"]
nox.options.default_venv_backend = "uv|virtualenv"
BENCHMARKS = ["speed", "exports", "solvers", "histories", "shops", "packs", "approximation", "coverage", "soundness"]
BENCHMARKS += [
    "changes",
    "exponentials",
    "own_models",
    "studies",
    "terms",
    "decoys",
    "stock.big_packs",
    "stock.long_record",
]
AS_INSTALLED = {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": None}  # as the command runs for a user
WITH_BYTECODE = {"PYTHONDONTWRITEBYTECODE": None}  # else every process that a test starts compiles SciPy and Pyomo


@nox.session
def tests(session):
    """The quick tests. Arguments after -- go to pytest."""
    session.install("-e", ".[test]")
    session.run("pytest", "-n", "auto", "--dist", "worksteal", *session.posargs, env=WITH_BYTECODE)


@nox.session
def sweeps(session):
    """What `tests` leaves out: the slow tests, and the other cases of the sweeps."""
    session.install("-e", ".[test]")
    session.run("pytest", "-n", "auto", "--dist", "worksteal", "--other-cases", env=WITH_BYTECODE)


@nox.session
def programs(session):
    """The executable route, on the Bonmin and Ipopt that micromamba gets from conda-forge."""
    if not shutil.which("micromamba"):
        session.skip("micromamba is not installed")
    session.install("-e", ".[test]")
    prefix = Path(session.create_tmp(), "coin").resolve()
    wanted = ["coin-or-bonmin", "ipopt"]
    session.run("micromamba", "create", "--yes", "--quiet", "-p", prefix, "-c", "conda-forge", *wanted, external=True)
    path = os.pathsep.join([*session.bin_paths, os.environ["PATH"], str(prefix / "bin")])
    env = WITH_BYTECODE | {"PATH": path, "NEWSVAR_TEST_PROGRAMS": "1"}
    session.run("pytest", "-n", "auto", "--all-cases", "tests/algebra/solvers/test_real_programs.py", env=env)


@nox.session
def lowest(session):
    """Reading and forecasting, with the lowest versions that pyproject.toml allows."""
    project = nox.project.load_toml("pyproject.toml")["project"]
    session.install("-e", ".[test]", *(wanted.replace(">=", "==") for wanted in project["dependencies"]))
    session.run("pytest", "-n", "auto", *(session.posargs or ["tests/files", "tests/shop"]), env=WITH_BYTECODE)


@nox.session
def lint(session):
    """Style, types, and that imports run one way."""
    session.install("-e", ".[lint]")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")
    session.run("lint-imports")


@nox.session
def browser(session):
    """The report and the app in Chromium, which must be on PATH."""
    session.install("-e", ".[test]", "playwright", "axe-playwright-python")
    session.run("pytest", "-m", "browser", env=WITH_BYTECODE)


@nox.session
def bench(session):
    """Measure, and rewrite the tables in docs/. After --, one benchmark's name and its arguments."""
    session.install("-e", ".[bench]")
    for name, *arguments in [session.posargs] if session.posargs else zip(BENCHMARKS):
        session.run("python", "-m", f"benchmarks.{name}", *arguments, env=AS_INSTALLED)


@nox.session
def paper(session):
    """Recompute the paper's figures and tables into docs/paper.md."""
    session.install("-e", ".")
    session.run("python", "-m", "benchmarks.paper", env=AS_INSTALLED)
