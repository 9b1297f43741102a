"""Columns, findings and exports: no choice locks the app, and each can be taken back."""

from pathlib import Path

import pytest

from tests.app.conftest import INPUTS


def test_a_price_beside_units_is_accepted(owner, solved):
    owner.drop(INPUTS / "bakery.csv").type({"Price": "price"}).press("Save").fill_costs()
    assert owner.orders() == solved() and owner.open("sales").shown("Price") == "price"


@pytest.mark.parametrize("roles", [{"Total": "revenue"}, {"Delivered": "stocked", "Waste": "left_over"}])
def test_two_columns_for_one_thing_are_refused_beside_the_field(owner, roles):
    owner.drop(INPUTS / "units-and-takings-lock/sales.csv")
    before = Path("model.yaml").read_text()
    owner.type(roles).press("Save")
    assert list(owner.marked) == [owner.field(list(roles)[-1])] and Path("model.yaml").read_text() == before


def test_a_model_with_clashing_columns_is_mended_under_sales(bakery, solved):
    model = Path("model.yaml")
    model.write_text(model.read_text().replace('"Qty"', '"Qty", revenue: Price'))
    bakery.open().press("Check the sales").type({"Date": "date", "Item": "product", "Qty": "quantity"}).press("Save")
    assert bakery.open().orders() == solved()


def test_save_waits_for_the_answer_on_the_units(owner):
    owner.drop(INPUTS / "unanswered-quantity/sales.csv").press("Save")
    assert owner.screen == "sales" and "Choose the column of units" in str(owner.marked)
    assert owner.open("orders").screen == "sales" and "Eat in" in owner.text and "{" not in owner.text
    assert owner.type({"Take away": "quantity"}).press("Save").screen == "prices"


def test_prices_go_with_the_column_that_they_were_guessed_from(owner):
    owner.drop(INPUTS / "takings-as-units/sales.csv")
    assert owner.shown("RQty") == "quantity"
    owner.type({"RQty": "price", "LineTotal": "quantity"}).press("Save").fill_costs()
    assert owner.open("prices").shown("Price: Cola") == "1"
    owner.open("sales").type({"RQty": "quantity", "LineTotal": ""}).press("Save")
    assert owner.shown("Price: Cola") == "2.5" and "renewed" in owner.said


def test_products_go_with_their_column(owner, solved):
    owner.drop(INPUTS / "product-column-corrected-late/sales.csv").press("Save")
    owner.type({field["aria-label"]: 3 for field in owner.page.select("[data-tag] input.price")}).fill_costs()
    owner.open("sales").type({"Product": "", "Description": "product"}).press("Save").fill_costs()
    assert owner.orders() == solved() and owner.orders()["Croissant"] > 20 and "Pastry" not in owner.orders()


@pytest.mark.parametrize("with_costs", [False, True])
def test_what_came_from_an_export_goes_with_it(owner, with_costs):
    owner.drop(INPUTS / "last-year-first/last-year.csv")
    if with_costs:
        owner.press("Save").fill_costs()
    owner.drop(INPUTS / "last-year-first/sales.csv").open("sales").press("Set aside: last-year.csv")
    if with_costs:
        assert "Sold, and not ordered" in owner.open().text and "Croissant at 2.4, not 1.9" in owner.text
    else:
        assert "profit of about 180" in owner.press("Save").fill_costs().text


def test_several_files_are_dropped_together(owner):
    owner.drop(*sorted((INPUTS / "several-files-dropped").iterdir()))
    assert "56 days" in owner.text and "part-2.csv 2026-11-12 to 2026-11-25" in owner.text
    assert "is here already" in owner.drop(INPUTS / "several-files-dropped/part-1.csv").said


def test_a_short_day_is_left_out_only_until_an_export_has_all_of_it(bakery):
    bakery.drop(INPUTS / "sales-up-to-freezes/morning-1.csv").press("Leave it out until")
    assert "The sales end with Monday 2026-10-05" in bakery.text
    assert "end with Friday 2026-10-09" in bakery.drop(INPUTS / "sales-up-to-freezes/morning-2.csv").text
    assert "unfinished" not in bakery.open("sales").text
    assert not bakery.press("Take back: 2026-10-06").buttons("Take back")


