"""Orders: the questions of the morning, and each day's orders to see, change and check."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from newsvar.app import advice, folder, plans, prices_screen
from newsvar.app.forms import Elsewhere, Form, Numbers, View, day_in, text_in
from newsvar.app.plans import Day, advised, fields
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.wording import money, units
from newsvar.files.range_changes import range_changes
from newsvar.files.tables.numbers import written_number
from newsvar.optimise.answer import plan_of
from newsvar.report import owner
from newsvar.report.sentences import period_words, periods_covered
from newsvar.report.suppliers import on_the_rest, orders_by_supplier
from newsvar.shop.result import Result, columns_of, places_by_value, shop_behind
from newsvar.shop.shop import Shop

_SHOWN_ELSEWHERE = ("order_replaced", "taken_as_closed", "new_products", "count_stock", "rows_left_out")
_SEARCHED_FROM = 12  # products


def _by_supplier(result: Result) -> list[str]:
    lines = []
    for order in orders_by_supplier(result):
        raised = "".join(f" {line.name}: {line.note}." for line in order.lines if line.note)
        charged = f", with a charge of {order.charge}" * (order.total != order.goods)
        lines.append(f"{order.supplier}: {order.total}{charged}. {order.note}{raised}")
    return lines + on_the_rest(result)[:-1]


def _figures(result: Result, limit: str) -> View:
    columns = columns_of(result)
    return {
        "headline": owner.headline(result),
        "limit": limit,
        "cost": money(result.spend or 0.0, shop_behind(result).currency),
        "suppliers": _by_supplier(result),
        "waste": list(map(units, columns.get("expected_waste", columns["expected_leftovers"]))),
    }


def _of_plan(plan: Result, own: Result) -> View:
    orders = list(map(written_number, advised(plan).tolist()))
    return _figures(plan, owner.setting(plan, plan is own)) | {"orders": orders}


def _as_they_stand(day: Day, form: Form, numbers: Numbers) -> View:
    assert day.choices is not None
    orders = day.orders(form, numbers)
    result = day.checked(orders)
    if result is day.plan:
        return _of_plan(result, day.choices.result)
    broken = map(advice.in_screen_terms, result.broken_rules)
    is_recorded = day.recorded is not None and np.array_equal(orders, day.recorded)
    return _figures(result, " ".join(["As recorded." if is_recorded else "Your own orders.", *broken]))


def check(form: Form) -> View:
    """The figures of one day's orders, as they stand in its fields."""
    wanted = day_in(form, "day")
    day = next((own for own in plans.days_of(form) if own.date == wanted and own.plan), None)
    if day is None:
        raise InputError("That day has no orders. Open the screen again.")
    numbers = Numbers(form)
    day.orders(form, numbers)
    numbers.raise_faults()
    return _as_they_stand(day, form, numbers)


def _rows(day: Day, plan: Result) -> list[View]:
    shop = shop_behind(plan)
    columns = columns_of(plan)
    sold = owner.recent_sales(shop).units
    stock = columns.get("expected_stock", shop.problem.catalogue.on_hand)
    low, mean, high = (columns[key] for key in ("forecast_low", "forecast", "forecast_high"))
    untyped, is_listed, names = day.untyped, day.listed, day.fields
    return [
        {"place": i, "name": shop.names[i], "field": names[i], "text": written_number(untyped[i])}
        | {"stock": units(stock[i]), "range": f"{units(low[i])} to {units(high[i])}"}
        | {"chart": owner.chart(sold[:, i], low[i], mean[i], high[i])}
        | {"is_idle": not (high[i] or columns["order"][i] or untyped[i])}
        for i in places_by_value(plan, plan_of(plan))
        if is_listed[i]
    ]


def _came(store: str | None, shop: Shop, date: str) -> View:
    """What the record has of one day, to correct."""
    recorded = plans.recorded_on(shop, date)
    amounts = np.full(len(shop.names), np.nan) if recorded is None else recorded
    entries = [
        {"name": name, "field": field, "text": "" if np.isnan(own) else written_number(own)}
        for place, (name, field, own) in enumerate(zip(shop.names, fields("came", store, date, shop.names), amounts))
        if own > 0 or place not in shop.assortment.withdrawn
    ]
    when = period_words(np.datetime64(date), folder.survey().period)
    return {"date": date, "when": when, "entries": entries, "is_recorded": recorded is not None}


