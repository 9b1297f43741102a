"""The built-in forecast, against the laws that made the sales."""

from datetime import date, timedelta

import holidays
import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import ExtraTreesRegressor

from newsvar import InputError, Problem, backtest, build_model, evaluate, frontier, solve, solve_model
from tests import shops
from tests.shops import LIMIT, NAMES, PRICES, forecasts, long, sales


def planned(history, day=None, forecast=None, **keys):
    problem = Problem(PRICES, history=history, forecast=forecast or {}, **keys)
    return solve(problem if day is None else problem.for_date(day))


@pytest.mark.parametrize("ahead", [1, 3, 6])
def test_it_learns_the_weekday_and_the_trend(ahead):
    days = pd.date_range("2024-01-01", periods=280 + ahead)
    result = planned(sales(), days[-1])
    assert result.for_date == result.to_dict()["for"] == str(days[-1].date())
    assert forecasts(result) == pytest.approx(shops.means(days)[-1], rel=0.15)
    assert all(row["forecast_low"] < row["forecast"] < row["forecast_high"] for row in result.products.values())


@pytest.mark.slow
def test_the_limit_holds_on_unseen_days_and_on_each_weekday():
    history = sales(1100, seed=1)
    test = backtest(
        Problem(PRICES, {"target_share": 0.78, "probability": 0.1}, history=history, forecast={}), train=400
    )
    assert test.planned.periods > 600 and 0.06 < test.planned.miss_rate < 0.12
    assert len(test.by_weekday) == 7 and max(day.miss_rate for day in test.by_weekday.values()) < 0.2
    assert test.strategies["unconstrained"].miss_rate > test.strategies["plan"].miss_rate
    earned = {name: score.mean_profit for name, score in test.strategies.items()}
    assert earned["unconstrained"] > earned["last_four_same_weekdays"] > earned["all_days_alike"]
    for day in test.days[::50]:
        assert day.profit == pytest.approx(shops.profit(day.orders, history.loc[day.date]))


@pytest.mark.sweep
@pytest.mark.parametrize("kind", ["plain", "sell-outs", "features", "regressor", "gaps"])
def test_a_day_and_later_ones_cannot_change_that_days_orders(kind):
    def orders(history):
        rng = np.random.default_rng(0)
        keys = {}
        if kind == "features":
            keys = {"holidays": "DE", "features": pd.DataFrame({"date": history.index, "heat": rng.normal(size=90)})}
        elif kind == "regressor":
            keys = {"regressor": ExtraTreesRegressor(5, random_state=0)}
        elif kind == "gaps":
            history = history * (rng.uniform(size=history.shape) > [0.0, 0.1, 0.5])
        elif kind == "sell-outs":
            rows = long(history).assign(gone=rng.uniform(size=history.size) < 0.3)
            history = {"file": rows, "columns": {"sold_out": "gone"}}
        test = backtest(Problem(PRICES, LIMIT, history=history, forecast=keys), train=70)
        return [(day.target, day.orders) for day in test.days]

    changed = sales(90).astype(float)
    changed.iloc[80:] = changed.iloc[80:] * [3.5, 0, 2]
    before = orders(sales(90).astype(float))
    after = orders(changed)
    assert before[:11] == after[:11] and before[11:] != after[11:]


def test_a_past_day_is_planned_from_the_sales_before_it():
    assert planned(sales(), "2024-08-01", risk=LIMIT).orders == planned(sales()[:"2024-07-31"], risk=LIMIT).orders


@pytest.mark.slow
def test_with_no_plan_the_fallback_is_no_riskier_than_the_unconstrained_plan():
    test = backtest(Problem(PRICES, {"target_share": 0.9, "probability": 0.02}, history=sales(400), forecast={}))
    assert test.strategies["plan"].fallbacks == test.periods
    assert test.strategies["plan"].miss_rate <= test.strategies["unconstrained"].miss_rate + 0.02


