"""A relaxation of a VaR limit on independent laws that are not log-concave.

Without a shortage penalty more demand never lowers profit, and demand above the stock changes nothing. So a plan that
keeps the limit keeps it under laws that are stochastically larger up to the greatest stock. If those are log-concave,
the tangents of their quantile are cuts.
"""

from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.independent import Independent
from newsvar.model.laws.marginals import Marginals
from newsvar.model.problem.constraint import RiskConstraint


def relaxed(constraint: RiskConstraint, rules: Rules) -> RiskConstraint | None:
    """For the plans within ``rules``; None where the conditions fail."""
    problem = constraint.problem
    items = constraint.problem.catalogue
    replaced = ~problem.marginals.log_concave
    if constraint.approximation or constraint.sample or not problem.demand.independent:
        return None
    if items.shortage_penalty[replaced].any() or (items.mismatch < 0).any():
        return None
    groups = []
    for family, places in problem.marginals.groups:
        if (larger := family.log_concave_above((rules.high + items.on_hand)[places])) is None:
            return None
        groups.append((larger, places))
    return RiskConstraint(problem.changed(demand=Independent(Marginals(groups))), constraint.risk)
