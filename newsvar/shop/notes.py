"""What a user should know of the sales and the forecast before trusting an answer."""

from datetime import date

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, count_of, some
from newsvar.optimise import notes as optimiser
from newsvar.shop.assortment import offered
from newsvar.shop.sales.patterns import patterns
from newsvar.shop.sales.periods import weekday
from newsvar.shop.sales.sales import Sales
from newsvar.shop.shop import Shop

_OFTEN = 1 / 3  # of the days, weighted by demand
_FAR_BEYOND = 2  # times the best sale,
_FEW_UNITS = 5  # and so many more
_MISSED_WITHIN = 14  # days
_RECENT_ALIKE = 13  # periods like the one planned, whose stock shows what has been tried


def notes_on_sales(shop: Shop) -> list[Notice]:
    """Warnings from reading the files, and from making demand of the sales."""
    sales = shop.sales
    notes = list(shop.notes)
    if sales is not None:
        notes += [*sales.notes, *sales.notes_on_books]
    if shop.prediction is not None:
        notes += [*(sales.notes_if_dated if sales else ()), *shop.prediction.notes, *_if_past(shop)]
        notes += _on_missing_days(shop)
    elif sales is not None:
        notes += notes_if_alike(sales) if sales.weights is None else []
        notes += offered(shop.assortment, shop.names, sales, sales.units, None).notes
    return notes


def _on_missing_days(shop: Shop) -> list[Notice]:
    """Recent days of usual trade that have no sales, though the shop was keeping its record."""
    sales = shop.sales
    if sales is None or sales.dates is None or sales.period != "day" or not (shop.stock and shop.stock.reading):
        return []
    assert shop.outlook is not None
    first = max(np.datetime64(shop.stock.reading.first or sales.dates[-1]), sales.dates[-1] - _MISSED_WITHIN)
    absent = np.setdiff1d(np.arange(max(first, sales.dates[0]), sales.dates[-1]), sales.dates)
    traded = set(weekday(sales.dates[sales.open][-_MISSED_WITHIN:]).tolist())
    return [
        Notice(
            "sales_missing",
            f"There are no sales of {day}. Was the shop closed on {day.item():%A}, or is its export missing?",
            "Export that day; or list it under forecast: {closed: [...]}, or under history: {leave_out: [...]}.",
            cures=[Cure("forecast.closed", (str(day),)), Cure("history.leave_out", (str(day),))],
        )
        for day in absent
        if day.item().weekday() in traded and day.item() not in sales.left_out and not shop.outlook.is_closed(day)
    ]


