"""Is it worth it? The backtest in money, and how the placed orders have done."""

from collections.abc import Mapping
from typing import Any

from newsvar.app import folder
from newsvar.app.orders_screen import store_in
from newsvar.base.wording import money, units
from newsvar.files.days import for_periods
from newsvar.files.model import ModelFile
from newsvar.shop.backtest import backtest
from newsvar.shop.shop import Shop

_PERIODS = 90
_PERIODS_IF_SLOW = 28  # with stock, each needs a forecast of its own
_MANY_PRODUCTS = 30
_RULES = {
    "plan": "newsvar",
    "top_up": "The last four same weekdays",
    "last_four_same_weekdays": "The last four same weekdays",
}


def _placed(shop: Shop) -> dict[str, Any] | None:
    if shop.stock is None or (done := shop.stock.done) is None:
        return None
    figures = {key: units(getattr(done, key).sum()) for key in ("came", "sold", "wasted")}
    profit = money(done.profit(shop.problem.catalogue), shop.currency)
    return figures | {"periods": done.periods, "profit": profit} if done.periods else None


def _training(shop: Shop) -> int | None:
    """The periods before those to score, or None for the backtest's own choice."""
    assert shop.sales is not None
    known = len(shop.sales) if shop.carries_stock else int(shop.sales.open.sum())
    is_slow = shop.carries_stock and len(shop.names) > _MANY_PRODUCTS
    scored = _PERIODS_IF_SLOW if is_slow else _PERIODS
    return known - scored if known > 2 * scored else None


def screen(form: Mapping[str, Any]) -> dict[str, Any]:
    file = ModelFile(folder.model_path())
    store = store_in(file, form)
    shop = for_periods(file.shop(store), [])[0].changed(day=None)
    test = backtest(shop, _training(shop), None, None, None)
    totals = {
        words: test.strategies[name].mean_profit * test.periods
        for name, words in _RULES.items()
        if name in test.strategies
    }
    ours, simple = totals.values()
    return {
        "stores": list(filter(None, file.groups)),
        "store": store,
        "periods": test.periods,
        "totals": {words: money(total, shop.currency) for words, total in totals.items()},
        "gain": f"{money(abs(ours - simple), shop.currency)} {'more' if ours >= simple else 'less'}",
        "placed": _placed(shop),
    }
