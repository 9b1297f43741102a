"""What all commands share: their options, progress, and turning errors into messages and exit statuses."""

import errno
import json
import logging
import os
import re
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from newsvar.algebra.methods.registry import METHODS
from newsvar.base.clock import DEFAULT_TIME_LIMIT, GRACE
from newsvar.base.errors import Fault, InputError, NewsvarError
from newsvar.base.wording import printable

if TYPE_CHECKING:
    from newsvar.base.fields import Checker

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A YAML or JSON model file.", readable=False)]
Method = Annotated[str, typer.Option(metavar="M", help=f"auto, or one of {', '.join(METHODS)}.")]
Solver = Annotated[
    str | None, typer.Option(metavar="S", help="A solver from `newsvar solvers`, for a method's Pyomo model.")
]
SolversFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Your own solvers.yaml; or set NEWSVAR_SOLVERS.")
]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop with the best checked plan. Default: 30.")
]
StepTimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="For each plan. Default: 5.")]
Target = Annotated[str | None, typer.Option(metavar="X", help="The profit target, in place of the model's.")]
TargetShare = Annotated[
    str | None, typer.Option(metavar="S", help="The target as a share of the unconstrained plan's profit, such as 70%.")
]
GiveUp = Annotated[
    str | None, typer.Option(metavar="G", help="The most that safety may cost, as a share of the profit, such as 1%.")
]
Objective = Annotated[
    str | None,
    typer.Option(metavar="O", help="What to maximise: chance, var, cvar, or a mix such as expected_profit=1,cvar=1."),
]
Layout = Annotated[
    str, typer.Option(metavar="L", help="Of the sheet: long, a row for each day and product; or grid, days across.")
]
For = Annotated[
    str | None,
    typer.Option("--for", metavar="DATE", help="Plan by a forecast: for a date, tomorrow, a weekday, or a range A..B."),
]
Gap = Annotated[
    str | None, typer.Option(metavar="G", help="Stop once the plan is proved this near the best, as 0.01 or 1%.")
]
Jobs = Annotated[int, typer.Option(min=1, metavar="N", help="Plan this many models or stores at once.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Plan them on this Dask cluster.")]
Probability = Annotated[
    str | None, typer.Option(metavar="P", help="The risk limit, as 0.05 or 5%, in place of the model's.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show tracebacks and solver logs.")]


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


def tell(message: str) -> None:
    """A remark that is not the command's output."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def report_error(message: str, code: int, *, as_json: bool, faults: Sequence[Fault] = ()) -> None:
    if as_json:
        listed = [{"file": f.file, "line": f.line, "key": list(f.key), "message": f.message} for f in faults]
        print_json({"status": "error", "error": message, "exit_code": code, "faults": listed})
    tell(f"Error: {message}" if len(faults) < 2 else f"Error: {len(faults):,} faults in the input.\n{message}")


def _objective_option(text: str, check: "Checker") -> Any:
    """A name, or pairs such as cvar=1,level=25%. The model file's own form, in braces, does too."""
    from newsvar.model.problem.goal import read_goal

    pairs = [re.split("[=:]", part, maxsplit=1) for part in split_list(text.strip("{} "))]
    is_name = len(pairs) == 1 and len(pairs[0]) == 1
    value = pairs[0][0] if is_name else {pair[0].strip(): pair[1].strip() if pair[1:] else 1 for pair in pairs}
    read_goal(value, check, "--objective")
    return value


def risk_options(
    target: str | None,
    probability: str | None,
    share: str | None,
    give_up: str | None = None,
    objective: str | None = None,
) -> dict[str, Any]:
    """The keys of `risk` that these options replace, and the key `objective`."""
    from newsvar.base.fields import Checker

    check = Checker()
    risk: dict[str, Any] = {}
    if objective is not None:
        risk["objective"] = _objective_option(objective, check)
    if target is not None:
        risk["target"] = check.number(target, ("--target",))
    if probability is not None:
        risk["probability"] = check.share(probability, ("--probability",), "the risk limit")
    if give_up is not None:
        risk["give_up"] = check.share(give_up, ("--give-up",), "what safety may cost", or_zero=True)
    if share is not None:
        risk["target_share"] = check.share(share, ("--target-share",), "the target's share")
        if target is not None:
            check.fault(("--target-share",), "cannot stand beside --target. Keep one.")
    check.raise_faults()
    return risk


def gap_option(gap: str | None) -> float | None:
    """The gap as a share; None for the default."""
    from newsvar.base.fields import Checker

    check = Checker()
    share = None if gap is None else check.share(gap, ("--gap",), "the gap", or_zero=True)
    check.raise_faults()
    return share


def time_left(limit: float | None, spent: float) -> float:
    """Starting and reading count against the limit. A bad limit is passed on, to be refused."""
    limit = DEFAULT_TIME_LIMIT if limit is None else limit
    return max(limit - spent, min(limit, 2 * GRACE))


def one_problem(
    model: Path, risk: dict[str, Any], when: str | None, default_risk: dict[str, float] | None = None
) -> Any:
    """For the commands that take neither several stores nor several days."""
    from newsvar.api.problem import as_problem
    from newsvar.files.model import ModelFile

    problem = as_problem(ModelFile(model, risk, default_risk).shop())
    return problem if when is None else problem.for_date(when)


def split_list(text: str | None) -> list[str]:
    """The words of an option such as a,b,c."""
    return [part.strip() for part in (text or "").split(",") if part.strip()]


def _drop_stdout() -> None:
    """So that what is left in its buffer fails no more."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def reporting(as_json: bool, debug: bool) -> Iterator[None]:
    """Around a command's body."""
    logging.basicConfig(stream=sys.stderr, format="%(message)s")  # also keeps Pyomo's own log off stdout
    logging.getLogger("newsvar").setLevel(logging.DEBUG if debug else logging.ERROR)
    logging.getLogger("pyomo").setLevel(logging.WARNING if debug else logging.CRITICAL)
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except typer.Exit:
        raise
    except KeyboardInterrupt:
        report_error("Interrupted.", 130, as_json=as_json)
        raise typer.Exit(130) from None
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        _drop_stdout()
    except Exception as error:
        if debug:
            traceback.print_exc()
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            _drop_stdout()
            tell(f"Error: The output cannot be written ({error.strerror}). Make room, or write it to another place.")
            raise typer.Exit(InputError.exit_code) from None
        message = str(error)
        if not isinstance(error, NewsvarError):
            message = f"newsvar failed unexpectedly ({type(error).__name__}: {error}). "
            message += "Please report it, with what --debug shows."
        code = getattr(error, "exit_code", NewsvarError.exit_code)
        report_error(message, code, as_json=as_json, faults=error.faults if isinstance(error, InputError) else ())
        raise typer.Exit(code) from None
