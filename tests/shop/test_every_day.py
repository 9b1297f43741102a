"""An order for every open day, and none that nobody would place."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from newsvar import InputError, Problem, solve
from tests import shops


def plan(sales, day=None, products=shops.PRICES, **forecast):
    problem = Problem(products, history=sales, forecast=forecast)
    return solve(problem.for_date(day) if day else problem)


def said(result, words):
    return any(words in note for note in result["warnings"])


def test_a_holiday_that_was_closed_before_is_closed(case, cli):
    case("orders/closed-holiday")
    result = cli("solve", "model.yaml", "--for", "2026-12-25", "--json")
    assert result["closed"] and not any(result["orders"].values()) and said(result, "open: [")


@pytest.mark.parametrize(
    ("name", "day"), [("closed-on-every-holiday", "2024-12-27"), ("one-sale-on-a-closed-weekday", "2024-05-20")]
)
def test_the_default_day_is_the_next_open_one(name, day, case, cli):
    case(f"orders/{name}")
    assert cli("solve", "model.yaml", "--json")["for"] == day


def test_a_long_closure_closes_no_weekday(case, cli):
    case("orders/reopened-after-closure")
    for result in cli("solve", "model.yaml", "--for", "2024-06-28..2024-06-30", "--json"):
        assert result["orders"] == pytest.approx({"rye": 42, "bun": 62}, abs=6)


def test_one_open_sunday_long_ago_does_not_open_the_next():
    sales = shops.sales(279)
    sundays = sales.index[sales.index.day_of_week == 6]
    assert plan(sales.drop(sundays.delete(-4))).for_date == "2024-10-07"
    assert plan(sales.drop(sundays[:-2])).for_date == "2024-10-06"


def test_closed_and_open_overrule_the_sales():
    sales = shops.sales()
    sales = sales[sales.index.day_of_week != 6]
    keys = {
        "holidays": "DE",
        "closed": ["mon", "holidays", "2024-10-08..2024-10-09"],
        "open": ["2024-10-13", "2024-10-14"],
    }
    days = ["2024-10-06", "2024-10-07", "2024-10-09", "2024-10-10", "2024-10-13", "2024-10-14", "2024-12-25"]
    assert [plan(sales, day, **keys).closed for day in days] == [True, True, True, False, False, False, True]
    assert plan(sales, **keys).for_date == "2024-10-10" and plan(sales, "2024-10-13", **keys).orders["roll"] > 100


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"closed": ["holidays"]}, "whose"),
        ({"closed": "sun", "open": ["sunday"]}, "too"),
        ({"open": ["soon"]}, "weekday"),
    ],
)
def test_days_that_are_unclear_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        plan(shops.sales(), **keys)


def test_a_product_that_has_gone_is_not_ordered(case, cli):
    case("orders/gone-product-ordered")
    result = cli("solve", "model.yaml", "--json")
    assert result["products"]["yule log"]["expected_profit"] == result["orders"]["yule log"] == 0
    assert said(result, "on_sale")


@pytest.mark.parametrize("pattern", ["weekends", "three days"])
def test_so_it_is_with_one_that_never_sold_every_day(pattern):
    sales = shops.sales()
    sales.loc[sales.index.day_of_week < 5 if pattern == "weekends" else sales.index < "2024-09-19", "cake"] = 0
    assert pattern != "weekends" or plan(sales, "saturday").orders["cake"] > 20
    sales.loc["2024-09-22":, "cake"] = 0
    assert plan(sales, "saturday").orders["cake"] == 0


def test_on_sale_overrules_the_sales():
    sales = shops.sales()
    sales.iloc[-40:, 2] = 0
    roll, _, cake = shops.PRICES
    result = plan(sales, products=[roll, {"name": "loaf", "on_sale": False, "min_order": 5}, cake | {"on_sale": "yes"}])
    assert result.orders["loaf"] == 0 and 12 < result.orders["cake"] < 25 and not said(result, "loaf")


def test_a_product_with_no_sales_does_not_stop_the_rest(case, cli):
    case("orders/new-product-blocks")
    for words in ([], ["--for", "2026-12-21"]):
        result = cli("solve", "model.yaml", *words, "--json")
        assert result["orders"]["fig scone"] == 0 < result["orders"]["rye loaf"] and said(result, "'like'")


@pytest.mark.parametrize("layout", [lambda sales: sales, shops.long])
@pytest.mark.parametrize("forecast", [{}, None])
def test_a_new_product_borrows_a_demand_or_has_a_law(layout, forecast):
    new = [
        shops.PRICES[2] | {"name": "scone", "like": "cake"},
        {"name": "pie", "price": 4, "cost": 1, "demand": {"distribution": "poisson", "mean": 9}},
    ]
    orders = solve(Problem(shops.PRICES + new, history=layout(shops.sales()), forecast=forecast)).orders
    assert (orders["scone"], orders["pie"]) == (orders["cake"], 11)  # the Poisson law's 75% quantile


def test_a_name_that_is_nearly_one_in_the_sales_is_asked_about():
    with pytest.raises(InputError, match="Did you mean 'cake'"):
        plan(shops.sales(), products=[*shops.PRICES[:2], shops.PRICES[2] | {"name": "cakes"}])


@pytest.mark.parametrize("model", ["model.yaml", "money.yaml"])
def test_goods_sold_by_the_piece_get_whole_orders(model, case, cli):
    case("orders/fractional-orders")
    assert all(
        order == round(order) > 0 for order in cli("solve", model, "--for", "2026-12-21", "--json")["orders"].values()
    )


def test_goods_sold_by_weight_do_not():
    sales = shops.sales() * 0.37
    assert not any(order == round(order) for order in plan(sales.round(2)).orders.values())


def test_only_a_day_that_is_past_gets_a_warning():
    sales = shops.sales(70)
    fresh = sales.set_axis(pd.date_range(end=np.datetime64(date.today()) - 1, periods=70, name="date"))
    assert said(plan(sales), "already passed") and not said(plan(fresh), "already passed")


def test_only_a_new_product_outside_the_model_gets_a_warning():
    sales = shops.sales().assign(tart=5, fig=[0] * 277 + [3] * 3)
    (note,) = [note for note in plan(shops.long(sales)).warnings if "model" in note]
    assert "fig" in note and "tart" not in note


def test_give_up_puts_every_day_on_the_sheet(case, cli):
    case("orders/no-plan-no-order")
    words = ("solve", "model.yaml", "--for", "2026-12-21..2026-12-27", "--output", "orders.csv")
    output = cli(*words, "--give-up", "1%")
    sheet = pd.read_csv("orders.csv")
    assert sheet.date.nunique() == 7 and "compromise" in set(sheet.status) and sheet.order.min() > 0
    assert output.count("too short") == 1 and " of 73" in output


@pytest.mark.slow
def test_a_long_range_with_no_plan_points_to_give_up(case, cli):
    case("orders/default-limit-long-tail")
    assert "--give-up 1%" in cli("solve", "model.yaml", code=4)
    assert cli("solve", "model.yaml", "--give-up", "1%", "--json")["status"] == "compromise"


def test_each_day_of_a_sheet_shows_its_risk(case, cli):
    case("orders/evaluate-no-risk")
    chance = cli("evaluate", "model.yaml", "edited.csv", "--json")[0]["risk"]["probability"]
    assert chance > 0.4 and f"{chance:.1%}" in cli("evaluate", "model.yaml", "edited.csv")


def test_init_writes_a_model_that_always_has_orders(write, cli):
    cli("init", "--from", write("sales.csv", shops.long(shops.sales(60)).to_csv(index=False)))
    pd.DataFrame(shops.PRICES).to_csv("model-prices.csv", index=False)
    result = cli("solve", "model.yaml", "--json")
    assert "give_up: 1%" in Path("model.yaml").read_text() and result["for"] == "2024-03-01"
    assert 0 < result["safety"]["cost"] <= 0.01 * result["unconstrained"]["expected_profit"]
