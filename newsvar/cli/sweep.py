"""sweep."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from newsvar.base.errors import InputError
from newsvar.base.notice import json_keys
from newsvar.base.progress import progress
from newsvar.cli.common import (
    Debug,
    For,
    Gap,
    GiveUp,
    Json,
    Method,
    Model,
    Objective,
    Probability,
    Scheduler,
    Solver,
    SolversFile,
    Target,
    TargetShare,
    gap_option,
    one_problem,
    print_json,
    reporting,
    risk_options,
    split_list,
    tell,
)

_RANGE = re.compile(r"(.+?)\.\.(.+):(\d{1,6})")
_INTERRUPTED = 130


def _number(text: str) -> Any:
    """A word, such as cvar, stays as it is."""
    from newsvar.base.fields import to_float

    try:
        return float(f"{to_float(text[:-1]) / 100:.12g}") if text.endswith("%") else to_float(text)
    except ValueError:
        return text


def _values(text: str) -> list[Any]:
    """One value, or the N of FIRST..LAST:N."""
    if ".." not in text:
        return [_number(text)]
    match = _RANGE.fullmatch(text)
    first, last, count = (_number(part.strip()) for part in match.groups()) if match else ("", "", 0)
    if isinstance(first, str) or isinstance(last, str) or count < 2:
        raise InputError(f"--vary: '{text}' is not a range. Write FIRST..LAST:COUNT, as in 0..10:6.")
    return [float(f"{first + (last - first) * step / (count - 1):.12g}") for step in range(int(count))]


def _varied(options: list[str]) -> dict[str, list[Any]]:
    vary: dict[str, list[Any]] = {}
    for option in options:
        path, _, listed = (part.strip() for part in option.rpartition("="))
        if not path or not split_list(listed):
            raise InputError(f"--vary: '{option}' needs a path and values, as in risk.target=0,5,10.")
        if path in vary:
            raise InputError(f"--vary: '{path}' is given twice. List all its values in one.")
        vary[path] = [value for text in split_list(listed) for value in _values(text)]
    return vary


def sweep(
    model: Model,
    vary: Annotated[
        list[str],
        typer.Option(metavar="PATH=A,B", help="As risk.target=0,5,10 or products.*.cost=1..2:5. It may be repeated."),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write it as .csv, .tsv, .xlsx or .json.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw it as .png, .svg or .pdf, for one or two paths.")
    ] = None,
    when: For = None,
    target: Target = None,
    target_share: TargetShare = None,
    probability: Probability = None,
    give_up: GiveUp = None,
    objective: Objective = None,
    method: Method = "auto",
    solver: Solver = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="For each point. Default: 30.")] = None,
    gap: Gap = None,
    jobs: Annotated[int, typer.Option(min=1, metavar="N", help="Solve this many points at once.")] = 1,
    scheduler: Scheduler = None,
    solvers_file: SolversFile = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Solve for each combination of values of the model's numbers."""
    with reporting(as_json, debug):
        from newsvar.api.batch.workers import in_processes, on_cluster
        from newsvar.api.problem import shop_of
        from newsvar.api.study.sweep import swept
        from newsvar.base.record import plain
        from newsvar.files.output import ENDINGS, to_json, write_table
        from newsvar.files.text import check_output, write_text
        from newsvar.report import plots
        from newsvar.report.sweeps import show_sweep, sweep_figure

        varied = _varied(vary)
        if plot and len(varied) > 2:
            raise InputError("--plot draws one or two paths. Vary fewer, or write the table with --output.")
        run = partial(on_cluster, address=scheduler) if scheduler else partial(in_processes, jobs=jobs)
        with progress():
            risk = risk_options(target, probability, target_share, give_up, objective)
            if risk.keys() & {"target", "target_share"} and varied.keys() & {"risk.target", "risk.target_share"}:
                raise InputError("--vary sets the target, and so does an option. Keep one.")
            # A model may lack the part of its risk that is varied.
            first = {
                path[5:]: own[0]
                for path, own in varied.items()
                if path in ("risk.probability", "risk.target", "risk.target_share")
            }
            shop = shop_of(one_problem(model, risk, when, first if risk else None))
            for path, endings in ((plot, plots.ENDINGS), (output, ENDINGS)):
                if path:
                    check_output(path, endings, shop.files)
            options = {"method": method, "solver": solver, "time_limit": time_limit, "solvers_file": solvers_file}
            found = swept(shop, varied, run, gap=gap_option(gap), **options)
        header, rows = found.table()
        document = {"points": plain([dict(zip(header, row)) for row in rows]), **json_keys(found.notices)}
        if output and rows and output.suffix.lower() == ".json":
            write_text(output, to_json(document))
        elif output and rows:
            write_table(output, header, rows)
        if plot and any(row.orders for row in found.rows):
            plots.save(sweep_figure(found), plot)
        elif plot:
            tell(f"No point has a plan, so {plot} was not drawn.")
        if as_json:
            print_json(document)
        else:
            show_sweep(found)
        codes = [row.failure.exit_code for row in found.rows if row.failure]
        raise typer.Exit(_INTERRUPTED if found.is_interrupted else min(codes, default=0))
