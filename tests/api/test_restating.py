"""A problem read back, changed and sampled."""

import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import stats

from newsvar import InputError, Problem, Product, Risk, build_model, evaluate, load, solve
from newsvar.api.problem import instance_of
from tests.samples import ROOT

LAWS = [Product(name, price, 1, 0.2, stats.gamma(4, scale=5)) for name, price in (("a", 2), ("b", 3), ("c", 4))]
PRICES = [{"name": name, "price": 3, "cost": 1} for name in "abc"]
SALES = pd.DataFrame(
    np.random.default_rng(0).poisson([10, 30, 90], (80, 3)), pd.date_range("2025-01-01", periods=80), list("abc")
)


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_problem_with_its_own_products_is_the_same(path):
    try:
        problem = load(path)
    except InputError as error:
        pytest.skip(str(error))
    again = pickle.loads(pickle.dumps(problem)).replace(products=problem.products)
    orders = dict.fromkeys(problem.names, 12)
    first, second = (evaluate(own, orders).to_dict() | {"seconds": 0} for own in (problem, again))
    assert first == second


def test_a_changed_price_gives_the_plan_of_a_problem_written_so():
    problem = Problem(LAWS, Risk(20, 0.05))
    table = problem.products
    table.loc["a", "price"] = 5
    written = Problem([Product("a", 5, 1, 0.2, stats.gamma(4, scale=5)), *LAWS[1:]], Risk(20, 0.05))
    assert solve(problem.replace(products=table)).orders == solve(written).orders
    assert problem.products.price["a"] == 2


def test_the_history_and_the_correlations_follow_their_products():
    problem = Problem(PRICES, history=SALES)
    orders = solve(problem).orders
    assert solve(problem.replace(products=problem.products.loc[["c", "a"]])).orders == {k: orders[k] for k in "ca"}
    with pytest.raises(InputError, match="read without d"):
        problem.replace(products=problem.products.rename({"a": "d"}))
    matrix = [[1, 0.8, -0.5], [0.8, 1, -0.1], [-0.5, -0.1, 1]]
    coupled = Problem(LAWS, dependence={"copula": "gaussian", "correlation": matrix})
    draws = instance_of(coupled.replace(products=coupled.products.loc[["c", "a"]]).sample(4000)).demand.values
    assert np.corrcoef(draws.T)[0, 1] == pytest.approx(-0.47, abs=0.05)


def test_a_dated_problem_keeps_its_day_and_its_features():
    features = pd.DataFrame({"date": pd.date_range("2025-01-01", periods=100), "rain": np.arange(100) % 5})
    dated = Problem(PRICES, history=SALES, forecast={"features": features}).for_date("2025-03-25")
    again = pickle.loads(pickle.dumps(dated)).replace(currency="EUR")
    assert solve(again).for_date == "2025-03-25" and solve(again).orders == solve(dated).orders
    assert solve(dated.replace(forecast=None)).for_date is None


def test_a_sample_has_the_laws_and_the_draws_of_a_model_with_its_seed():
    problem = Problem(LAWS, Risk(20, 0.05), budget=50)
    draws = instance_of(problem.sample(3000, seed=1)).demand.values
    assert stats.kstest(draws[:, 1], stats.gamma(4, scale=5).cdf).pvalue > 0.01
    assert not np.array_equal(draws, instance_of(problem.sample(3000, seed=2)).demand.values)
    small = problem.sample(20, seed=1)
    assert (small.budget, small.risk) == (50, problem.risk)
    model = build_model(problem, "two-stage", samples=20, seed=1)
    assert [pyo.value(model.demand[name, 1]) for name in "abc"] in instance_of(small).demand.values.tolist()
    with pytest.raises(InputError, match="whole number"):
        problem.sample(0)


def test_a_sampled_risk_has_the_interval_of_clopper_and_pearson():
    demand = np.full((200, 3), 100.0)
    demand[:5] = 10
    problem = Problem([Product(n, 12, 6, 2) for n in "abc"], Risk(500, 0.05, confidence=0.9), history=demand)
    charged, unseen = (evaluate(problem, [80] * 3, unseen=flag) for flag in (False, True))
    assert (charged.status, unseen.status) == ("violated", "feasible")
    assert any("90% confidence" in text and "unseen" in text for text in charged.warnings)
    assert unseen.risk.interval == pytest.approx(tuple(stats.binomtest(5, 200).proportion_ci()))
    profits = np.where(demand[:, 0] == 10, 3 * (120 + 140 - 480), 1440)
    assert unseen.profit_interval == pytest.approx(stats.t.interval(0.95, 199, profits.mean(), stats.sem(profits)))
    assert charged.risk.interval[1] > unseen.risk.interval[1]
