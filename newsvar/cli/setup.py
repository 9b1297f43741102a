"""init and schema."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from newsvar.base.errors import InputError, file_error, suggest
from newsvar.base.paths import shipped
from newsvar.cli.common import Debug, Json, print_json, reporting, tell

STARTER = "two-products"
EXAMPLES = sorted(path.stem for path in shipped("models").glob("*.yaml"))


def init(
    example: Annotated[
        str | None, typer.Argument(metavar="[EXAMPLE]", help=f"{', '.join(EXAMPLES)}. Default: {STARTER}.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: EXAMPLE.yaml, or model.yaml.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write a commented model to start from, with its tables. Nothing is overwritten."""
    with reporting(as_json, debug):
        from newsvar.files.text import check_output, write_text

        if example not in (None, *EXAMPLES):
            raise InputError(f"There is no example '{example}'. {suggest(example or '', EXAMPLES)}")
        name, path = example or STARTER, output or Path(f"{example or 'model'}.yaml")
        text = (shipped("models") / f"{name}.yaml").read_text(encoding="utf-8")
        files = {path: text} | {
            path.parent / table.name: table.read_text(encoding="utf-8")
            for table in shipped("models").glob(f"{name}-*.csv")
        }
        for target, content in files.items():
            check_output(target)
            if target.is_file() and target.read_bytes() not in (b"", content.encode()):
                raise file_error(target, "exists already. Move it away, or choose another place with --output.")
        for target, content in files.items():
            write_text(target, content)
        if as_json:
            print_json({"example": name, "files": [str(target) for target in files], "text": text})
        elif output is None and not sys.stdout.isatty():
            print(text, end="")
        tell(f"Wrote {', '.join(map(str, files))}. Next: newsvar solve {path}")


def schema(as_json: Json = False, debug: Debug = False) -> None:
    """Print the JSON Schema of a model file."""
    with reporting(as_json, debug):
        from newsvar.files.schema import model_schema

        print(json.dumps(model_schema(), indent=2))
