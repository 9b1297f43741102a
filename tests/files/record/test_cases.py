"""Generated records as suppliers and shops write them. Milk comes in packs of 6, on Mondays and Thursdays."""

from pathlib import Path

import pandas as pd
import pytest
import yaml

STOCK = {  # of milk and of rice, worked out by hand; and the code of the warning, if one is due
    "order-number-as-quantity": (32, 15, None),
    "ordered-taken-for-received": (2, 15, None),
    "order-date-taken-for-delivery": (2, 15, None),
    "cancelled-delivery-counted": (2, 15, "rows_left_out"),
    "cases-taken-for-units": (0, 15, "record_column_unused"),
    "best-before-unused": (0, 15, None),
    "record-with-two-delivery-dates": (32, 15, None),
    "deliveries-stamped-in-utc": (32, 15, None),
    "count-on-a-closed-day": (4, 19, None),
    "return-to-supplier": (8, 15, None),
    "recount-added-up": (14, 15, "counted_twice"),
    "delivery-note-twice": (2, 15, "repeated_rows"),
    "suppliers-name-for-a-product": (0, 37, "unknown_names"),
    "counts-file-misspelt": (32, 15, "no_such_file"),
    "rest-comes-on-the-planned-day": (2, 15, "order_replaced"),
    "product-renamed": (0, 15, "unknown_names"),
    "most-is-under-one-pack": (2, 15, "max_order_too_small"),
}


def stock_of(result):
    return [product["expected_stock"] for product in result["products"].values()]


def codes_of(result):
    assert [notice["text"] for notice in result["notices"]] == result["warnings"]
    return [notice["code"] for notice in result["notices"] if notice["code"] != "old_sales"]


@pytest.fixture
def solved(cli, write):
    """With more keys under deliveries, or for the first product."""

    def solved(milk=None, **deliveries):
        model = yaml.safe_load(Path("model.yaml").read_text())
        model["deliveries"] |= deliveries
        model["products"][0] |= milk or {}
        return cli("solve", write("changed.json", model), "--json")

    return solved


@pytest.mark.parametrize("name", STOCK)
def test_the_stock_is_right_or_a_warning_says_why_not(name, case, solved):
    case(f"record/{name}")
    *stock, code = STOCK[name]
    result = solved()
    assert stock_of(result) == stock
    assert codes_of(result)[:1] == ([code] if code else [])


@pytest.mark.parametrize(
    ("name", "keys", "stock"),
    [
        ("cases-taken-for-units", {"in_packs": True}, [32, 15]),
        ("record-with-two-delivery-dates", {"columns": {"date": "Delivered Date"}}, [32, 15]),
        ("ordered-taken-for-received", {"columns": {"quantity": "Qty Ordered"}}, [32, 15]),
        ("best-before-unused", {"columns": {"expires": "best before"}}, [0, 15]),
        ("delivery-note-twice", {"overlap": "add"}, [26, 35]),
        ("recount-added-up", {"counts": {"file": "counts.csv", "overlap": "add"}}, [30, 15]),
        ("product-renamed", {"milk": {"aliases": ["milk"]}}, [32, 15]),
        ("suppliers-name-for-a-product", {"milk": {"aliases": "MLK | whole milk 1 l"}}, [69, 37]),
    ],
)
def test_a_key_settles_it(name, keys, stock, case, solved):
    case(f"record/{name}")
    result = solved(**keys)
    assert (stock_of(result), codes_of(result)) == (stock, [])


def test_the_account_names_what_was_read_and_what_was_not(case, solved):
    case("record/order-number-as-quantity")
    account = solved()["deliveries"]
    assert account["columns"] == {"date": "Date", "product": "Product", "quantity": "Quantity"}
    assert account["left_out"] == ["the column Order"] and account["rows"] == {"read": 4, "used": 4}


def test_a_delivery_covers_a_day_on_which_none_comes(case, solved, write):
    case("record/supplier-on-holiday")
    by_zeros = solved()
    write("deliveries.csv", "".join(Path("deliveries.csv").read_text().splitlines(keepends=True)[:-2]))
    assert solved()["products"]["milk"]["periods_covered"] == 3
    for result in (by_zeros, solved(closed=["2025-05-15"])):
        assert result["products"]["milk"]["periods_covered"] == 7
        assert result["orders"] == pytest.approx({"milk": 45, "rice": 31}, abs=3)


def test_a_count_before_opening_is_that_of_the_evening_before(case, solved, write):
    case("record/count-on-a-closed-day")
    for day, codes in (("2025-05-12", ["morning_count"]), ("2025-05-12 06:30\n2025-05-01 18:00,rice,0", [])):
        write(
            "counts.csv", f"date,name,quantity\n{day.replace(chr(10), ',milk,4' + chr(10))}{',milk,4' * bool(codes)}\n"
        )
        assert (stock_of(result := solved())[0], codes_of(result)) == (4, codes)


def test_packs_that_were_changed_on_the_sheet_are_named(case, cli, write):
    case("record/packs-changed-on-the-sheet")
    assert "10 packs of milk are 60 units" in cli("record", "model.yaml", "order.csv")
    write("order.csv", "date,name,order,packs,cost\n2025-05-12,milk,60,6,32.4\n")
    assert not cli("record", "model.yaml", "order.csv", "--json")["warnings"]


def test_a_totals_row_on_the_sheet_is_left_out(case, cli):
    case("record/totals-row-on-the-sheet")
    cli("record", "model.yaml", "order.csv")
    assert Path("deliveries.csv").read_text().splitlines()[-2:] == ["2025-05-12,milk,6", "2025-05-12,rice,8"]


