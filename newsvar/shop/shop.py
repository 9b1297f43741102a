"""A problem with all that the optimiser must not know: its sales, its day, its files and its currency."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from newsvar.base.clock import DEFAULT_TIME_LIMIT, Clock, announce
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Columns
from newsvar.model.demand.forecast import Forecast
from newsvar.model.demand.past import History
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.risk import Risk
from newsvar.optimise.methods.job import Job, with_target
from newsvar.shop.assortment import Assortment, chosen, offered, without_stopped
from newsvar.shop.forecast.assumed import on_pauses
from newsvar.shop.sales.periods import as_date
from newsvar.shop.sales.sales import Reading, Sales, slots_of
from newsvar.shop.stock.calendar import Calendar, calendar_after
from newsvar.shop.stock.standing import with_books
from newsvar.shop.stock.terms import Terms, plain_terms
from newsvar.shop.stock.trials import with_trials

if TYPE_CHECKING:
    from newsvar.shop.forecast.outlook import Outlook, Prediction
    from newsvar.shop.stock.cover import Cover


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
    notes: tuple[Notice, ...] = ()  # from reading them
    stock: Terms | None = None
    given: Columns = field(default_factory=dict)  # the products' keys, as the model states them
    sources: Mapping[str, Any] = field(default_factory=dict)  # history, dependence, forecast and deliveries, as read
    cover: "Cover | None" = None  # once it is set, the problem has one product more: the old stock
    now: np.datetime64 | None = None  # the first period whose sales are unknown, if not the one after the sales

    @property
    def names(self) -> tuple[str, ...]:
        return self.problem.names if self.cover is None else self.cover.items.names

    @property
    def carries_stock(self) -> bool:
        return self.stock is not None and self.stock.carries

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


def as_scenarios(values: Array, weights: Array | None) -> Scenarios:
    """A history; or with weights that differ, scenarios that are taken as they stand."""
    return History(values) if weights is None or not np.ptp(weights) else Scenarios(values, weights / weights.sum())


def as_history(sales: Sales) -> Scenarios:
    """Each period as a scenario. Where a product sold out, its demand is drawn from above its stock."""
    if sales.sold_out is None or not sales.sold_out.any():
        return as_scenarios(sales.units, sales.weights)
    from newsvar.shop.forecast.censoring import with_lost_sales
    from newsvar.shop.forecast.odd_days import true_sell_outs

    slots = slots_of(sales)
    sold_out = true_sell_outs(sales.units, sales.sold_out > 0.5, slots)
    return History(with_lost_sales(sales.units, sold_out, slots, sales.open))


def under(shop: Shop, prediction: "Prediction") -> Shop:
    """The shop in that prediction's period. A closed day has no target, and nothing is ordered for it."""
    problem = shop.problem.facing(Forecast(prediction.scenarios, prediction.errors))
    if prediction.closed:
        nothing = np.zeros(len(problem.names))
        problem = problem.changed(
            risk=None, goal=None, catalogue=replace(problem.catalogue, min_order=nothing, max_order=nothing)
        )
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
    withdrawn = {names[place] for place in shop.assortment.withdrawn}
    paused = [
        name for own in prediction.notes if own.code == "paused" for name in own.products if name not in withdrawn
    ]
    others = [own for own in prediction.notes if own.code != "paused"]
    return prediction._replace(scenarios=values, notes=(*on_pauses(paused), *others, *notes))


def calendar_of(shop: Shop) -> Calendar:
    terms = shop.stock or plain_terms(len(shop.names))
    sales = shop.sales
    outlook = shop.outlook
    if sales is None or sales.dates is None or sales.period is None:
        return (
            Calendar(terms)
            if outlook is None
            else Calendar(terms, outlook.next_period, outlook.period, outlook.is_closed)
        )
    calendar = calendar_after(sales, terms, shop.now)
    return calendar if outlook is None else replace(calendar, period=outlook.period, is_closed=outlook.is_closed)


def next_delivery(shop: Shop) -> np.datetime64:
    """The period that is planned by default."""
    assert shop.outlook is not None
    if not shop.carries_stock:
        return shop.outlook.next_period
    calendar = calendar_of(shop)
    return calendar.date(calendar.first_delivery)


