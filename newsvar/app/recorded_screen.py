"""Recorded: the orders and counts that have been entered, to open or withdraw."""

import numpy as np

from newsvar.app import folder
from newsvar.app.forms import Form, View
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, count_of, some
from newsvar.report.sentences import period_words
from newsvar.shop.shop import Shop
from newsvar.shop.stock.terms import Dated

_MOST_DAYS = 60


def _latest(dated: Dated) -> list[np.datetime64]:
    return sorted(dated, reverse=True)[:_MOST_DAYS]


def _in_all(orders: Array) -> str:
    return f"{count_of(int((orders > 0).sum()), 'product')}, {amount(np.nansum(orders), 6)} units"


def _counted(shop: Shop, day: np.datetime64) -> str:
    assert shop.stock is not None
    counts = zip(shop.names, shop.stock.counts[day].tolist())
    return some([f"{amount(own, 6)} of {name}" for name, own in counts if not np.isnan(own)])


def screen(form: Form) -> View:
    store = folder.store_chosen(form.get("store"))
    shop = folder.shop(store)
    period = folder.survey().period
    placed = shop.stock.placed if shop.stock else {}
    return {
        "stores": folder.sound_stores() if store else [],
        "store": store,
        "orders": [
            {"date": str(day), "when": period_words(day, period), "what": _in_all(placed[day])}
            for day in _latest(placed)
        ],
        "counts": [
            {"date": str(day), "when": period_words(day, period), "what": _counted(shop, day)}
            for day in _latest(shop.stock.counts if shop.stock else {})
        ],
    }
