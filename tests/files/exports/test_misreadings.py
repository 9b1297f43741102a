"""Exports that invite a misreading: by a word, by their size, or by a flaw in the numbers."""

import csv
from pathlib import Path

import pytest

PLAN = [44, 64]
SOLVED = {  # a case's orders, and words that a warning must have
    "address-in-a-cell": (PLAN, None),
    "cancelled-count-beside-sales": (PLAN, "voided: none"),
    "labels-that-are-no-dates": ([46, 57], None),
    "other-sheets-unsaid": ([44, 70], "not 'Feb', 'Mar'"),
    "parquet-utc-unsaid": (PLAN, "UTC"),
    "returning-customers": (PLAN, None),
    "sales-in-kilos": ([45.32, 65.92], "quantity: Sales"),
    "sales-in-sixes": ([264, 384], None),
    "stores-pooled-past-3000-rows": ([70, 70], "by: Kiosk"),
    "void-amount-zero": (PLAN, None),
    "wide-with-stores": ([92, 114], "by: Store"),
}
REFUSED = {"fortnightly-sales": "14 days apart", "open-quote-drops-rows": "line 12002", "year-9999": "line 82"}
PRICES = {"old-price": ["4.55", "5.85", "1.69"], "receipt-total-as-price": ["", "", ""]}
STARTED = {
    "blank-means-none": "25 days",
    "days-across-no-year": "28 days from",
    "hours-as-days": "25 days",
    "sizes-merged": "Price Point Name",
}


@pytest.fixture
def solve(case, cli):
    def solve(name, *words, model="model.yaml"):
        case(f"reading/{name}")
        found = cli("solve", model, "--json", *words)
        return found | {"orders": list(found["orders"].values())}

    return solve


def warned(found):
    return " ".join(found["warnings"])


def prices():
    return [row["price"] for row in csv.DictReader(Path("model-prices.csv").read_text().splitlines())]


@pytest.mark.parametrize("name", SOLVED)
def test_the_orders_are_right_and_a_guess_is_said(name, solve):
    orders, words = SOLVED[name]
    found = solve(name)
    assert found["orders"] == pytest.approx(orders)
    assert words in warned(found) if words else not found["warnings"]


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_is_refused_with_its_place(name, case, cli):
    case(f"reading/{name}")
    assert REFUSED[name] in cli("solve", "model.yaml", code=2)


@pytest.mark.parametrize("name", PRICES)
def test_init_writes_the_latest_unit_prices_or_none(name, case, cli):
    case(f"reading/{name}")
    cli("init", "--from", "sales.csv")
    assert prices() == PRICES[name]


@pytest.mark.parametrize("name", STARTED)
def test_init_reads_the_periods(name, case, cli):
    case(f"reading/{name}")
    assert STARTED[name] in cli("init", "--from", "sales.csv", "--output", "shop.yaml")
    assert ('period: "day"' in Path("shop.yaml").read_text()) == (name in ("hours-as-days", "blank-means-none"))


@pytest.mark.parametrize("language", ["id", "ja", "ru", "tr", "pl"])
def test_roles_come_from_contents(language, case, cli):
    case("reading/other-languages")
    assert "25 days" in cli("init", "--from", f"{language}.csv")
    assert len(prices()) == 3 and all(prices())


def test_init_writes_a_choice_and_solve_waits_for_it(case, cli):
    case("reading/init-cannot-be-told")
    assert "Still to choose: date" in cli("init", "--from", "sales.csv")
    assert "still to make" in cli("solve", "model.yaml", code=2)
    assert "date from 'TransDate'" in cli("init", "--from", "sales.csv", "--date", "TransDate")


def test_sheets_that_continue_each_other_are_all_read(solve):
    assert solve("a-sheet-a-month")["history"]["periods"] == 91


def test_blank_rows_end_a_large_file(case, cli):
    case("reading/blank-rows-block-a-large-chain")
    assert "200 days" in cli("solve", "model.yaml")


def test_a_day_cut_short_is_left_out(solve):
    found = solve("half-day-at-end", "--for", "2026-12-22")
    assert found["orders"] == solve("half-day-at-end", "--for", "2026-12-22", model="until.yaml")["orders"]
    rows = found["history"]["rows"]
    assert "cut short" in warned(found) and rows["read"] - rows["used"] == 3


def test_takings_under_y_are_divided_by_their_price(solve):
    assert solve("money-in-y")["orders"][0] == pytest.approx(20, abs=3)


def test_a_lone_date_does_not_move_the_day_planned(solve):
    found = solve("one-future-dated-row")
    assert found["for"] == "2024-04-10" and "line 202" in warned(found)


def test_days_that_stand_twice_count_once(solve):
    found = solve("overlapping-exports")
    assert found["orders"] == solve("overlapping-exports", model="clean.yaml")["orders"]
    assert "stand twice" in warned(found)


def test_a_night_counts_as_one_day_with_day_ends(solve):
    assert "day_ends" in warned(solve("sales-after-midnight"))
    Path("late.yaml").write_text(Path("model.yaml").read_text().replace("sales.csv", 'sales.csv, day_ends: "04:00"'))
    assert solve("sales-after-midnight", "--for", "thursday", model="late.yaml")["orders"] == pytest.approx(
        [42, 42], abs=6
    )
    assert not any(solve("sales-after-midnight", "--for", "sunday", model="late.yaml")["orders"])


def test_stores_under_any_heading_are_noticed(solve):
    assert "by: STORECODE" in warned(solve("store-code-pooled"))


def test_a_store_may_be_named_total(solve, cli):
    assert solve("store-named-total", model="pooled.yaml")["orders"] == [88, 128]
    assert "Store Total Ring Road  optimal" in cli("solve", "model.yaml")