def test_holidays_and_features_move_the_forecast():
    days = pd.date_range("2024-01-01", periods=900)
    offer = np.random.default_rng(2).uniform(size=900) < 0.08
    holiday = np.array([day in holidays.country_holidays("DE", "BY") for day in days])
    history = sales(900, effect=np.where(holiday, 0.5, 1) * np.where(offer, 1.6, 1))
    truth = shops.means(days)
    keys = {"holidays": "DE-BY", "features": pd.DataFrame({"date": days, "offer": offer.astype(int)})}
    for chosen, effect in ((holiday & ~offer, 0.5), (offer & ~holiday, 1.6)):
        row = np.flatnonzero(chosen)[-1]
        assert forecasts(planned(history, days[row], keys)) == pytest.approx(effect * truth[row], rel=0.25)
    with pytest.raises(InputError, match=r"offer.*2026-06-19|2026-06-19.*offer"):
        planned(history, forecast=keys)


def test_a_regressor_stands_in_for_the_mean():
    class Counting(DummyRegressor):
        fits = 0

        def fit(self, *data, **keys):
            Counting.fits += 1
            return super().fit(*data, **keys)

    assert planned(sales(), forecast={"regressor": Counting()}).orders != planned(sales()).orders and Counting.fits
    forest = planned(sales(), forecast={"regressor": ExtraTreesRegressor(20, min_samples_leaf=5, random_state=0)})
    assert forecasts(forest) == pytest.approx(forecasts(planned(sales())), rel=0.15)


def test_closed_days_are_not_days_without_demand():
    history = sales()
    history[history.index.day_of_week == 0] = 0
    history = history.drop(history.index[200:214])
    result = planned(history)
    monday = planned(history, "2024-10-07", risk=LIMIT)
    assert result.for_date == "2024-10-08"
    assert forecasts(result) == pytest.approx(forecasts(planned(sales(), "2024-10-08")), rel=0.1)
    assert set(monday.orders.values()) == {0} and "closed" in " ".join(monday.warnings)


def test_a_new_product_and_a_slow_seller():
    history = sales()
    history.iloc[:-25, 1] = 0
    history["cake"] = np.random.default_rng(0).poisson(0.3, 280)
    assert forecasts(planned(history))[1:] == pytest.approx([forecasts(planned(sales()))[1], 0.3], rel=0.35)


@pytest.mark.parametrize(("rule", "count", "coming"), [("W-MON", 700, "2025-12-01"), ("MS", 1096, "2027-01-01")])
def test_weeks_and_months(rule, count, coming):
    history = sales(count).resample(rule, closed="left", label="left").sum()
    result = planned(history)
    assert result.for_date == coming and forecasts(result) == pytest.approx(history.iloc[-2:].mean(), rel=0.12)
    assert planned(history, date.fromisoformat(coming) + timedelta(3)).orders == result.orders


def test_six_weeks_are_enough_and_two_are_not():
    result = planned(sales(42), risk=LIMIT | {"target_share": 0.4})
    assert result.orders and "too short" in " ".join(result.warnings)
    assert forecasts(result) == pytest.approx(0.7 * shops.SIZES, rel=0.25)
    with pytest.raises(InputError, match="too few sales"):
        planned(sales(14))


@pytest.mark.parametrize("column", ["stocked", "left_over", "sold_out"])
@pytest.mark.parametrize("forecast", [None, {}])
def test_a_day_that_sold_out_counts_as_at_least_that_much(column, forecast):
    rng = np.random.default_rng(3)
    days = pd.date_range("2024-01-01", periods=400, name="date")
    demand = pd.DataFrame(rng.poisson(shops.SIZES * rng.gamma(16, 1 / 16, (400, 1))), days, NAMES)
    stock = long(0 * demand + np.round(shops.SIZES * rng.uniform(0.8, 1.25, demand.shape))).quantity
    rows = long(demand).assign(quantity=lambda rows: np.minimum(rows.quantity, stock))
    told = {"stocked": stock, "left_over": stock - rows.quantity, "sold_out": stock == rows.quantity}[column]
    truth, naive, aware = (
        np.array(list(solve(Problem(PRICES, history=history, forecast=forecast)).orders.values()))
        for history in (demand, rows, {"file": rows.assign(told=told), "columns": {column: "told"}})
    )
    assert naive[0] < 0.9 * truth[0] and aware == pytest.approx(truth, rel=0.07)
    unnamed = solve(Problem(PRICES, history=rows.assign(**{column: told}), forecast=forecast))
    assert f"columns: {{{column}: {column}}}" in " ".join(unnamed.warnings)


