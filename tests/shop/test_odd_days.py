"""Freak days, promotions, empty shelves, and what products learn from each other."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from newsvar import Problem, solve
from newsvar.api.problem import shop_of
from newsvar.shop.forecast import learnt

DAYS = pd.date_range("2024-01-01", periods=300, name="date")


def problem(sales, **keys):
    return Problem({"name": list(sales.columns), "price": 3, "cost": 1}, history=sales, forecast=keys)


@pytest.mark.parametrize("back", [1, 10, 60])
@pytest.mark.parametrize("products", [2, 8])
def test_one_huge_sale_moves_no_order_and_is_named(back, products):
    sales = pd.DataFrame(np.random.default_rng(back).poisson(40, (300, products)), DAYS).add_prefix("p")
    clean = solve(problem(sales))
    sales.iloc[-back, 0] = 5000
    found = solve(problem(sales))
    assert found.orders == pytest.approx(dict(clean.orders), abs=4)
    assert str(DAYS[-back].date()) in " ".join(found.warnings)
    assert shop_of(problem(sales)).outlook.predict(np.datetime64("2024-10-27")).scenarios.max() < 130


def test_a_promotion_is_off_unless_a_feature_says_so(case, cli):
    case("forecasting/promotion-ignored")
    assert "promotion: Promo" in cli("solve", "model.yaml", "--for", "2026-12-21")
    cli("init", "--from", "sales.csv", "--output", "shop.yaml")
    Path("shop-prices.csv").write_text(Path("prices.csv").read_text())

    def tarts():
        return cli("solve", "shop.yaml", "--for", "2026-12-21", "--json")["orders"]["plum tart"]

    assert tarts() == pytest.approx(11, abs=3)
    Path("ahead.csv").write_text("date,product,Promo\n2026-12-21,plum tart,yes\n")
    Path("shop.yaml").write_text(
        Path("shop.yaml").read_text().replace("forecast: {}", "forecast: {features: ahead.csv}")
    )
    assert tarts() > 25


def test_nothing_stocked_is_no_sell_out(case, cli):
    case("forecasting/weekend-only-stocked")
    assert cli("solve", "model.yaml", "--for", "2024-10-29", "--json")["orders"]["tart"] == 0


def test_products_learn_a_pattern_that_each_alone_shows_too_seldom(monkeypatch):
    """Every product sells in runs: after a day with none, there is seldom any."""
    rng = np.random.default_rng(0)
    selling = np.cumsum(rng.uniform(size=(300, 40)) < 0.2, axis=0) % 2
    sales = pd.DataFrame(selling * rng.poisson(6, (300, 40)), DAYS).add_prefix("p")

    def loss():
        past = shop_of(problem(sales)).outlook.past()
        orders = np.array([np.median(past.prediction(row).scenarios, axis=0) for row in range(240, 300)])
        return np.abs(orders - past.units[240:]).mean()

    pooled = loss()
    assert pooled == loss()
    monkeypatch.setattr(learnt, "FEWEST_PRODUCTS", 99)
    assert pooled < 0.93 * loss()


def test_later_sales_do_not_change_an_earlier_pooled_forecast():
    sales = pd.DataFrame(np.random.default_rng(0).poisson(5, (300, 9)), DAYS).add_prefix("p")
    early = shop_of(problem(sales[:200])).outlook.predict(np.datetime64(DAYS[200].date()))
    assert np.array_equal(shop_of(problem(sales)).outlook.past().prediction(200).scenarios, early.scenarios)
