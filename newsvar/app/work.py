"""One piece of work at a time, which tells its progress and can be stopped."""

import threading
from collections.abc import Callable
from typing import Any

from newsvar.base.clock import listening


class Stopped(BaseException):
    """No Exception, so that it is not taken as one plan's failure."""


class Worker:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self.progress: dict[str, Any] = {}

    def _listen(self, text: str, done: int | None, total: int | None) -> None:
        if self._stop.is_set():
            raise Stopped
        if total is not None or self.progress.get("total") is None:
            self.progress = {"text": text, "done": done, "total": total}

    def run(self, work: Callable[[], Any]) -> Any:
        with self._lock, listening(self._listen):
            self._stop.clear()
            try:
                return work()
            finally:
                self.progress = {}

    def stop(self) -> None:
        """At the work's next word of progress, which never falls inside the writing of a file."""
        self._stop.set()
