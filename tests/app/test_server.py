"""Who gets in, and that nothing is lost."""

import json
import threading
from pathlib import Path

import pytest

from newsvar.app import entries
from newsvar.base.clock import Clock
from tests.app.owner import Owner


def test_only_its_own_page_with_the_token_gets_in(spawn, folder):
    process = spawn("app", "--no-browser")
    app = Owner(process.stdout.readline().strip())
    routes = (("GET", "/"), ("POST", "/do/example"), ("POST", "/export?name=a.csv"), ("GET", "/progress"))
    wrongs = ({"x_token": ""}, {"x_token": "é"}, {"host": f"shop.example:{app.port}"}, {"origin": "null"})
    statuses = {app.request(*route, "{}", **wrong)[0] for route in routes for wrong in wrongs}
    own = app.request("GET", f"/?token={app.token}", x_token="")[0]
    process.kill()
    process.communicate()
    assert statuses == {403} and own == 200 and not list(folder.iterdir())


def test_an_upload_chooses_no_path_and_is_refused_before_it_is_stored(owner, folder, export):
    assert owner.request("POST", "/export?name=a.xlsx", content_length=str(10**9))[0] == 413
    assert "no table" in owner.drop(("a.exe", b"x")).said
    assert "Nothing was added" in owner.drop(("a.xlsx", b"no workbook")).said
    assert not list(folder.iterdir())
    owner.drop(("../../.other*.csv", export(slice(50)).encode()))
    assert [path.name for path in folder.glob("exports/*")] == ["other_.csv"]


@pytest.mark.parametrize("key", ["history.file", "deliveries.file", "products.file", "forecast.features", "solvers"])
def test_a_request_names_no_file(bakery, key):
    before = Path("model.yaml").read_text()
    for name in ("settle", "unsettle"):
        assert "error" in bakery.ask(name, value=json.dumps({"key": key, "value": "elsewhere.csv"}))
    assert all("error" in bakery.ask(name, value="../model.yaml") for name in ("set-aside", "put-back"))
    assert Path("model.yaml").read_text() == before


def test_a_file_that_changed_meanwhile_is_not_overwritten(bakery):
    prices = Path("model-prices.csv")
    bakery.open("prices").type({"Cost: Croissant": 1})
    prices.write_bytes(by_hand := prices.read_bytes().replace(b"0.96", b"0.9"))
    assert "have changed" in bakery.press("Save").said and prices.read_bytes() == by_hand


def test_stop_ends_the_work_and_takes_back_what_it_wrote(bakery, monkeypatch):
    def enter_and_search(*arguments):
        enter(*arguments)
        threading.Thread(target=bakery.request, args=["DELETE", "/progress"]).start()
        clock = Clock(60)
        while not clock.expired:
            pass

    enter = entries.recording.enter
    monkeypatch.setattr(entries.recording, "enter", enter_and_search)
    assert bakery.press("Record").said == "Stopped." and "Croissant" not in Path("model-deliveries.csv").read_text()
    assert bakery.open().orders()
