"""Exports with their right answers, through the command; and the keys that choose among their rows."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from newsvar import InputError, Problem, load, load_each
from newsvar.api.problem import instance_of, shop_of
from tests.samples import ROOT

CASES = sorted((ROOT / "tests" / "cases" / "exports").iterdir())
PRODUCTS = [{"name": "loaf", "price": 4.5, "cost": 1.7}, {"name": "bun", "price": 3, "cost": 1.3}]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_an_export_gives_its_right_plan(case, cli):
    expect = json.loads((case / "expect.json").read_text())
    if expect.get("or_error_names") == ["formula"]:
        assert "is a formula with no saved value" in cli("solve", case / "model.yaml", code=2)
        return
    found = cli("solve", case / "model.yaml", "--json")
    assert (found["orders"], found["expected_profit"]) == (expect["orders"], pytest.approx(expect["expected_profit"]))
    assert all(re.search(word, " ".join(found["warnings"]), re.IGNORECASE) for word in expect.get("warning_names", ()))
    assert found["history"]["periods"] == 23 and found["history"]["summary"] in cli("solve", case / "model.yaml")


@pytest.mark.sweep
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_init_and_fit_find_the_products_or_refuse(case, cli):
    if case.name == "money-only":
        assert "looks like money" in cli("init", "--from", case / "sales.csv")
        assert "looks like money" in cli("fit", case / "sales.csv", code=2)
        return
    names = {"1", "2", "3"} if case.name == "numbered-items" else {"loaf", "bun", "tart"}
    assert {law["name"] for law in cli("fit", case / "sales.csv", "--json")["laws"]} == names
    cli("init", "--from", case / "sales.csv", "--output", "shop.yaml")
    rows = list(csv.DictReader(Path("shop-prices.csv").read_text().splitlines()))
    assert {row["name"] for row in rows} == names and not any(row["cost"] for row in rows)
    if case.name in ("web-shop-orders", "money-beside-units", "headings-in-brackets"):
        assert {row["name"]: float(row["price"]) for row in rows} == {"loaf": 4.5, "bun": 3, "tart": 6}
    assert re.search(r"shop-prices.csv, line 2: cost: is missing", cli("solve", "shop.yaml", code=2))
    Path("shop-prices.csv").write_text("name,price,cost\n" + "".join(f"{name},3,1\n" for name in names))
    assert cli("solve", "shop.yaml", "--json")["status"] == "optimal"


@pytest.fixture
def sales(write):
    def sales(text, **keys):
        model = {"products": PRODUCTS, "history": {"file": str(write("s.csv", text)), **keys}}
        return shop_of(load(write("m.json", model))).sales

    return sales


def days(first, count, row):
    return "".join(row.format(day=np.datetime64(first) + n, n=n + 1) + "\n" for n in range(count))


LONG = "Date,Item,Qty\n" + days("2025-02-26", 20, "{day},loaf,{n}\n{day},bun,1")


def test_since_until_and_period_choose_and_add_up(sales):
    assert sales(LONG, since="2025-03-01", until="2025-03-02").units.tolist() == [[4, 1], [5, 1]]
    weeks = sales(LONG, period="week")
    assert weeks.units.tolist() == [[63, 7], [112, 7]] and "only partly" in weeks.notes[0].text
    assert (weeks.reading.first, weeks.reading.period) == ("2025-03-03", "week")


def test_a_day_on_which_only_other_products_sold_was_open(sales):
    text = LONG + "2025-03-18,cake,2\n2025-03-19,cake,0\n"
    assert "1 period" in sales(text).notes_if_alike[0].text
    assert sales(text, skip_zero_rows=True).units[-2:].tolist() == [[20, 1], [0, 0]]
    assert not sales("date,loaf,bun,cake\n2025-03-01,1,2,3\n2025-03-02,0,0,3\n").notes_if_alike


def test_time_zones(sales):
    text = "time,item,qty\n2025-03-01T23:30:00Z,loaf,1\n2025-03-02T09:00:00Z,bun,2\n"
    assert "UTC" in sales(text).notes[0].text and len(sales(text)) == 2
    assert sales(text, timezone="Europe/Berlin").units.tolist() == [[1, 2]]
    assert len(sales(text.replace("Z", " -0500"))) == 2


def test_voids_are_left_out_and_refunds_never_go_below_zero(sales):
    text = (
        "Order Date,Menu Item,Qty,Void?,Type\n3/14/25 9:05 AM,loaf,5,false,Sale\n3/14/25 9:06 AM,loaf,9,true,Sale\n"
        "3/14/25 1:00 PM,loaf,2,false,Refund\n3/14/25 1:00 PM,bun,-2,false,Sale\n"
    )
    assert sales(text).units.tolist() == [[3, 0]]
    shop = "Name,Financial Status,Created at,Lineitem quantity,Lineitem name\n"
    shop += "#1,voided,2025-03-01,4,loaf\n#1,,2025-03-01,4,bun\n#2,paid,2025-03-01,1,loaf\n#2,,2025-03-01,2,bun\n"
    assert sales(shop).units.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,Item,Qty Ordered,Qty Shipped\n2025-03-01,loaf,3,2\n2025-03-01,bun,1,1\n", "Ordered.*Shipped.*columns:"),
        ("Date,Item,Net Sales\n2025-03-01,loaf,7.15\n2025-03-01,bun,1.10\n", "money.*revenue: Net Sales"),
        ("Date,Item,Sales\n2025-03-01,loaf,7.15\n2025-03-01,bun,1.10\n", "money"),
        ("Date,Receipt,Item,Foo\n2025-03-01,7,loaf,3\n2025-03-01,7,bun,1\n", "'Foo' could be.*quantity: 1"),
        ("Time,Item,Qty\n1 Mrtx 25 09:00,loaf,3\n1 Mrtx 25 09:10,bun,1\n", "line 2.*cannot be read as a date"),
        ("2025-03-01,loaf,3\n2025-03-01,bun,1\n", "no header row"),
        ("Invoice Date,Order Date,Item,Qty\n2025-03-04,2025-03-01,loaf,1\n2025-03-04,2025-03-02,bun,1\n", "could be"),
    ],
)
def test_two_readings_are_asked_about(text, words, sales):
    with pytest.raises(InputError, match=words):
        sales(text)


@pytest.mark.parametrize(
    "header", ["date,order_id,total", "order_id,customer_id,amount", "date,receipt,table,guests", "when,foo,qty,price"]
)
def test_fit_makes_no_products_of_what_it_has_not_understood(header, write, cli):
    rows = [
        [f"2025-03-{1 + n // 3:02}" if "r_id,c" not in header else 900 + n, 100 + n, 1 + n % 4, 2 + n % 3]
        for n in range(30)
    ]
    write("s.csv", header + "\n" + "".join(",".join(map(str, row[: header.count(",") + 1])) + "\n" for row in rows))
    assert "not understood" in cli("fit", "s.csv", code=2)


def test_by_gives_each_store_its_own_rows_and_prices(write):
    write("s.csv", "Date,Store,Item,Qty\n" + days("2025-03-01", 4, "{day},N,loaf,{n}\n{day},S,loaf,9\n{day},S,bun,2"))
    write("p.csv", "Store,name,price,cost\n,loaf,4,1\nS,loaf,5,1\nS,bun,3,1\n")
    model = write("m.yaml", "products: p.csv\nhistory: {file: s.csv, by: Store}")
    north, south = map(instance_of, load_each(model).values())
    assert (north.names, north.catalogue.price.tolist(), north.demand.values[:, 0].tolist()) == (
        ("loaf",),
        [4],
        [1, 2, 3, 4],
    )
    assert (south.catalogue.price.tolist(), south.demand.values[0].tolist()) == ([5, 3], [9, 2])
    with pytest.raises(InputError, match=r"where: \{Store: N"):
        load(model)
    with pytest.raises(InputError, match="Did you mean 'Store'"):
        Problem(PRODUCTS, history={"file": "s.csv", "where": {"Stor": "N"}})


def test_control_characters_never_reach_the_terminal(write, cli):
    write("s.csv", "Date,Item,Qty,Store\n" + days("2025-03-01", 6, '{day},"a\x1b[2J\x9b\nb",{n},"\x07x"\n{day},c,1,y'))
    shown = cli("init", "--from", "s.csv") + cli("fit", "s.csv") + cli("solve", "model.yaml", code=2)
    write("model-prices.csv", "name,price,cost\nc,2,1\n")
    assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f]", shown + cli("solve", "model.yaml"))
