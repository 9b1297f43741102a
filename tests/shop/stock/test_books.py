"""Books that go wrong, large packs and a week's plan. The cases are generated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.stock import big_packs, wrong_books
from newsvar import Problem, evaluate, load, solve
from newsvar.shop.stock.shelf import Shelf
from newsvar.shop.stock.terms import Kind

ORDERS = {  # the least and the most of the first product, and the warning that is due
    "one-unit-missing": (80, 90, None),
    "phantom-stock": (26, 36, "count_stock"),
    "empty-shelf-stops-product": (27, 33, None),
    "slow-seller-stopped": (1, 1, None),
    "big-pack-never-ordered": (24, 24, None),
    "big-pack-at-a-loss": (0, 0, None),
    "long-life-never-expires": (0, 0, None),
    "stale-on-hand": (0, 0, "on_hand_overrules"),
    "count-after-binning": (0, 0, None),
}
DAYS = pd.date_range("2025-01-06", periods=70, name="date")


@pytest.mark.parametrize("name", ORDERS)
def test_the_order_is_right(name, case):
    case(f"shelf/{name}")
    least, most, code = ORDERS[name]
    result = solve(load("model.yaml"))
    assert least <= next(iter(result.orders.values())) <= most
    assert {notice.code for notice in result.notices} - {"old_sales", "unknown_names"} == ({code} - {None})


def test_an_edited_order_is_valued_as_it_is_when_customers_take_the_newest(case):
    case("shelf/newest-edited-order")
    result = evaluate(load("model.yaml"), {"milk": 20})
    worth = result._shop.cover.leftover_worth[0]  # noqa: SLF001
    demand = np.random.default_rng(0).poisson(20, 200_000)
    profits = 4 * np.minimum(demand, 40) - 40 + worth * (np.maximum(20 - demand, 0) - 20)
    assert result.expected_profit == pytest.approx(profits.mean(), abs=0.2)


def test_the_days_of_a_week_agree_with_each_other_and_with_the_record(case, cli):
    case("shelf/a-week-of-stock")
    week = ("solve", "model.yaml", "--for", "2026-12-24..2026-12-30", "--json")
    days = cli(*week, "--output", "week.csv")
    for name in ("pudding", "yoghurt"):
        left, stock = ([day["products"][name][key] for day in days] for key in ("expected_leftovers", "expected_stock"))
        assert stock[1:3] == pytest.approx(left[:2], abs=0.5)  # nothing has expired yet
        assert all(-0.7 < before - after < 4 for before, after in zip(left, stock[1:]))
    cli("record", "model.yaml", "week.csv")
    assert [day["orders"] for day in cli(*week)] == [day["orders"] for day in days]


@settings(max_examples=200)
@given(st.lists(st.tuples(*[st.integers(0, 9)] * 4, st.integers(1, 3)), max_size=12))
def test_the_shelf_is_that_of_a_list_of_units(days):
    short_dated = {day: {life: np.array([short])} for day, (_, short, _, _, life) in enumerate(days)}
    shelf = Shelf(Kind(np.array([0]), 4, False), {}, short_dated)
    units = []
    for day, (came, short, oldest, newest, life) in enumerate(days):
        shelf.receive(day, np.array([came + short]))
        units += [day + life - 1] * short + [day + 3] * came
        assert shelf.take_oldest(np.array([oldest])) == max(oldest - len(units), 0)
        units = units[oldest:]
        assert shelf.take_newest(np.array([newest])) == max(newest - len(units), 0)
        units = units[: max(len(units) - newest, 0)]
        assert shelf.close(day) == units.count(day)
        units = [last for last in units if last > day]
        assert [last for last, count in shelf.batches() for _ in range(count[0])] == units


@pytest.mark.sweep
@pytest.mark.parametrize("case", list(big_packs.cases())[1::6], ids=str)
def test_large_packs_lose_little_against_value_iteration(case):
    margin, lost = big_packs.loss(case, rounds=2)
    assert lost <= 0.01 * margin


def shop(sold, came, life=1):
    """Jam, beside bread of which the record says nothing."""
    products = [{"name": "jam", "price": 3, "cost": 1, "shelf_life": life}, {"name": "bread", "price": 3, "cost": 1}]
    sales = pd.DataFrame({"jam": sold, "bread": 50}, DAYS)
    record = pd.DataFrame({"date": DAYS, "name": "jam", "quantity": came}).dropna()
    return solve(Problem(products, history=sales, forecast={}, deliveries={"file": record}))


def test_a_product_that_stopped_on_a_full_shelf_is_tried_again_later():
    sold = np.random.default_rng(0).poisson(20, 70) * (np.arange(70) < 57)
    assert shop(sold, 40).orders["jam"] == 0
    later = shop(sold, 40 * (np.arange(70) < 65))
    assert later.orders["jam"] == 1 and "tried_again" in [notice.code for notice in later.notices]


def test_a_morning_that_is_not_recorded_gets_a_usual_delivery():
    sold = np.random.default_rng(0).poisson(20, 70)
    came = np.append(45.0, sold[:-1])
    exact = shop(sold, came, "unlimited")
    came[[-7, -2]] = np.nan
    gaps = shop(sold, came, "unlimited")
    assert gaps.products["jam"]["expected_stock"] == pytest.approx(exact.products["jam"]["expected_stock"], abs=5)
    assert exact.products["jam"]["expected_stock"] == 45 - sold[-1]
    assert {notice.code for notice in gaps.notices} - {notice.code for notice in exact.notices} == {
        "delivery_not_recorded"
    }


@pytest.mark.slow
@pytest.mark.parametrize("world", list(wrong_books.WORLDS.values())[2:], ids=list(wrong_books.WORLDS)[2:])
def test_a_shop_whose_books_go_wrong_keeps_most_of_its_profit(world):
    demand = wrong_books.generated(0, pd.date_range("2025-01-06", periods=wrong_books.HISTORY + 60))
    lives = [life for _, life in wrong_books.GENERATED.values()]
    ours, eye = (
        wrong_books.profits(demand, lives, world, 0, rule)[1:].sum()
        for rule in (wrong_books.by_newsvar(lives, []), wrong_books.by_eye(1.8))
    )
    assert ours > 0.88 * eye
