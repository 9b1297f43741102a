"""init and schema."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from newsvar.base.errors import InputError, file_error, suggest
from newsvar.base.paths import shipped
from newsvar.cli.common import Debug, Json, print_json, progress, reporting, tell

STARTER = "two-products"
EXAMPLES = sorted(path.stem for path in shipped("models").glob("*.yaml"))


def init(
    example: Annotated[
        str | None, typer.Argument(metavar="[EXAMPLE]", help=f"{', '.join(EXAMPLES)}. Default: {STARTER}.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: EXAMPLE.yaml, or model.yaml.")
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="SALES",
            help="Start from your sales export, with a price list to fill in.",
            readable=False,
        ),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="With --from: a plan for each store in this column.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write a commented model to start from, with its tables. Nothing is overwritten."""
    with reporting(as_json, debug):
        if (export and example) or (by and not export):
            raise InputError("Give either an example, or --from with your sales. --by goes with --from.")
        if example not in (None, *EXAMPLES):
            raise InputError(f"There is no example '{example}'. {suggest(example or '', EXAMPLES)}")
        path = output or Path(f"{example or 'model'}.yaml")
        if export:
            _from_export(export, path, by, as_json)
            return
        name = example or STARTER
        text = (shipped("models") / f"{name}.yaml").read_text(encoding="utf-8")
        tables = shipped("models").glob(f"{name}-*.csv")
        files = {path: text} | {path.parent / table.name: table.read_text(encoding="utf-8") for table in sorted(tables)}
        # After `newsvar init > model.yaml` the shell holds that file open, and Windows lets nothing replace it.
        redirected = _is_stdout(path)
        _write_new({target: content for target, content in files.items() if not (redirected and target == path)})
        if as_json:
            print_json({"example": name, "files": [str(target) for target in files], "text": text})
        elif redirected or (output is None and not sys.stdout.isatty()):
            print(text, end="")
        tell(f"Wrote {', '.join(map(str, files))}. Next: newsvar solve {path}")


def _is_stdout(path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(sys.stdout.fileno()), path.stat())
    except (OSError, ValueError):
        return False


def _write_new(files: dict[Path, str]) -> None:
    from newsvar.files.text import check_output, write_text

    for target, content in files.items():
        check_output(target)
        if target.is_file() and target.read_bytes() not in (b"", content.encode()):
            raise file_error(target, "exists already. Move it away, or choose another place with --output.")
    for target, content in files.items():
        write_text(target, content)


def _from_export(export: Path, path: Path, by: str | None, as_json: bool) -> None:
    from newsvar.base.record import plain
    from newsvar.files.starter import starter
    from newsvar.files.text import check_output

    check_output(path, (".yaml", ".yml"), [export])
    with progress():
        files, sales, priced = starter(export, path, by)
    _write_new(files)
    if as_json:
        written = {"example": None, "files": list(map(str, files)), "text": files[path]}
        print_json(written | {"history": plain(sales.reading), "warnings": sales.notes})
    elif sales.reading:
        tell(sales.reading.summary)
    for note in sales.notes:
        tell(f"Warning: {note}")
    empty = "costs" if priced else "prices and costs"
    tell(f"Wrote {', '.join(map(str, files))}. Fill in the {empty}, then: newsvar solve {path}")


def schema(as_json: Json = False, debug: Debug = False) -> None:
    """Print the JSON Schema of a model file."""
    with reporting(as_json, debug):
        from newsvar.files.schema import model_schema

        print(json.dumps(model_schema(), indent=2))
