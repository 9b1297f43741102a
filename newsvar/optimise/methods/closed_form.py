"""One product, by Eqs. 9 and 10."""

import math

import numpy as np

from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import TIE
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import NO_CVAR, Method
from newsvar.optimise.search.bundle import nudge
from newsvar.optimise.search.pipeline import start_from

_ON_A_STEP = 1e-9  # a limit this near a step of a discrete law, relatively, is on it
_INSET = 1e-10  # of the order: how far inside its interval it stays, so that rounding cannot put it outside


class ClosedForm(Method):
    name = "closed-form"

    def obstacle(self, problem: Instance) -> str | None:
        items = problem.catalogue
        risk = problem.risk
        if risk and risk.measure == "cvar":
            return NO_CVAR
        if len(items.names) != 1:
            return f"takes one product, and this model has {len(items.names):,}"
        if risk and items.shortage_penalty.any():
            return "cannot take shortage_penalty under a risk limit"
        return "needs the price to be above the salvage" if risk and items.mismatch[0] <= 0 else None

    def solve(self, job: Job) -> Outcome:
        """The critical-ratio order, moved into the interval of orders that keep the limit."""
        if job.constraint is None:
            return Outcome.of(job.base)
        search = start_from(job.base, job.constraint, job.clock)
        risk = job.constraint.risk
        rules = job.rules
        items = search.items
        demand = search.marginals
        # Where the distribution function is flat at the limit, the far end of that stretch counts.
        poor_demand = demand.ppf(risk.probability * (1 + np.where(demand.discrete, _ON_A_STEP, TIE)))[0]
        # Profit at that demand is the lesser of two lines in the order: all stock sold, or only that demand.
        lines = (
            (items.underage[0], items.price[0] * items.on_hand[0]),
            (-items.overage[0], items.mismatch[0] * poor_demand + items.salvage[0] * items.on_hand[0]),
        )
        low, high = rules.low[0], rules.high[0]
        for slope, height in lines:
            lacking = risk.target - height - TIE * (abs(risk.target) + abs(height))
            if slope:
                low, high = (max(low, lacking / slope), high) if slope > 0 else (low, min(high, lacking / slope))
            elif lacking > 0:
                high = -math.inf
        first, last = rules.up(np.array([low])), rules.down(np.array([high]))
        if low > high or first[0] > last[0]:
            return Outcome(None, -math.inf)
        best = moments.best_orders(items, demand, rules.within(first, last))
        inset = 0.0 if rules.step[0] else min(_INSET * best[0], (high - low) / 2)
        inside = (
            np.clip(best, low + inset * (low > rules.low[0]), high - inset * (high < rules.high[0])) if inset else best
        )
        search.cap(float(search.expected(best).sum()))
        nudge(search, rules.nearest(inside))
        return Outcome.of(search)


METHOD = ClosedForm()
