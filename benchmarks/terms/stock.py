"""One product with an order cost and stock that keeps, against value iteration, which shares no code with newsvar."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import stats

import newsvar

PRICE, COST = 3.0, 1.8
SHOPS = 10  # states planned side by side, as the products of one model


class Case(NamedTuple):
    mean: float
    order_cost: float
    holding: float
    lead_time: int


def cases():
    """The order cost is a tenth of a day's margin to three days' margin."""
    for mean, days, holding, lead_time in itertools.product((2, 8), (0.1, 1, 3), (0.01, 0.06), (0, 1)):
        yield Case(mean, days * mean * (PRICE - COST), holding, lead_time)


def oracle(case):
    """The best margin a day; what each order loses against the best, by stock; and the chances of the next stock."""
    size = int(2.2 * np.sqrt(2 * case.order_cost * case.mean / case.holding) + 6 * case.mean + 10)
    stock = np.arange(size)
    demand = np.arange(int(stats.poisson.isf(1e-9, case.mean)))
    chances = stats.poisson.pmf(demand, case.mean) / stats.poisson.cdf(demand[-1], case.mean)
    left = np.maximum(stock[:, None] - demand, 0)
    earned = (PRICE * (stock[:, None] - left) - case.holding * left) @ chances
    after = np.array([np.bincount(row, chances, size) for row in left])
    total = np.minimum(stock[:, None] + stock, size - 1)
    paid = np.where(stock[:, None] + stock < size, COST * stock + case.order_cost * (stock > 0), np.inf)
    values = np.zeros(size)
    while True:
        worth = (earned[:, None] + after @ values[total] if case.lead_time else (earned + after @ values)[total]) - paid
        change = worth.max(axis=1) - values
        if np.ptp(change) < 1e-6:
            break
        values += 0.7 * (change - change[0])

    def moves(policy):
        if case.lead_time:
            return np.array([np.bincount(total[:, order], row, size) for row, order in zip(after, policy)])
        return after[total[stock, policy]]

    return change.mean(), worth.max(axis=1, keepdims=True) - worth, moves


def planned(case, stocks):
    product = {"price": PRICE, "cost": COST, "order_cost": case.order_cost, "holding_cost": case.holding}
    product |= {"shelf_life": "unlimited", "demand": {"distribution": "poisson", "mean": case.mean}}
    products = [product | {"name": str(stock), "on_hand": stock} for stock in stocks]
    result = newsvar.solve(newsvar.Problem(products, deliveries={"lead_time": case.lead_time}))
    return [round(order) for order in result.orders.values()]


def loss(case):
    """The share of the best margin that newsvar's policy loses in the long run; and that of ignoring the order cost."""
    margin, regret, moves = oracle(case)
    size = len(regret)

    def lost(policy):
        policy = np.minimum(policy, size - 1 - np.arange(size))
        shares = np.linalg.matrix_power((moves(policy) + np.eye(size)) / 2, 4096)[0]
        return shares @ regret[np.arange(size), policy] / margin

    def policy_of(case):
        """Stocks are planned from 0 up, until ten in a row get no order."""
        policy = []
        while len(policy) < size and (not policy or any(policy[-SHOPS:])):
            policy += planned(case, range(len(policy), len(policy) + SHOPS))
        return np.array(policy + [0] * size)[:size]

    return lost(policy_of(case)), lost(policy_of(case._replace(order_cost=0)))
