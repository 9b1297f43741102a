"""What newsvar's orders lose against the best policy, in the states that following them leads to."""

import json
from pathlib import Path

import numpy as np

import newsvar
from benchmarks.stock import oracle

CASES = json.loads((Path(__file__).parents[2] / "tests" / "cases" / "stock.json").read_text())
SHOPS = 10  # planned side by side, as the products of one model


def law(chances):
    return {"distribution": "discrete", "values": list(range(len(chances))), "probabilities": chances.tolist()}


def planned(product, lead_time, shelves, on_their_way):
    products = [
        product | {"name": str(n), "on_hand": shelf, "on_order": [0, *coming]}
        for n, (shelf, coming) in enumerate(zip(shelves.tolist(), on_their_way.tolist()))
    ]
    result = newsvar.solve(newsvar.Problem(products, deliveries={"lead_time": lead_time}))
    return np.array(list(result.orders.values()), dtype=int)


def gap(case, periods=8):
    """The oracle's cost a period, and the mean loss as a share of it. The shops first run on the best policy."""
    lasts = "shelf_life" not in case
    if lasts:
        chances = oracle.zipkin_demand(case)
        best = oracle.lasting(case)
        product = {"price": case["penalty"] + 10, "cost": 10, "shelf_life": "unlimited"}
    else:
        chances = oracle.de_moor_demand()
        best = oracle.perishable(case, chances)
        product = {"price": 5, "cost": 3, "max_order": 10} | {
            key: case[key] for key in ("shelf_life", "salvage", "sold_first")
        }
    product |= {"holding_cost": 1, "demand": law(chances)}
    rng = np.random.default_rng(0)
    shelves = np.zeros((SHOPS, case.get("shelf_life", 1)), dtype=int)
    coming = np.zeros((SHOPS, case["lead_time"] - 1), dtype=int)
    most = best.regret.shape[-1] - 1
    losses = []
    for period in range(-50, periods):
        shelf = (
            np.minimum(shelves[:, 0], len(best.regret) - 1)
            if lasts
            else np.ravel_multi_index(shelves.T, [11] * shelves.shape[1])
        )
        regrets = best.regret[shelf, *coming.T]
        orders = regrets.argmin(axis=1)
        if period >= 0:
            orders = np.minimum(planned(product, case["lead_time"], shelves, coming), most)
            losses.append(regrets[np.arange(SHOPS), orders])
        left = oracle.served(shelves, rng.choice(len(chances), SHOPS, p=chances), case.get("sold_first") == "newest")
        arriving, coming = np.split(np.column_stack([coming, orders]), [1], axis=1)
        shelves = left + arriving if lasts else np.column_stack([left[:, 1:], arriving])
    return best.cost, np.mean(losses) / best.cost