def _if_past(shop: Shop) -> list[Notice]:
    today = np.datetime64(date.today())
    assert shop.outlook is not None
    period = shop.outlook.period
    if shop.day is None or shop.day >= shop.outlook.period_at(today) or shop.day > today:
        return []
    said = f"The {period} that is planned has already passed."
    dates = None if shop.sales is None else shop.sales.dates
    if dates is None or dates[-1] >= shop.day:
        return [Notice("day_has_passed", said, "For one that is still to come, use --for.")]
    days = int((today - dates[-1]).astype(int))
    age = count_of(days, "day") if days < 14 else count_of(days // 7, "week")
    return [
        Notice(
            "old_sales",
            f"{said} The sales end on {dates[-1]}, {age} ago.",
            "Export newer ones, or plan --for tomorrow.",
        )
    ]


def notes_if_alike(sales: Sales) -> list[Notice]:
    """Warnings that matter where all periods count alike."""
    notes = list(sales.notes_if_alike)
    if found := " and ".join(patterns(sales)):
        notes.append(
            Notice(
                "periods_differ",
                f"These sales have {found}, and this plan takes all periods alike, so on a given one its risk can be "
                "far off. Add --for DATE, or 'forecast' to the model, to plan for that period.",
            )
        )
    return notes


def all_notes(shop: Shop) -> list[Notice]:
    """Every warning that holds whatever the plan."""
    return notes_on_sales(shop) + optimiser.notes_on(shop.problem)


def _if_blind(shop: Shop, orders: Array) -> list[Notice]:
    """A shop that follows such plans teaches the forecast its own orders."""
    problem = shop.problem
    if (
        shop.prediction is None
        or (shop.stock and shop.stock.record)
        or (shop.outlook and shop.outlook.has_every_product)
    ):
        return []
    demand = problem.marginals
    often = demand.sf(orders + problem.catalogue.on_hand) @ demand.mean / max(demand.mean.sum(), 1e-300)
    if often < _OFTEN:
        return []
    return [
        Notice(
            "unseen_sell_outs",
            "These orders will often sell out, and nothing shows sell-outs, so forecasts will fall if you follow them.",
            "Add deliveries: {file: deliveries.csv}, and enter each sheet with `newsvar record`.",
            cures=[Cure("deliveries.file", "deliveries.csv")],
        )
    ]


def _if_far_beyond(shop: Shop, sales: Sales, orders: Array) -> list[Notice]:
    """Orders that are many times the best sale ever, and that no ordering rule explains."""
    items = shop.problem.catalogue.take(np.arange(len(orders)))
    best = sales.units.max(axis=0) * (1 if shop.cover is None else shop.cover.end - shop.cover.day)
    allowed = np.max([items.pack_size, items.moq, items.min_order], axis=0)
    if (terms := shop.problem.terms) is not None and terms.lots is not None:
        allowed = np.maximum(allowed, terms.lots.size[: len(orders)])
    is_far = (orders > _FAR_BEYOND * best + allowed + _FEW_UNITS) & (best > 0) & (shop.prediction is not None)
    listed = [
        f"{amount(orders[i])} {items.names[i]} (at most {amount(best[i])})" for i in np.flatnonzero(is_far).tolist()
    ]
    said = f"These orders are far more than has ever sold in so long: {some(listed)}."
    return [Notice("far_beyond_sales", said, "Check them before you order.", products=items.named(is_far))] * bool(
        listed
    )


def notes_on_orders(shop: Shop, orders: Array) -> list[Notice]:
    """A warning if these orders go beyond what the sales can show."""
    sales = shop.sales
    if sales is None:
        return []
    if (beyond := _if_far_beyond(shop, sales, orders[: len(shop.names)])) or shop.cover is not None:
        return beyond
    if sales.sold_out is None:
        return _if_blind(shop, orders)
    if shop.day is not None and sales.dates is not None:
        alike = sales.dates < shop.day
        if sales.period == "day":
            alike &= weekday(sales.dates) == weekday(np.array(shop.day))
        sales = sales.take(np.flatnonzero(alike)[-_RECENT_ALIKE:])
    assert sales.sold_out is not None
    items = shop.problem.catalogue
    beyond_sales = orders + items.on_hand > sales.units.max(axis=0, initial=0)
    untried = beyond_sales & (sales.sold_out > 0.5).any(axis=0)
    if not untried.any():
        return []
    sold = "sold" if shop.day is None else "lately sold"
    return [
        Notice(
            "beyond_sales",
            f"The order of {some(items.named(untried))} is more than has {sold} on such a day, since stock ran out. "
            "The sales cannot show that it is right; trying it will.",
            products=items.named(untried),
        )
    ]


def assumptions(shop: Shop) -> list[str]:
    """What demand was taken to be, in sentences."""
    sales = shop.sales
    if shop.prediction is not None:
        said = [f"Demand is {shop.prediction.basis}."]
    elif sales is not None and sales.weights is not None:
        return [f"Demand is one of {len(sales):,} scenarios, each as likely as its weight."]
    elif sales is not None:
        span = "" if sales.dates is None else f", from {sales.dates[0]} to {sales.dates[-1]}"
        said = [f"The coming period is like one of the {len(sales):,} in the history{span}, each equally likely."]
    elif shop.cover is not None:
        said = [f"Each period's demand is drawn anew from its laws, on {shop.cover.demand.shape[1]:,} seeded paths."]
    else:
        said = shop.problem.demand.assumptions()
    return said if sales is None else [*said, sales.on_sell_outs]