def _as_it_stood(shop: Shop, day: np.datetime64) -> Shop:
    """On the morning when a delivery that the sales already cover was ordered."""
    assert shop.sales is not None and shop.sales.dates is not None and shop.outlook and shop.stock
    dates = shop.sales.dates
    earlier = np.append(np.unique(dates[shop.sales.open & (dates < day)]), day)
    now = earlier[max(len(earlier) - 1 - shop.stock.lead_time, 0)]
    sales = shop.sales.take(dates < now)
    if not len(sales):
        raise InputError(f"There are no sales before the order for {day}. Plan a later day.")
    counts, returned = (
        {date: own[date] for date in own if date < now} for own in (shop.stock.counts, shop.stock.returned)
    )
    terms = replace(shop.stock, counts=counts, returned=returned)
    terms, sales = with_books(terms, sales, shop.problem.catalogue)
    return shop.changed(sales=sales, outlook=shop.outlook.retold(sales), stock=terms)


def _with_trials(shop: Shop) -> Shop:
    """With a small order of the stopped products that are due for one."""
    prediction = shop.prediction
    assert prediction is not None and shop.outlook is not None
    if shop.sales is None or shop.stock is None or prediction.closed or shop.outlook.has_every_product:
        return shop
    calendar = calendar_of(shop)
    decided = chosen([*shop.assortment.back, *shop.assortment.withdrawn], len(shop.names))
    problem, notes = with_trials(
        shop.problem, prediction.stopped & ~decided, shop.sales, calendar, calendar.number(prediction.day)
    )
    tried = {name for note in notes for name in note.products}
    prediction = prediction._replace(notes=without_stopped(prediction.notes, tried))
    return shop.changed(problem=problem, prediction=prediction, notes=(*shop.notes, *notes))


def _with_stock(shop: Shop, day: np.datetime64) -> Shop:
    from newsvar.shop.stock.period import with_forecast

    if calendar_of(shop).number(day) < 0 and shop.sales is not None and shop.sales.dates is not None:
        shop = _as_it_stood(shop, day)
    calendar = calendar_of(shop)

    def predict(day: np.datetime64) -> "Prediction":
        assert shop.outlook is not None
        return _of_what_is_offered(shop, shop.outlook.predict(day))

    dated = _with_trials(under(shop, first := predict(day)))
    if first.closed:
        return dated
    if not calendar.delivers(number := calendar.number(day)):
        following = calendar.date(calendar.next_delivery(number))
        key = "closed" if calendar.terms.closed.closes(as_date(day)) else "weekdays"
        raise InputError(f"By deliveries.{key}, nothing is delivered on {day}. Plan the next delivery: {following}.")
    problem, cover, notes = with_forecast(dated.problem, calendar, first, predict, shop.sales)
    return dated.changed(problem=problem, cover=cover, notes=(*dated.notes, *notes))


def with_demand(shop: Shop) -> Shop:
    """The shop as one period's problem: under the forecast for its day, and with its stock."""
    outlook = shop.outlook
    if shop.cover is not None or (shop.prediction is not None and shop.prediction.day == shop.day):
        return shop
    if outlook is None and shop.carries_stock:
        from newsvar.shop.stock.period import without_forecast

        problem, cover, notes = without_forecast(shop.problem, calendar_of(shop))
        return shop.changed(problem=problem, cover=cover, notes=(*shop.notes, *notes))
    if outlook is None:
        return shop
    announce("Forecasting")
    day = next_delivery(shop) if shop.day is None else shop.day
    if shop.carries_stock:
        return _with_stock(shop, day)
    return _with_trials(under(shop, _of_what_is_offered(shop, outlook.predict(day))))


def exact_at(shop: Shop, orders: Array) -> Shop:
    """The prepared shop, with one period's problem exact at these orders. It is the same shop if that is so already."""
    if shop.cover is None or shop.cover.is_exact_at(orders := orders[: len(shop.names)]):
        return shop
    from newsvar.shop.stock.period import with_cover

    cover = shop.cover.anchored(orders)
    return shop.changed(problem=with_cover(shop.problem, cover), cover=cover)


def after(shop: Shop, day: np.datetime64, orders: Array) -> Shop:
    """With these orders on their way."""
    assert shop.stock is not None
    return shop.changed(stock=replace(shop.stock, placed={**shop.stock.placed, day: orders}))


def prepared(shop: Shop) -> Shop:
    """With the period's demand, and a target that was given as a share worked out."""
    shop = with_demand(shop)
    job = with_target(Job(shop.problem, Clock(DEFAULT_TIME_LIMIT)))
    return shop.changed(problem=job.problem)
