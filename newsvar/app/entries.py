"""What goes into the record and the counts, and comes out again; and the days on which the shop closes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from newsvar.api import recording
from newsvar.app import folder, plans
from newsvar.app.advice import in_screen_terms
from newsvar.app.change import Change
from newsvar.app.forms import Done, Form, Numbers, confirm, day_in, text_in
from newsvar.app.plans import Day, advised, fields
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, some, units
from newsvar.model.problem.conflicts import violations
from newsvar.model.problem.purchase import Purchase
from newsvar.shop.result import columns_of
from newsvar.shop.shop import Shop

_TABLES = {"file": "deliveries", "counts": "counts"}  # by their key, and as their files are named
_FAR_OVER = 2.5  # times what could be expected,
_FEW_UNITS = 10  # and so many more
_FAR_UNDER = 5  # times
_RECENT = 14  # periods
_MOST_DOUBTS = 12

Units = Mapping[str, Mapping[str, float]]  # by day and product


def _of(store: str | None) -> str:
    return f" of {store}" if store else ""


def _guard_table(change: Change, key: str) -> None:
    with change.model() as model:
        if model.get("deliveries", key) is None:
            model.put(("deliveries", key), f"{folder.model_path().stem}-{_TABLES[key]}.csv")
    deliveries = folder.model_file().deliveries
    assert deliveries is not None
    change.guard(deliveries.tables[key].options.source.path)


def _dated(shop: Shop, key: str) -> Mapping[Any, Array]:
    return {} if shop.stock is None else shop.stock.placed if key == "file" else shop.stock.counts


def _enter(change: Change, store: str | None, entered: Units, key: str) -> str:
    """Raises InputError unless the table then reads as these units. Returns any warning."""
    shop = folder.shop(store)
    _guard_table(change, key)
    placed = recording.Placed(shop, {np.datetime64(day): dict(own) for day, own in entered.items()})
    done = recording.enter(folder.model_file(), [placed], key)
    read = _dated(folder.shop(store), key)
    for day, own in {} if done.notes else placed.units.items():
        found = dict(zip(shop.names, read.get(day, ())))
        if not np.allclose([found.get(name, np.nan) for name in own], list(own.values())):
            raise InputError(f"Nothing was saved, since {done.file} would not read back as typed. Edit it by hand.")
    return "".join(f" {note.text}" for note in done.notes)


def _likely_slips(day: Day, orders: Array, form: Form) -> Iterator[str]:
    assert day.plan is not None
    advice = advised(day.plan)
    columns = columns_of(day.plan)
    pack = np.nan_to_num(day.shop.problem.catalogue.pack_size)
    is_over = orders > _FAR_OVER * np.maximum(advice, columns["forecast_high"]) + pack + _FEW_UNITS
    is_under = (orders > 0) & (_FAR_UNDER * orders < advice - _FEW_UNITS)
    for place, (name, field) in enumerate(zip(day.shop.names, day.fields)):
        if day.listed[place] and field in form and not text_in(form, field):
            yield f"{day.date}: the order of {name} is empty, and counts as 0."
        elif (is_over | is_under)[place] and orders[place] != day.untyped[place]:
            yield f"{day.date}: {amount(orders[place], 6)} of {name}, where {units(advice[place])} are advised."
    if not np.array_equal(orders, advice):
        for broken in violations(day.shop.problem, Purchase(orders)):
            yield f"{day.date}: {in_screen_terms(broken)}"


def record(form: Form, change: Change) -> Done:
    """The orders as they stand in the fields. A day whose sales are in is left alone."""
    days = [day for day in plans.days_of(form) if day.plan is not None]
    if not days:
        raise InputError("There are no orders to record.")
    numbers = Numbers(form)
    orders = [day.orders(form, numbers) for day in days]
    numbers.raise_faults()
    store = days[0].store
    if any(form.get(fields("basis", store, day.date)[0]) != day.basis for day in days):
        return Done("Nothing was recorded yet. The later days were planned again: check them, and record.", "orders")
    changed = [(day, own) for day, own in zip(days, orders) if day.recorded is None or (own != day.recorded).any()]
    doubts = [doubt for day, own in changed for doubt in _likely_slips(day, own, form)]
    confirm(form, doubts[:_MOST_DOUBTS], "Record these orders all the same?")
    entered = {
        day.date: {name: float(own[i]) for i, name in enumerate(day.shop.names) if day.listed[i]}
        for day, own in changed
    }
    said = f"The orders{_of(store)} for {some([day.date for day in days])} were recorded already, just as they stand."
    if entered:
        said = f"Recorded the orders{_of(store)} for {some(list(entered))}.{_enter(change, store, entered, 'file')}"
    saved = [fields("order", store, day.date)[0] for day in days]
    return Done(said, "sheets", saved, {"store": store or "", "sheets": " ".join(day.date for day in days)})


def _changed_amounts(form: Form, store: str | None, kind: str, day: str, known: Array | None) -> dict[str, float]:
    """Those that were typed over what is ``known``. One that is far more than has lately come or sold is confirmed."""
    shop = folder.shop(store)
    assert shop.sales is not None
    known = np.full(len(shop.names), np.nan) if known is None else known
    numbers = Numbers(form)
    typed = [numbers.read(field) for field in fields(kind, store, day, shop.names)]
    numbers.raise_faults()
    changed = {place: own for place, own in enumerate(typed) if own is not None and own != known[place]}
    came = [own for _, own in sorted(_dated(shop, "file").items())[-_RECENT:]]
    most = np.nanmax([*came, *shop.sales.units[-_RECENT:]], axis=0)
    far = (_FAR_OVER if kind == "came" else _RECENT / 2) * most + _FEW_UNITS
    doubts = [
        f"{amount(own, 6)} of {shop.names[place]}, where at most {units(most[place])} have lately come or sold at once."
        for place, own in changed.items()
        if own > far[place]
    ]
    confirm(form, doubts[:_MOST_DOUBTS], "Save that all the same?")
    return {shop.names[place]: own for place, own in changed.items()}


def _listed(amounts: Mapping[str, float]) -> str:
    return some([f"{amount(own, 6)} of {name}" for name, own in amounts.items()])


def correct(form: Form, change: Change) -> Done:
    """What came on one day."""
    store = folder.store_chosen(form.get("store"))
    day = day_in(form)
    amounts = _changed_amounts(form, store, "came", day, plans.recorded_on(folder.shop(store), day))
    if not amounts:
        return Done("Nothing was changed. Type 0 for what did not come.", "orders", fields("came", store, day))
    warned = _enter(change, store, {day: amounts}, "file")
    said = f"The record{_of(store)} now has {_listed(amounts)} for {day}.{warned}"
    return Done(said, "orders", fields("came", store, day))


def count(form: Form, change: Change) -> Done:
    """The stock at the end of the last sales."""
    store = folder.store_chosen(form.get("store"))
    shop = folder.shop(store)
    day = plans.last_sales(shop)
    amounts = _changed_amounts(form, store, "count", day, _dated(shop, "counts").get(np.datetime64(day)))
    if not amounts:
        return Done("No new count was typed. To withdraw one, see Recorded.", "orders", fields("count", store, day))
    _enter(change, store, {day: amounts}, "counts")
    return Done(f"Saved the count{_of(store)} for {day}: {_listed(amounts)}.", "orders", fields("count", store, day))


def _withdraw(change: Change, store: str | None, day: str, key: str) -> None:
    shop = folder.shop(store)
    if np.datetime64(day) not in _dated(shop, key):
        raise InputError(f"Nothing is entered for {day}. Open the screen again.")
    _guard_table(change, key)
    recording.withdraw(folder.model_file(), shop, np.datetime64(day), key)


def _screen_after(form: Form) -> str:
    return "recorded" if form.get("screen") == "recorded" else "orders"


def withdraw_orders(form: Form, change: Change) -> Done:
    store = folder.store_chosen(form.get("store"))
    day = day_in(form)
    has_come = day <= plans.last_sales(folder.shop(store))
    confirm(form, [f"The sales of {day} are in, so its delivery counts as having come."] * has_come, "Withdraw it?")
    _withdraw(change, store, day, "file")
    said = f"The orders{_of(store)} for {day} are withdrawn."
    return Done(said + " If you have sent them, tell the supplier." * (not has_come), _screen_after(form))


def withdraw_count(form: Form, change: Change) -> Done:
    store = folder.store_chosen(form.get("store"))
    _withdraw(change, store, day := day_in(form), "counts")
    return Done(f"The count{_of(store)} for {day} is withdrawn.", _screen_after(form))


def close_on(form: Form, change: Change) -> Done:
    """It holds for every store, and withdraws their orders for that day."""
    day = day_in(form)
    stores = folder.model_file().groups
    if folder.survey().period != "day":
        raise InputError("Only a shop with daily sales can close for a day.")
    sound = folder.sound_stores()
    ordered = [store for store in sound if plans.recorded_on(folder.shop(store), day) is not None]
    doubts = ["That closes every store."] * (len(stores) > 1)
    doubts += [f"The recorded orders{_of(store)} for that day are withdrawn." for store in ordered]
    confirm(form, doubts, f"Close on {day}?")
    for store in ordered:
        _withdraw(change, store, day, "file")
    with change.model() as model:
        model.discard(("forecast", "open"), day)
        model.add(("forecast", "closed"), day)
    return Done(f"The shop is closed on {day}.", "orders")


def open_on(form: Form, change: Change) -> Done:
    day = day_in(form)
    with change.model() as model:
        model.discard(("forecast", "closed"), day)
    outlook = folder.shop(folder.store_chosen(form.get("store"))).outlook
    if outlook is None or outlook.is_closed(np.datetime64(day)):
        with change.model() as model:
            model.add(("forecast", "open"), day)
    return Done(f"The shop opens on {day}.", "orders")
