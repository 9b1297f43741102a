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
from newsvar.shop.stock.books import books_of

_PERIODS = 90
_RULES = {
    "plan": "newsvar",
    "top_up": "The last four same weekdays",
    "last_four_same_weekdays": "The last four same weekdays",
}


def _placed(shop: Shop) -> dict[str, Any] | None:
    if shop.stock is None or not shop.stock.placed or shop.sales is None:
        return None
    done = books_of(shop.stock, shop.sales, shop.names).done
    figures = {key: units(getattr(done, key).sum()) for key in ("came", "sold", "wasted")}
    profit = money(done.profit(shop.problem.catalogue), shop.currency)
    return figures | {"periods": done.periods, "profit": profit} if done.periods else None


def screen(form: Mapping[str, Any]) -> dict[str, Any]:
    file = ModelFile(folder.model_path())
    store = store_in(file, form)
    shop = for_periods(file.shop(store), [])[0].changed(day=None)
    assert shop.sales is not None
    periods = int(shop.sales.open.sum())
    test = backtest(
        shop, periods - _PERIODS if periods > 2 * _PERIODS and not shop.carries_stock else None, None, None, None
    )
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
