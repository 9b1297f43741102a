"""The top of a page, in a shopkeeper's words: the orders, what they earn and risk, and how such plans have done."""

from typing import Any

import numpy as np

from newsvar.api.choices import Choices
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, money, percent, units
from newsvar.optimise.answer import plan_of, problem_of
from newsvar.report.sentences import on_objective, periods_covered, track
from newsvar.report.suppliers import on_the_rest, orders_by_supplier
from newsvar.report.terminal import MOST_PRODUCTS, biggest
from newsvar.shop.result import Result, columns_of, places_by_value, shop_behind
from newsvar.shop.sales.sales import Sales
from newsvar.shop.shop import Shop

MOST_LISTED = 500
_SHORT_RANGE = 12
_MOST_CHARTS = 12
_RECENT = {"day": 42, "week": 26, "month": 24}
_HEIGHT = 56  # this and the next two are in a chart's own coordinates
_LAST_SALE = 176
_FORECAST = 190


def _noun(shop: Shop) -> str:
    sales = shop.sales
    return shop.outlook.period if shop.outlook else (sales.period if sales is not None else None) or "time"


def headline(plan: Result) -> str:
    """The risk is that to expect on a new day, not the flattering one on the past."""
    shop = shop_behind(plan)
    risk = plan.risk
    said = f"Expect a profit of about {money(plan.expected_profit or 0, shop.currency)}"
    if risk is None or risk.probability is None:
        low, high = (money(end, shop.currency) for end in plan.quantile([0.05, 0.95]))
        return f"{said}." if low == high else f"{said}; 9 {_noun(shop)}s in 10 it lies between {low} and {high}."
    chance = risk.probability if risk.new_periods is None else risk.new_periods
    odds = f" (about 1 {_noun(shop)} in {1 / chance:,.0f})" if 1e-4 < chance < 0.35 else ""
    miss = f"earning under {money(risk.target, shop.currency)}" if risk.target else "making a loss"
    return f"{said}, with a {percent(chance, 2) if chance > 1e-4 else 'tiny'} risk of {miss}{odds}."


def no_plan(choices: Choices) -> str | None:
    result = choices.result
    risk = choices.result.risk
    if result.orders is not None:
        return None
    if result.broken_rules or risk is None:
        return " ".join(["No orders can keep all your rules.", *result.broken_rules])
    target = money(risk.target, shop_behind(result).currency)
    goal = f"the risk of earning under {target} within your limit of {percent(risk.limit)}"
    if risk.measure == "cvar":
        goal = f"the average profit of the worst {percent(risk.limit)} of outcomes at {target} or more"
    return (
        f"No orders {'keep' if result.status == 'infeasible' else 'were found that keep'} {goal}. "
        + ("These are the safest found; they do not keep it." if choices.plans else "Choose a lower target.")
        + " With give_up in the model, every open day has orders."
    )


def setting(plan: Result, own: bool) -> str:
    """Where on the slider this plan stands. ``own`` says that it is the model's."""
    yours = ", your setting" if own else ""
    if plan.risk is None:
        return ""
    if sought := " ".join(on_objective(plan)):
        verdicts = {"optimal": "No other orders do better.", "compromise": "They do not keep your limit."}
        return f"{sought} {verdicts.get(plan.status, 'These are the best orders found; not proved the best.')}"
    if plan.safety is None:
        proof = {"optimal": "No other orders earn more within it.", "approximate": "The risk is estimated roughly."}
        sure = proof.get(plan.status, "The best orders found; not proved the best.")
        return f"Risk limit {percent(plan.risk.limit)}{yours}. {sure}"
    currency = shop_behind(plan).currency
    safety = plan.safety
    said = f"Safety may cost {percent(safety.give_up)}{yours}. "
    if safety.cost:
        gain = money(safety.target - safety.unconstrained_target, currency)
        period = _noun(shop_behind(plan))
        said += f"These orders give up {money(safety.cost, currency)} on average, for {gain} more on a bad {period}."
    else:
        said += "These orders earn the most on average."
    if plan.status == "compromise":
        said += f" A compromise: they do not keep your limit of {percent(plan.risk.limit)}."
    return said


def _listed(shown: Result, plans: list[Result]) -> tuple[list[int], list[int]]:
    """The products to list, and those to fold away since no plan orders any. A short range keeps its own order."""
    shop = shop_behind(shown)
    size = len(shop.names)
    if size <= _SHORT_RANGE and not shop.assortment.groups:
        return list(range(size)), []
    ordered = np.any([plan_of(plan) > 0 for plan in plans], axis=0)
    places = places_by_value(shown, plan_of(shown))
    listed = [place for place in places if ordered[place]]
    if len(listed) > MOST_LISTED:
        most = set(biggest(shown, MOST_PRODUCTS))
        listed = [place for place in listed if place in most]
    return listed, [place for place in places if not ordered[place]]


