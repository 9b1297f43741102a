"""The key `objective`, against enumeration and closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from newsvar import InputError, Problem, backtest, build_model, evaluate, solve, solve_model
from tests.algebra.changes.small import COLUMNS, COST, DEMAND, PLANS, PRICE, PROFITS, SALVAGE
from tests.samples import fig3, product

RANKED = np.sort(PROFITS)
MEAN = PROFITS.mean(axis=1)
VALUES = {
    "chance": ("chance", (PROFITS >= 45).mean(axis=1)),
    "var": ({"var": 1, "level": 0.25}, RANKED[:, 5]),
    "cvar": ({"cvar": 1, "level": 0.25}, RANKED[:, :5].mean(axis=1)),
    "mean_cvar": ({"expected_profit": 2, "cvar": 1, "level": 0.25}, 2 * MEAN + RANKED[:, :5].mean(axis=1)),
}
RISKS = {
    "none": ({}, True),
    "limit": ({"target": 45, "probability": 0.3}, (PROFITS < 45).mean(axis=1) <= 0.3),
    "floor": ({"give_up": 0.02}, 0.98 * MEAN[PLANS @ COST <= 110].max() <= MEAN),
}
ROUTES = {
    "solve": solve,
    "highs": lambda problem: solve(problem, "scenario", "highs"),
    "two-stage": lambda problem: solve_model(build_model(problem, "two-stage"), "highs"),
}


@pytest.mark.sweep(one_in=2)
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("kind", RISKS)
@pytest.mark.parametrize("name", VALUES)
def test_on_a_history_with_ties_going_to_expected_profit(name, kind, route):
    key, values = VALUES[name]
    risk, allowed = RISKS[kind]
    risk = risk | ({"target": 45} if name == "chance" else {})
    result = ROUTES[route](Problem(COLUMNS | {"pack_size": 1}, risk or None, history=DEMAND, budget=110, objective=key))
    values = np.where(allowed & (PLANS @ COST <= 110), values, -np.inf)
    assert (result.status, result.objective.name) == ("optimal", name)
    assert result.objective.value == pytest.approx(values.max())
    assert result.expected_profit == pytest.approx(MEAN[values >= values.max() - 1e-9].max())


def test_one_exponential_product_has_closed_forms():
    def best(objective, **risk):
        result = solve(Problem([product("a", 2, 0.5, 0)], risk, objective=objective))
        assert result.status == "optimal"
        return result.objective.value, result.orders["a"]

    quantile = -10 * math.log(0.8)
    order = -10 * math.log(1 - 0.2 * 0.75)
    tail_mean = 1.5 * order - 2 / 0.2 * (order - 10 * (1 - math.exp(-order / 10)))
    assert best("var", probability=0.2) == pytest.approx((1.5 * quantile, quantile), rel=2e-4)
    assert best("chance", target=6) == pytest.approx((math.exp(-0.4), 4), rel=3e-4)
    assert best("cvar", probability=0.2)[0] == pytest.approx(tail_mean, rel=2e-4)


def test_with_a_copula_the_value_is_that_of_fresh_draws_and_nothing_is_proved():
    products = [product(name, 2, 1, 0, stats.norm(50, 10)) for name in "abc"]
    dependence = {"copula": "gaussian", "correlation": 0.5}
    result = solve(Problem(products, {"probability": 0.2}, dependence=dependence, objective="cvar"), time_limit=3)
    demand = np.random.default_rng(0).multivariate_normal([50] * 3, 50 * (1 + np.eye(3)), 200_000)

    def tail_mean(orders):
        return np.sort(2 * np.minimum(orders, demand).sum(axis=1) - np.sum(orders))[:40_000].mean()

    assert (result.status, result.objective.value) == (
        "feasible",
        pytest.approx(tail_mean(list(result.orders.values())), rel=5e-3),
    )
    assert result.objective.value >= 0.995 * max(tail_mean([order] * 3) for order in range(34, 48))


def test_the_terminal_and_the_page_say_what_was_maximised(write, cli, folder):
    model = write("model.json", fig3(0.1))
    assert "CVaR" in cli("solve", model, "--objective", "cvar")
    cli("report", model, "--objective", "var", "--output", "page.html")
    assert "(VaR)" in (folder / "page.html").read_text(encoding="utf-8")


def test_a_backtest_scores_the_objectives_tail():
    test = backtest(Problem(COLUMNS, history=DEMAND, objective={"cvar": 1, "level": 0.2}), train=10, step=10)
    orders = np.array(list(test.days[0].orders.values()))
    profits = np.minimum(orders, DEMAND[10:]) @ (PRICE - SALVAGE) - orders @ (COST - SALVAGE)
    assert (test.objective, test.strategies["plan"].tail_mean) == ("cvar", pytest.approx(np.sort(profits)[:2].mean()))


def test_evaluate_values_given_orders():
    result = evaluate(Problem(COLUMNS, history=DEMAND, objective={"cvar": 1, "level": 0.25}), PLANS[5000])
    assert (result.status, result.objective.value) == ("feasible", pytest.approx(RANKED[5000, :5].mean()))


@pytest.mark.parametrize(
    ("objective", "risk", "method", "words"),
    [
        ("cvra", None, "auto", "cvar"),
        ("chance", None, "auto", "target"),
        ("var", None, "auto", "probability"),
        ({"var": 0.5, "cvar": 0.5}, {"probability": 0.1}, "auto", "stand alone"),
        ({"chance": 1, "level": 0.1}, {"target": 0}, "auto", "level"),
        ("var", {"probability": 0.1}, "big-m", "--method exact"),
    ],
)
def test_what_cannot_work_is_refused_by_name(objective, risk, method, words):
    with pytest.raises(InputError, match=words):
        solve(Problem(fig3()["products"], risk, objective=objective), method)
