"""`soundness [COUNT [WORD]]`: that many problems, of the kinds with the word in their name. 10,000 go in the docs."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.common import publish, table
from benchmarks.soundness.cases import KINDS
from benchmarks.soundness.cuts import cut_faults
from benchmarks.soundness.judge import trial
from benchmarks.soundness.relaxations import relaxation_faults

PUBLISHED = 10_000
CUTS_EVERY = 10  # problems
RELAXED = {"discrete, VaR": 4, "history, VaR": 2, "log-concave, VaR": 4}  # every so many; and all of the last kinds
RELAXED |= dict.fromkeys(["heavy-tailed or mixed, VaR", *list(KINDS)[-2:]], 1)
STATUSES = ("optimal", "infeasible", "feasible", "unknown")


def row(name, trials):
    counts = Counter(found.status for found in trials)
    proved = (counts["optimal"] + counts["infeasible"]) / len(trials)
    false = sum(bool(found.faults) for found in trials)
    return [name, f"{len(trials):,}", *(f"{counts[status]:,}" for status in STATUSES), f"{proved:.1%}", false]


def failures(tests):
    return f"{sum(len(false) for _, false in tests)} of {sum(count for count, _ in tests):,} tests failed"


def summary(trials, cuts, bounds):
    rows = [row(kind, own) for kind in KINDS if (own := [found for found in trials if found.kind == kind])]
    return (
        table(["kind", "problems", *STATUSES, "proved", "false"], [*rows, row("all", trials)])
        + f"\n\nOn {len(cuts):,} of the problems, tangent cuts and box bounds were tested at distant plans: "
        f"{failures(cuts)}. The bounds for large problems were tested against the best known plan: {failures(bounds)}."
    )


def main(count=PUBLISHED, word=""):
    kinds = {kind: max(int(count) * share // 1000, 1) for kind, (*_, share) in KINDS.items() if word in kind}
    work = sorted(((kind, seed) for kind in kinds for seed in range(kinds[kind])), key=lambda w: w[1] / kinds[w[0]])
    trials = []
    with ProcessPoolExecutor() as pool:
        for found in pool.map(trial, *zip(*work), chunksize=4):
            trials.append(found)
            if found.faults or found.status not in STATUSES[:2]:
                print(f"{len(trials)}/{len(work)}", *found, file=sys.stderr)
        cuts = list(pool.map(cut_faults, *zip(*(entry for entry in work if entry[1] % CUTS_EVERY == 0))))
        chosen = [(kind, seed) for kind, seed in work if kind in RELAXED and seed % RELAXED[kind] == 0]
        bounds = list(pool.map(relaxation_faults, [kind for kind, _ in chosen], [seed for _, seed in chosen]))
    print(*(fault for _, false in cuts + bounds for fault in false), sep="\n", file=sys.stderr)
    if len(trials) == PUBLISHED:
        publish("benchmarks.md", "soundness", summary(trials, cuts, bounds))
    else:
        print(summary(trials, cuts, bounds))
    return any(found.faults for found in trials) or any(false for _, false in cuts + bounds)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
