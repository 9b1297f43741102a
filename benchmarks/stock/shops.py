"""Real stores that follow their own orders."""

import numpy as np

import newsvar
from benchmarks.forecasts import BAKERY, earned, orders_of, shops
from newsvar.api.problem import shop_of
from newsvar.shop.backtest import top_up_rule
from newsvar.shop.stock.following import Timeline

FACTORS = np.arange(0.9, 2.01, 0.1)


def problem(folder, store, risk=None, **keys):
    products, sales, features = dict(shops(folder))[store]
    return newsvar.Problem(products | keys, risk, history=sales, forecast={"features": features}), sales


def blind_share(folder, store, days=360):
    """The profit of following, with only sales and sell-outs to go by, over that of knowing past demand."""
    model, sales = problem(folder, store)
    knowing = earned(BAKERY, orders_of(newsvar.backtest(model, train=len(sales) - days)), sales.values[-days:])
    return newsvar.backtest(model, train=len(sales) - days, follow=True).followed["plan"].profit / days / knowing


def keeping(folder, store, life, days=180):
    """Waste and lost margin over those of the best top-up rule, the misses of a 5% limit, and its days."""
    model, sales = problem(folder, store, {"give_up": 0.0025}, shelf_life=life)
    test = newsvar.backtest(model, train=len(sales) - days)
    shop = shop_of(model)
    timeline = Timeline(shop.sales, len(sales) - days, shop.stock)
    flows = [timeline.follow(shop.problem.catalogue, top_up_rule(timeline, shop.problem, own)).flow for own in FACTORS]
    ours, *simple = (flow.waste_cost + flow.lost_margin for flow in (test.followed["plan"], *flows))
    return ours / min(simple), test.planned.misses, test.planned.periods
