"""What differs on Windows, simulated."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import pytest

from newsvar.algebra.solvers import processes, registry
from newsvar.api.batch import workers


@pytest.fixture
def windows(monkeypatch):
    for module in (processes, registry, workers):
        monkeypatch.setattr(module, "sys", Mock(platform="win32"))
    monkeypatch.setattr(signal, "CTRL_BREAK_EVENT", 1, raising=False)


def test_the_idaes_programs_are_found_by_their_ending(windows, write, folder, monkeypatch):
    monkeypatch.delenv("IDAES_DATA", raising=False)
    monkeypatch.setenv("LOCALAPPDATA", str(folder))
    write("idaes/bin/couenne.exe", "").chmod(0o755)
    assert registry.load_solvers()["couenne"].found()[0][1] == str(folder / "idaes" / "bin" / "couenne.exe")


def test_a_solver_is_asked_to_stop_before_it_is_killed(windows, folder, monkeypatch):
    process = Mock(**{"wait.side_effect": [subprocess.TimeoutExpired("", 1), 0, 0]})
    monkeypatch.setattr(subprocess, "Popen", start := Mock(return_value=process))
    assert processes.run_executable(["couenne"], folder, folder / "log", {}, 1)
    assert [call[0] for call in process.method_calls] == ["wait", "send_signal", "wait", "kill", "wait"]
    process.send_signal.assert_called_once_with(signal.CTRL_BREAK_EVENT)
    assert start.call_args.kwargs["creationflags"] == 0x200  # CREATE_NEW_PROCESS_GROUP


def test_more_than_61_jobs(windows, monkeypatch):
    def pool(count, *_, **__):
        if count > 61:
            raise ValueError("max_workers must be <= 61")
        return ThreadPoolExecutor(2)

    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    assert workers.in_processes(abs, range(-99, 0), 99) == list(range(99, 0, -1))


def test_init_does_not_replace_a_file_that_the_shell_holds(folder):
    with open("model.yaml", "w") as held:
        subprocess.run([sys.executable, "-m", "newsvar", "init"], stdout=held, check=True)
        assert os.path.samestat(os.fstat(held.fileno()), os.stat("model.yaml"))
    assert Path("model.yaml").read_text().count("products:") == 1