def test_adding_up_holds_for_the_two_files_that_were_asked_about(bakery, cli):
    names = ("four-weeks.csv", "monday.csv", "monday-and-tuesday.csv")
    bakery.drop(*(INPUTS / "add-them-up-doubles" / name for name in names))
    once = bakery.press("They are copies").orders()
    added = bakery.open("sales").press("Take back").press("Add them up").open().orders()
    assert once != added == pytest.approx(once, rel=0.2)
    assert not bakery.open("sales").press("Set aside: monday.csv").buttons("Take back")


def test_a_file_that_does_not_fit_waits_until_its_columns_are_matched(bakery, solved):
    before = bakery.orders()
    sheet = next(iter(bakery.press("Record").sheets().items()))
    bakery.drop((sheet[0], sheet[1].encode()), INPUTS / "wrong-file-blocks/new-headings.csv")
    assert "has no column 'Item' or 'Qty'" in bakery.said and bakery.open().orders() == before
    assert bakery.open("sales").press("Use it: new-headings.csv").marked
    bakery.type({"'Item' is here": "Item name", "'Qty' is here": "Quantity"}).press("Use it: new-headings.csv")
    assert "end with Monday 2026-10-05" in bakery.open().text and bakery.orders() == solved()


def test_a_file_that_cannot_be_read_is_not_kept(bakery):
    bakery.drop(("bad.csv", b"Date,Item,Qty,Price\n2026-10-05,Croissant,many,2.4\n"))
    assert "bad.csv, line 2" in bakery.said and [path.name for path in Path("exports").iterdir()] == ["bakery.csv"]


def test_the_example_is_kept_apart(owner):
    assert "Expect a profit" in owner.press("Try the example").open().text and owner.buttons("Start with your own")
    owner.drop(INPUTS / "bakery.csv").press("Save")
    assert owner.shown("Price: Croissant") == "2.4" and not owner.shown("Pack: Croissant")
    assert set(owner.fill_costs().orders()) == {"Croissant", "Sourdough", "Cinnamon bun", "Milk 1L"}


def test_every_stores_findings_can_be_settled(owner):
    owner.drop(INPUTS / "two-stores-finding-hidden/sales.csv").type({"Store": "by"}).press("Save").fill_costs()
    assert "far above" in owner.open(store="Station").text and owner.buttons("Leave that day out")
    assert "Station: sales.csv has a sale far above" in owner.open("sales").text
    assert "far above" not in owner.press("Leave that day out").text


def test_a_new_store_leaves_the_others_working(owner, cli):
    owner.drop(INPUTS / "new-store-blocks-all/two.csv").type({"Store": "by"}).press("Save").fill_costs()
    owner.drop(INPUTS / "new-store-blocks-all/airport.csv")
    _, harbour, _ = cli("solve", "model.yaml", "--json", code=2)
    assert owner.open(store="").orders() == harbour["orders"]
    assert "too few" in owner.open(store="Airport").text and owner.page.select("[data-view=store]")


def test_a_record_follows_when_a_second_store_opens(owner):
    lines = (INPUTS / "store-without-show/sales.csv").read_bytes().splitlines(keepends=True)
    owner.drop(("one.csv", b"".join(line for line in lines if b"Station" not in line))).press("Save").fill_costs()
    recorded = owner.orders()
    owner.press("Record").drop(("two.csv", lines[0] + b"2026-10-06,Station,Croissant,70,2.4\n"))
    owner.open("sales").type({"Store": "by"}).press("Save")
    assert owner.open(store="Harbour").orders() == recorded and "Recorded." in owner.text


def test_exports_that_gain_a_column_of_stores_count_once_and_can_be_split(bakery):
    recorded = bakery.orders()
    header, *rows = (INPUTS / "bakery.csv").read_text().splitlines()

    def of(store):
        return f"{store}.csv", "\n".join([f"{header},Store", *(f"{row},{store}" for row in rows[-140:])]).encode()

    assert bakery.drop(of("Town")).orders() == recorded
    bakery.press("Record").drop(of("Pier")).open("sales").type({"Store": "by"}).press("Save")
    assert "Choose the store" in str(bakery.marked)
    bakery.type({"The exports with no column of stores are from": "Town"}).press("Save")
    assert bakery.open(store="Town").orders(column=".advice") == recorded and "is back" not in bakery.said
    assert "is back" in bakery.open("sales").type({"Store": ""}).press("Save").said
    assert "must be the date" in str(bakery.open("sales").type({"Date": "by"}).press("Save").marked)
