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


YEARS = pd.date_range("2022-01-01", "2025-12-31", name="date")
DRINKS = [{"name": name, "price": 2, "cost": 1} for name in ("beer", "milk")]


def planned(day, beer, **keys):
    means = {"beer": 40.0 * beer, "milk": np.full(len(YEARS), 40.0)}
    sales = pd.DataFrame({name: np.random.default_rng(2).poisson(mean) for name, mean in means.items()}, YEARS)
    return solve(Problem(DRINKS, history=sales[day > YEARS], forecast=keys).for_date(day)).orders


PEAKS = {
    "a date": ("2025-12-31", (YEARS.month == 12) & (YEARS.day == 31)),
    "a second Sunday": ("2025-05-11", (YEARS.month == 5) & (YEARS.weekday == 6) & ((YEARS.day - 1) // 7 == 1)),
    "a marked day": (
        "2025-04-19",
        YEARS.isin(pd.to_datetime(["2022-04-16", "2023-04-08", "2024-03-30", "2025-04-19"])),
    ),
}


@pytest.mark.parametrize("is_marked", [False, True])
@pytest.mark.parametrize("kind", PEAKS)
def test_a_yearly_peak_counts_once_and_for_its_own_product(kind, is_marked):
    day, peaks = PEAKS[kind]
    keys = {"features": pd.DataFrame({"date": YEARS, "feast": peaks})} if is_marked else {}
    lift = 1 if kind == "a marked day" and not is_marked else 8
    assert planned(day, 1 + 7 * peaks, **keys) == pytest.approx({"beer": 40 * lift, "milk": 40}, rel=0.2)


def test_a_payday_that_never_fell_on_a_weekend_is_not_expected_on_one():
    paid = (YEARS.day == 25) & (YEARS.weekday < 5)
    assert planned("2025-10-25", 1 + 2 * paid)["beer"] < 60
    assert planned("2025-11-25", 1 + 2 * paid)["beer"] == pytest.approx(120, rel=0.15)


def with_offers(table, past=True):
    offers = (np.arange(203) % 40 >= 30) & past
    sold = np.random.default_rng(0).poisson(20 + 60 * offers)
    rows = pd.DataFrame({"date": DAYS[:203], "name": "loaf", "quantity": sold, "promo": offers})
    history = {"file": rows, "columns": {"promotion": "promo"}}
    return solve(Problem(LOAF, history=history, forecast={"features": pd.DataFrame([table])}).for_date("2024-07-24"))


@pytest.mark.parametrize(
    "table",
    [
        {"Start": "2024-07-22", "End": "2024-07-28", "Item": "loaf", "promo": "yes"},
        {"Week": "2024-W30", "Item": "loaf", "promo": "yes"},
        {"Date": "2024-07-24", "Item": "loaf", "promo": "2 for 1"},
    ],
)
def test_an_offer_is_read_as_a_planner_writes_it(table):
    assert with_offers(table).orders["loaf"] == pytest.approx(80, rel=0.15)


def test_an_offer_that_has_no_effect_or_no_precedent_is_named():
    table = {"Date": "2024-07-24", "Item": "loaf", "promo": "yes"}
    assert "first_offer" in [notice.code for notice in with_offers(table, past=False).notices]
    assert "unknown_in_features" in [notice.code for notice in with_offers(table | {"Item": "loaf 1kg"}).notices]
