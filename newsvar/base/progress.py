"""A progress line for a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from newsvar.base.clock import listening
from newsvar.base.wording import printable


@contextmanager
def progress() -> Iterator[None]:
    """A progress line on stderr, on a terminal only. Once a step counts its parts, its bar stays."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    counting = False
    task = bar.add_task("Working", total=None)

    def listen(text: str, done: int | None, total: int | None) -> None:
        nonlocal counting
        text = printable(text)
        if total is not None or not counting:
            counting = total is not None
            bar.update(task, description=f"{text} {done}/{total}" if counting else text, completed=done, total=total)

    with bar, listening(listen):
        yield
