"""Is it worth it? What became of the recorded orders, and the backtest in money."""

from functools import lru_cache

import numpy as np

from newsvar.app import advice, folder, plans
from newsvar.app.forms import Form, View
from newsvar.base.errors import InputError
from newsvar.base.wording import amount, count_of, money
from newsvar.files.days import for_periods
from newsvar.shop.backtest import backtest
from newsvar.shop.purchasing import paid_beyond_list
from newsvar.shop.shop import Shop

_PERIODS = 90
_PERIODS_IF_SLOW = 28  # with stock, each needs a forecast of its own
_MANY_PRODUCTS = 30
_SIMPLE_RULES = ("top_up", "last_four_same_weekdays")
_IN = {"came": "Delivered", "assumed": "Assumed to have come, on days with no record", "found": "Found in a count"}
_OUT = {
    "sold": "Sold",
    "wasted": "Wasted",
    "missing": "Missing in a count",
    "returned": "Sent back",
    "in_stock": "In stock, by the books",
}
_ONLY_IF_ANY = ("assumed", "found", "returned")


def _placed(shop: Shop) -> View | None:
    if shop.stock is None or (done := shop.stock.done) is None or not done.periods:
        return None
    totals = {key: round(float(getattr(done, key).sum()), 2) for key in _IN | _OUT}
    came = [np.nan_to_num(own) for day, own in shop.stock.placed.items() if str(day) <= plans.last_sales(shop)]
    profit = done.profit(shop.problem.catalogue) - paid_beyond_list(shop.problem, came)
    flows = [
        {words: amount(totals[key], 9) for key, words in side.items() if totals[key] or key not in _ONLY_IF_ANY}
        for side in (_IN, _OUT)
    ]
    lost = amount(totals["wasted"] + totals["missing"], 9)
    return {
        "periods": count_of(done.periods, folder.survey().period),
        "flows": flows,
        "lost": lost,
        "has_gaps": bool(totals["assumed"]),
        "profit": money(profit, shop.currency),
    }


def screen(form: Form) -> View:
    store = folder.store_chosen(form.get("store"))
    stores = folder.sound_stores() if store else []
    return {"stores": stores, "store": store, "placed": _placed(folder.shop(store))}


def _training(shop: Shop) -> int | None:
    """The periods before those to score, or None for the backtest's own choice."""
    assert shop.sales is not None
    known = len(shop.sales) if shop.carries_stock else int(shop.sales.open.sum())
    is_slow = shop.carries_stock and len(shop.names) > _MANY_PRODUCTS
    scored = _PERIODS_IF_SLOW if is_slow else _PERIODS
    return known - scored if known > 2 * scored else None


@lru_cache(maxsize=8)
def _tested(_: str, store: str | None) -> View:
    shop = for_periods(folder.shop(store), [])[0].changed(day=None)
    test = backtest(shop, _training(shop), None, None, None)
    period = folder.survey().period
    rule = "the last four same weekdays" if period == "day" else f"the last four {period}s"
    names = ["plan", *(name for name in _SIMPLE_RULES if name in test.strategies)]
    ours, simple = (test.strategies[name].mean_profit * test.periods for name in names)
    return {
        "periods": test.periods,
        "rule": rule,
        "totals": {"newsvar": money(ours, shop.currency), rule.capitalize(): money(simple, shop.currency)},
        "gain": f"{money(abs(ours - simple), shop.currency)} {'more' if ours >= simple else 'less'}",
    }


def backtest_part(form: Form) -> View:
    """It is slow, so the screen asks for it once it is shown."""
    try:
        return _tested(folder.version(), folder.store_chosen(form.get("store"))) | {"fault": None}
    except InputError as error:
        return {"fault": advice.in_words(error.faults)}
