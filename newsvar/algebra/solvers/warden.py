"""The program that ends a process's solvers and removes their folders once that process has gone, however it went.

It reads a JSON list a line: "watch" or "release", then a process group's number or a folder. Its input ends when its
parent does. It imports nothing of newsvar, to start quickly.
"""

import contextlib
import json
import os
import shutil
import signal
import sys


def serve() -> None:
    watched: set[int | str] = set()
    for line in sys.stdin:
        order, subject = json.loads(line)
        (watched.add if order == "watch" else watched.discard)(subject)
    for group in (subject for subject in watched if isinstance(subject, int)):
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                os.kill(group, signal.SIGTERM)
            else:
                os.killpg(group, signal.SIGKILL)
    for folder in (subject for subject in watched if isinstance(subject, str)):
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    serve()
