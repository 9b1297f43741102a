"""Days further ahead, offers and days that recur, on generated sales whose demand is known."""

import numpy as np
import pandas as pd
import pytest

from newsvar import InputError, Problem, backtest, load, solve

ORDERS = {  # the day; the least and the most of one product, or of all; and the warning that is due
    "standing-offer-huge": ("2025-06-02", "penne", 10, 15, None),
    "slow-seller-on-offer": ("2025-06-02", "pesto", 5, 8, None),
    "offer-still-running": ("2025-06-05", "penne", 42, 54, "offer_goes_on"),
    "new-years-eve": ("2024-12-31", None, 320, 420, "recurring_day"),
    "three-days-without": ("2025-06-02", "milk", 48, 66, "paused"),
    "closes-on-holidays-now": ("2024-11-01", None, 0, 0, "taken_as_closed"),
    "weeks-named-by-their-end": ("2025-06-09", "roll", 582, 582, "weeks_by_their_end"),
    "newest-sales-ignored": ("2025-06-08", None, 190, 330, None),
}
DAYS = pd.date_range("2024-01-01", periods=500, name="date")
LOAF = [{"name": "loaf", "price": 2, "cost": 1}]


@pytest.mark.parametrize("name", ORDERS)
def test_the_order_is_right(name, case):
    case(f"further-ahead/{name}")
    day, product, least, most, code = ORDERS[name]
    result = solve(load("model.yaml").for_date(day))
    assert least <= (result.orders[product] if product else sum(result.orders.values())) <= most
    assert code in (None, *(notice.code for notice in result.notices))


def test_a_backtest_at_a_horizon_does_not_see_the_days_between():
    sales = pd.DataFrame({"loaf": np.random.default_rng(0).poisson(50, 120)}, DAYS[:120])
    changed = sales.copy()
    changed[-7:] *= 3

    def orders(history, horizon):
        test = backtest(Problem(LOAF, history=history, forecast={}), train=110, horizon=horizon)
        return [day.orders["loaf"] for day in test.days]

    assert orders(sales, 7) == orders(changed, 7) and orders(sales, 3) != orders(changed, 3)
    with pytest.raises(InputError, match="forecast"):
        backtest(Problem(LOAF, history=sales), horizon=7)


def test_a_backtest_does_not_know_of_an_offer_before_it_starts():
    offers = np.arange(200) % 40 >= 30
    sold = np.random.default_rng(0).poisson(20 + 60 * offers)
    rows = pd.DataFrame({"date": DAYS[:200], "name": "loaf", "quantity": sold, "promo": offers})
    history = {"file": rows, "columns": {"promotion": "promo"}}
    blind, told = (
        [day.orders["loaf"] for day in backtest(Problem(LOAF, history=history, forecast=keys), train=189).days]
        for keys in ({}, {"features": rows.drop(columns="quantity")})
    )
    assert blind[1] < 30 < 60 < min(blind[2], told[1])


@pytest.mark.parametrize("lift", [1, 1.8])
def test_a_day_of_the_month_is_lifted_only_if_it_was_before(lift):
    sold = np.random.default_rng(1).poisson(40 * np.where(DAYS.day == 15, lift, 1))
    result = solve(Problem(LOAF, history=pd.DataFrame({"loaf": sold}, DAYS), forecast={}))
    assert result.for_date == "2025-05-15" and result.orders["loaf"] == pytest.approx(40 * lift, rel=0.12)
