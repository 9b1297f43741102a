"""Demand in one given period, as a forecast's scenarios."""

from dataclasses import replace
from typing import TYPE_CHECKING

from newsvar.base.numerics import last_at_most_zero
from newsvar.demand.past import FromPast
from newsvar.profit.risk import Risk
from newsvar.sales.sales import Sales

if TYPE_CHECKING:
    from newsvar.forecast.outlook import Prediction


class Forecast(FromPast):
    computed_by = "forecast"

    def __init__(self, prediction: "Prediction", sales: Sales | None) -> None:
        super().__init__(prediction.scenarios)
        self.prediction, self.sales, self.evidence = prediction, sales, prediction.errors

    def tightened(self, risk: Risk) -> Risk:
        """Even without `confidence`, so far that the risk to expect on the day is within the limit."""
        if risk.confidence is not None:
            return super().tightened(risk)
        limit = risk.probability
        share = last_at_most_zero(lambda chance: self.on_new_periods(chance) - limit, 0.0, limit, 1e-7 * limit)
        if risk.measure == "cvar":
            return self.allowing(risk, share * self.evidence)
        return replace(risk, probability=min(max(share, 0.5 / len(self.values)), limit))

    def warnings(self, risk: Risk | None) -> list[str]:
        read = () if self.sales is None else self.sales.notes
        return [*read, *self.prediction.notes, *(self.too_short(risk) if risk else ())]

    def assumptions(self) -> list[str]:
        return [f"Demand is {self.prediction.basis}.", *([] if self.sales is None else [self.sales.on_sell_outs])]
