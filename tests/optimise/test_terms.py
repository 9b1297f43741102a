"""Plans under terms of purchase, against enumeration and against a grid."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats

import newsvar
from benchmarks.terms import catalogues, small, stock
from newsvar import Problem, Product, Risk, evaluate, solve
from newsvar.api.problem import instance_of
from newsvar.base.clock import Clock
from newsvar.model.problem.ordering import rules_of
from newsvar.optimise.proof.state import Search
from newsvar.optimise.proof.terms import closing
from tests.samples import ROOT

CASES = json.loads((ROOT / "tests" / "cases" / "terms.json").read_text())
COSTS, MEANS = np.array([2, 5, 1]), np.array([8, 3, 5])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_the_known_answers(case):
    result = solve(Problem(**case["model"] | {"history": np.array(case["sales"])}))
    assert (result.status, result.orders) == ("optimal", case["expect"]["orders"])
    assert result.expected_profit == pytest.approx(case["expect"]["expected_profit"])
    assert result.spend == pytest.approx(case["expect"]["spend"])
    assert sum(order.total for order in result.suppliers.values()) == pytest.approx(result.spend)


@pytest.mark.sweep(one_in=4)
@pytest.mark.parametrize("seed", range(96))
def test_small_problems_are_proved_and_enumeration_agrees(seed, monkeypatch):
    if small.KINDS[seed % len(small.KINDS)] != "laws":  # a fallback must not hide a broken MILP
        monkeypatch.setattr(closing, "by_enumeration", lambda _: None)
    proved, faults = small.trial(seed)
    model, _ = small.case(seed)
    assert not faults and (proved or any(own["salvage"] > own["price"] for own in model["products"]))


def pair(**keys):
    demand = stats.expon(scale=10)
    products = [
        Product("coats", 2, 0.5, 0.3, demand, supplier="mill", price_breaks={14: 0.42}),
        Product("hats", 1, 0.5, 0.3, demand, supplier="mill", price_breaks={3: 0.45}, discount="incremental"),
    ]
    return Problem(products, Risk(0, 0.05), **{"suppliers": {"mill": {"order_cost": 0.4, "free_from": 8}}} | keys)


@pytest.mark.parametrize("keys", [{}, {"budget": 7}, {"suppliers": {"mill": {"min_value": 9}}}, {"max_products": 1}])
def test_divisible_orders_are_no_worse_than_any_on_a_grid(keys):
    problem = pair(**keys)
    result = solve(problem)
    demand = np.random.default_rng(0).exponential(10, (40_000, 2))
    plans = np.array(list(itertools.product(np.arange(0, 24), np.arange(0, 12))))
    model = {"products": problem.products.reset_index().replace({np.nan: None}).to_dict("records")}
    model |= {"suppliers": {"mill": {"order_cost": 0.4, "free_from": 8}}} | keys
    profits = np.array([np.minimum(demand, plan) @ [1.7, 0.7] + 0.3 * plan.sum() for plan in plans])
    profits -= small.spend(model, plans)[:, None]
    means = (1 - np.exp(-plans / 10)) @ [17, 7] + 0.3 * plans.sum(axis=1) - small.spend(model, plans)
    best = means[((profits < 0).mean(axis=1) <= 0.046) & ~np.isnan(means)].max()
    assert result.status == "optimal" and best <= result.expected_profit * (1 + 1e-4)
    assert evaluate(problem, result).status == "feasible"


def test_a_break_can_pay_for_more_than_could_ever_sell():
    product = Product("a", 10, 8, price_breaks={12: 3}, demand={"distribution": "uniform", "low": 8, "high": 10})
    result = solve(Problem([product]))
    assert (result.status, result.orders["a"], result.expected_profit) == ("optimal", 12, pytest.approx(90 - 36))


def test_no_search_for_linear_cost_takes_a_problem_with_terms():
    problem = instance_of(pair())
    with pytest.raises(AssertionError, match="linear"):
        Search(problem, rules_of(problem), None, Clock(1))


def test_suppliers_that_only_group_give_the_plan_of_a_model_without_them():
    plain = newsvar.load(ROOT / "models" / "two-products.yaml")
    grouped = solve(plain.replace(products=plain.products.assign(supplier=["mill", None])))
    assert grouped.orders == solve(plain).orders and grouped.shadow_prices == solve(plain).shadow_prices
    assert grouped.suppliers["mill"].total == pytest.approx(0.5 * grouped.orders["coats"])


def test_what_is_said_to_be_reachable_solves():
    problem = pair().replace(risk=Risk(9, 0.05))
    result = solve(problem)
    assert result.status == "infeasible"
    assert solve(problem.replace(risk=Risk(result.reachable.highest_target, 0.05))).orders
    assert solve(problem.replace(risk=Risk(9, result.reachable.lowest_probability))).orders


@pytest.mark.parametrize("keys", [{"objective": "cvar", "risk": {"probability": 0.2}}, {"risk": {"give_up": 0.05}}])
def test_other_objectives_on_laws_beat_the_unconstrained_plan(keys):
    problem = pair().replace(**keys)
    result = solve(problem, time_limit=10)
    assert result.objective.value > evaluate(problem, result.unconstrained.orders).objective.value
    assert evaluate(problem, result).objective.value == pytest.approx(result.objective.value)


@pytest.mark.slow
def test_a_copula_plan_keeps_its_limit_on_fresh_draws():
    keys = catalogues.catalogue(0, 4) | {"dependence": {"copula": "gaussian", "correlation": 0.3}}
    free = solve(Problem(**keys | {"risk": None}))
    problem = Problem(**keys | {"risk": Risk(free.quantile(0.05) + 0.02 * free.profit_std, 0.05)})
    result = solve(problem, time_limit=10)
    assert result.risk.met and evaluate(problem.sample(400_000, seed=5), result).risk.probability < 0.0515


@pytest.mark.slow
def test_twenty_products_end_within_a_percent():
    assert solve(Problem(**catalogues.catalogue(0, 20)), time_limit=200, gap=0.009).gap <= 0.01


@pytest.mark.sweep(one_in=3)
@pytest.mark.parametrize("case", list(stock.cases())[::7], ids=str)
def test_with_stock_an_order_cost_loses_little_against_value_iteration(case):
    own, ignoring_it = stock.loss(case)
    assert own < 0.01 < ignoring_it


def follow(order, life, days=40):
    """The profit a day of three products with Poisson demand, under a charge of 10 and a rule for the orders."""
    rng = np.random.default_rng(0)
    shelf = np.zeros((3, life))
    profit = 0.0
    for _ in range(days):
        shelf[:, -1] += (orders := order(shelf))
        profit -= orders @ COSTS + 10 * orders.any()
        wanted = rng.poisson(MEANS)
        sold = np.diff(np.minimum(shelf.cumsum(axis=1), wanted[:, None]), prepend=0)
        profit += 2 * sold.sum(axis=1) @ COSTS - 0.005 * (shelf - sold).sum(axis=1) @ COSTS
        shelf = np.column_stack([(shelf - sold)[:, 1:], np.zeros(3)])
    return (profit + shelf.sum(axis=1) @ COSTS) / days


@pytest.mark.parametrize(
    ("life", "terms", "keys", "value", "most"),
    [
        (14, {"min_value": 300}, {}, 300, 3),
        pytest.param(60, {}, {"budget": 160}, 135, 3, marks=pytest.mark.slow),
        pytest.param(60, {}, {"max_products": 1}, 250, 1, marks=pytest.mark.slow),
    ],
)
def test_goods_that_keep_do_as_well_under_joint_terms_as_by_equal_cover(life, terms, keys, value, most):
    def planned(shelf):
        products = [
            Product(
                str(cost), 2 * cost, cost, 0, stats.poisson(mean), supplier="dry", on_hand=stock.tolist(), **keeping
            )
            for cost, mean, stock in zip(COSTS.tolist(), MEANS, shelf)
            for keeping in [{"shelf_life": life, "holding_cost": 0.005 * cost}]
        ]
        problem = Problem(products, suppliers={"dry": {"order_cost": 10} | terms}, **keys)
        return np.array(list(solve(problem).orders.values()))

    def equal_cover(shelf):
        cover = shelf.sum(axis=1) / MEANS
        chosen = (np.argsort(np.argsort(cover)) < most) * (cover.min() < 1.3)
        tried = (chosen * np.maximum(np.round((days - cover) * MEANS), 0) for days in np.arange(1, 50, 0.1))
        return next((orders for orders in tried if orders @ COSTS >= value), np.zeros(3))

    assert follow(planned, life) >= 0.95 * follow(equal_cover, life)


def test_a_minimum_is_not_filled_with_goods_that_expire():
    beans = Product("beans", 2, 1, 0, stats.poisson(5), supplier="dry", shelf_life=7)
    assert solve(Problem([beans], suppliers={"dry": {"min_value": 300}})).orders == {"beans": 0}


def test_the_terminal_names_the_paths_of_a_risk_with_stock(write, cli):
    rice = {"name": "rice", "price": 4, "cost": 2, "shelf_life": 3, "demand": {"distribution": "poisson", "mean": 8}}
    assert "seeded paths" in cli("solve", write("model.yaml", {"products": [rice], "risk": {"give_up": "1%"}}))


@pytest.mark.parametrize(("stock", "is_needed"), [(5, True), (80, False)])
def test_with_no_holding_cost_a_minimum_still_waits_until_it_is_needed(stock, is_needed):
    eggs = Product("eggs", 2.9, 1.16, 0, stats.poisson(9), supplier="farm", shelf_life=21, pack_size=10, on_hand=stock)
    assert (solve(Problem([eggs], suppliers={"farm": {"min_value": 30}})).orders["eggs"] > 0) == is_needed
