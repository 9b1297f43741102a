"""A study's runs.csv and runs.json, which are whole after every run, so that a study can be taken up again."""

import itertools
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from newsvar.algebra import bench
from newsvar.algebra.bench import Run
from newsvar.base.errors import file_error
from newsvar.base.wording import some
from newsvar.files.output import to_json, write_table
from newsvar.files.text import check_output, write_text

RUNS_JSON = "runs.json"
RUNS_CSV = "runs.csv"
PROFILE = "profile.png"
# What must be as it was for a study to go on, and its words.
_SAME = {
    "versions": "the version of",
    "solver_options": "the route or the options of",
    "solvers": "the version of",
    "instances": "the content of",
}
_CURE = "Leave out --resume to start again, or choose another --output."


def prepare_folder(folder: Path) -> None:
    """Raises InputError unless the study's files can be written there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error(folder, f"cannot be made a folder ({error.strerror}). Choose another --output.") from error
    for name in (RUNS_CSV, RUNS_JSON, PROFILE):
        check_output(folder / name)


def _read(path: Path) -> tuple[dict[str, Any], list[Run]]:
    """Raises OSError or ValueError."""
    try:
        document = json.loads(path.read_bytes())
        setting: dict[str, Any] = {key: dict(document[key]) for key in _SAME}
        setting |= {"time_limit": float(document["time_limit"]), "finished": document["finished"]}
        return setting, [Run(**row) for row in document["runs"]]
    except (KeyError, TypeError) as error:
        raise ValueError from error


def set_aside(folder: Path) -> Path | None:
    """Where an earlier study has been moved: a finished one to `previous`, and one that was cut short for good."""
    if not (folder / RUNS_JSON).exists():
        return None
    aside = folder / "previous"
    with suppress(OSError, ValueError):
        if not _read(folder / RUNS_JSON)[0]["finished"]:
            numbered = (folder / f"unfinished-{number}" for number in itertools.count(1))
            aside = next(path for path in numbered if not path.exists())
    prepare_folder(aside)
    for name in (RUNS_JSON, RUNS_CSV, PROFILE):
        if (folder / name).exists():
            (folder / name).replace(aside / name)
    return aside


def resumed(folder: Path, setting: Mapping[str, Any]) -> tuple[dict[str, Any], list[Run]]:
    """The setting with that of the earlier runs, and those runs. Raises InputError if they cannot stand together."""
    path = folder / RUNS_JSON
    if not path.exists():
        return dict(setting), []
    try:
        before, runs = _read(path)
    except (OSError, ValueError) as error:
        raise file_error(path, f"is not the record of a study that can be resumed. {_CURE}") from error
    if before["time_limit"] != setting["time_limit"]:
        raise file_error(path, f"its runs had --time-limit {before['time_limit']:g}. Give that again. {_CURE}")
    broken = {name for name, version in before["solvers"].items() if version is None}
    mended = broken & {name for name, version in setting["solvers"].items() if version is not None}
    runs = [run for run in runs if run.solver not in mended]
    for key in ("solvers", "solver_options"):
        before[key] = {name: value for name, value in before[key].items() if name not in mended}
    for key, what in _SAME.items():
        if changed := [name for name, value in setting[key].items() if before[key].get(name, value) != value]:
            raise file_error(path, f"{what} {some(changed)} has changed since its runs. {_CURE}")
    return dict(setting) | {key: before[key] | setting[key] for key in _SAME}, runs


def write(folder: Path, setting: Mapping[str, Any], runs: list[Run], *, finished: bool) -> dict[str, Any]:
    """Returns the JSON document."""
    limit = setting["time_limit"]
    rows = [run.to_dict() for run in runs]
    summaries = {"summary": bench.summary(runs, limit), "by_size": bench.summary_by_size(runs, limit)}
    document = dict(setting) | {"finished": finished} | summaries | {"runs": rows}
    write_text(folder / RUNS_JSON, to_json(document))
    context = {key: json.dumps(setting[key]) for key in ("versions", "hardware")}
    options = {name: json.dumps(route) for name, route in setting["solver_options"].items()}
    table = [
        row
        | context
        | {"solver_version": setting["solvers"].get(run.solver), "solver_options": options.get(run.solver)}
        for run, row in zip(runs, rows)
    ]
    write_table(folder / RUNS_CSV, list(table[0]), [list(row.values()) for row in table])
    return document
