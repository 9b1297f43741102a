"""A model's keys as a checked `Shop`, on one path from files and from Python."""

from pathlib import Path
from typing import Any

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.fields import Checker
from newsvar.files.sources.history import stand_in
from newsvar.files.sources.registry import read_demand
from newsvar.model.catalogue.products import Catalogue, read_catalogue, to_columns, with_prefix
from newsvar.model.demand.forecast import Forecast
from newsvar.model.demand.kind import Demand
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.limits import with_limits
from newsvar.shop.sales.sales import Sales
from newsvar.shop.shop import Shop, as_history

_LONGEST_CURRENCY = 8


def _shop_with(items: Catalogue, demand: Demand | Sales) -> Shop:
    if isinstance(demand, Sales):
        return Shop(Instance(items, as_history(demand)), demand)
    return Shop(Instance(items, demand))


def _with_forecast(
    items: Catalogue, laws: Any, dependence: Any, sources: dict[str, Any], forecast: Any, check: Checker
) -> Shop:
    """Only usable if ``check`` found no fault."""
    from newsvar.files.forecasts.keys import ForecastKeys, outlook_of, read_keys

    keys = forecast if isinstance(forecast, ForecastKeys) else read_keys(forecast, Path(), check)
    imported = "file" in keys.tables
    has_history = sources["history"] is not None
    if not has_history:
        sources = sources | {"history": stand_in(len(items.names))}
        for row, cells in enumerate(zip(*laws.values())):
            if imported and any(cell is not None for cell in cells):
                check.fault(("products", row, "demand"), "cannot stand beside a forecast. Remove one of the two.")
        laws = {}
    shop = _shop_with(items, read_demand(items, laws, None if imported else dependence, sources, check))
    sales = shop.sales if has_history else None
    outlook = outlook_of(keys, items.names, sales, dependence, check)
    shop = shop.changed(sales=sales, outlook=outlook)
    if outlook and not has_history:
        try:
            prediction = outlook.predict(outlook.next_period)
        except InputError as error:
            check.adopt(error)
        else:
            shop = shop.changed(problem=Instance(items, Forecast(prediction.scenarios, prediction.errors)))
    return shop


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
    **sources: Any,
) -> Shop:
    """The arguments are those of `Problem`. Raises InputError, listing every fault."""
    check = Checker()
    columns = to_columns(products, check)
    items = read_catalogue(columns, check)
    laws = with_prefix(columns, "demand.")
    sources = {"history": history, **sources}
    if forecast is None or forecast is False:
        shop = _shop_with(items, read_demand(items, laws, dependence, sources, check))
    else:
        shop = _with_forecast(items, laws, dependence, sources, forecast, check)
    if currency is not None and not (isinstance(currency, str) and 0 < len(currency.strip()) <= _LONGEST_CURRENCY):
        check.fault(("currency",), "must be a code or a sign, such as EUR or €.")
    problem = shop.problem
    if not check.faults:
        problem = problem.changed(unstated_packs=np.isnan(items.pack_size)).facing(problem.demand)
    problem = with_limits(problem, risk, budget, capacities, check)
    return shop.changed(problem=problem, currency=currency and currency.strip())
