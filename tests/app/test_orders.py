"""What is shown is what is recorded, and the past stays as it happened."""

import re
from pathlib import Path

import pytest

from tests.app.conftest import INPUTS

RECORD = Path("model-deliveries.csv")


def test_a_recorded_day_opens_as_recorded_and_can_be_withdrawn(bakery):
    advice = bakery.orders()
    sheets = bakery.type({"Order: Croissant": 90}).press("Record").sheets()
    assert bakery.open().orders() == advice | {"Croissant": 90} and bakery.orders(column=".advice") == advice
    assert "recorded already" in bakery.press("Record").said and "Croissant,90" in RECORD.read_text()
    assert bakery.open("recorded").press("Sheets").sheets() == sheets
    assert bakery.open().press("Withdraw").orders() == advice and "Croissant" not in RECORD.read_text()
    assert bakery.send("undo").orders()["Croissant"] == 90


def test_a_second_press_does_nothing_more(bakery):
    form = bakery.type({"Order: Croissant": 60}).fields()
    first = bakery.ask("record", **form)
    assert bakery.ask("record", **form) == first and RECORD.read_text().count("Croissant") == 1
    undone = bakery.ask("undo", version=first["version"])
    assert bakery.ask("undo", version=first["version"]) == undone and bakery.open().screen == "orders"


def test_a_missing_day_is_asked_about(bakery):
    bakery.press("Record").open(first="2026-10-06", last="2026-10-06").press("Record")
    bakery.drop(INPUTS / "missing-day/tuesday.csv")
    assert "Was the shop closed on Monday, or is its export missing?" in bakery.text
    assert "export missing" not in bakery.press("We were closed").text
    assert "export missing" in bakery.send("undo").text
    assert "export missing" not in bakery.drop(INPUTS / "missing-day/monday.csv").text


def test_a_record_names_its_store(owner):
    owner.drop(INPUTS / "store-without-show/sales.csv").type({"Store": "by"}).press("Save").fill_costs()
    shown = owner.open(store="Station").orders()
    assert "of Station" in owner.press("Record").said
    assert f"Croissant,{shown['Croissant']:.0f},Station" in RECORD.read_text() and "Harbour" not in RECORD.read_text()


@pytest.mark.parametrize(
    ("typed", "asked"), [("4900", "4,900 of Croissant"), ("", "is empty"), ("5", "5 of Croissant")]
)
def test_a_slip_is_confirmed_first(bakery, typed, asked):
    bakery.agrees = False
    assert asked in bakery.type({"Order: Croissant": typed}).press("Record").asked
    assert "Croissant" not in RECORD.read_text()


def test_a_sheet_has_only_what_a_supplier_needs(bakery):
    bakery.open("prices").type({"Ordered: Cinnamon bun": ""}).press("Save")
    (sheet,) = bakery.press("Record").sheets().values()
    assert (
        sheet.startswith("Day,Product,Units,Packs,To pay") and "Cinnamon" not in sheet and len(sheet.splitlines()) == 5
    )


def test_later_days_follow_a_changed_order_and_a_closed_day(bakery, cli):
    bakery.open(first="2026-10-05", last="2026-10-08")
    plans = cli("solve", "model.yaml", "--json", "--for", "2026-10-05..2026-10-08")
    assert [bakery.orders(day) for day in range(4)] == [plan["orders"] for plan in plans]
    assert "planned again" in bakery.type({"Order: Milk 1L": 60}).press("Record").said
    assert bakery.orders(1)["Milk 1L"] == 0 and "Milk" not in RECORD.read_text()
    for _ in range(2):
        bakery.click(bakery.buttons("We are closed")[1])
    assert len(bakery.buttons("We open that day")) == 2
    assert "2026-10-05, 2026-10-08" in bakery.press("Record").said
    assert not bakery.open().press("We open that day").press("We open that day").buttons("We open that day")


def test_days_whose_sales_are_in_are_left_alone(case, owner):
    case("app/past-days-rewritten")
    before = RECORD.read_bytes()
    owner.open(first="2026-12-21", last="2026-12-27").press("Record")
    assert RECORD.read_bytes().startswith(before) and "2026-12-24, 2026-12-25" in owner.said
    owner.open(first="", last="").type({"Came on 2026-12-23: Baguette": 30}).press("Save what came")
    assert RECORD.read_bytes().startswith(before.replace(b"23,Baguette,40", b"23,Baguette,30"))


def test_what_came_adds_up_and_a_loss_lowers_the_profit(case, owner):
    def figures():
        rows = {row.th.text: float(row.td.text) for row in owner.open("worth").page.select(".side tr")}
        came = rows["Delivered"] + rows.get("Found in a count", 0)
        assert sum(rows.values()) == pytest.approx(2 * came) and "today's prices" in owner.text
        return [int(number) for number in re.search(r"profit of (\d+).*missing: (\d+)", owner.text).groups()]

    case("app/past-days-rewritten")
    profit, lost = figures()
    owner.open().type({"Count: Crème brûlée": 0}).press("Save the count")
    assert figures() == [pytest.approx(profit - 16 * 1.52, abs=1), lost + 16]
    owner.open("recorded").press("Withdraw: the count of Wednesday 2026-12-23")
    assert figures() == [profit, lost]
