"""init and schema."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from newsvar.base.errors import InputError, file_error, suggest
from newsvar.base.notice import json_keys
from newsvar.base.paths import shipped
from newsvar.base.progress import progress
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
    date: Annotated[str | None, typer.Option(metavar="COLUMN", help="With --from: the column of dates.")] = None,
    product: Annotated[str | None, typer.Option(metavar="COLUMN", help="With --from: that of products.")] = None,
    quantity: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="With --from: that of units sold, or 1 for a unit a row.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write a commented model to start from, with its tables. Nothing is overwritten."""
    with reporting(as_json, debug):
        roles = {"date": date, "product": product, "quantity": quantity}
        columns = {role: title for role, title in roles.items() if title is not None}
        if (export and example) or ((by or columns) and not export):
            raise InputError("Give either an example, or --from with your sales. --by and the columns go with --from.")
        if example not in (None, *EXAMPLES):
            raise InputError(f"There is no example '{example}'. {suggest(example or '', EXAMPLES)}")
        path = output or Path(f"{example or 'model'}.yaml")
        if export:
            _from_export(export, path, by, columns, as_json)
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


def _write_new(files: dict[Path, str], *, overwrite: bool = False) -> None:
    from newsvar.files.text import check_output, write_text

    for target, content in files.items():
        check_output(target)
        if not overwrite and target.is_file() and target.read_bytes() not in (b"", content.encode()):
            raise file_error(target, "exists already. Move it away, or choose another place with --output.")
    for target, content in files.items():
        write_text(target, content)


def _from_export(export: Path, path: Path, by: str | None, columns: dict[str, str], as_json: bool) -> None:
    from newsvar.base.record import plain
    from newsvar.files.starter import is_unused, starter
    from newsvar.files.text import check_output

    check_output(path, (".yaml", ".yml"), [export])
    with progress():
        started = starter(export, path, by, columns)
    _write_new(started.files, overwrite=bool(columns) and is_unused(started.files))
    if as_json:
        written = {"example": None, "files": list(map(str, started.files)), "text": started.files[path]}
        print_json(written | {"history": plain(started.reading), "choices": started.choices} | json_keys(started.notes))
    elif started.reading:
        tell(started.reading.summary)
    for note in started.notes:
        tell(f"Warning: {note.text}")
    if started.prices:
        tell(f"The prices are each product's latest, from {started.prices}.")
    if started.choices:
        again = "" if started.choices == ["date_order"] else ", or run this again with --date, --product or --quantity"
        tell(f"Still to choose: {', '.join(started.choices)}. Put that in place of each ? in {path}{again}.")
    empty = "prices and costs" if started.lacks_prices else "costs"
    tell(f"Wrote {', '.join(map(str, started.files))}. Fill in the {empty}, then: newsvar solve {path}")


def serve(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="The shop's files. Default: here.")] = Path(),
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="Default: any free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Plan, change and record the orders in a browser."""

    def announce(address: str) -> None:
        print(json.dumps({"address": address}) if as_json else address, flush=True)

    with reporting(as_json, debug):
        from newsvar.app import server

        try:
            folder.mkdir(exist_ok=True)
            os.chdir(folder)
        except OSError as error:
            raise file_error(folder, f"cannot be used as a folder ({error.strerror}). Name another.") from None
        tell("Open this address, and press Ctrl+C to end:")
        server.serve(port, announce, browser=not no_browser, debug=debug)


def schema(as_json: Json = False, debug: Debug = False) -> None:
    """Print the JSON Schema of a model file."""
    with reporting(as_json, debug):
        from newsvar.files.schema import model_schema

        print(json.dumps(model_schema(), indent=2))
