"""`changes [KIND [CHANGES [FIRST_SEED [JOBS]]]]`: models are drawn until so many changes are made."""

import itertools
import logging
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.changes.trial import BUILT_ON, METHODS, built_on, trial
from benchmarks.common import publish, table

KINDS = {"changes": (trial, 5000), "built-on": (built_on, 1200)}  # each with the changes that go in the docs
BATCH = 40
STATUSES = ("optimal", "infeasible", "feasible", "unknown")
OTHERS = ("compromise", "approximate", "refused", "crashed")


def row(name, solves):
    counts = Counter(solve.status for solve in solves)
    judged = sum(counts[status] for status in STATUSES)
    proved = (
        f"{(counts['optimal'] + counts['infeasible']) / judged:.1%}"
        if not counts["approximate"] or name == "all"
        else ""
    )
    figures = [len(solves), *(counts[status] for status in STATUSES), sum(counts[status] for status in OTHERS)]
    return [name, *(f"{figure:,}" for figure in figures), proved, sum(bool(solve.faults) for solve in solves)]


def summary(solves, changes):
    groups = {
        f"`{method}`": [solve for solve in solves if solve.method == method]
        for method in [*METHODS | BUILT_ON, "solve"]
    }
    groups |= {"all that are linear": [solve for solve in solves if solve.is_linear], "all": solves}
    others = Counter(solve.status for solve in solves)
    refuted = sum(solve.solver_status == "refuted" for solve in solves)
    routes = Counter(solve.solver or "none named" for solve in solves)
    return (
        table(["model", "solves", *STATUSES, "other", "proved", "false"], [row(*g) for g in groups.items() if g[1]])
        + f"\n\n{changes:,} changes were made to {len({solve.seed for solve in solves}):,} models. The others were "
        + ", ".join(f"{others[status]:,} {status}" for status in OTHERS)
        + f". {refuted:,} solves called their solver refuted. By solver: "
        + ", ".join(f"{name} {count:,}" for name, count in routes.most_common())
        + "."
    )


def main(kind="changes", wanted=None, first=0, jobs=None):
    draw, published = KINDS[kind]
    wanted = wanted or published
    os.environ["NEWSVAR_STRICT"] = "1"
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    solves = []
    changes = 0
    with ProcessPoolExecutor(jobs) as pool:
        for start in itertools.count(first, BATCH):
            for found in pool.map(draw, range(start, start + BATCH)):
                solves += found
                changes += len(found[-1].edits)
                for solve in found:
                    if solve.faults or solve.status in ("unknown", "crashed") or solve.solver_status == "refuted":
                        print("FALSE" if solve.faults else "note", changes, *solve, file=sys.stderr, flush=True)
            if changes >= wanted:
                break
    if wanted == published and not first:
        publish("benchmarks.md", kind, summary(solves, changes))
    else:
        print(summary(solves, changes))
    return any(solve.faults for solve in solves)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2], *map(int, sys.argv[2:])))
