"""Solve a case, and say what in the answer is false."""

import os
import time
from typing import NamedTuple

import numpy as np

import newsvar
from benchmarks.soundness import cases, truth

os.environ["NEWSVAR_STRICT"] = "1"  # a proof that newsvar would drop by itself counts as false here too
TIME_LIMIT = 4.0


class Trial(NamedTuple):
    kind: str
    seed: int
    status: str
    seconds: float
    faults: list


def plan_faults(case, result):
    known = case.truth
    limit = case.model["risk"]
    plan = np.array(list(result.orders.values()))
    slack = known.slack(plan)
    exact = isinstance(known, truth.Listed)
    if not truth.keeps_rules(case.model, plan):
        yield "the plan breaks an ordering rule"
    if abs(known.mean(plan) - result.expected_profit) > (1e-7 if exact else 1e-5 * slack / known.relative_slack):
        yield f"the profit is {known.mean(plan)}, not {result.expected_profit}"
    # The oracle's own error in money can move the target across an atom.
    least, most = (known.risk(plan, limit["target"] + side * 1e-2 * slack) for side in (-1, 1))
    error = known.chance_slack + result.risk.error
    if not least - error <= result.risk.probability <= most + error:
        yield f"the risk is {least}, not {result.risk.probability}"
    if limit["measure"] == "var" and least > limit["probability"] + known.chance_slack:
        yield f"the risk of {least} is over the limit"
    if limit["measure"] == "cvar" and (value := known.value(plan)) < limit["target"] - slack:
        yield f"the tail mean of {value} is under the target"


def _rivals(case, result):
    """The case's witnesses, and plans that an optimiser finds beside the answer."""
    yield from case.witnesses
    if isinstance(known := case.truth, truth.Convolved) and result.status == "optimal":
        plan = np.array(list(result.orders.values()))
        floor = case.model["risk"]["target"] + 2 * known.slack(plan) + known.value(plan, False) - known.value(plan)
        yield from cases.climb(case.model, known, plan, known.mean, floor)


def faults(case, result):
    known = case.truth
    target = case.model["risk"]["target"]
    if result.orders is not None:
        yield from plan_faults(case, result)
    for plan in _rivals(case, result):
        mean = known.mean(plan)
        slack = known.slack(plan)
        beats = result.status == "infeasible" or (result.bound is not None and mean > result.bound + slack / 10)
        surely = -1e-12 if isinstance(known, truth.Listed) else slack
        if beats and truth.keeps_rules(case.model, plan) and known.value(plan) >= target + surely:
            yield f"{result.status} with bound {result.bound}, but {plan.tolist()} keeps the limit and earns {mean}"
        likely = result.statistical_bound
        if likely is not None and mean > likely + slack / 10 and known.value(plan) >= target + surely:
            yield f"the statistical bound is {likely}, but {plan.tolist()} keeps the limit and earns {mean}"
    if result.status == "optimal" and result.bound > result.expected_profit + 1e-4 * abs(result.expected_profit) + 1e-7:
        yield "optimal, with a gap"


def trial(kind, seed):
    case = cases.case(kind, seed)
    start = time.perf_counter()
    try:
        result = newsvar.solve(newsvar.Problem(**case.model), time_limit=TIME_LIMIT)
    except Exception as error:
        return Trial(kind, seed, "error", time.perf_counter() - start, [repr(error)])
    return Trial(kind, seed, result.status, time.perf_counter() - start, list(faults(case, result)))
