"""The VN2 contest: six weekly orders that take two weeks to come. A lost sale costs 1, and a unit held 0.2."""

import numpy as np
import pandas as pd

import newsvar

HISTORY = 157  # weeks before the contest
EARLIER = (109, 121, 133, 145)


def tables(folder):
    sales, stocked = (pd.read_csv(folder / "vn2" / name, index_col=[0, 1]).T for name in ("sales.csv", "in_stock.csv"))
    names = pd.Index([f"{store}-{product}" for store, product in sales.columns], name="product")
    stocked = stocked.reindex(index=sales.index, columns=sales.columns, fill_value=True).astype(bool)
    weeks = pd.to_datetime(sales.index).rename("date")
    return pd.DataFrame(sales.values, weeks, names), pd.DataFrame(stocked.values, weeks, names)


def official(sales, stocked, stock, coming):
    """Up to four weeks of a 13-week mean, with the seasons of all products together."""
    known = sales.where(stocked)
    season = known.mean(axis=1).groupby(sales.index.isocalendar().week.values).mean()
    level = known.div(season[sales.index.isocalendar().week].values, axis=0)[-13:].mean().fillna(0)
    ahead = (sales.index[-1] + pd.to_timedelta(np.arange(1, 5), "W")).isocalendar().week
    return np.round(
        np.maximum(level.values * season.reindex(ahead).fillna(season.mean()).sum() - stock - sum(coming), 0)
    )


def ours(sales, stocked, stock, coming):
    rows = pd.DataFrame({"quantity": sales.stack(), "out": (~stocked & (sales == 0)).stack()})
    products = {"name": list(sales.columns), "price": 11, "cost": 10, "holding_cost": 0.2, "shelf_life": "unlimited"}
    products |= {"on_hand": stock, "on_order": np.transpose(coming).tolist()}
    history = {"file": rows, "columns": {"quantity": "quantity", "sold_out": "out"}}
    result = newsvar.solve(newsvar.Problem(products, history=history, forecast={}, deliveries={"lead_time": 2}))
    return np.array(list(result.orders.values()))


def cost(folder, first, rule):
    """Of weeks 3 to 8 from the week ``first``. Earlier stretches start with a usual week at each stage."""
    sales, stocked = tables(folder)
    if first == HISTORY:
        start = pd.read_csv(folder / "vn2" / "start.csv")
        stock, *coming = (start[title].values for title in ("End Inventory", "In Transit W+1", "In Transit W+2"))
    else:
        stock, *coming = [sales[first - 13 : first].mean().round().values] * 3
    total = 0.0
    for week in range(8):
        now = first + week
        coming.append(rule(sales[:now], stocked[:now], stock, coming) if week < 6 else 0)
        stock = stock + coming.pop(0) - sales.values[now]
        total += (week >= 2) * np.where(stock < 0, -stock, 0.2 * stock).sum()
        stock = np.maximum(stock, 0)
    return total
