"""Who gets in, and that nothing is lost."""

import html
import json
import re
from pathlib import Path

import pytest

MODEL = """\
# my own words
products: prices.csv
history: sales.csv  # from the till
budget: 500.0
forecast: {}
risk: {give_up: 1%}
"""
PRICES = {"ordered-0": "on", "price-0": "3,50", "cost-0": "1", "lead_time": "1", "weekday-0": "on"}


@pytest.fixture
def shop(write, export):
    write("sales.csv", export(slice(50)))
    write("prices.csv", "Product;Price;Cost;Group\nbread;3,20;1,10;bakes\n")
    write("shop.yaml", MODEL)


def test_only_its_own_page_with_the_token_gets_in(app, folder):
    for method, path in (("GET", "/"), ("POST", "/do/example"), ("POST", "/export?name=a.csv"), ("GET", "/progress")):
        for wrong in ({"x_token": ""}, {"x_token": "é"}, {"host": f"shop.example:{app.port}"}, {"origin": "null"}):
            assert app.request(method, path, "{}", **wrong)[0] == 403
    assert not list(folder.iterdir())
    assert app.request("GET", f"/?token={app.token}", x_token="")[0] == 200


def test_an_upload_chooses_no_path_and_is_refused_before_it_is_stored(app, folder, export):
    assert app.request("POST", "/export?name=a.xlsx", content_length=str(10**9))[0] == 413
    assert app.request("POST", "/export?name=a.exe", "x")[0] == 400
    assert app.request("POST", "/export?name=a.xlsx", "no workbook")[0] == 400
    assert not list(folder.iterdir())
    assert app.request("POST", "/export?name=..%2F..%2Fother.csv", export(slice(50)))[0] == 200
    assert [path.name[:6] for path in folder.glob("exports/*")] == ["sales-"]
    before = Path("model.yaml").read_text()
    assert "error" in app.do("settle", value="file: /elsewhere.csv", version=app.version("sales"))
    assert "error" in app.do("remove", value="../model.yaml", version=app.version("sales"))
    assert Path("model.yaml").read_text() == before


def test_a_model_keeps_its_comments_and_a_changed_file_is_not_overwritten(shop, app, cli, export):
    version = app.version("prices")
    assert app.do("save-prices", **PRICES | {"cost-0": "cheap"}, version=version)["fields"].keys() == {"cost-0"}
    saved = app.do("save-prices", **PRICES, version=version)
    assert saved.get("screen") == "orders", saved
    assert Path("shop.yaml").read_text().startswith(MODEL)
    assert Path("prices.csv").read_text().splitlines()[:2] == ["Product,Price,Cost,Group,on_sale", "bread,3.5,1,bakes,"]
    assert "have changed" in app.do("save-prices", **PRICES | {"price-0": "9"}, version=version)["error"]
    assert "9" not in Path("prices.csv").read_text().splitlines()[1]
    assert json.loads(app.request("POST", "/export?name=new.csv", export(slice(45, 60)))[1])["screen"] == "orders"
    assert "# from the till" in Path("shop.yaml").read_text()
    assert cli("solve", "shop.yaml", "--json")["history"]["periods"] == 60


def test_a_finding_is_settled_by_its_button(app, export):
    page = json.loads(app.request("POST", "/export?name=a.csv", export(slice(50)) + "2025-01-20,bread,5000\n")[1])
    (value,) = re.findall(r'value="([^"]*)">Leave that day out', page["html"])
    settled = app.do("settle", value=html.unescape(value), version=app.version("sales"))
    assert "far above" not in settled["html"] and "49 days" in settled["html"]


def test_the_example_has_orders_and_a_backtest(app):
    assert app.do("orders")["screen"] == "start"
    app.do("example")
    assert "Expect a profit" in app.do("orders")["html"]
    assert "would have earned" in app.do("worth")["html"]


def test_a_closed_day_can_be_opened(shop, app, write):
    write("shop.yaml", MODEL.replace("{}", "{closed: [tue]}"))
    day = {"first": "2025-02-25", "last": "2025-02-25"}
    assert "We open that day" in app.do("orders", **day)["html"]
    opened = app.do("open", **day, value="2025-02-25", version=app.version("prices"))
    assert "Expect a profit" in opened["html"]
    assert "--for" not in opened["html"] and "choose a later day" in opened["html"]


def test_a_changed_order_breaks_no_limit_that_was_not_asked_for(shop, app):
    recorded = app.do("record", **{"order-0-0": "90"}, version=app.version("orders"))
    assert "2025-02-25,bread,90" in recorded["sheet"] and "violated" not in recorded["sheet"]
    assert "recorded already" in app.do("orders")["html"]