def _stock_figure(plan: Result, key: str, places: list[int]) -> list[str]:
    return [] if shop_behind(plan).cover is None else list(map(units, columns_of(plan)[key][places]))


def _figures(plan: Result, places: list[int], own: bool) -> dict[str, Any]:
    problem = problem_of(plan)
    orders = plan_of(plan)
    packs = problem.catalogue.pack_size
    return {
        "headline": headline(plan),
        "limit": setting(plan, own),
        "cost": money(plan.spend or 0.0, shop_behind(plan).currency),
        "orders": [amount(orders[i], 6 if packs[i] else 3) for i in places],
        "packs": [amount(orders[i] / packs[i], 6) if packs[i] not in (0, 1) else "" for i in places],
        "waste": _stock_figure(plan, "expected_waste", places),
    }


def chart(sold: Array, low: float, mean: float, high: float) -> dict[str, Any]:
    top = max(float(sold.max(initial=0)), high, 1e-9)

    def height(value: float) -> float:
        return round(_HEIGHT - 3 - (_HEIGHT - 8) * value / top, 1)

    across = np.linspace(2, _LAST_SALE, len(sold))
    points = " ".join(f"{x:.1f},{height(value)}" for x, value in zip(across.tolist(), sold.tolist()))
    return {
        "points": points,
        "x": _FORECAST,
        "low": height(low),
        "mean": height(mean),
        "high": height(high),
        "top": units(top),
    }


def recent_sales(shop: Shop) -> Sales:
    """The open periods that a chart shows."""
    sales = shop.sales
    assert sales is not None
    earlier = sales.take(
        sales.open if shop.day is None or sales.dates is None else sales.open & (sales.dates < shop.day)
    )
    return earlier.take(slice(-_RECENT[sales.period or "day"], None))


def _demand(plan: Result, places: list[int]) -> tuple[list[str], list[dict[str, Any]], str]:
    """Each product's likely demand in words, its chart, and what the charts show."""
    shop = shop_behind(plan)
    problem = shop.problem
    sales = shop.sales
    low, mean, high = np.maximum([problem.marginals.ppf(0.05), problem.marginals.mean, problem.marginals.ppf(0.95)], 0)
    if shop.cover is not None:
        low, mean, high = (columns_of(plan)[key] for key in ("forecast_low", "forecast", "forecast_high"))
    ranges = [f"{units(low[i])} to {units(high[i])}" for i in places]
    if sales is None:
        return ranges, [], ""
    recent = recent_sales(shop)
    takings = problem.catalogue.price[: len(mean)] * mean
    charted = set(sorted(places, key=lambda place: -takings[place])[:_MOST_CHARTS])
    charts = [
        {"name": problem.names[i], "words": f"about {units(mean[i])} ({said})"}
        | chart(recent.units[:, i], low[i], mean[i], high[i])
        for i, said in zip(places, ranges)
        if i in charted
    ]
    span = (
        f"from {recent.dates[0]} to {recent.dates[-1]}"
        if recent.dates is not None and len(recent)
        else f"in the last {len(recent)} periods"
    )
    return ranges, charts, span


def _record(result: Result) -> dict[str, Any] | None:
    if result.track_record is None:
        return None
    currency = shop_behind(result).currency
    marks = []
    for day in result.track_record.days:
        if day["profit"] is None:
            marks.append({"kind": "none", "title": f"{day['date']}: no plan"})
        else:
            title = f"{day['date']}: {money(day['profit'], currency)}, target {money(day['target'], currency)}"
            marks.append({"kind": "missed" if day["missed"] else "met", "title": title})
    return {"sentence": track(result)[0], "marks": marks}


def summary(choices: Choices) -> dict[str, Any]:
    """What the page's template needs above the fold, by the names that it uses."""
    result, plans = choices
    start = next((number for number, plan in enumerate(plans) if plan is result), 0)
    said: dict[str, Any] = {
        "no_plan": no_plan(choices),
        "start": start,
        "record": _record(result),
        "closed": result.closed,
        "plans": [],
    }
    if not plans or result.closed:
        return said
    shown = plans[start]
    names = shop_behind(result).names
    places, unordered = _listed(shown, plans)
    groups = shop_behind(result).assortment.groups
    ranges, charts, span = _demand(shown, places)
    return said | {
        "plans": [_figures(plan, places, plan is result) for plan in plans],
        "suppliers": [
            {"orders": orders_by_supplier(plan), "rest": on_the_rest(plan)} for plan in plans if problem_of(plan).terms
        ],
        "names": [names[i] for i in places],
        "groups": [groups.get(i, "Other") if groups else None for i in places],
        "unordered": [names[i] for i in unordered],
        "unlisted": len(names) - len(places) - len(unordered),
        "ranges": ranges,
        "stock": _stock_figure(shown, "expected_stock", places),
        "covered": periods_covered(shown),
        "charts": charts,
        "span": span,
    }
