"""Many models at once. One bad model does not stop or lose the others."""

import logging
import os
import signal
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import active_children, get_context
from pathlib import Path
from typing import Any

from newsvar.base.clock import counted
from newsvar.base.errors import InputError, NewsvarError
from newsvar.base.record import Record
from newsvar.files.model import ModelFile
from newsvar.methods.job import SolversFile
from newsvar.planning.api import solve
from newsvar.planning.result import Result
from newsvar.problem.public import Problem
from newsvar.solvers.processes import stop_all

Model = Problem | str | os.PathLike[str]


@dataclass(frozen=True)
class Failure(Record):
    """Stands in the place of a Result for a model that could not be solved."""

    error: str
    exit_code: int
    status: str = "error"
    orders: None = None


def _failure(error: Exception) -> Failure:
    logging.getLogger("newsvar").debug("A model failed", exc_info=error)
    if isinstance(error, NewsvarError):
        return Failure(str(error), error.exit_code)
    return Failure(f"{type(error).__name__}: {error}", NewsvarError.exit_code)


def solve_one(model: Model, risk: Mapping[str, Any] | None = None, **options: Any) -> Result | Failure:
    try:
        return solve(
            ModelFile(Path(model), risk).problem() if isinstance(model, str | os.PathLike) else model, **options
        )
    except Exception as error:
        return _failure(error)


def _gather(task: Callable[[Model], Result | Failure], models: Sequence[Model], executor: Executor | None) -> list[Any]:
    """Each model's answer, or the exception with which the executor lost it."""
    if executor is None:
        return [task(model) for model in counted("Solving models", models)]
    futures: list[Any] = []
    for model in models:
        try:
            futures.append(executor.submit(task, model))
        except Exception as error:
            futures.append(error)
    answers = []
    for future in counted("Solving models", futures):
        try:
            answers.append(future if isinstance(future, Exception) else future.result())
        except Exception as error:
            answers.append(error)
    return answers


def solve_many(
    problems: Iterable[Model],
    executor: Executor | None = None,
    *,
    method: str = "auto",
    solver: str | None = None,
    time_limit: float | None = None,
    solvers_file: SolversFile = None,
) -> list[Result | Failure]:
    """Solve Problems or model files, one after another or on any ``concurrent.futures`` executor.

    The answers are in the order of ``problems``. ``time_limit`` is for each.
    """
    if isinstance(problems, str | os.PathLike | Problem):
        raise InputError("solve_many takes a list of problems or model files. For one, use solve.")
    task = partial(solve_one, method=method, solver=solver, time_limit=time_limit, solvers_file=solvers_file)
    return [
        _failure(answer) if isinstance(answer, Exception) else answer
        for answer in _gather(task, list(problems), executor)
    ]


def _in_processes(task: Callable[[Model], Result | Failure], models: Sequence[Model], jobs: int) -> list[Any]:
    pool = ProcessPoolExecutor(min(jobs, len(models)), get_context("spawn"), initializer=_quiet_on_interrupt)
    try:
        return _gather(task, models, pool)
    except KeyboardInterrupt:
        for process in active_children():
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _quiet_on_interrupt() -> None:
    """A worker leaves Ctrl-C to its parent, and when told to end, stops its solver on the way out."""

    def end(*_: object) -> None:
        stop_all()
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)  # not SIG_IGN, which solvers would inherit
    signal.signal(signal.SIGTERM, end)


def solve_files(paths: Sequence[Path], jobs: int, **options: Any) -> list[Result | Failure]:
    """For the command: a process that dies breaks its pool, so the models lost with it are each tried again alone."""
    task = partial(solve_one, **options)
    if jobs == 1:
        return _gather(task, paths, None)
    answers = _in_processes(task, paths, jobs)
    answers = [
        _in_processes(task, [path], 1)[0] if isinstance(answer, BrokenExecutor) else answer
        for path, answer in zip(paths, answers)
    ]
    return [_failure(answer) if isinstance(answer, Exception) else answer for answer in answers]
