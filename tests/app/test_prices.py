"""The price list, the range as it changes, and suppliers' terms."""

from pathlib import Path

import pytest

from tests.app.conftest import INPUTS


def test_orders_before_costs_open_prices_with_the_costs_marked(owner):
    owner.drop(INPUTS / "bakery.csv").open("orders")
    assert owner.screen == "prices" and len(owner.marked) == 4 and owner.field("Cost: Croissant") in owner.marked


def test_pasted_rows_go_to_their_products(bakery):
    at = bakery.open("prices").field("Price: Cinnamon bun")
    bakery.send("paste", at=at, pasted=(INPUTS / "paste-by-position/my-prices.tsv").read_text())
    assert [bakery.shown(f"{key}: Cinnamon bun") for key in ("Price", "Cost")] == ["3.2", "1.1"]
    bakery.send("paste", at=at, pasted="Item\tNote\tCost\ncroissant\tnice\t0,8\nScone\t\t1\n")
    assert bakery.shown("Cost: Croissant") == "0,8" and "no product Scone" in bakery.said
    assert "Nothing was pasted" in bakery.send("paste", at=at, pasted="Scone\t1\n").said


def test_a_renamed_product_keeps_its_history_and_a_new_price_is_offered(bakery, solved):
    bakery.drop(INPUTS / "renamed-product/three-days.csv")
    assert bakery.text.index("Butter croissant") < bakery.text.index("Expect a profit")
    bakery.press("It is Croissant").press("Use the till's price")
    assert bakery.orders() == solved() and bakery.orders()["Croissant"] > 40 and "till" not in bakery.text
    assert bakery.open("prices").shown("Price: Sourdough") == "6.5"


def test_a_price_that_is_kept_is_asked_about_once(bakery, solved):
    bakery.drop(INPUTS / "renamed-product/three-days.csv").press("Keep my price")
    assert not bakery.buttons("Keep my price") and bakery.open("prices").shown("Price: Sourdough") == "5.5"
    bakery.type({"Price: Milk 1L": "1.5"}).press("Save")
    assert not bakery.buttons("Keep my price") and bakery.orders() == solved()


@pytest.mark.parametrize("name", ["later.csv", "fortnight.csv"])
def test_a_new_product_is_named_until_it_is_ordered_or_not(owner, name):
    owner.drop(INPUTS / "new-product-unticked/sales.csv").press("Save").fill_costs()
    assert "Mince pie" in owner.drop(INPUTS / "new-product-unticked" / name).text
    assert "Mince pie" in owner.open("prices").press("Save").text
    assert "Mince pie" not in owner.press("Do not order it").text
    owner.send("undo").press("It is new").type({"Price: Mince pie": 2, "Cost: Mince pie": "0,5"}).press("Save")
    assert owner.orders()["Mince pie"] > 0 and "not ordered" not in owner.text


def test_a_new_price_changes_no_past_sale(owner, cli):
    def forecast():
        return cli("solve", "model.yaml", "--json")["products"]["Croissant"]["forecast"]

    owner.drop(INPUTS / "takings-only/sales.csv").type({"Net sales": "revenue"}).press("Save")
    prices = {field["aria-label"]: 1 for field in owner.page.select("[data-tag] input.price")}
    owner.type(prices | {"Price: Croissant": "2.3"}).fill_costs()
    mistyped = forecast()
    owner.open("prices").type({"Price: Croissant": "2.40"}).press("Save")
    before = forecast()
    owner.open("prices").type({"Price: Croissant": "3.00"}).press("Save")
    assert "keep the old price" in owner.said and forecast() == pytest.approx(before) and before < mistyped
    assert owner.open("prices").type({"Price: Sourdough": "", "Ordered: Sourdough": ""}).press("Save").orders()


def test_labels_name_the_period_of_the_sales(owner):
    owner.drop(INPUTS / "weekly-days-are-weeks/weekly.csv").press("Save")
    assert "day" not in owner.text.replace("holidays", "").lower()
    owner.fill_costs({"Weeks on sale: Yoghurt": 3})
    assert "the week from" in owner.text and "last four weeks" in owner.ask("backtest")["part"]


