"""Timing, and putting a benchmark's table into the page that shows it."""

import re
import time
from pathlib import Path

from newsvar.algebra.bench import machine

DOCS = Path(__file__).parent.parent / "docs"


def timed(work, repeats=1):
    """The least time of several runs, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def setting():
    versions, hardware = machine().values()
    software = ", ".join(f"{name} {version}" for name, version in versions.items())
    return (
        f"Measured on {hardware['cores']} cores of an {hardware['processor']} ({hardware['system']}), with {software}."
    )


def publish(page, name, text):
    """Print the text, and put it between the page's two markers of this name."""
    print(text, flush=True)
    path = DOCS / page
    marker = f"<!-- {name} -->"
    before, found, after = re.match(
        rf"(.*?{marker}\n)(.*?)({marker}.*)", path.read_text(encoding="utf-8"), re.DOTALL
    ).groups()
    if found != text + "\n":
        path.write_text(f"{before}{text}\n{after}", encoding="utf-8")
