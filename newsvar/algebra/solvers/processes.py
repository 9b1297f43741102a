"""Starting, waiting for and stopping solver processes."""

import atexit
import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Iterator
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

_EXIT_SECONDS = 2.0  # for a killed process to be gone
_NEW_PROCESS_GROUP = 0x200  # subprocess names it only on Windows

_started: "weakref.WeakKeyDictionary[subprocess.Popen[Any], int]" = weakref.WeakKeyDictionary()
_wardens: dict[int, "Popen[bytes]"] = {}  # by owning process
_warden_lock = threading.Lock()


class Broken(Exception):
    """A solver process gave no answer. The message completes "The solver ..."."""


class Hung(Broken):
    def __init__(self) -> None:
        super().__init__("did not answer within the time limit and was stopped")


def grace(seconds: float) -> float:
    """How long past its time a solver may take to hand in what it has."""
    return 0.25 + 0.04 * seconds


def _apart() -> dict[str, Any]:
    """In a group of its own, a process can be signalled alone, and Ctrl-C reaches only its caller."""
    return {"creationflags": _NEW_PROCESS_GROUP} if sys.platform == "win32" else {"start_new_session": True}


def _tell_warden(order: str, subject: int | str) -> None:
    """A process that is killed cannot clean up, so warden.py does that for it."""
    with _warden_lock, contextlib.suppress(OSError):
        if os.getpid() not in _wardens:
            command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("warden.py"))]
            _wardens[os.getpid()] = Popen(
                command, 0, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, cwd=os.sep, **_apart()
            )
        orders = _wardens[os.getpid()].stdin
        assert orders
        orders.write(f"{json.dumps([order, subject], default=str)}\n".encode())


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for a solver to work in, which is removed even if this process is killed."""
    with tempfile.TemporaryDirectory(prefix="newsvar-", ignore_cleanup_errors=True) as name:
        _tell_warden("watch", name)
        try:
            yield Path(name)
        finally:
            _tell_warden("release", name)


def _watch(process: subprocess.Popen[Any]) -> None:
    _started[process] = os.getpid()
    _tell_warden("watch", process.pid)


def _end(process: subprocess.Popen[Any]) -> None:
    send(process)
    process.wait()
    _tell_warden("release", process.pid)


def send(process: subprocess.Popen[Any], *, interrupt: bool = False) -> None:
    """Kill a process and all that it started, or ask them to stop."""
    with contextlib.suppress(OSError):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGINT if interrupt else signal.SIGKILL)
        elif interrupt:
            process.send_signal(signal.CTRL_BREAK_EVENT)
        else:
            process.kill()


def describe_exit(code: int) -> str:
    if code == 127:
        return (
            "exited with status 127, which means a shared library is missing (on Debian and Ubuntu: "
            "apt install liblapack3 libgfortran5 libgomp1)"
        )
    return f"crashed with signal {-code}" if code < 0 else f"exited with status {code} and no answer"


def run_executable(command: list[str], folder: Path, log: Path, environment: dict[str, str], seconds: float) -> bool:
    """Run a program for at most ``seconds``, then interrupt it. Returns whether it was interrupted."""
    with log.open("wb") as output:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                **_apart(),
            )
        except OSError as error:
            raise Broken(f"could not be started ({error.strerror})") from error
    _watch(process)
    try:
        code = process.wait(seconds)
    except subprocess.TimeoutExpired:
        send(process, interrupt=True)  # AMPL solvers then write the best plan they have
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(grace(seconds))
        return True
    finally:
        _end(process)
    if code:
        raise Broken(describe_exit(code))
    return False


class _Worker:
    def __init__(self, environment: dict[str, str]) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            env=environment,
            **_apart(),
        )
        _watch(self.process)
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout:
            for line in self.process.stdout:
                self._answers.put(line)
        self._answers.put("")

    def ask(self, job: dict[str, Any], seconds: float) -> dict[str, Any]:
        assert self.process.stdin
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps(job, default=str), file=self.process.stdin, flush=True)
        try:
            line = self._answers.get(timeout=seconds)
        except queue.Empty:
            raise Hung from None
        if not line:
            raise Broken(describe_exit(self.process.wait()))
        return dict(json.loads(line))

    def stop(self) -> None:
        assert self.process.stdin
        _end(self.process)
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.close()


# Idle workers by owning process, library and PATH, kept because loading a library takes longer than most solves.
_idle: dict[tuple[int, str, str], list[_Worker]] = {}


def ask_worker(job: dict[str, Any], environment: dict[str, str]) -> dict[str, Any]:
    """A solver library's answer, as worker.py describes it. Raises Broken if there is none."""
    idle = _idle.setdefault((os.getpid(), job["kind"], environment.get("PATH", "")), [])
    try:
        worker = idle.pop()
    except IndexError:
        worker = _Worker(environment)
    if worker.process.poll() is not None:
        worker.stop()
        worker = _Worker(environment)
    job = job | {"until": time.time() + job["seconds"]}  # loading a library and a model takes some of it
    try:
        answer = worker.ask(job, min(job["seconds"] + 2 * grace(job["seconds"]), threading.TIMEOUT_MAX))
    except BaseException:  # Ctrl-C too
        worker.stop()
        raise
    idle.append(worker)
    if "error" in answer:
        raise Broken(f"failed ({answer['error']})")
    return answer


@atexit.register
def stop_all() -> None:
    """Kill every solver process that this process started."""
    for process, owner in list(_started.items()):
        if owner == os.getpid() and process.poll() is None:
            send(process)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_EXIT_SECONDS)
                _tell_warden("release", process.pid)
    if (warden := _wardens.pop(os.getpid(), None)) is not None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            warden.communicate(timeout=_EXIT_SECONDS)