def test_a_slip_in_a_price_is_confirmed_first(bakery):
    before = Path("model-prices.csv").read_bytes()
    bakery.agrees = False
    bakery.open("prices").type({"Cost: Croissant": "96"}).press("Save")
    assert "costs more than it sells for" in bakery.asked and Path("model-prices.csv").read_bytes() == before


def test_each_supplier_gets_terms_and_a_sheet_of_its_own(owner, cli):
    suppliers = {"Supplier: Croissant": "Oven", "Supplier: Sourdough": "Oven", "Supplier: Milk 1L": "Dairy"}
    owner.drop(INPUTS / "bakery.csv").press("Save").press("Fill empty costs")
    owner.type(suppliers | {"Pack: Milk 1L": 6, "Price breaks: Croissant": "60:1.5"}).press("Save")
    assert "rises" in owner.marked[owner.field("Price breaks: Croissant")]
    owner.type({"Price breaks: Croissant": "60:0.7"}).press("Save")
    owner.type({"Charge for a delivery: Oven": 5, "Smallest order: Dairy": "14"}).press("Save")
    plan = cli("solve", "model.yaml", "--json")
    assert owner.orders() == plan["orders"] and "raised to reach the break" in owner.text
    sheets = owner.press("Record").sheets()
    dairy, oven = (sheets[f"order-2026-10-05-{name}.csv"].splitlines() for name in ("Dairy", "Oven"))
    assert dairy == ["Day,Product,Units,Packs,To pay", "2026-10-05,Milk 1L,24,4,", "2026-10-05,Total,,,15.36"]
    assert float(oven[-1].split(",")[-1]) == pytest.approx(plan["suppliers"]["Oven"]["total"]) and len(sheets) == 3
    assert "smallest order" in owner.open().type({"Order: Milk 1L": 6}).press("Record").asked


def test_a_store_can_have_prices_of_its_own(owner, cli):
    owner.drop(INPUTS / "store-without-show/sales.csv").type({"Store": "by"}).press("Save").fill_costs()
    before = {store: owner.open(store=store).orders() for store in ("Harbour", "Station")}
    owner.open("prices").type({"Select Croissant": "on", "Prices of their own at": "Station"}).press("Add those rows")
    owner.type({"Cost: Croissant at Station": 2}).press("Save")
    assert owner.open(store="Harbour").orders() == before["Harbour"]
    assert owner.open(store="Station").orders()["Croissant"] < before["Station"]["Croissant"]
    owner.open("prices").type({"Cost: Croissant": 1, "Pack: Croissant": 12}).press("Save").open("prices")
    assert [owner.shown(f"{key}: Croissant at Station") for key in ("Cost", "Pack")] == ["2", "12"]
    assert "prices of their own" in owner.open("sales").type({"Store": ""}).press("Save").said
    owner.open("prices").type({"Select Croissant at Station": "on"}).press("Remove")
    assert owner.open("sales").type({"Store": ""}).press("Save").open().orders()


def test_a_product_that_has_gone_is_asked_about_once(bakery):
    rows = (INPUTS / "sales-up-to-freezes/morning-2.csv").read_bytes().splitlines(keepends=True)
    assert "Not sold" in bakery.drop(("week.csv", b"".join(row for row in rows if b"bun" not in row))).text
    assert "Cinnamon bun" not in bakery.press("Do not order it").text


def test_orders_in_any_amount_still_reach_the_minimum_as_recorded(owner):
    owner.drop(INPUTS / "bakery.csv").press("Save").press("Fill empty costs")
    owner.type({"Supplier: Milk 1L": "Dairy", "Pack: Milk 1L": 0, "Days on sale: Croissant": 2}).press("Save")
    owner.type({"Cost: Milk 1L": "0.63", "Smallest order: Dairy": "14"}).press("Save")
    assert 14 <= 0.63 * owner.orders()["Milk 1L"] < 14.001
