import json
import os
import random
import signal
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run in parallel
os.environ["NEWSVAR_STRICT"] = "1"  # a failed proof raises

import shutil

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from newsvar.cli import app

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--all-cases", action="store_true", help="also run what `slow` and `sweep` leave out")
    parser.addoption("--other-cases", action="store_true", help="run just what `slow` and `sweep` leave out")


def left_out_by_default(items):
    left_out = {item for item in items if item.get_closest_marker("slow")}
    sweeps = defaultdict(list)
    for item in items:
        if sweep := item.get_closest_marker("sweep"):
            sweeps[item.function, sweep.kwargs.get("one_in", 3)].append(item)
    # Drawn, since a stride can fall in step with a parameter. A draw from few cases can still miss one of its values.
    for (_, one_in), cases in sweeps.items():
        left_out.update(random.Random(0).sample(cases, (one_in - 1) * len(cases) // one_in))
    return left_out


def pytest_collection_modifyitems(config, items):
    if config.getoption("--all-cases"):
        return
    left_out = left_out_by_default(items)
    if config.getoption("--other-cases"):
        left_out = set(items) - left_out
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def write(folder):
    def write(name, content):
        path = folder / name
        path.parent.mkdir(exist_ok=True, parents=True)
        content = content if isinstance(content, str | bytes) else json.dumps(content, indent=1)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Path(name)

    return write


@pytest.fixture
def case(folder):
    """Copies a folder of tests/cases into the working folder."""
    return lambda name: shutil.copytree(Path(__file__).parent / "cases" / name, folder, dirs_exist_ok=True)


@pytest.fixture
def cli(folder):
    """Runs a command in this process, and requires an exit status."""

    def cli(*words, code=0):
        result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == code, result.output
        assert "Traceback" not in result.output and "unexpectedly" not in result.output
        return json.loads(result.stdout) if "--json" in words else result.output

    return cli


@pytest.fixture
def spawn(folder):
    """Starts the command as its own process."""

    def hear_signals():  # tests that run in the background or under nohup would hand them on as ignored
        for number in (signal.SIGHUP, signal.SIGINT):
            signal.signal(number, signal.SIG_DFL)

    def spawn(*words):
        command = [sys.executable, "-m", "newsvar", *map(str, words)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, **pipes, text=True, preexec_fn=hear_signals)

    return spawn