def test_a_suppliers_file_changes_in_one_cell(case, cli):
    case("record/suppliers-file-rewritten")
    before = Path("delivered.csv").read_bytes()
    cli("record", "model.yaml", "sheet.csv")
    assert Path("delivered.csv").read_bytes() == before.replace(b"milk;10;", b"milk;8;")
    cli("record", "model.yaml", "milk=7.5", "--for", "2025-04-01")
    assert Path("delivered.csv").read_text().splitlines()[-1] == ";01.04.2025;milk;7,5;;"


@pytest.mark.parametrize(
    "record",
    [
        "date,milk,rice\n2025-05-05,48,30\n2025-05-08,54,20\n",
        "name,2025-05-05,2025-05-08\nmilk,48,54\nrice,30,20\n",
        "Bestelldatum;Lieferdatum;Artikel;Bestellt;Geliefert\n01.05.2025;05.05.2025;milk;48;48\n01.05.2025;05.05.2025;rice;9;30\n"
        "05.05.2025;08.05.2025;milk;60;54\n05.05.2025;08.05.2025;rice;20;20\n08.05.2025;15.05.2025;rice;1;\n",
        "date,name,order\n2025-05-05,milk,48\n2025-05-05,rice,30\n2025-05-08,milk,54\n2025-05-08,rice,20\nTotal,,152\n",
    ],
    ids=["a column a product", "a column a day", "pending", "a sheet"],
)
def test_other_layouts_are_read(record, case, solved, write):
    case("record/order-number-as-quantity")
    write("deliveries.csv", record)
    assert stock_of(solved()) == [32, 15]


def test_two_columns_that_fit_equally_are_asked_about(case, cli, write):
    case("record/order-number-as-quantity")
    write("deliveries.csv", "date,name,Delivered,Received\n2025-05-05,milk,48,40\n")
    assert "under deliveries: columns: {quantity: Delivered} or" in cli("solve", "model.yaml", code=2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_record_keeps_every_other_byte(encoding, newline, case, cli, write):
    case("record/order-number-as-quantity")
    rows = [
        "Remark,Date,Product,Ordered,Received",
        '"café, late',
        'again",5/13/2025,milk,"12",',
        "",
        "x,5/8/2025,RICE,3,3",
    ]
    write("deliveries.csv", newline.join([*rows, "Total,,,15,3"]).encode(encoding))
    cli("record", "model.yaml", "milk=18,rice=4", "--for", "2025-05-12")
    write("sheet.csv", "date,name,order\n2025-05-13,milk,6\n2025-05-13,rice,0\n")
    cli("record", "model.yaml", "sheet.csv")
    rows[2] = rows[2].replace('"12"', '"6"')
    rows += [",05/12/2025,milk,18,", ",05/12/2025,RICE,4,", ",05/13/2025,RICE,0,", "Total,,,15,3"]
    assert Path("deliveries.csv").read_bytes() == newline.join(rows).encode(encoding)


HEAD = (
    "date,name,quantity,note\n2025-05-05,milk,48,A\n2025-05-05,rice,30,A\n2025-05-08,milk,54,B\n2025-05-08,rice,20,B\n"
)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("2025-05-12,milk,-18,C\n", "2025-05-12,milk,-18,C\n2025-05-12,milk,12,\n"),
        ("2025-05-12,milk,24,C\n" * 2, "2025-05-12,milk,12,C\n" * 2),
    ],
    ids=["a return stays", "a copy stays a copy"],
)
def test_record_changes_only_what_was_ordered(before, after, case, cli, write):
    case("record/order-number-as-quantity")
    write("deliveries.csv", HEAD + before)
    cli("record", "model.yaml", "milk=12", "--for", "2025-05-12")
    assert Path("deliveries.csv").read_text() == HEAD + after + "2025-05-12,rice,0,\n"


def test_what_was_received_is_never_overwritten(case, cli, write):
    case("record/order-number-as-quantity")
    write("deliveries.csv", "date,name,ordered,received\n2025-05-12,milk,60,48\n")
    assert "what came" in cli("record", "model.yaml", "milk=54", "--for", "2025-05-12")
    assert "milk,54,48" in Path("deliveries.csv").read_text()


def test_a_return_to_come_is_set_aside_and_cancels_no_delivery(case, solved, write):
    case("record/order-number-as-quantity")
    write("deliveries.csv", HEAD + "2025-05-15,rice,-6,C\n")
    assert stock_of(result := solved()) == [32, 9] and result["products"]["milk"]["periods_covered"] == 3


def test_a_lone_count_in_the_morning_is_the_evening_befores(case, solved, write):
    case("record/recount-added-up")
    write("counts.csv", "date,name,quantity\n2025-05-08 07:00,rice,10\n")
    assert stock_of(solved())[1] == 10 + 20 - pd.read_csv("sales.csv").query("date >= '2025-05-08'").iloc[1::2, 2].sum()


def test_the_store_is_found_by_its_values_and_weeks_by_their_end(cli, write):
    weeks = pd.date_range("2025-01-05", periods=20, freq="W")
    write(
        "sales.csv",
        pd.DataFrame({"Week ending": weeks, "Store": "North", "item": "rice", "qty": 10}).to_csv(index=False),
    )
    write("record.csv", "date,Ship to,name,quantity\n2025-05-12,North,rice,25\n2025-05-12,South,rice,400\n")
    rice = {"name": "rice", "price": 3, "cost": 1, "shelf_life": "unlimited"}
    keys = {"history": {"file": "sales.csv", "where": {"Store": "North"}}, "forecast": {}, "deliveries": "record.csv"}
    result = cli("solve", write("model.json", {"products": [rice], **keys}), "--json")
    assert (result["for"], stock_of(result)) == ("2025-05-19", [15])
