"""The orders: seen, changed, checked and recorded."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from newsvar.api import recording
from newsvar.api.batch.chain import Chain, Item, answers_of
from newsvar.api.choices import Choices, with_choices
from newsvar.api.planning import evaluate_only
from newsvar.api.problem import as_problem
from newsvar.app import advice, folder
from newsvar.base.errors import InputError
from newsvar.base.wording import money, units
from newsvar.files.days import for_periods
from newsvar.files.model import ModelFile
from newsvar.files.sheet import Label, tidy_numbers, write_sheet
from newsvar.optimise.answer import plan_of
from newsvar.report import owner
from newsvar.report.sentences import period_named, periods_covered
from newsvar.shop.result import Result, columns_of, places_by_value, shop_behind
from newsvar.shop.shop import Shop

_MOST_DAYS = 14
_KEPT_SCREENS = 3


class Planned(NamedTuple):
    """What one screen shows. ``key`` names the files' version, the store and the days."""

    key: tuple[str, str, str]
    stores: list[str | None]
    shop: Shop
    days: list[tuple[Label, Choices]]
    recorded: list[str]  # the days that the record has


def store_in(file: ModelFile, form: Mapping[str, Any]) -> str | None:
    store = form.get("store")
    return store if store in file.groups else file.groups[0]


def _figures(plan: Result) -> dict[str, Any]:
    shop = shop_behind(plan)
    columns = columns_of(plan)
    return {
        "headline": owner.headline(plan),
        "cost": money(plan.spend or 0.0, shop.currency),
        "orders": tidy_numbers(columns["order"], 3),
        "waste": list(map(units, columns.get("expected_waste", columns["expected_leftovers"]))),
    }


def _day(choices: Choices) -> dict[str, Any]:
    result, plans = choices
    view: dict[str, Any] = {
        "when": period_named(result),
        "date": result.for_date,
        "closed": result.closed,
        "no_plan": owner.no_plan(choices),
        "plans": [],
    }
    if not plans or result.closed:
        return view
    start = next((number for number, plan in enumerate(plans) if plan is result), 0)
    shown = plans[start]
    shop = shop_behind(shown)
    columns = columns_of(shown)
    sold = owner.recent_sales(shop).units
    stock = columns.get("expected_stock", shop.problem.catalogue.on_hand)
    low, mean, high = (columns[key] for key in ("forecast_low", "forecast", "forecast_high"))
    rows = [
        {"place": i, "name": shop.names[i], "stock": units(stock[i]), "range": f"{units(low[i])} to {units(high[i])}"}
        | {"chart": owner.chart(sold[:, i], low[i], mean[i], high[i]), "idle": not (high[i] or columns["order"][i])}
        for i in places_by_value(shown, plan_of(shown))
        if i not in shop.assortment.withdrawn
    ]
    figures = [_figures(plan) | {"limit": owner.setting(plan, plan is result)} for plan in plans]
    return view | {"plans": figures, "start": start, "rows": rows, "covered": periods_covered(shown)}


