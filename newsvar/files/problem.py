"""A model's keys as a checked `Shop`, on one path from files and from Python."""

from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.fields import Checker
from newsvar.base.notice import Cure, Notice
from newsvar.base.wording import some
from newsvar.files.assortment import read_assortment, without_withdrawn
from newsvar.files.purchasing import read_purchase_terms
from newsvar.files.record.keys import DeliveryKeys, read_delivery_keys
from newsvar.files.sources.history import stand_in
from newsvar.files.sources.registry import read_demand
from newsvar.files.stock import check_dates, read_terms, with_record
from newsvar.model.catalogue.products import Catalogue, given_cells, read_catalogue, to_columns, with_prefix
from newsvar.model.demand.forecast import Forecast
from newsvar.model.demand.kind import Demand
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.goal import read_goal
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.limits import with_limits
from newsvar.shop.assortment import offered
from newsvar.shop.sales.sales import Sales
from newsvar.shop.shop import Shop, as_history, as_scenarios
from newsvar.shop.stock.terms import Terms

if TYPE_CHECKING:
    from newsvar.files.forecasts.keys import ForecastKeys

_LONGEST_CURRENCY = 8
_NO_BREAKS_WITH_STOCK = "cannot be used where stock carries over. Remove it, and give the cost that you mostly pay."


class _Stock(NamedTuple):
    terms: Terms | None
    keys: DeliveryKeys | None


def _shop_with(
    items: Catalogue, demand: Demand | Sales, stock: _Stock, check: Checker, *, forecasts: bool = False
) -> Shop:
    """Where it ``forecasts``, the history only holds the forecast's place, and needs no estimate of lost sales."""
    terms, keys = stock
    if not isinstance(demand, Sales):
        return Shop(Instance(items, demand), stock=terms)
    as_read = {"history": demand}
    try:
        if terms and (keys or terms.carries):
            demand.refuse_weights("Stock that carries over" if terms.carries else "A record of deliveries")
        if terms and keys and not check.faults:
            terms, demand = with_record(terms, keys, demand, items)
    except InputError as error:
        check.adopt(error)
    return Shop(
        Instance(items, as_scenarios(demand.units, demand.weights) if forecasts else as_history(demand)),
        demand,
        stock=terms,
        sources=as_read,
    )


def _forecast_keys(value: Any, check: Checker) -> "ForecastKeys | None":
    if value is None or value is False:
        return None
    from newsvar.files.forecasts.keys import ForecastKeys, read_keys

    return value if isinstance(value, ForecastKeys) else read_keys(value, Path(), check)


def _with_forecast(
    items: Catalogue,
    laws: Any,
    dependence: Any,
    sources: dict[str, Any],
    keys: "ForecastKeys",
    stock: _Stock,
    check: Checker,
) -> Shop:
    """Only usable if ``check`` found no fault."""
    from newsvar.files.forecasts.keys import outlook_of

    imported = "file" in keys.tables
    has_history = sources["history"] is not None
    if not has_history:
        sources = sources | {"history": stand_in(len(items.names))}
    for row, cells in enumerate(zip(*laws.values())):
        if imported and any(cell is not None for cell in cells):
            check.fault(("products", row, "demand"), "cannot stand beside a forecast. Remove one of the two.")
    shop = _shop_with(
        items, read_demand(items, laws, None if imported else dependence, sources, check), stock, check, forecasts=True
    )
    sales = shop.sales if has_history else None
    if sales is not None:
        sales.refuse_weights("A forecast")
    outlook = outlook_of(keys, items.names, sales, dependence, check)
    if outlook and outlook.period != "day" and (keys.days.closed or keys.days.open):
        key = ("forecast", "closed" if keys.days.closed else "open")
        check.fault(key, f"names days, and this model plans a {outlook.period} at a time. Remove it.")
    shop = shop.changed(sales=sales, outlook=outlook, sources=shop.sources if has_history else {})
    if outlook and not has_history:
        try:
            prediction = outlook.predict(outlook.next_period)
        except InputError as error:
            check.adopt(error)
        else:
            shop = shop.changed(problem=Instance(items, Forecast(prediction.scenarios, prediction.errors)))
    return shop


