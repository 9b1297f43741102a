"""The keys of the terms of purchase, and what the buyer is shown."""

import csv
import json
import shutil
from pathlib import Path

import jsonschema
import pytest
import yaml

import newsvar
from newsvar import InputError, Problem, evaluate, solve
from tests.samples import ROOT

HISTORY = [[40], [60], [120]]


def one(**keys):
    return [{"name": "a", "price": 100, "cost": 60, "max_order": 200} | keys]


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.mark.parametrize(
    "typed",
    ["50:55,5 100:50", "50: 55.5; 100: 50", "50:55.5,100:50", {"50:55.5": "", "100:50": ""}, [[50, 55.5], [100, 50]]],
)
def test_breaks_are_read_as_people_type_them(typed):
    problem = Problem(one(price_breaks=typed), history=HISTORY)
    assert [evaluate(problem, [order]).spend for order in (49, 50, 100)] == [49 * 60, 50 * 55.5, 100 * 50]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"price_breaks": "50:55 100:58"}, "rises from 55 to 58 at 100"),
        ({"price_breaks": "50:65"}, "rises from 60 to 65"),
        ({"price_breaks": "50:55 50:54"}, "two breaks at 50"),
        ({"price_breaks": "0:55"}, "above 0"),
        ({"price_breaks": "50"}, "units:cost"),
        ({"price_breaks": "1,000:50"}, "thousands"),
        ({"price_breaks": "2 days, 2:55:00"}, "Format the column as text"),
        ({"price_breaks": "50:5", "salvage": 6, "max_order": None}, "lowest cost"),
        ({"price_breaks": "50:55", "shelf_life": 3}, "price_breaks.*carries over"),
        ({"discount": "incremntal"}, "incremental"),
        ({"order_cost": -1}, "order_cost"),
    ],
)
def test_a_products_bad_terms_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        Problem(one(**keys), history=HISTORY)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"suppliers": {"mil": {"order_cost": 5}}}, "suppliers.mil.*Did you mean 'mill'"),
        ({"suppliers": {"mill": {"minimum": 5}}}, "unknown key 'minimum'"),
        ({"suppliers": {"mill": {}, "Mill": {}}}, "twice"),
        ({"max_products": 1.5}, "whole number"),
    ],
)
def test_a_models_bad_terms_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        Problem(one(supplier="mill"), history=HISTORY, **keys)


@pytest.mark.parametrize(
    ("keys", "suppliers", "code"),
    [
        ({"price_breaks": "100:50 50:55"}, {}, "breaks_out_of_order"),
        ({}, {"tannery": {"order_cost": 5}}, "supplier_unused"),
        ({}, {"MILL": {"min_value": 12_001}}, "minimum_out_of_reach"),
        ({}, {"mill": {"free_from": 100}}, "key_unused"),
    ],
)
def test_doubtful_terms_get_a_warning(keys, suppliers, code):
    assert code in codes(solve(Problem(one(supplier="mill", **keys), history=HISTORY, suppliers=suppliers)))


def test_a_least_order_under_a_minimum_out_of_reach_is_a_conflict():
    result = solve(Problem(one(supplier="mill", min_order=1), history=HISTORY, suppliers={"mill": {"min_value": 1e5}}))
    assert result.status == "infeasible" and "min_value is 100,000" in result.broken_rules[0]


@pytest.fixture
def example(folder):
    for name in ("terms.yaml", "terms-prices.csv"):
        shutil.copy(ROOT / "models" / name, name)
    return "terms.yaml"


def test_the_sheet_is_grouped_adds_up_and_reads_back(example, cli):
    result = cli("solve", example, "--output", "order.csv", "--json")
    rows = list(csv.DictReader(Path("order.csv").read_text().splitlines()))
    assert [row["supplier"] for row in rows] == ["mill"] * 3 + ["tannery"] * 2
    assert sum(float(row["supplier_total"] or 0) for row in rows) == pytest.approx(result["spend"])
    again = cli("evaluate", example, "--orders", "order.csv", "--json")
    assert (again["expected_profit"], again["suppliers"]) == (result["expected_profit"], result["suppliers"])
    under = cli("evaluate", example, "--orders", "coats=110,scarves=0,hats=0,gloves=6,belts=0", "--json")
    assert under["spend"] == 5500 + 120 + 144 + 40 and "min_value is 2,500" in under["broken_rules"][0]


