"""A problem for a given period."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from newsvar.base.errors import InputError
from newsvar.base.fields import Checker
from newsvar.catalogue.products import Catalogue
from newsvar.demand import history
from newsvar.demand.forecast import Forecast
from newsvar.demand.sources import read_demand
from newsvar.forecast.keys import ForecastKeys, outlook_of, read_keys
from newsvar.forecast.learnt import Learnt
from newsvar.problem.instance import Instance


def with_forecast(
    items: Catalogue, laws: Any, dependence: Any, sources: dict[str, Any], forecast: Any, check: Checker
) -> Instance:
    """Only usable if ``check`` found no fault."""
    keys = forecast if isinstance(forecast, ForecastKeys) else read_keys(forecast, Path(), check)
    imported, has_history = "file" in keys.tables, sources["history"] is not None
    if not has_history:
        sources = sources | {"history": history.stand_in(len(items.names))}
        for row in [
            row for row, cells in enumerate(zip(*laws.values())) if imported and any(cell is not None for cell in cells)
        ]:
            check.fault(("products", row, "demand"), "cannot stand beside a forecast. Remove one of the two.")
    demand = read_demand(items, laws if has_history else {}, None if imported else dependence, sources, check)
    outlook = outlook_of(keys, items.names, demand.sales if has_history else None, dependence, check)
    if outlook and not has_history:
        try:
            demand = Forecast(outlook.predict(outlook.next_period), None)
        except InputError as error:
            check.adopt(error)
    return Instance(items, demand, outlook=outlook)


def for_periods(problem: Instance, when: Sequence[Any]) -> list[Instance]:
    """One for each period that ``when`` names, as `Outlook.periods` reads them; or for the next."""
    outlook, sales = problem.outlook, problem.demand.sales
    if outlook is None:
        if sales is None:
            raise InputError(
                "--for needs past sales to forecast from. Give the model a 'history' in place of demand laws."
            )
        outlook = Learnt(sales, problem.names)
    days = dict.fromkeys(day for part in when or [None] for day in outlook.periods(part))
    return [problem.changed(outlook=outlook, day=day) for day in days]
