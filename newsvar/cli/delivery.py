"""Plans out: to the terminal, as JSON, and into a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

from newsvar.api.batch.chain import Chain, exit_code
from newsvar.api.batch.many import Failure
from newsvar.base.errors import InputError, suggest
from newsvar.cli.common import print_json, report_error, tell
from newsvar.files.grid import write_grid
from newsvar.files.output import ENDINGS, to_json
from newsvar.files.sheet import write_sheet
from newsvar.files.text import check_output, write_text

LAYOUTS = {"long": write_sheet, "grid": write_grid}


def document_of(chain: Chain, answers: Sequence[Any]) -> Any:
    """What --json prints: one document, or a list of them with their labels."""
    if not chain.several:
        return answers[0].to_dict()
    return [item.label.keys() | answer.to_dict() for item, answer in zip(chain.items, answers)]


def names_of(chain: Chain) -> list[str]:
    """For each item, what to call it in a table or a message."""
    models = len({item.label.model for item in chain.items})
    return [item.label.named(with_model=models > 1) or item.label.model for item in chain.items]


def tell_failures(chain: Chain, answers: Sequence[Any]) -> None:
    """Last, where it is seen."""
    errors: dict[str, list[str]] = {}
    for name, answer in zip(names_of(chain), answers):
        if isinstance(answer, Failure):
            errors.setdefault(answer.error, []).append(name)
    for error, names in errors.items():
        tell(f"Error in {'; '.join(names)}: {error}")
    if lacking := [name for name, answer in zip(names_of(chain), answers) if getattr(answer, "exit_code", 0)]:
        tell(f"No plan for {len(lacking)} of {len(answers)}: {'; '.join(lacking)}.")


def check_sheet(chain: Chain, output: Path | None, layout: str) -> None:
    """Refuse a sheet that cannot be written, before any work is done."""
    if layout not in LAYOUTS:
        raise InputError(f"--layout: '{layout}' is not a layout. {suggest(layout, LAYOUTS)}")
    if output:
        check_output(output, ENDINGS, chain.inputs)
    if layout == "grid" and (output is None or output.suffix.lower() == ".json"):
        raise InputError("--layout grid is for a sheet. Add --output with a name that ends in .xlsx, .csv or .tsv.")
    if layout == "grid" and any(
        item.label.day is None and not isinstance(item.problem, Failure) for item in chain.items
    ):
        raise InputError(
            "--layout grid has days across the top, and this plan is for no day. Add --for, or leave it out."
        )


def _write(output: Path, chain: Chain, answers: Sequence[Any], layout: str) -> bool:
    """False, and the file is left alone, if there is no plan to put in a table."""
    if output.suffix.lower() == ".json":
        write_text(output, to_json(document_of(chain, answers)))
    elif planned := [(item.label, answer) for item, answer in zip(chain.items, answers) if answer.orders is not None]:
        LAYOUTS[layout](output, planned, with_model=len({item.label.model for item in chain.items}) > 1)
    else:
        return False
    return True


def deliver(
    chain: Chain,
    answers: Sequence[Any],
    output: Path | None,
    as_json: bool,
    *,
    layout: str = "long",
    hint: bool = False,
) -> None:
    if not chain.several and isinstance(answers[0], Failure):
        report_error(answers[0].error, answers[0].exit_code, as_json=as_json)
        raise typer.Exit(answers[0].exit_code)
    try:
        written = output and _write(output, chain, answers, layout)
    finally:  # a file that cannot be written must not cost the user the plan
        if not as_json:
            from newsvar.report.terminal import show_many, show_result

            if chain.several:
                show_many(names_of(chain), answers)
            else:
                show_result(answers[0])
    if as_json:
        print_json(document_of(chain, answers))
    if output:
        tell(f"Wrote {output}." if written else f"There is no plan, so {output} was not written.")
    elif hint and chain.several and not as_json and any(answer.orders for answer in answers):
        tell("--output plans.csv or --json gives the orders.")
    if chain.several:
        tell_failures(chain, answers)
    raise typer.Exit(exit_code(answers))
