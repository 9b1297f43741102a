"""The `newsvar` command. Each command imports what it needs when it runs, so that --help stays instant."""

import gc
import os
import signal
import sys
from typing import Annotated

import typer

from newsvar import __version__
from newsvar.cli import planning, research, setup, studies, sweep
from newsvar.cli.common import report_error

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    planning.solve, planning.evaluate, planning.record, studies.frontier, sweep.sweep,
    planning.report, studies.fit,
    studies.backtest, research.export, research.bench, research.solvers, setup.init, setup.schema,
):  # fmt: skip
    app.command()(command)
app.command("app")(setup.serve)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"newsvar {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How much of each product to order: the most expected profit, with the risk of missing a target under a limit.

    Start with `newsvar init`. Exit status: 0 a plan; 2 bad input; 3 proved infeasible; 4 no answer.
    """


def main() -> None:
    # The matrices here are small, and threads cost more than they save.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Parquet's reader uses Arrow's own pool whichever is set later, and that reserves a gigabyte of addresses.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if "--debug" not in sys.argv:
        sys.unraisablehook = lambda _: None  # a workbook that met a full disk fails again as it is collected
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # So that solvers are stopped and scratch files removed.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:  # as under nohup
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    try:
        sys.exit(app(prog_name="newsvar", standalone_mode=False))
    except typer.Abort:
        sys.exit(130)
    except Exception as error:  # a usage error; the commands report all others themselves
        if not hasattr(error, "format_message"):
            raise
        if "--json" in sys.argv:
            report_error(error.format_message(), 2, as_json=True)
        else:
            error.show()  # type: ignore[attr-defined]
        sys.exit(2)
