"""The errors that users see, each with its exit status."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from newsvar.base.notice import Cure, Notice
from newsvar.base.wording import printable

Key = tuple[str | int, ...]
MOST_FAULTS_SHOWN = 30


class NewsvarError(Exception):
    """Base of every error that newsvar raises on purpose."""

    exit_code = 4


class SolverError(NewsvarError):
    """A solver is missing, crashed or hung."""


class SolverTimeout(SolverError):
    """A solver gave no answer within the time limit."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. The message holds the cure."""

    message: str
    key: Key = ()
    file: str | None = None
    line: int | None = None
    cures: tuple[Cure, ...] = ()

    def __str__(self) -> str:
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key).lstrip(".")
        where = f"{self.file}, line {self.line}" if self.file and self.line else self.file
        return printable(": ".join(part for part in (where, key, self.message) if part))

    def as_notice(self) -> Notice:
        """For where the fault does not stop the work."""
        return Notice("unreadable", str(self), files=[self.file] if self.file else [], cures=self.cures)


class InputError(NewsvarError, ValueError):
    """Bad input. ``faults`` lists everything found wrong with it."""

    exit_code = 2

    def __init__(self, faults: str | Iterable[Fault]) -> None:
        self.faults = (Fault(faults),) if isinstance(faults, str) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:MOST_FAULTS_SHOWN]]
        if len(self.faults) > MOST_FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - MOST_FAULTS_SHOWN:,} more faults")
        return "\n".join(lines)


def file_error(file: object, message: str, line: int | None = None) -> InputError:
    return InputError([Fault(message, file=str(file), line=line)])


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a word that is not among the choices."""
    choices = list(choices)
    folded = {choice.casefold(): choice for choice in choices[:2000]}
    if close := get_close_matches(word.casefold(), folded, n=1, cutoff=0.65):
        return f"Did you mean '{folded[close[0]]}'?"
    return f"Use one of: {', '.join(choices[:20])}{', ...' if len(choices) > 20 else '.'}"
