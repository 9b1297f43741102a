"""One piece of work at a time, which tells its progress and can be stopped."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from newsvar.base.clock import listening, watching


class Stopped(BaseException):
    """No Exception, so that it is not taken as one plan's failure."""


class Worker:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stops = 0
        self.progress: dict[str, Any] = {}

    def _end_if_stopped(self, stops_before: int) -> None:
        if self._stops != stops_before:
            raise Stopped

    def _listen(self, stops_before: int, text: str, done: int | None, total: int | None) -> None:
        self._end_if_stopped(stops_before)
        if total is not None or self.progress.get("total") is None:
            self.progress = {"text": text, "done": done, "total": total}

    def run(self, work: Callable[[], Any]) -> Any:
        stops = self._stops
        with self._lock, listening(partial(self._listen, stops)), watching(partial(self._end_if_stopped, stops)):
            self._end_if_stopped(stops)
            try:
                return work()
            finally:
                self.progress = {}

    def stop(self) -> None:
        """The work that runs and all that waits, at its next word of progress or look at the clock."""
        self._stops += 1