def _day(day: Day, form: Form) -> View:
    choices = day.choices
    is_past = day.date <= plans.last_sales(day.shop)
    view: View = _came(day.store, day.shop, day.date) | {
        "is_past": is_past,
        "is_closed": choices is not None and choices.result.closed,
        "fault": day.fault or (choices and owner.no_plan(choices)),
        "plans": [],
    }
    if choices is None or day.plan is None:
        return view | {"has_entries": is_past or view["is_recorded"]}
    rows = _rows(day, day.plan)
    return view | {
        "plans": [_of_plan(plan, choices.result) for plan in choices.plans],
        "position": day.position,
        "slider": fields("plan", day.store, day.date)[0],
        "basis": {fields("basis", day.store, day.date)[0]: day.basis},
        "figures": _as_they_stand(day, form, Numbers(form)),
        "rows": [row for row in rows if not row["is_idle"]],
        "idle": [row for row in rows if row["is_idle"]],
        "covered": periods_covered(day.plan) or "",
    }


def _counts(store: str | None, shop: Shop, notices: Sequence[Notice]) -> View:
    """A field for each product that keeps: those that are ``asked`` for, and the ``others``."""
    date = plans.last_sales(shop)
    doubt = next((note for note in notices if note.code == "count_stock"), None)
    keeping = [] if shop.stock is None else np.flatnonzero(shop.stock.life > 1).tolist()
    counted = shop.stock.counts.get(np.datetime64(date)) if shop.stock else None
    names = fields("count", store, date, shop.names)
    entries = [
        {"name": shop.names[i], "field": names[i]}
        | {"text": "" if counted is None or np.isnan(counted[i]) else written_number(counted[i])}
        for i in keeping
        if i not in shop.assortment.withdrawn
    ]
    asked = [entry for entry in entries if doubt and entry["name"] in doubt.products]
    return {"why": doubt and doubt.finding, "asked": asked, "others": [own for own in entries if own not in asked]}


def _lately_come(store: str | None, shop: Shop, before: str) -> list[View]:
    """The last delivery whose sales are in, and those since."""
    recorded = sorted(str(day) for day in (shop.stock.placed if shop.stock else ()) if str(day) < before)
    past = [day for day in recorded if day <= plans.last_sales(shop)]
    return [_came(store, shop, day) for day in [*past[-1:], *recorded[len(past) :]][-3:]]


def _notices(of_range: Sequence[Notice], days: Sequence[Day]) -> list[Notice]:
    """A product that may have been renamed is not also asked about as gone."""
    former = {name for note in of_range if note.code == "renamed" for cure in note.cures[:-1] for name in cure.value}
    found = [note for day in days if day.choices for note in day.choices.result.notices]
    return [
        replace(note, products=[name for name in note.products if name not in former])
        if note.code == "stopped"
        else note
        for note in found
        if note.code != "stopped" or set(note.products) - former
    ]


def _with_orders(form: Form, of_range: list[Notice]) -> View:
    days = list(plans.days_of(form))
    store, shop = days[0].store, days[0].shop
    notices = _notices(of_range, days)
    said = advice.questions([*of_range, *(note for note in notices if note.code not in _SHOWN_ELSEWHERE)])
    ends = plans.chosen_range(form) or (days[0].date, days[-1].date)
    return {
        "first": ends[0],
        "last": ends[1],
        "days": [_day(day, form) for day in days],
        "last_sales": period_words(np.datetime64(plans.last_sales(shop)), folder.survey().period),
        "can_close": folder.survey().period == "day",
        "can_record": any(day.plan for day in days),
        "carries": shop.carries_stock,
        "is_long": len(shop.names) >= _SEARCHED_FROM,
        "counts": _counts(store, shop, notices),
        "lately_come": _lately_come(store, shop, days[0].date),
        "questions": [own for own in said if own["buttons"]],
        "warnings": [own["text"] for own in said if not own["buttons"]],
    }


def _has_a_sound_store() -> bool:
    with suppress(InputError):
        return folder.is_sound(folder.store_chosen(None))
    return False


def _send_on_to_set_up() -> None:
    if folder.has_open_choice():
        raise Elsewhere("sales", "First say how to read your sales.")
    if folder.survey().faults or _has_a_sound_store():
        return
    if folder.price_rows() == [] or prices_screen.marked(folder.faults())[0]:
        raise Elsewhere("prices", "First fill in the marked fields, and save.")


def screen(form: Form) -> View:
    """One store's fault leaves the choice of stores, and the questions that may cure it."""
    _send_on_to_set_up()
    found = folder.survey()
    rows = folder.price_rows()
    of_range = [] if rows is None else range_changes(rows, found)
    view: View = {"stores": [], "store": None, "first": text_in(form, "first"), "last": text_in(form, "last")}
    view["has_range"] = plans.chosen_range(form) is not None
    try:
        view |= {"stores": list(filter(None, folder.model_file().groups))}
        view |= {"store": folder.store_chosen(form.get("store"))}
        return view | _with_orders(form, of_range)
    except InputError as error:
        return view | {"days": [], "questions": advice.questions([*advice.as_notices(error.faults), *of_range])}
