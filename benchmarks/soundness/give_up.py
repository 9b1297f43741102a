"""`soundness.give_up [COUNT]`: the campaign's problems under `give_up`, half of them without their target."""

import itertools
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import newsvar
from benchmarks.common import publish, table
from benchmarks.soundness import cases, judge, truth

PUBLISHED = 1000
MOST_TO_LIST = 5  # products
STATUSES = ("optimal", "feasible", "compromise", "infeasible")  # the last where the ordering rules conflict


def _with_give_up(case, seed):
    rng = np.random.default_rng(seed)
    risk = case.model["risk"] | {"give_up": float(rng.choice([0, 0.002, 0.01, 0.01, 0.03, 0.1, 0.5]))}
    if seed % 2:
        del risk["target"]
    return case._replace(model=case.model | {"risk": risk})


def _rivals(case, result):
    """Plans, a row each: all of them where they can be listed, and else some around the answer."""
    plan = np.array(list(result.orders.values()))
    if isinstance(case.truth, truth.Listed) and len(plan) <= MOST_TO_LIST:
        return case.truth.plans(1_000_000 // len(case.truth.weights))
    if isinstance(case.truth, truth.Listed):
        steps = np.diag([item["pack_size"] or 0.5 for item in case.model["products"]])
        steps = np.vstack([0 * plan, steps, -steps])
        near = (plan + one + other for one, other in itertools.combinations(steps, 2))
        return [orders for orders in near if truth.keeps_rules(case.model, orders)]
    moved = plan * np.random.default_rng(0).normal(1, [[0.01], [0.05]] * 6, (12, len(plan)))
    near = [plan for orders in moved for plan in cases.allowed_near(case.model, orders)[:2]]
    return [orders for orders in [*near, *case.witnesses] if truth.keeps_rules(case.model, orders)]


def _bad_days(case, safety, plan):
    known = case.truth
    if not isinstance(known, truth.Listed):
        return known.value(plan) - known.slack(plan)
    limit = {"measure": safety.measure, "probability": safety.share}
    return truth.values_of(known.profits(plan), known.weights, limit)[0] - 1e-7


def faults(case, result):
    if result.orders is None:
        if not result.broken_rules:
            yield "there is no plan"
        return
    known = case.truth
    risk = case.model["risk"]
    plan = np.array(list(result.orders.values()))
    best = known.mean(np.array(list(result.unconstrained.orders.values())))
    floor = best - risk["give_up"] * abs(best)
    if known.mean(plan) < floor - known.slack(plan) / 10:
        yield f"the plan earns {known.mean(plan)}, under {floor}"
    if result.bound is not None:  # it keeps the target that was asked for
        yield from judge.faults(case, result)
        return
    reached = case._replace(model=case.model | {"risk": risk | {"target": result.safety.target}})
    if "target" not in risk:
        yield from judge.plan_faults(reached, result)
    elif result.status != "compromise" or result.risk.met:
        yield "a plan that misses its target is no compromise"
    for rival in _rivals(case, result) if result.safety.bound is not None else ():
        affordable = known.mean(rival) >= floor + 1e-4 * abs(best) + known.slack(rival) / 10
        if affordable and _bad_days(case, result.safety, rival) > result.safety.bound:
            yield f"the bound is {result.safety.bound}, but {rival.tolist()} has better bad days"


def trial(kind, seed):
    case = _with_give_up(cases.case(kind, seed), seed)
    start = time.perf_counter()
    try:
        result = newsvar.solve(newsvar.Problem(**case.model), time_limit=judge.TIME_LIMIT)
    except Exception as error:
        return judge.Trial(kind, seed, "error", time.perf_counter() - start, [repr(error)])
    return judge.Trial(kind, seed, result.status, time.perf_counter() - start, list(faults(case, result))[:3])


def main(count=PUBLISHED, word=""):
    shares = {kind: share for kind, (*_, share) in cases.KINDS.items() if word in kind}
    work = [(kind, seed) for kind, share in shares.items() for seed in range(max(int(count) * share // 1000, 2))]
    trials = []
    with ProcessPoolExecutor() as pool:
        for found in pool.map(trial, *zip(*work), chunksize=4):
            trials.append(found)
            if found.faults:
                print(*found, file=sys.stderr)
    counts = [sum(found.status == status for found in trials) for status in STATUSES]
    false = sum(bool(found.faults) for found in trials)
    text = table(["problems", *STATUSES, "false"], [[f"{number:,}" for number in (len(trials), *counts, false)]])
    if len(trials) == PUBLISHED:
        publish("benchmarks.md", "soundness of give_up", text)
    else:
        print(text)
    return false


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
