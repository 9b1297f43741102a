"""Running a task on many inputs: in turn, in local processes, or on a Dask cluster."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor, as_completed
from contextlib import suppress
from multiprocessing import active_children, get_context, parent_process
from typing import Any

from newsvar.algebra.solvers.processes import stop_all
from newsvar.base.clock import Clock, announce, counted
from newsvar.base.errors import InputError, NewsvarError

_MOST_ON_WINDOWS = 61  # processes that a pool can wait for there
_CONNECT_SECONDS = 10
_WORKERLESS_SECONDS = 15.0  # long enough for a worker to be restarted
_POLL_SECONDS = 0.05

Task = Callable[[Any], Any]
Each = Callable[[Any], None] | None  # is given each answer as soon as it is there


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the ``answers`` so far: in the inputs' order, with None for any that was not done."""

    def __init__(self, answers: list[Any]) -> None:
        super().__init__()
        self.answers = answers


def _in_turn(task: Task, inputs: Sequence[Any], each: Each) -> list[Any]:
    answers = []
    try:
        for entry in counted("Planning", inputs):
            answers.append(task(entry))
            if each:
                each(answers[-1])
    except KeyboardInterrupt:
        raise Interrupted(answers) from None
    return answers


def _cancelled(futures: Sequence[Any]) -> Interrupted:
    """Drops the work that is queued, and keeps the answers that have come."""
    answers: list[Any] = [None] * len(futures)
    for place, future in enumerate(futures):
        with suppress(Exception, CancelledError):
            if future.done():
                answers[place] = future.result(timeout=_CONNECT_SECONDS)
            else:
                future.cancel()
    return Interrupted(answers)


def _hand_over(futures: Sequence[Any], each: Callable[[Any], None]) -> None:
    for _, future in zip(counted("Planning", futures), as_completed(futures)):
        if future.exception() is None:
            each(future.result())


def gather(task: Task, inputs: Sequence[Any], executor: Executor | None, each: Each = None) -> list[Any]:
    """Each input's answer, or the exception with which the executor lost it. Ctrl-C raises `Interrupted`."""
    if executor is None:
        return _in_turn(task, inputs, each)
    futures: list[Any] = []
    answers = []
    try:
        for entry in inputs:
            try:
                futures.append(executor.submit(task, entry))
            except Exception as error:
                futures.append(error)
        if each:
            _hand_over([future for future in futures if not isinstance(future, Exception)], each)
        for future in counted("Planning", futures):
            try:
                answers.append(future if isinstance(future, Exception) else future.result())
            except Exception as error:
                answers.append(error)
    except KeyboardInterrupt:
        raise _cancelled(futures) from None
    return answers


def _quiet_on_interrupt() -> None:
    """A worker leaves Ctrl-C to its parent, and ends when told to or when that has gone, with its solver."""

    def end(*_: object) -> None:
        stop_all()
        os._exit(1)

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            end()

    threading.Thread(target=end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, lambda *_: None)  # not SIG_IGN, which solvers would inherit
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), end)


def _in_pool(task: Task, inputs: Sequence[Any], jobs: int, each: Each) -> list[Any]:
    jobs = min(jobs, len(inputs), _MOST_ON_WINDOWS if sys.platform == "win32" else jobs)
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), initializer=_quiet_on_interrupt)
    try:
        return gather(task, inputs, pool, each)
    except BaseException:
        for process in active_children():
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def in_processes(task: Task, inputs: Sequence[Any], jobs: int, each: Each = None) -> list[Any]:
    """A process that dies breaks its pool, so the inputs lost with it are each tried again alone."""
    if jobs == 1 or len(inputs) < 2:
        return gather(task, inputs, None, each)
    return [
        _in_pool(task, [entry], 1, each)[0] if isinstance(answer, BrokenExecutor) else answer
        for entry, answer in zip(inputs, _in_pool(task, inputs, jobs, each))
    ]


def _while_workers_last(client: Any, futures: Sequence[Any], address: str, each: Each) -> list[Any]:
    """Each future's answer or exception. A cluster with no worker left would hold them for ever."""
    alone = Clock(_WORKERLESS_SECONDS)
    lost = NewsvarError(
        f"--scheduler: the cluster at '{address}' has lost its last worker. Start some, and run this again."
    )
    answers: list[Any] = [lost] * len(futures)
    waiting = dict(enumerate(futures))
    while waiting and not alone.expired:
        announce("Planning", len(futures) - len(waiting), len(futures))
        time.sleep(_POLL_SECONDS)
        for place in [place for place, future in waiting.items() if future.done()]:
            try:
                answers[place] = waiting.pop(place).result(timeout=_CONNECT_SECONDS)
            except (TimeoutError, CancelledError):  # the answer was on the worker
                continue
            except Exception as error:
                answers[place] = error
                continue
            if each:
                each(answers[place])
        with suppress(Exception):  # the scheduler has gone too
            if client.status == "running" and client.nthreads():
                alone = Clock(_WORKERLESS_SECONDS)
    return answers


def on_cluster(task: Task, inputs: Sequence[Any], address: str, each: Each = None) -> list[Any]:
    """The scheduler hands the work of a worker that dies to another."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install newsvar with its extra: pip install ".[dask]".') from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at '{address}'. Start one, or check the address."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(f"--scheduler: the cluster at '{address}' has no worker. Start some.") from error
        futures = [client.submit(task, entry, pure=False) for entry in inputs]
        try:
            return _while_workers_last(client, futures, address, each)
        except KeyboardInterrupt:
            raise _cancelled(futures) from None