class Orders:
    """It keeps the last few screens' plans, so that a changed order needs no new forecast."""

    def __init__(self) -> None:
        self._kept: dict[tuple[str, str, str], Planned] = {}

    def _planned(self, form: Mapping[str, Any]) -> Planned:
        ends = [str(form[key]) for key in ("first", "last") if form.get(key)]
        key = (folder.version(), str(form.get("store") or ""), "..".join(ends))
        if key not in self._kept:
            file = ModelFile(folder.model_path())
            store = store_in(file, form)
            shop = file.shop(store)
            if ends != sorted(ends):
                raise folder.FormError({"last": "The last day cannot come before the first."})
            dated = for_periods(shop, [key[2]] if ends else [])
            if len(dated) > _MOST_DAYS:
                raise folder.FormError({"last": f"Choose up to {_MOST_DAYS} days."})
            items = [Item(Label(str(file.path), file.by, store, own.date), as_problem(own)) for own in dated]
            work = partial(
                with_choices, method="auto", solver=None, time_limit=None, solvers_file=None, gap=None, impatient=True
            )
            found = answers_of(Chain(items, [], several=True), work)
            for failure in (own for own in found if not isinstance(own, Choices)):
                raise InputError(failure.error)
            days = [(item.label, own) for item, own in zip(items, found)]
            recorded = [str(day) for day in shop.stock.placed] if shop.stock else []
            self._kept = dict(list(self._kept.items())[-_KEPT_SCREENS:])
            self._kept[key] = Planned(key, file.groups, shop, days, recorded)
        return self._kept[key]

    def screen(self, form: Mapping[str, Any]) -> dict[str, Any]:
        planned = self._planned(form)
        shop = planned.shop
        labels, choices = zip(*planned.days)
        keeping = [] if shop.stock is None else np.flatnonzero(shop.stock.life > 1).tolist()
        return {
            "asked": {key: form.get(key) or "" for key in ("store", "first", "last")},
            "stores": list(filter(None, planned.stores)),
            "store": labels[0].store,
            "first": labels[0].day,
            "last": labels[-1].day,
            "days": list(map(_day, choices)),
            "last_sales": shop.reading and shop.reading.last,
            "to_count": {place: shop.names[place] for place in keeping if place not in shop.assortment.withdrawn},
            "recorded": planned.recorded,
            "carries": shop.carries_stock,
            "warnings": list(
                dict.fromkeys(
                    advice.on_screen(note)
                    for own in choices
                    for note in own.result.notices
                    if note.code != "order_replaced"
                )
            ),
        }

    def _checked(self, form: Mapping[str, Any], number: int, *, for_sheet: bool = False) -> Result:
        """Held to the target of the plan that the slider stands at; on a sheet, only to one that the model asks for."""
        plans = self._planned(form).days[number][1].plans
        plan = plans[int(form.get(f"plan-{number}") or 0)]
        shop = shop_behind(plan)
        faults: dict[str, str] = {}
        orders = {}
        for place, name in enumerate(shop.names):
            field = f"order-{number}-{place}"
            orders[name] = folder.typed_number(form.get(field), field, faults) or 0.0
            if orders[name] < 0:
                faults[field] = "An order cannot be below 0."
        if faults:
            raise folder.FormError(faults)
        if shop.problem.risk and plan.risk:
            held = replace(shop.problem.risk, target=plan.risk.target, give_up=None)
            asked = self._planned(form).shop.problem.risk
            is_answer = asked is None or (asked.target is None and asked.target_share is None)
            shop = shop.changed(problem=shop.problem.changed(goal=None))  # own orders are held to the target alone
            shop = shop.with_risk(None if for_sheet and is_answer else held)
        return evaluate_only(shop, orders)

    def check(self, form: Mapping[str, Any]) -> dict[str, Any]:
        folder.require_unchanged(form.get("version"))
        result = self._checked(form, int(form["day"]))
        return _figures(result) | {"limit": " ".join(["Your own orders.", *result.broken_rules])}

    def record(self, form: Mapping[str, Any]) -> dict[str, Any]:
        folder.require_unchanged(form.get("version"))
        planned = self._planned(form)
        days = enumerate(planned.days)
        placed = [
            (label, self._checked(form, number, for_sheet=True))
            for number, (label, own) in days
            if own.plans and not own.result.closed
        ]
        if not placed:
            raise InputError("There are no orders to record.")
        units = {np.datetime64(label.day): dict(result.orders or {}) for label, result in placed}
        with tempfile.TemporaryDirectory() as scratch:
            write_sheet(path := Path(scratch, "sheet.csv"), placed, with_model=False)
            sheet = path.read_bytes().decode()
        done = _enter(recording.Placed(planned.shop, units), "file", "deliveries")
        planned = planned._replace(recorded=[*planned.recorded, *done.days])
        self._kept[folder.version(), *planned.key[1:]] = planned  # so that the same screen can be changed again
        said = f"Recorded the orders for {', '.join(done.days)}. The sheet is in your downloads."
        return {"said": said, "sheet": sheet, "name": f"orders-{done.days[0]}.csv", "version": folder.version()}

    def count(self, form: Mapping[str, Any]) -> None:
        folder.require_unchanged(form.get("version"))
        shop = self._planned(form).shop
        assert shop.reading is not None
        faults: dict[str, str] = {}
        counts = {
            name: folder.typed_number(form.get(f"count-{n}"), f"count-{n}", faults) for n, name in enumerate(shop.names)
        }
        if faults:
            raise folder.FormError(faults)
        day = np.datetime64(shop.reading.last)
        if counted := {name: max(count, 0) for name, count in counts.items() if count is not None}:
            _enter(recording.Placed(shop, {day: counted}), "counts", "counts")


def open_on(form: Mapping[str, Any]) -> None:
    """A day that was taken as closed."""
    folder.require_unchanged(form.get("version"))
    try:
        day = date.fromisoformat(str(form.get("value")))
    except ValueError:
        raise InputError("That is no day.") from None
    with folder.editing() as tree:
        folder.extend(folder.section(tree, "forecast"), "open", [str(day)])


def _enter(placed: recording.Placed, key: str, name: str) -> recording.Recorded:
    with folder.editing() as tree:
        folder.section(tree, "deliveries").setdefault(key, f"{folder.model_path().stem}-{name}.csv")
    return recording.enter(ModelFile(folder.model_path()), [placed], key)
