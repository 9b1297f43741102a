"""In Chromium: from an empty folder to a supplier's sheet, and through a second morning."""

import base64
import csv
import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.app.conftest import INPUTS, MARKUP

pytestmark = pytest.mark.browser
DROP = """files => {
    const dataTransfer = new DataTransfer();
    const bytes = data => Uint8Array.from(atob(data), letter => letter.charCodeAt());
    for (const [name, data] of files) dataTransfer.items.add(new File([bytes(data)], name));
    document.dispatchEvent(new DragEvent("drop", {dataTransfer, cancelable: true}));
}"""
PASTE = """(field, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    field.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""


@pytest.fixture
def expect():
    from playwright.sync_api import expect

    expect.set_options(30_000)
    return expect


@pytest.fixture(params=[375, 1100])
def page(request, owner):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": request.param, "height": 800})
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(owner.address)
        yield page
        assert page.title() == "newsvar" and not errors


def settles(page):
    page.locator("main:not([aria-busy]) h1").wait_for()


def arrives(page, words):
    """And the screen fits its width, and has no serious fault of accessibility."""
    from axe_playwright_python.sync_playwright import Axe

    page.get_by_role("heading", name=words).first.wait_for()
    settles(page)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    found = Axe().run(page).response["violations"]
    assert [own["id"] for own in found if own["impact"] in ("serious", "critical")] == []


def drop(page, *files):
    settles(page)
    page.evaluate(DROP, [(name, base64.b64encode(data).decode()) for name, data in files])


def press(page, words):
    settles(page)
    page.get_by_role("button", name=words).first.click()
    settles(page)


def orders_on(page):
    return {name: float(page.get_by_label(f"Order: {name}").input_value()) for name in ("bread", "cake", MARKUP)}


def test_two_mornings_give_the_orders_of_the_command(page, export, solved, expect):
    arrives(page, "What should you order")
    till = {"name": "till.csv", "mimeType": "text/csv", "buffer": export(slice(59)).encode()}
    page.locator("[type=file]").set_input_files(till)
    arrives(page, "how to read your sales")
    expect(page.get_by_label("Qty")).to_have_value("quantity")
    press(page, "Save")
    arrives(page, "Prices and costs")
    expect(page.locator(".error").first).to_contain_text("Fill it in")
    page.locator("input.price").first.evaluate(PASTE, "2,50\r\n3\r\n4\r\n")
    press(page, "Fill empty costs")
    page.get_by_label("Days on sale: cake").fill("3")
    press(page, "Save")
    arrives(page, "2025-03-06")
    planned = orders_on(page)
    assert planned == solved()

    page.get_by_label("Order: cake").fill("45")
    page.get_by_role("slider").press("Home")
    expect(page.locator(".limit")).to_contain_text("Your own orders")
    changed = orders_on(page)
    assert changed["cake"] == 45 and changed["bread"] < planned["bread"]
    page.reload()
    arrives(page, "2025-03-06")
    assert orders_on(page) == changed
    press(page, "Record these")
    arrives(page, "Sheets to send")
    with page.expect_download() as download:
        press(page, "Download")
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))[:-1]
    assert {row["Product"]: float(row["Units"]) for row in rows} == changed
    assert "2025-03-06,cake,45" in Path("model-deliveries.csv").read_text()

    drop(page, ("till.csv", export(slice(50, 60)).encode()))
    arrives(page, "2025-03-07")
    assert orders_on(page) == solved() and orders_on(page)["cake"] == 0
    page.get_by_label("Order: bread").fill("33")
    page.get_by_text("Count the stock", exact=True).click()
    page.get_by_label("Count: cake").fill("0")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Order: cake")).not_to_have_value("0")
    assert orders_on(page)["bread"] == 33
    press(page, "Take that back")
    expect(page.get_by_label("Order: cake")).to_have_value("0")
    press(page, "Recorded")
    arrives(page, "Counts")
    press(page, "Withdraw")  # which asks first, as its sales are in
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Withdraw")
    assert "cake" not in Path("model-deliveries.csv").read_text()
    page.reload()
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Take back a step")
    press(page, "Is it worth it?")
    arrives(page, "The orders that you recorded")
    expect(page.get_by_text("would have earned").first).to_be_visible()


def test_workbooks_and_text_are_dropped_together(page, expect, solved):
    files = []
    for path, ending in zip(sorted((INPUTS / "several-files-dropped").iterdir()), (".xlsx", ".ods", ".xlsx", ".csv")):
        if ending != ".csv":
            pd.read_csv(path, parse_dates=["Date"]).to_excel(book := path.with_suffix(ending).name, index=False)
        files.append((path.stem + ending, (path if ending == ".csv" else Path(book)).read_bytes()))
    drop(page, *files)
    arrives(page, "how to read your sales")
    expect(page.get_by_text("56 days")).to_be_visible()
    for words in ("Save", "Fill empty costs", "Save"):
        press(page, words)
    assert float(page.get_by_label("Order: Croissant").input_value()) == solved()["Croissant"]


def test_what_is_chosen_is_shown_and_later_days_follow(page, owner, expect):
    owner.drop(INPUTS / "store-without-show/sales.csv").type({"Store": "by"}).press("Save")
    owner.fill_costs({"Days on sale: Milk 1L": 7})
    page.reload()
    settles(page)
    page.get_by_label("Store").select_option("Station")
    arrives(page, "Orders for Station")
    page.locator("[data-view=last]").fill("2026-10-06")
    arrives(page, "Tuesday 2026-10-06")
    page.get_by_label("Order: Milk 1L").first.fill("400")
    expect(page.get_by_label("Order: Milk 1L").last).to_have_value("0")
    page.once("dialog", lambda dialog: dialog.dismiss())
    press(page, "Record these")
    assert "Milk" not in Path("model-deliveries.csv").read_text()


def test_prices_are_searched_and_selected_and_not_left_unsaved(page, bakery, expect):
    page.reload()
    press(page, "Prices")
    page.get_by_label("Find a product").fill("cro")
    page.get_by_label("Select all").check()
    page.locator("[name=column]").select_option("supplier")
    page.locator("[name=text]").fill("Oven")
    page.get_by_role("button", name="Set", exact=True).click()
    expect(page.get_by_label("Supplier: Croissant")).to_have_value("Oven")
    page.once("dialog", lambda dialog: dialog.dismiss())
    press(page, "Orders")
    press(page, "Save")
    arrives(page, "Suppliers' terms")
    prices = pd.read_csv(io.BytesIO(Path("model-prices.csv").read_bytes()), index_col="name")
    assert prices["supplier"].dropna().to_dict() == {"Croissant": "Oven"}
