"""Every key with every kind of demand."""

import numpy as np
import pytest

from newsvar import InputError, Problem, backtest, evaluate, frontier, solve
from newsvar.api import instances
from tests import oracles
from tests.generators import COUNTS, LAWS
from tests.samples import fig3, product

KEYS = {
    "plain": ({}, {}),
    "budget": ({}, {"budget": 30}),
    "capacity": ({"uses": {"shelf": 2}, "on_hand": 1}, {"capacities": {"shelf": 12}}),
    "bounds": ({"min_order": 2, "max_order": 6}, {}),
    "moq": ({"moq": 5}, {}),
    "penalty": ({"shortage_penalty": 1.5}, {}),
    "all": (
        {"pack_size": 2, "moq": 4, "on_hand": 1, "shortage_penalty": 0.5, "max_order": 12, "uses": {"shelf": 1}},
        {"budget": 50, "capacities": {"shelf": 14}},
    ),
}
DEMANDS = [
    "independent",
    "counts",
    pytest.param("pair copula", marks=pytest.mark.slow),
    pytest.param("copula", marks=pytest.mark.slow),
    "history",
    "fractional history",
]


def model_with(demand, keys):
    laws = {"counts": COUNTS[:3], "pair copula": [LAWS[2], LAWS[7]]}.get(demand, [LAWS[2], LAWS[7], LAWS[0]])
    own, shared = KEYS[keys]
    products = [product(f"p{n}", 6 + n, 3, 0.5, law) | (own if n < 2 else {}) for n, law in enumerate(laws)]
    model = {"products": products, **shared}
    if "copula" in demand:
        model["dependence"] = {"copula": "gaussian", "correlation": 0.5}
    if "history" in demand:
        rng = np.random.default_rng(0)
        model["history"] = instances.sales(rng, 80, [9, 7, 8]) + rng.uniform(size=(80, 3)) * ("fractional" in demand)
        for listed in products:
            del listed["demand"]
    return model


@pytest.mark.parametrize("measure", ["var", "cvar"])
@pytest.mark.parametrize("keys", KEYS)
@pytest.mark.parametrize("demand", DEMANDS)
@pytest.mark.sweep(one_in=8)
def test_auto_keeps_every_key_with_every_demand(demand, keys, measure):
    model = model_with(demand, keys)
    problem = instances.with_binding_limit(Problem(**model), 0.1, 0.5, measure)
    if demand == "copula":  # a sample cannot vouch for a target that is only just within reach
        problem = problem.replace(risk=vars(problem.risk) | {"target": problem.risk.target - 0.3})
    result = solve(problem, time_limit=10)
    orders = list(result.orders.values())
    assert result.status == "optimal" or (result.status == "feasible" and ("copula" in demand or measure == "var"))
    assert evaluate(problem, result.orders).status == "feasible" and oracles.keeps_resources(model, orders)
    for listed, order in zip(model["products"], orders):
        assert listed.get("min_order", 0) <= order <= listed.get("max_order", 99) and (
            order == 0 or order >= listed.get("moq", 0)
        )
        assert "pack_size" not in listed or order % listed["pack_size"] == 0

    if "history" in model:
        profits = sum(oracles.profit(p, q, d) for p, q, d in zip(model["products"], orders, model["history"].T))
        noise = 1e-9
    else:
        profits = oracles.simulate(model, orders, 100_000)
        noise = 4e-3
    assert result.expected_profit == pytest.approx(profits.mean(), abs=4 * noise * profits.std() + 1e-9)
    if measure == "var":
        assert np.mean(profits < problem.risk.target - 1e-9) <= 0.1 + noise
    else:
        assert np.sort(profits)[: len(profits) // 10].mean() >= problem.risk.target - 10 * noise * profits.std()


@pytest.mark.parametrize("measure", [pytest.param("var", marks=pytest.mark.slow), "cvar"])
@pytest.mark.parametrize(
    "demand",
    [pytest.param("independent", marks=pytest.mark.slow), pytest.param("copula", marks=pytest.mark.slow), "history"],
)
def test_all_keys_work_in_frontier_and_backtest(demand, measure):
    problem = instances.with_binding_limit(Problem(**model_with(demand, "all")), 0.1, 0.5, measure)
    points = frontier(problem, 3, time_limit=1.5).points
    assert points and all(point.orders and not evaluate(problem, point.orders).broken_rules for point in points)
    assert [point.expected_profit for point in points] == sorted(point.expected_profit for point in points)
    if demand == "history":
        assert set(backtest(problem, step=20).strategies) == {"plan", "unconstrained", "normal"}
    else:
        with pytest.raises(InputError, match="history"):
            backtest(problem)


@pytest.mark.sweep
@pytest.mark.parametrize("solver", ["scip", "bonmin"])
@pytest.mark.parametrize("method", ["big-m", "regions", "compact", "normal"])
def test_every_formulation_shares_the_ordering_rules(method, solver):
    model = fig3(0.03, budget=11, capacities={"shelf": 30})
    model["products"][0] |= {"pack_size": 4, "on_hand": 1, "uses": {"shelf": 2}}
    model["products"][1] |= {"moq": 7, "pack_size": 1}
    problem = Problem(**model)
    orders = solve(problem, method, solver).orders
    assert orders and orders == solve(problem, "normal" if method == "normal" else "auto").orders


@pytest.mark.parametrize(
    ("method", "solver", "keys", "words"),
    [
        ("big-m", None, {"shortage_penalty": 1}, "shortage_penalty.*exact"),
        ("compact", "ipopt", {"pack_size": 2}, "MINLP.*scip"),
        ("closed-form", None, {}, "one product.*exact"),
        ("exact", "scip", {}, "no solver.*big-m"),
        ("big-m", "highs", {}, "MINLP.*scip"),
        ("bigm", None, {}, "big-m"),
        ("big-m", "skip", {}, "scip"),
    ],
)
def test_a_method_or_solver_that_cannot_take_a_key_says_so_and_names_another(method, solver, keys, words):
    model = fig3()
    model["products"][0] |= keys
    with pytest.raises(InputError, match=words):
        solve(Problem(**model), method, solver)


def test_200_products_in_packs_come_within_half_a_percent_of_the_bound():
    problem = instances.packed(0, ("exponential",), 50, 0.9)
    result = solve(problem)
    assert result.expected_profit < 0.99 * result.unconstrained.expected_profit
    assert result.gap <= 0.005 and evaluate(problem, result.orders).status == "feasible"


@pytest.mark.slow
def test_coarse_packs_use_up_the_limit():
    problem = instances.packed(5, ("exponential",), 2, 0.7)
    assert 0.0099 <= solve(problem, time_limit=5).risk.probability <= 0.01
