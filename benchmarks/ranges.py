"""Real shops with a whole range, from the files that docs/benchmarks.md names. Costs are assumed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import newsvar
from benchmarks import forecasts

FRENCH = "daily_sales_french_bakery.csv"


class RealShop(NamedTuple):
    """``sales`` has a row for each open day. The last ``scored`` of them are planned."""

    products: pd.DataFrame
    sales: pd.DataFrame
    forecast: dict
    scored: int

    def problem(self, risk=None, history=None):
        return newsvar.Problem(
            self.products, risk, history=self.sales if history is None else history, forecast=self.forecast
        )


def priced(prices):
    """Cost is 40% of price, with no salvage."""
    return pd.DataFrame({"name": prices.index, "price": prices.values, "cost": 0.4 * prices.values, "salvage": 0.0})


def with_unequal_margins(shop):
    """Seeded costs from 25% to 60% of price. Every other product brings back up to 60% of its cost."""
    rng = np.random.default_rng(0)
    count = len(shop.products)
    cost = shop.products.price * rng.uniform(0.25, 0.6, count)
    salvage = cost * rng.uniform(0, 0.6, count) * (np.arange(count) % 2)
    return shop._replace(products=shop.products.assign(cost=cost, salvage=salvage))


def open_days(rows):
    wide = rows.pivot_table("units", "date", "product", "sum", fill_value=0).clip(lower=0).rename(columns=str)
    return wide.loc[wide.sum(axis=1) > 0, wide.sum() > 0].astype(float)


def french_bakery(folder):
    rows = pd.read_csv(folder / FRENCH, parse_dates=["ds"]).query("unit_price > 0")
    rows = rows.rename(columns={"ds": "date", "unique_id": "product"})
    sales = open_days(rows.assign(units=(rows.y / rows.unit_price).round()))
    prices = rows.groupby("product").unit_price.median()[sales.columns]
    return RealShop(priced(prices), sales, {"holidays": "FR"}, 300)


def edinburgh_cafe(folder):
    rows = pd.read_csv(folder / "BreadBasket_DMS.csv").query("Item != 'NONE'")
    sales = open_days(rows.assign(date=pd.to_datetime(rows.Date, format="%d-%m-%y"), product=rows.Item, units=1))
    best = sales[:-100].sum().nlargest(25).index
    return RealShop(priced(pd.Series(3.0, best)), sales[best], {"holidays": "GB-SCT"}, 100)


def kiel_bakery(folder):
    rows = pd.read_csv(folder / "umsatzdaten_gekuerzt.csv", parse_dates=["Datum"])
    sales = open_days(rows.assign(date=rows.Datum, product=rows.Warengruppe, units=(rows.Umsatz / 2).round()))
    return RealShop(priced(pd.Series(2.0, sales.columns)), sales, {"holidays": "DE-SH"}, 300)


def whole_ranges(folder):
    return {
        "French bakery": french_bakery(folder),
        "Edinburgh café": edinburgh_cafe(folder),
        "Kiel bakery": kiel_bakery(folder),
    }


def short_ranges(folder):
    """The chain's stores and Yaz, with their features."""
    return {
        name if name == "Yaz" else f"store {name}": RealShop(
            pd.DataFrame(products), sales, {"features": features}, len(sales) // 2
        )
        for name, (products, sales, features) in forecasts.shops(folder)
    }


def _best_sellers(sales, prices, scored):
    """The 40 with the most turnover in the 90 days before those scored."""
    return (sales[-scored - 90 : -scored].sum() * prices).nlargest(40).index


def italian_pasta(folder, scored=150):
    """The shop, and its promotions as the till marked them: only on days with a sale."""
    table = pd.read_csv(folder / "hierarchical_sales_data.csv", parse_dates=["DATE"], index_col="DATE")
    table = table.rename_axis(index="date", columns="product")
    sales, marks = (
        table.filter(like=kind).rename(columns=lambda title: title.partition("_")[2]) for kind in ("QTY", "PROMO")
    )
    best = _best_sellers(sales, 2.0, scored)
    sales = sales.loc[sales[best].any(axis=1), best].astype(float)
    return RealShop(priced(pd.Series(2.0, best)), sales, {"holidays": "IT"}, scored), marks.loc[sales.index, best]


def london_takeaway(folder, scored=150):
    rows = pd.read_csv(folder / "restaurant-1-orders.csv")
    dates = pd.to_datetime(rows["Order Date"], format="%d/%m/%y %H:%M").dt.normalize()
    rows = rows.assign(date=dates, product=rows.description, units=rows.Quantity).query("date >= '2016-08-01'")
    sales = open_days(rows)
    prices = rows.groupby("product")["Product Price"].median()[sales.columns]
    best = _best_sellers(sales, prices, scored)
    return RealShop(priced(prices[best]), sales.loc[sales[best].any(axis=1), best], {"holidays": "GB-ENG"}, scored)
