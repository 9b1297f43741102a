"""Generated exports whose columns mislead. Most have the headings of a public export."""

from pathlib import Path

import pandas as pd
import pytest

from benchmarks import decoys
from newsvar import load
from newsvar.api.problem import shop_of

READ = {  # options of init; some products' units, added up by hand; and how many products there are
    "takings-as-quantity": ((), {"cola": 95}, None),
    "store-number-as-quantity": (("--product", "family"), {"BREAD": 5074, "DAIRY": 10153, "EGGS": 2390}, 3),
    "unused-column-as-product": ((), {}, 80),
    "category-as-product": ((), {"102900005115762": 522.04}, 5),
    "calendar-columns-as-products": ((), {"Jumlah Terjual": 487}, 1),
    "header-repeated": ((), {"cable": 290, "charger": 165}, 2),
    "receipts-with-a-column-each": ((), {"butter roll": 358, "latte": 47}, 6),
    "days-across-without-a-year": ((), {}, 3),
    "invoice-number-as-size": ((), {}, 4),
    "rain-as-quantity": (("--quantity", "sale_amount"), {}, 3),
    "weights-times-1000": ((), {}, 3),
    "weights-called-ambiguous": ((), {}, 3),
}


@pytest.fixture
def started(case, cli):
    def started(name, *options):
        case(f"sales/{name}")
        return cli("init", "--from", "sales.csv", "--output", "shop.yaml", *options, "--json")

    return started


@pytest.mark.parametrize("name", READ)
def test_the_export_is_read_rightly(name, started):
    options, totals, count = READ[name]
    written = started(name, *options)
    assert not written["choices"] and "two_prices" not in [notice["code"] for notice in written["notices"]]
    pd.read_csv("shop-prices.csv", dtype=str).assign(price=3, cost=1).to_csv("shop-prices.csv", index=False)
    shop = shop_of(load("shop.yaml"))
    sold = dict(zip(shop.names, shop.sales.units.sum(axis=0)))
    assert {product: sold[product] for product in totals} == pytest.approx(totals, abs=0.01)
    assert count in (None, len(sold)) and shop.outlook is not None
    assert not name.startswith("weights") or 2 < shop.sales.units[:, 0].mean() < 4


def test_prices_come_from_the_column_that_the_takings_prove(started):
    started("takings-as-quantity")
    assert pd.read_csv("shop-prices.csv").price.between(1.01, 5).all()


@pytest.mark.parametrize(
    ("name", "title"), [("rain-as-quantity", "sale_amount"), ("prices-from-two-sums-of-money", "Sales")]
)
def test_a_column_that_may_be_money_is_asked_about(name, title, started):
    written = started(name)
    assert written["choices"] and f"'{title}' looks like money" in written["warnings"][0]
    assert pd.read_csv("shop-prices.csv").price.isna().all()


def test_one_empty_cell_does_not_cost_the_forecast(started):
    written = started("one-blank-cell-loses-the-forecast")
    assert "\nforecast: {}" in written["text"] and "blank: 0" in written["warnings"][0]
    assert Path("shop-deliveries.csv").exists()


def test_a_week_that_two_years_share_is_named(case):
    case("sales/week-one-in-december")
    (note,) = shop_of(load("model.yaml")).sales.notes
    assert note.code == "split_week" and "2024-01-01" in note.text and "2024-12-30" in note.text


def test_a_price_list_may_have_its_table_in_each_heading(case):
    case("sales/price-list-headings-in-brackets")
    assert shop_of(load("model.yaml")).problem.catalogue.price.tolist() == [1.5, 3]


@pytest.mark.sweep
@pytest.mark.parametrize("first", range(30_000, 30_300, 25))
def test_no_generated_export_is_misread_in_silence(first):
    outcomes = [decoys.outcome(seed)[1] for seed in range(first, first + 25)]
    assert "wrong in silence" not in outcomes and sum(own in decoys.OUTCOMES[:2] for own in outcomes) >= 19


def test_a_code_that_settles_the_price_is_offered_beside_a_product_line(cli):
    rows = [
        f"2025-03-{1 + row // 12:02},B{row % 6},{1 + row % 5},{10 * 2 ** (row % 6)},{'ABC'[row % 3]} line"
        for row in range(240)
    ]
    Path("sales.csv").write_text("\n".join(["tanggal,id_barang,qty,harga,lini", *rows]))
    cli("init", "--from", "sales.csv", "--output", "shop.yaml")
    assert 'product: "?"  # choose: "id_barang" or "lini"' in Path("shop.yaml").read_text()


def test_receipts_without_a_year_are_not_periods_in_silence(cli):
    rows = [f"{1 + row // 5},7,{row % 3},{row % 4}" for row in range(100)]
    Path("sales.csv").write_text("\n".join(["Day,Month,bun,tea", *rows]))
    written = cli("init", "--from", "sales.csv", "--output", "shop.yaml", "--json")
    assert "rows_of_one_day" in [notice["code"] for notice in written["notices"]]
