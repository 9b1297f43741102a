"""The sheets of recorded orders: one for each day and supplier, with nothing that is the shop's own business."""

import re
from collections.abc import Iterator

import numpy as np

from newsvar.app import folder, plans
from newsvar.app.forms import Form, View, day_in, text_in
from newsvar.base.errors import InputError
from newsvar.files.output import as_csv
from newsvar.files.tables.numbers import written_number
from newsvar.report.sentences import period_words
from newsvar.shop.purchasing import Consignment, consignments
from newsvar.shop.shop import Shop


def _lines(shop: Shop, consignment: Consignment) -> Iterator[tuple[str, str, str]]:
    """Each product's name, units and packs."""
    packs = shop.problem.catalogue.pack_size
    for place, units in consignment.orders.items():
        in_packs = written_number(round(units / packs[place], 4)) if packs[place] not in (0, 1) else ""
        yield shop.names[place], written_number(units), in_packs


def _sheet(store: str | None, shop: Shop, day: str, consignment: Consignment) -> View:
    lines = list(_lines(shop, consignment))
    total = f"{consignment.total:.2f}"
    to_pay = f"{total} {shop.currency or ''}".strip()
    when = period_words(np.datetime64(day), folder.survey().period)
    title = (
        f"Order for {when}" + f", {store}" * bool(store) + f", from {consignment.supplier}" * bool(consignment.supplier)
    )
    where = [store] * bool(store)
    table = [[day, *where, *line, ""] for line in lines] + [[day, *where, "Total", "", "", total]]
    in_words = [f"{units} {name}" + f" ({packs} packs)" * bool(packs) for name, units, packs in lines]
    name = "-".join(filter(None, ["order", day, store, consignment.supplier]))
    return {
        "title": title,
        "lines": lines,
        "total": to_pay,
        "name": re.sub(r"[^\w-]+", "-", name) + ".csv",
        "forms": {
            "csv": as_csv(["Day", *["Store"] * bool(store), "Product", "Units", "Packs", "To pay"], table),
            "text": "\n".join([title, *in_words, f"Total: {to_pay}"]),
        },
    }


def screen(form: Form) -> View:
    """They are made from the record, so they can be fetched again at any time."""
    store = folder.store_chosen(form.get("store"))
    shop = folder.shop(store)
    sheets = []
    for day in [day_in({"value": word}) for word in text_in(form, "sheets").split()]:
        if (recorded := plans.recorded_on(shop, day)) is None:
            raise InputError(f"No orders are recorded for {day}.")
        sheets += [_sheet(store, shop, day, own) for own in consignments(shop.problem, np.nan_to_num(recorded))]
    return {"store": store, "sheets": sheets}
