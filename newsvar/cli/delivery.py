"""Plans out: to the terminal, as JSON, and into a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

from newsvar.api.batch.chain import Chain, exit_code
from newsvar.api.batch.many import Failure
from newsvar.cli.common import print_json, report_error, tell
from newsvar.files.output import to_json
from newsvar.files.sheet import write_sheet
from newsvar.files.text import write_text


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


def _write(output: Path, chain: Chain, answers: Sequence[Any]) -> bool:
    """False, and the file is left alone, if there is no plan to put in a table."""
    if output.suffix.lower() == ".json":
        write_text(output, to_json(document_of(chain, answers)))
    elif planned := [(item.label, answer) for item, answer in zip(chain.items, answers) if answer.orders is not None]:
        write_sheet(output, planned, with_model=len({item.label.model for item in chain.items}) > 1)
    else:
        return False
    return True


def deliver(chain: Chain, answers: Sequence[Any], output: Path | None, as_json: bool, *, hint: bool = False) -> None:
    if not chain.several and isinstance(answers[0], Failure):
        report_error(answers[0].error, answers[0].exit_code, as_json=as_json)
        raise typer.Exit(answers[0].exit_code)
    try:
        written = output and _write(output, chain, answers)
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
