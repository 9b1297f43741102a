"""A problem with all that the optimiser must not know: its sales, its day, its files and its currency."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from newsvar.base.clock import DEFAULT_TIME_LIMIT, Clock, announce
from newsvar.model.demand.forecast import Forecast
from newsvar.model.demand.past import History
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.risk import Risk
from newsvar.optimise.methods.job import Job, with_target
from newsvar.shop.assortment import Assortment, chosen, offered
from newsvar.shop.sales.periods import weekday
from newsvar.shop.sales.sales import Reading, Sales

if TYPE_CHECKING:
    from newsvar.shop.forecast.outlook import Outlook, Prediction


@dataclass(frozen=True, eq=False)
class Shop:
    """Until `with_demand` has made a ``prediction``, the problem's demand takes all past periods alike."""

    problem: Instance
    sales: Sales | None = None
    outlook: "Outlook | None" = None
    day: np.datetime64 | None = None  # the first of the period to plan; by default, of the next
    prediction: "Prediction | None" = None
    assortment: Assortment = field(default_factory=Assortment)
    currency: str | None = None
    files: tuple[Path, ...] = ()  # that it was read from
    notes: tuple[str, ...] = ()  # from reading them

    @property
    def reading(self) -> Reading | None:
        """How its sales were read, if they came from a table."""
        return None if self.sales is None else self.sales.reading

    @property
    def date(self) -> str | None:
        """The day as JSON has it."""
        return None if self.day is None else str(self.day)

    def changed(self, **fields: Any) -> "Shop":
        """A copy with other values in some fields, unchecked."""
        return replace(self, **fields)

    def with_risk(self, risk: Risk | None) -> "Shop":
        return self.changed(problem=self.problem.changed(risk=risk))

    def __deepcopy__(self, _: object) -> "Shop":
        return self  # it is frozen, and a Pyomo model's every clone would copy it


def as_history(sales: Sales) -> History:
    """Each period as a scenario. Where a product sold out, its demand is drawn from above its stock."""
    if sales.sold_out is None or not sales.sold_out.any():
        return History(sales.units)
    from newsvar.shop.forecast.censoring import with_lost_sales
    from newsvar.shop.forecast.odd_days import true_sell_outs

    slots = np.zeros(len(sales)) if sales.dates is None or sales.period != "day" else weekday(sales.dates)
    return History(with_lost_sales(sales.units, true_sell_outs(sales.units, sales.sold_out, slots), slots, sales.open))


def under(shop: Shop, prediction: "Prediction") -> Shop:
    """The shop in that prediction's period. A closed day has no target, and nothing is ordered for it."""
    problem = shop.problem.facing(Forecast(prediction.scenarios, prediction.errors))
    if prediction.closed:
        nothing = np.zeros(len(problem.names))
        problem = problem.changed(risk=None, catalogue=replace(problem.catalogue, min_order=nothing, max_order=nothing))
    return shop.changed(problem=problem, day=prediction.day, prediction=prediction)


def _of_what_is_offered(shop: Shop, prediction: "Prediction") -> "Prediction":
    sales = shop.sales
    names = shop.problem.names
    assert shop.outlook is not None
    if prediction.closed or shop.outlook.has_every_product:
        return prediction._replace(scenarios=prediction.scenarios * ~chosen(shop.assortment.withdrawn, len(names)))
    assert sales is not None and sales.dates is not None
    earlier = sales.take(sales.dates < prediction.day)
    values, notes = offered(shop.assortment, names, earlier, prediction.scenarios, prediction.stopped)
    return prediction._replace(scenarios=values, notes=(*prediction.notes, *notes))


def with_demand(shop: Shop) -> Shop:
    """With an outlook, the shop under the forecast for its day; else the shop as it is."""
    outlook = shop.outlook
    if outlook is None or (shop.prediction is not None and shop.prediction.day == shop.day):
        return shop
    announce("Forecasting")
    prediction = outlook.predict(outlook.next_period if shop.day is None else shop.day)
    return under(shop, _of_what_is_offered(shop, prediction))


def prepared(shop: Shop) -> Shop:
    """With the period's demand, and a target that was given as a share worked out."""
    shop = with_demand(shop)
    job = with_target(Job(shop.problem, Clock(DEFAULT_TIME_LIMIT)))
    return shop.changed(problem=job.problem)
