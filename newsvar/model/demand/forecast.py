"""Demand in one given period, as a forecast's scenarios."""

from dataclasses import replace

from newsvar.base.numerics import last_at_most_zero
from newsvar.model.demand.past import FromPast
from newsvar.model.profit.risk import Risk


class Forecast(FromPast):
    computed_by = "forecast"

    def tightened(self, risk: Risk) -> Risk:
        """Even without `confidence`, so far that the risk to expect on the day is within the limit."""
        if risk.confidence is not None:
            return super().tightened(risk)
        limit = risk.probability
        share = last_at_most_zero(lambda chance: self.on_new_periods(chance) - limit, 0.0, limit, 1e-7 * limit)
        if risk.measure == "cvar":
            return self.allowing(risk, share * self.evidence)
        return replace(risk, probability=min(max(share, 0.5 / len(self.values)), limit))
