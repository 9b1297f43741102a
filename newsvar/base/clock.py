"""Time limits, and word of progress for whoever listens."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import TypeVar

from newsvar.base.errors import InputError

DEFAULT_TIME_LIMIT = 30.0
GRACE = 0.15  # seconds

Listener = Callable[[str, int | None, int | None], None]
Item = TypeVar("Item")
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_watcher: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


class Clock:
    """A time limit that starts now."""

    def __init__(self, seconds: float) -> None:
        self.limit = seconds
        self._start = time.perf_counter()
        self._kept = 0.0

    @property
    def elapsed(self) -> float:
        """In seconds."""
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """In seconds, less those kept back; never below 0."""
        return max(0.0, self.limit - self._kept - self.elapsed)

    @property
    def expired(self) -> bool:
        if watcher := _watcher.get():
            watcher()
        return self.remaining == 0

    def share(self, fraction: float) -> "Clock":
        """A clock for one step, with a share of the time that is left."""
        return Clock(self.remaining * fraction)

    def keep_back(self, seconds: float) -> None:
        """For work that must follow, and cannot be cut short."""
        self._kept = max(self._kept, seconds)

    def with_grace(self) -> "Clock":
        """A clock for a step that is worth a short overrun."""
        return Clock(max(self.remaining, GRACE))


def announce(text: str, done: int | None = None, total: int | None = None) -> None:
    """Tell whoever listens what is being done, and perhaps how many of its parts are."""
    listener = _listener.get()
    if listener:
        listener(text, done, total)


def counted(text: str, items: Sequence[Item]) -> Iterator[Item]:
    """The items, with word of progress before each."""
    for done, item in enumerate(items):
        announce(text, done, len(items))
        yield item


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def watching(watcher: Callable[[], None]) -> Iterator[None]:
    """It is called whenever a search asks whether its time is up, and may raise to end the search."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def start_clock(time_limit: float | None) -> Clock:
    """For a time limit as a user gave it; None is the default."""
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"The time limit must be a number of seconds above 0, not {time_limit}.")
    return Clock(DEFAULT_TIME_LIMIT if time_limit is None else min(float(time_limit), 1e6))