@pytest.mark.parametrize("measure", ["var", "cvar"])
def test_rules_proofs_and_the_model_work_as_for_a_history(measure):
    products = [item | {"pack_size": size} for item, size in zip(PRICES, (12, 2, 1))]
    risk = {"target_share": 0.72, "probability": 0.05, "measure": measure}
    problem = Problem(products, risk, budget=300, history=sales(160)).for_date("saturday")
    result = solve(problem)
    assert result.status == "optimal" and result.orders["roll"] % 12 == 0 and result.resources[0].used <= 300
    assert result.risk.target == pytest.approx(0.72 * result.unconstrained.expected_profit)
    assert result.track_record.periods == 90 and result.track_record.days[-1]["date"] == "2024-06-08"
    assert evaluate(problem, result.orders).risk.probability == result.risk.probability
    assert solve_model(build_model(problem)).expected_profit == pytest.approx(result.expected_profit, rel=1e-4)


@pytest.mark.slow
def test_the_frontier_starts_at_a_limit_that_can_be_kept():
    points = frontier(
        Problem(PRICES, {"target_share": 0.85, "probability": 0.05}, history=sales(), forecast={}), 3
    ).points
    assert points and all(point.orders for point in points)


def test_without_a_forecast_a_pattern_is_pointed_out():
    assert "--for" in " ".join(solve(Problem(PRICES, history=sales())).warnings)
    shuffled = sales().sample(frac=1, random_state=0).set_axis(sales().index)
    assert not solve(Problem(PRICES, history=shuffled)).warnings


def test_a_target_share_works_with_laws():
    laws = [item | {"demand": {"distribution": "gamma", "mean": 30, "std": 12}} for item in PRICES]
    result = solve(Problem(laws, {"target_share": "55%", "probability": 0.05}))
    assert result.risk.target == pytest.approx(0.55 * solve(Problem(laws)).expected_profit)
    assert result.orders == solve(Problem(laws, {"target": result.risk.target, "probability": 0.05})).orders


@pytest.mark.parametrize(
    ("keys", "day", "words"),
    [
        ({"holidays": "Atlantis"}, "monday", "holidays"),
        ({"holiday": "DE"}, "monday", "Did you mean 'holidays'"),
        ({"model": "AutoETS"}, "monday", "goes with 'file'"),
        ({}, "someday", "not one clear day"),
        ({}, "03/04/2025", "not one clear day"),
        ({}, "2024-10-09..2024-10-07", "not a range"),
    ],
)
def test_faults_are_named(keys, day, words):
    with pytest.raises(InputError, match=words):
        planned(sales(60), day, keys)


def test_sell_outs_do_not_feed_a_forecast_that_is_too_high():
    """A Sunday loaf is sold on every day of the summer, and sells out on Sundays."""
    days = pd.date_range("2025-01-06", periods=181, name="date")
    offered = (days.day_of_week == 6) | (days >= days[140])
    stock = np.where(days.day_of_week == 6, 9, 16) * offered
    rows = pd.DataFrame({"date": days, "product": "loaf", "quantity": np.minimum(12, stock), "shelf": stock})
    rows = pd.concat([rows, rows.assign(product="roll", quantity=50, shelf=60)])
    history = {"file": rows, "columns": {"quantity": "quantity", "stocked": "shelf"}}
    products = {"name": ["loaf", "roll"], "price": 3, "cost": 1}
    result = solve(Problem(products, history=history, forecast={}))
    assert result.for_date == "2025-07-06" and 9 <= result.orders["loaf"] <= 30
