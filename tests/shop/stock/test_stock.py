"""Stock that carries over, against value iteration, published numbers and a unit-by-unit shelf."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.soundness import stock as soundness
from benchmarks.stock import exact, oracle
from newsvar import InputError, Problem, backtest, build_model, evaluate, frontier, solve, solve_model
from newsvar.api.problem import shop_of
from newsvar.model.profit.scenarios import total_profits
from newsvar.shop.shop import with_demand

POISSON = {"distribution": "poisson", "mean": 8}
CAKE = {"name": "cake", "price": 3.2, "cost": 1.3, "shelf_life": 3, "holding_cost": 0.02}
BREAD = {"name": "bread", "price": 3, "cost": 1}
DAYS = pd.date_range("2025-01-06", periods=91, name="date")
SALES = pd.DataFrame(np.random.default_rng(0).poisson([12, 30], (91, 2)), DAYS, ["cake", "bread"])


@pytest.mark.parametrize(
    ("name", "number"), [("de_moor", 0), ("de_moor", 7), ("de_moor", 9), ("zipkin", 1), ("zipkin", 20)]
)
def test_orders_lose_little_against_the_published_optimum(name, number):
    case = exact.CASES[name]["cases"][number]
    cost, gap = exact.gap(case, periods=4)
    assert cost == pytest.approx(case["cost_a_period"], rel=1e-3) and gap < 0.005


def test_the_oracle_finds_hendrix_profit():
    case = exact.CASES["hendrix"]["cases"][0] | {"lead_time": 1, "salvage": 0, "sold_first": "oldest"}
    best = oracle.perishable(case, oracle.zipkin_demand({"demand": "poisson"})[:30], 1, 0.5, 0)
    assert 5 - best.cost == pytest.approx(case["published"], abs=0.01)


@pytest.mark.parametrize("sold_first", ["oldest", "newest"])
def test_each_path_has_the_profit_of_a_shelf_kept_unit_by_unit(sold_first):
    cake = CAKE | {"demand": POISSON, "on_hand": [4, 9], "on_order": [3, 6], "sold_first": sold_first, "salvage": 0.2}
    problem = Problem([cake], deliveries={"lead_time": 2})
    order = solve(problem).orders["cake"]
    shop = with_demand(shop_of(problem))
    worth = shop.cover.leftover_worth[0] + 0.02
    assert 0.1 < worth <= 1.32
    profits = total_profits(shop.problem.catalogue, np.array([order, 0]), shop.problem.demand.values)
    for path, claimed in list(zip(shop.cover.demand[:3, :, 0].T.astype(int), profits))[:300]:
        lives = [1] * 4 + [2] * 9
        for wanted, came in zip(path, [3, 6, int(order)]):
            start = len(lives)
            lives = sorted(lives + [3] * came, reverse=sold_first == "newest")
            sold = min(wanted, len(lives))
            expired = lives[sold:].count(1)
            lives = [life - 1 for life in lives[sold:] if life > 1]
        profit = 3.2 * sold - 1.3 * order + 0.2 * expired - 0.02 * len(lives) + worth * (len(lives) - start)
        assert claimed == pytest.approx(profit, abs=1e-4)


@pytest.mark.parametrize("demand", [{"history": SALES, "forecast": {}}, {"history": SALES}, {}])
def test_every_kind_of_demand_keeps_the_rules_and_agrees_with_pyomo(demand):
    law = {} if demand else {"demand": POISSON}
    products = [CAKE | law | {"on_hand": [2, 3], "pack_size": 2}, BREAD | law]
    problem = Problem(products, budget=30 if demand else 15, deliveries={"lead_time": 1}, **demand)
    plan = solve(problem)
    assert plan.status == "optimal" and list(plan.orders) == ["cake", "bread"] == list(plan.to_frame().index)
    assert plan.orders["cake"] % 2 == 0 and 1.3 * plan.orders["cake"] + plan.orders["bread"] <= problem.budget
    assert plan.to_frame().expected_profit.sum() == pytest.approx(plan.expected_profit)
    assert evaluate(problem, plan).expected_profit == pytest.approx(plan.expected_profit)
    if demand:
        assert solve_model(build_model(problem)).expected_profit == pytest.approx(plan.expected_profit, rel=1e-4)
    safe = solve(problem.replace(risk={"give_up": 0.02}))
    assert safe.expected_profit >= 0.98 * plan.expected_profit and list(safe.orders) == ["cake", "bread"]


def test_a_frontier_lists_the_products_alone():
    problem = Problem([CAKE, BREAD], {"target_share": 0.8, "probability": 0.1}, history=SALES, forecast={})
    assert list(frontier(problem, limits=[0.2, 0.3]).points[-1].orders) == ["cake", "bread"]


def test_goods_that_last_a_day_are_ordered_as_without_the_keys():
    plain = solve(Problem([BREAD], history=SALES, forecast={}))
    assert solve(Problem([BREAD | {"shelf_life": 1}], history=SALES, forecast={}, deliveries={})).orders == plain.orders
    assert solve(Problem([BREAD, CAKE], history=SALES, forecast={})).orders["bread"] == pytest.approx(
        plain.orders["bread"], abs=1
    )


def test_a_delivery_covers_the_days_until_the_next(write, cli):
    write("sales.csv", SALES.to_csv())
    deliveries = {"weekdays": ["mon", "wed", "fri"], "lead_time": 1}
    write("model.json", {"products": [CAKE, BREAD], "history": "sales.csv", "forecast": {}, "deliveries": deliveries})
    week = cli("solve", "model.json", "--for", "2025-04-09..2025-04-14", "--json", "--output", "week.csv")
    assert [(day["for"], day["products"]["cake"]["periods_covered"]) for day in week] == [
        ("2025-04-09", 2),
        ("2025-04-11", 3),
        ("2025-04-14", 2),
    ]
    assert week[0]["products"]["cake"]["expected_stock"] == 0 < week[1]["products"]["cake"]["expected_stock"]
    assert week[1]["orders"]["cake"] > 28 and week[1]["orders"]["bread"] < 40
    again = cli("evaluate", "model.json", "week.csv", "--json")
    assert [day["expected_profit"] for day in again] == pytest.approx([day["expected_profit"] for day in week])
    assert cli("solve", "model.json", "--json")["for"] == "2025-04-09"
    assert "2025-04-11" in cli("solve", "model.json", "--for", "2025-04-10", code=2)
    cli("report", "model.json")
    assert "In stock" in Path("report.html").read_text()


@pytest.mark.parametrize("forecast", [{}, None])
def test_following_balances_its_units_and_beats_the_simple_rule(forecast):
    problem = Problem([CAKE, BREAD], {"give_up": 0.01}, history=SALES, forecast=forecast, deliveries={"lead_time": 1})
    test = backtest(problem, train=63)
    for flow in test.followed.values():
        assert flow.delivered == pytest.approx(flow.sold + flow.wasted + flow.remaining)
        assert flow.sold + flow.lost == pytest.approx(SALES[63:].sum().sum())
    assert test.followed["plan"].profit > test.followed["top_up"].profit
    assert json.dumps(test.to_dict())


@pytest.mark.parametrize(
    ("product", "deliveries", "words"),
    [
        ({"shelf_life": 0}, None, "from 1 to"),
        ({"shelf_life": 2.5}, None, "whole number"),
        ({"sold_first": "best"}, None, "oldest"),
        ({"on_hand": [1, 2, 3, 4]}, None, "4 ages"),
        ({"on_order": [-1]}, None, "on_order"),
        ({}, {"lead_time": -1}, "lead_time"),
        ({}, {"weekdays": ["mon"]}, "daily sales"),
        ({}, {"file": "record.csv"}, "history with dates"),
        ({}, {"lead": 1}, "lead_time"),
    ],
)
def test_a_wrong_key_is_named(product, deliveries, words, folder):
    with pytest.raises(InputError, match=words):
        Problem([CAKE | {"demand": POISSON} | product], deliveries=deliveries)


def test_a_price_list_takes_the_keys(write, cli):
    write(
        "p.csv",
        "name,price,cost,distribution,mean,shelf_life,on_hand,on_order\ncake,3,1,poisson,8,unlimited,4 90,0 2\n",
    )
    write("model.json", {"products": "p.csv", "deliveries": {"lead_time": 1}})
    assert cli("solve", "model.json", "--json")["products"]["cake"]["expected_stock"] == pytest.approx(88, abs=0.1)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_verdicts_hold_against_every_plan(seed):
    status, false = soundness.trial(seed)
    assert status != "refused" and not false
