"""A shop whose stock carries over, as one period's problem."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from newsvar.base.clock import announce
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.model.demand.forecast import Forecast
from newsvar.model.demand.past import FromPast
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.instance import Instance
from newsvar.shop.stock import paths
from newsvar.shop.stock.calendar import Calendar
from newsvar.shop.stock.cover import Cover
from newsvar.shop.stock.schedule import schedule

if TYPE_CHECKING:
    from newsvar.shop.forecast.outlook import Prediction
    from newsvar.shop.sales.sales import Sales

_MOST_FORECASTS = 14  # open periods from the first unknown one that get a forecast of their own, and as many covered


def with_cover(problem: Instance, cover: Cover) -> Instance:
    """A cover's problem, with the products and the scenarios of this version of it."""
    items, values = cover.one_period()
    demand = _as_demand(values, getattr(problem.demand, "evidence", None), dated=isinstance(problem.demand, Forecast))
    return problem.changed(catalogue=items, demand=demand)


def _as_demand(values: Array, evidence: int | None, *, dated: bool) -> Scenarios:
    demand = Scenarios(values) if evidence is None else (Forecast if dated else FromPast)(values, evidence)
    demand.computed_by = "forecast" if dated else "paths"
    return demand


def _as_instance(problem: Instance, cover: Cover, evidence: int | None, *, dated: bool) -> Instance:
    items, values = cover.one_period()
    demand = _as_demand(values, evidence, dated=dated)
    stock = cover.old_stock
    uses = problem.catalogue.uses
    room = {
        name: max(size - float(stock @ uses[name]), 0.0) if name in uses else size
        for name, size in problem.capacities.items()
    }
    return problem.changed(
        catalogue=items, demand=demand, capacities=room, unstated_packs=None, terms=cover.terms_for_one_period()
    )


def without_forecast(problem: Instance, calendar: Calendar) -> tuple[Instance, Cover, list[Notice]]:
    """For laws or a history, and the first delivery that can still be ordered."""
    day = calendar.first_delivery
    periods, coming, covers, notes = schedule(calendar, day, problem.names)
    demand = paths.independent(problem.demand, len(problem.names), calendar, periods)
    cover = Cover(problem.catalogue, calendar, demand, coming, covers, day, problem.terms, problem.budget)
    return _as_instance(problem, cover, getattr(problem.demand, "evidence", None), dated=False), cover, notes


def with_forecast(
    problem: Instance,
    calendar: Calendar,
    first: "Prediction",
    predict: Callable[[np.datetime64], "Prediction"],
    sales: "Sales | None",
) -> tuple[Instance, Cover, list[Notice]]:
    """``first`` is the forecast for the day of delivery."""
    day = calendar.number(first.day)
    periods, coming, covers, notes = schedule(calendar, day, problem.names)
    before, after = (list(filter(calendar.is_open, span)) for span in (range(day), range(day + 1, covers[day])))
    forecasts = {day: first.scenarios}
    for number in after[:_MOST_FORECASTS]:
        forecasts[number] = predict(calendar.date(number)).scenarios
    for number in before[:_MOST_FORECASTS]:
        with suppress(InputError):  # its features may be unknown, and it is not being planned
            forecasts[number] = predict(calendar.date(number)).scenarios
    announce("Looking ahead")
    demand = paths.by_forecast(forecasts, sales, calendar, periods)
    cover = Cover(problem.catalogue, calendar, demand, coming, covers, day, problem.terms, problem.budget)
    return _as_instance(problem, cover, first.errors, dated=True), cover, notes