def test_the_terminal_and_the_page_say_why_an_order_was_raised(example, cli):
    said = cli("solve", example)
    cli("report", example, "--output", "page.html", "--time-limit", 3)
    for text in (said, Path("page.html").read_text()):
        assert "raised to reach the break" in text and "Raised to reach the minimum of 2,500" in text


def test_the_schema_and_a_sweep_know_the_terms(example, cli):
    model = yaml.safe_load(Path(example).read_text()) | {"max_products": 3}
    model["products"] = one(price_breaks={"50": 55}, supplier="mill", discount="incremental", order_cost=4)
    jsonschema.validate(model, json.loads(cli("schema")))
    vary = {"suppliers.tannery.order_cost": [0, 40], "products.coats.price_breaks.110": [50, 49]}
    profits = newsvar.sweep(newsvar.load(example).replace(risk=None), vary)["expected_profit"]
    assert profits[0] - profits[2] == pytest.approx(40) and profits[1] - profits[0] > 99


@pytest.fixture
def cafe(folder):
    """The example café, with a charge for each delivery."""
    shutil.copytree(ROOT / "models", folder, dirs_exist_ok=True)
    problem = newsvar.load("cafe.yaml")
    return problem.replace(products=problem.products.assign(supplier="bakery"))


def test_a_backtest_pays_the_charge_on_every_day(cafe):
    free, charged = (
        newsvar.backtest(cafe.replace(risk=None, suppliers={"bakery": {"order_cost": fee}}), train=260).strategies
        for fee in (0, 7)
    )
    for name in free:
        assert free[name].mean_profit - charged[name].mean_profit == pytest.approx(7, abs=0.5)


@pytest.mark.slow
def test_with_stock_a_suppliers_charge_makes_orders_larger_and_rarer(cafe):
    keeping = cafe.replace(products=cafe.products.assign(shelf_life="unlimited", holding_cost=0.02), risk=None)
    test = newsvar.backtest(keeping.replace(suppliers={"bakery": {"order_cost": 60}}), train=245)
    ordered = [sum(day.orders.values()) > 0 for day in test.days]
    assert 1 < sum(ordered) < len(ordered) / 2 and test.followed["plan"].profit > test.followed["top_up"].profit


def test_fit_keeps_the_terms(write, cli):
    write("sales.csv", "a\n" + "\n".join(str(40 + day * 7 % 31) for day in range(60)))
    keys = {"history": "sales.csv", "suppliers": {"mill": {"order_cost": 25}}, "max_products": 1}
    write("m.json", {"products": one(supplier="mill", price_breaks={50: 55})} | keys)
    cli("fit", "m.json", "--output", "fitted.yaml")
    assert evaluate(newsvar.load("fitted.yaml"), [50]).spend == 50 * 55 + 25


def test_a_supplier_of_another_store_is_not_called_unused(write, cli):
    days = [f"2025-01-{day:02},{store},roll,{day}\n" for day in range(1, 29) for store in ("North", "South")]
    write("sales.csv", "date,Store,name,quantity\n" + "".join(days))
    write(
        "prices.csv", "name,Store,price,cost,supplier,price_breaks\nroll,North,2,1,Mill,9:€0.9\nroll,South,2,1,Mills,\n"
    )
    suppliers = {"Mill": {"order_cost": 1}, "Mills": {"order_cost": 2}}
    write(
        "model.yaml",
        {"products": "prices.csv", "history": {"file": "sales.csv", "by": "Store"}, "suppliers": suppliers},
    )
    plans = cli("solve", "model.yaml", "--json")
    assert [[own["order_cost"] for own in plan["suppliers"].values()] for plan in plans] == [[1], [2]]
    assert "supplier" not in str([plan["warnings"] for plan in plans])
