"""Each kind of cut, tried against the oracle at plans far from where it was made."""

import numpy as np

import newsvar
from benchmarks.soundness import cases, truth
from newsvar.api.problem import instance_of
from newsvar.model.problem.conflicts import conflicts
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.ordering import rules_of
from newsvar.optimise.proof.box_bounds import box_bound_for


def _plans(rng, case, rules, typical):
    """Nothing, the witnesses, whole numbers (where atoms are), and plans from tiny to far beyond demand."""
    shares = rng.choice([0, 0.05, 0.3, 0.6, 1, 2], (5, len(typical))) * rng.uniform(0.7, 1.3, (5, len(typical)))
    plans = [0 * typical, *case.witnesses[:1], *np.round(shares[:2] * typical), *(shares[2:] * typical)]
    return [np.clip(plan, rules.low, rules.high) for plan in plans]


def cut_faults(kind, seed):
    """How many comparisons were made, and those in which a tangent or a box's bound lies under the truth."""
    case = cases.case(kind, seed)
    rng = np.random.default_rng(seed)
    problem = instance_of(newsvar.Problem(**case.model))
    if conflicts(problem) or isinstance(case.truth, truth.Simulated):
        return 0, []
    constraint = RiskConstraint.of(problem)
    rules = rules_of(problem).relaxed()
    plans = _plans(rng, case, rules, problem.marginals.mean)
    floors = [case.truth.value(plan) - case.truth.slack(plan) for plan in plans]
    claims = []
    if constraint.concave(rules):
        for cut in map(constraint.tangent, plans):
            slope, height = cut.plane(rules.low, rules.high)
            for plan, floor in zip(plans, floors):
                claims.append((f"tangent at {cut.orders}", plan, cut.most_at(plan), floor))
                claims.append((f"plane at {cut.orders}", plan, height + slope @ plan, floor))
    box_bound = box_bound_for(constraint, rules)
    for plan, floor, other in zip(plans, floors, np.roll(plans, 1, axis=0)):
        most = box_bound.value(np.minimum(plan, other)[None], np.maximum(plan, other)[None])[0]
        claims.append((f"box out to {other}", plan, most, floor))
    return len(claims), [
        f"{kind} {seed}: the {cut} allows {most} at {plan}, where the value is over {floor}"
        for cut, plan, most, floor in claims
        if most < floor
    ]
