"""Many models at once, from Python."""

import logging
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

from newsvar.algebra.solvers.registry import carried
from newsvar.api.batch.workers import gather
from newsvar.api.loading import load
from newsvar.api.planning import solve
from newsvar.api.problem import Problem
from newsvar.base.errors import InputError, NewsvarError
from newsvar.base.record import Record
from newsvar.optimise.methods.job import SolversFile
from newsvar.shop.result import Result

Model = Problem | str | os.PathLike[str]


@dataclass(frozen=True)
class Failure(Record):
    """Stands in the place of a Result for a model that could not be solved."""

    error: str
    exit_code: int
    status: str = "error"
    orders: None = None


def failure_of(error: Exception) -> Failure:
    """The record that stands for an error among many answers."""
    logging.getLogger("newsvar").debug("A model failed", exc_info=error)
    if isinstance(error, NewsvarError):
        return Failure(str(error), error.exit_code)
    return Failure(f"{type(error).__name__}: {error}", NewsvarError.exit_code)


def _solve_one(model: Model, **options: Any) -> Result | Failure:
    try:
        return solve(load(model) if isinstance(model, str | os.PathLike) else model, **options)
    except Exception as error:
        return failure_of(error)


def _loaded(model: Model) -> Problem | Exception:
    try:
        return load(model) if isinstance(model, str | os.PathLike) else model
    except Exception as error:
        return error


def solve_many(
    problems: Iterable[Model],
    executor: Executor | None = None,
    *,
    method: str = "auto",
    solver: str | None = None,
    time_limit: float | None = None,
    solvers_file: SolversFile = None,
    gap: float | None = None,
) -> list[Result | Failure]:
    """Solve Problems or model files, one after another or on any ``concurrent.futures`` executor.

    The answers are in the order of ``problems``. ``time_limit`` is for each.
    """
    if isinstance(problems, str | os.PathLike | Problem):
        raise InputError("solve_many takes a list of problems or model files. For one, use solve.")
    options: dict[str, Any] = {"method": method, "solver": solver, "time_limit": time_limit, "gap": gap}
    task = partial(_solve_one, solvers_file=carried(solvers_file), **options)
    # A worker may not have the files, or may have others of the same names.
    models: list[Any] = list(problems if executor is None else map(_loaded, problems))
    solved = iter(gather(task, [model for model in models if not isinstance(model, Exception)], executor))
    answers = [model if isinstance(model, Exception) else next(solved) for model in models]
    return [failure_of(answer) if isinstance(answer, Exception) else answer for answer in answers]
