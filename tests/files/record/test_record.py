"""The record of deliveries, and the books that follow from it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from newsvar import load
from newsvar.api.problem import shop_of
from newsvar.base.notice import texts

DAYS = pd.date_range("2025-01-06", periods=35, name="date")
SALES = pd.DataFrame({"cake": 10, "bread": 30 + np.arange(35) % 3}, DAYS)
PRODUCTS = [{"name": "cake", "price": 3, "cost": 1, "shelf_life": 3}, {"name": "bread", "price": 3, "cost": 1}]


@pytest.fixture
def model(write):
    write("sales.csv", SALES.to_csv())
    deliveries = {"file": "record.csv", "counts": "counts.csv"}
    return write("model.json", {"products": PRODUCTS, "history": "sales.csv", "forecast": {}, "deliveries": deliveries})


def test_a_sheet_is_entered_as_edited_and_replaces_its_day(model, cli):
    cli("solve", model, "--for", "2025-02-10..2025-02-11", "--output", "sheet.csv")
    assert cli("record", model, "sheet.csv", "--json")["rows"] == 4
    Path("edited.csv").write_text("date,name,order\n2025-02-11,Cake,77\n")
    assert cli("record", model, "edited.csv", "--json")["replaced"] == 2
    assert Path("record.csv").read_text().splitlines()[3:] == ["2025-02-11,cake,77", "2025-02-11,bread,0"]
    assert cli("solve", model, "--for", "2025-02-12", "--json")["orders"]["cake"] == 0
    before = Path("record.csv").read_bytes()
    Path("edited.csv").write_text("date,name,order\n2025-02-11,cake,5\n2025-02-11,braed,5\n")
    assert "line 3" in cli("record", model, "edited.csv", code=2) and Path("record.csv").read_bytes() == before


def test_the_books_give_the_sell_outs_and_the_stock_by_age(model, write, cli):
    rows = ["07.02.2025;cake;25,0;A1", "07.02.2025;bread;32,0;A1", "08.02.2025;cake;6,0;B", "08.02.2025;bread;45,0;B"]
    write(
        "record.csv",
        "\n".join(
            [
                "Lieferdatum;Artikel;Menge;Beleg",
                *rows,
                "09.02.2025;cake;4,0;C",
                "09.02.2025;bread;20,0;C",
                "13.02.2025;cake;1,0;D",
            ]
        ),
    )
    shop = shop_of(load(model))
    assert np.argwhere(shop.sales.sold_out > 0.5).tolist() == [[32, 1]]
    assert {life: units[0] for life, units in shop.stock.position.shelf.items() if units.any()} == {1: 1, 2: 4}
    assert "books were wrong: bread (2025-02-09)" in " ".join(texts(shop.sales.notes_on_books))
    write("counts.csv", "date,name,quantity\n2025-02-09,cake,3\n")
    assert cli("solve", model, "--json")["products"]["cake"]["expected_stock"] == 3
    cli("record", model, "cake=1,bread=2", "--for", "2025-02-10")
    assert "\n10.02.2025;cake;1;\n" in Path("record.csv").read_text()


def test_commands_at_once_lose_nothing(model, spawn):
    running = [spawn("record", model, "cake=1,bread=2", "--for", f"2025-02-{day}") for day in range(10, 14)]
    assert [process.communicate() and process.returncode for process in running] == [0] * 4
    assert len(Path("record.csv").read_text().splitlines()) == 9


def test_each_store_has_its_own_books(write, cli):
    long = SALES.rename_axis(columns="item").stack().rename("qty").reset_index()
    write("sales.csv", pd.concat([long.assign(Store="North"), long.assign(Store="South")]).to_csv(index=False))
    cli("init", "--from", "sales.csv", "--by", "Store")
    write("model-prices.csv", "name,price,cost,shelf_life\ncake,3,1,3\nbread,3,1,\n")
    write("sheet.csv", "Store,date,name,order\nNorth,2025-02-09,cake,50\nSouth,2025-02-09,cake,12\n")
    cli("record", "model.yaml", "sheet.csv")
    assert [own["products"]["cake"]["expected_stock"] for own in cli("solve", "model.yaml", "--json")] == [40, 2]


def test_a_plan_that_sells_out_unseen_gets_a_warning(write, cli):
    write("sales.csv", (SALES + np.random.default_rng(0).poisson(40, SALES.shape)).to_csv())
    keys = {"products": [{"name": "bread", "price": 2, "cost": 1}], "history": "sales.csv", "forecast": {}}
    assert "often sell out" in cli("solve", write("model.json", keys))
    assert "deliveries" in cli("record", "model.json", "bread=3", "--for", "2025-02-10", code=2)
    assert "often sell out" not in cli("solve", write("model.json", keys | {"deliveries": {"file": "record.csv"}}))


def test_a_row_without_a_product_is_refused_and_a_new_name_is_named(model, write, cli):
    write("record.csv", "date,name,quantity\n2025-02-08,cake,5\n2025-02-09,,5\n")
    assert "line 3" in cli("solve", model, code=2)
    rows = [f"{day:%F},{name},40" for day in DAYS[-9:] for name in ("cake", "bread", "napkins")]
    write("record.csv", "\n".join(["date,name,quantity", *rows, "2025-02-07,ckae,5"]))
    assert "not in the model: ckae." in cli("solve", model)