def _with_packs(shop: Shop) -> Shop:
    """With whole orders for goods that are sold by the piece, and the history of what is offered."""
    problem = shop.problem
    items = problem.catalogue
    demand = problem.demand
    unstated = np.isnan(items.pack_size)
    notes = list(shop.notes)
    if (sales := shop.sales) is not None and isinstance(demand, Scenarios):
        demand = as_scenarios(offered(shop.assortment, items.names, sales, demand.values, None).values, sales.weights)
        pieces = sales.by_the_piece() & unstated & ~(sales.units == np.round(sales.units)).all(axis=0)
        for place, other in shop.assortment.like.items():
            pieces[place] = unstated[place] and pieces[other]
        if pieces.any():
            items = replace(items, pack_size=np.where(pieces, 1.0, items.pack_size))
            unstated &= ~pieces
            notes.append(
                Notice(
                    "whole_units",
                    f"Ordered in whole units, since nearly all their sales are: {some(items.named(pieces))}.",
                    "pack_size: 0 allows any amount.",
                    products=items.named(pieces),
                    cures=[Cure("products.pack_size", 0)],
                )
            )
    problem = problem.changed(catalogue=items, unstated_packs=unstated).facing(demand)
    return shop.changed(problem=problem, notes=tuple(notes))


def read_shop(
    products: Any,
    risk: Any = None,
    *,
    budget: Any = None,
    capacities: Any = None,
    dependence: Any = None,
    history: Any = None,
    forecast: Any = None,
    currency: Any = None,
    deliveries: Any = None,
    objective: Any = None,
    suppliers: Any = None,
    max_products: Any = None,
    **sources: Any,
) -> Shop:
    """The arguments are those of `Problem`. Raises InputError, listing every fault."""
    check = Checker()
    given = to_columns(products, check)
    columns = without_withdrawn(given, check)
    if not (deliveries is None or isinstance(deliveries, DeliveryKeys)):
        deliveries = read_delivery_keys(deliveries, Path(), check)
    forecast = _forecast_keys(forecast, check)
    columns, terms = read_terms(columns, deliveries, forecast and forecast.days.region, check)
    stock = _Stock(terms, deliveries)
    items = read_catalogue(columns, check)
    laws = with_prefix(columns, "demand.")
    sources = {"history": history, **sources}
    if forecast is None:
        shop = _shop_with(items, read_demand(items, laws, dependence, sources, check), stock, check)
    else:
        shop = _with_forecast(items, laws, dependence, sources, forecast, stock, check)
    if currency is not None and not (isinstance(currency, str) and 0 < len(currency.strip()) <= _LONGEST_CURRENCY):
        check.fault(("currency",), "must be a code or a sign, such as EUR or €.")
    own_sales = None if shop.outlook and shop.outlook.has_every_product else shop.sales
    shop = shop.changed(assortment=read_assortment(columns, items.names, own_sales, check))
    if not check.faults:
        check_dates(deliveries, shop, check)
        shop = _with_packs(shop)
    purchase_terms, notes = read_purchase_terms(columns, items, suppliers, max_products, check)
    for row in given_cells(columns, "price_breaks") if shop.carries_stock else ():
        check.fault(("products", row, "price_breaks"), _NO_BREAKS_WITH_STOCK)
    problem = shop.problem.changed(goal=read_goal(objective, check), terms=purchase_terms)
    problem = with_limits(problem, risk, budget, capacities, check)
    as_read = sources | {
        "history": None,
        "dependence": deepcopy(dependence),
        "forecast": forecast,
        "deliveries": deliveries,
        "suppliers": deepcopy(suppliers),
        "max_products": max_products,
    }
    return shop.changed(
        notes=(*shop.notes, *notes),
        problem=problem,
        given=given,
        sources=as_read | dict(shop.sources),
        currency=currency and currency.strip(),
    )
