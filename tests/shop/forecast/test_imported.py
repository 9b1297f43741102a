"""Files as other tools write them, for normal forecasts whose best orders and risk are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvar import InputError, Problem, backtest, evaluate, solve
from tests import shops
from tests.shops import NAMES, PRICES, SIZES, long

DAY = "2024-10-07"
STD = SIZES / 5
CORRELATION = 0.9
BEST = stats.norm(SIZES, STD).ppf([(p["price"] - p["cost"]) / (p["price"] - p.get("salvage", 0)) for p in PRICES])


def demand(count, seed=0):
    rng = np.random.default_rng(seed)
    scores = np.sqrt(CORRELATION) * rng.normal(size=(count, 1)) + np.sqrt(1 - CORRELATION) * rng.normal(size=(count, 3))
    return pd.DataFrame(SIZES + STD * scores, columns=NAMES)


def dated(count):
    return demand(count).set_axis(pd.date_range(end="2024-10-06", periods=count, name="date"))


def intervals(std=STD):
    ends = {f"ETS-{end}-{level}": 0.5 + way * level / 200 for level in (80, 95) for end, way in (("lo", -1), ("hi", 1))}
    columns = {title: stats.norm(SIZES, std).ppf(share) for title, share in ends.items()}
    return pd.DataFrame({"unique_id": NAMES, "ds": DAY, "ETS": SIZES, **columns})


def quantiles():
    columns = {f"0.{n}": stats.norm(SIZES, STD).ppf(n / 10) for n in range(1, 10)}
    return pd.DataFrame({"item_id": NAMES, "timestamp": DAY, "mean": SIZES, **columns})


def paths():
    draws = pd.DataFrame(np.random.default_rng(0).normal(SIZES, STD, (2000, 3)), columns=NAMES)
    return draws.reset_index(names="sample_id").melt("sample_id", var_name="unique_id", value_name="ETS").assign(ds=DAY)


def cross_validation(ahead):
    rows = long(dated(200), "y").rename(columns={"date": "ds", "product": "unique_id"})
    return (
        rows.assign(cutoff=rows.ds - pd.Timedelta(days=1))
        .merge(ahead.drop(columns="ds"))
        .sample(frac=1, random_state=0)
    )


TIES = {
    "past": lambda: ({"past": cross_validation(intervals())}, {}),
    "history": lambda: ({}, {"history": dated(200)}),
    "dependence": lambda: ({}, {"dependence": {"copula": "gaussian", "correlation": CORRELATION}}),
}


@pytest.mark.parametrize(
    ("written", "tie"),
    [(intervals, "past"), (intervals, "dependence"), (quantiles, "history"), (paths, "past"), (paths, "history")],
)
def test_orders_and_joint_risk_are_those_of_the_law(written, tie, folder):
    written().to_csv("ahead.csv", index=False)
    keys, others = TIES[tie]()
    problem = Problem(PRICES, forecast={"file": "ahead.csv", **keys}, **others)
    result = solve(problem)
    assert result.for_date == DAY and list(result.orders.values()) == pytest.approx(BEST, rel=0.02)
    target = np.quantile(shops.profit(result.orders, demand(100_000, 1)), 0.1)
    risk = evaluate(problem.replace(risk={"target": target, "probability": 0.2}), result).risk
    assert risk.probability == pytest.approx(0.1, abs=0.02)  # taken as independent, it would be 0.02


@pytest.mark.parametrize("ahead", [intervals(STD / 2), intervals()[["unique_id", "ds", "ETS"]]], ids=["narrow", "none"])
def test_past_errors_make_up_for_intervals(ahead):
    problem = Problem(PRICES, forecast={"file": ahead, "past": cross_validation(ahead)})
    widths = [row["forecast_high"] - row["forecast_low"] for row in solve(problem).products.values()]
    assert widths == pytest.approx(2 * 1.645 * STD, rel=0.2)
    assert backtest(problem, train=190).periods == 10


def test_a_negative_lower_bound_is_no_demand():
    result = solve(Problem(PRICES, forecast={"file": intervals(SIZES)}, dependence="independent"))
    assert [row["forecast_low"] for row in result.products.values()] == [0, 0, 0]


@pytest.mark.parametrize(
    ("ahead", "keys", "words"),
    [
        (intervals(), {}, "move together"),
        (intervals().assign(Naive=1.0), {}, "several models: ETS, Naive"),
        (intervals(), {"model": "ETX"}, "Did you mean 'ETS'"),
        (intervals()[:2], {}, "no forecast for 'cake'"),
        (intervals()[["unique_id", "ds", "ETS"]], {}, "no intervals"),
        (intervals(), {"holidays": "DE"}, "belongs to the built-in"),
    ],
)
def test_what_is_unclear_is_asked(ahead, keys, words):
    with pytest.raises(InputError, match=words):
        Problem(PRICES, forecast={"file": ahead, **keys})
