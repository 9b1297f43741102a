"""In Chromium: from an empty folder to a recorded sheet, and through a second morning."""

import csv
import shutil
from pathlib import Path

import pytest

from tests.app.conftest import MARKUP

pytestmark = pytest.mark.browser


@pytest.fixture(params=[375, 1100])
def page(request, app):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": request.param, "height": 800})
        page.goto(app.address)
        yield page
        assert page.title() == "newsvar"


def arrives(page, words):
    """And the screen fits its width, and has no serious fault of accessibility."""
    from axe_playwright_python.sync_playwright import Axe

    page.get_by_role("heading", name=words).first.wait_for()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    found = Axe().run(page).response["violations"]
    assert [own["id"] for own in found if own["impact"] in ("serious", "critical")] == []


def drop(page, text):
    page.locator("[type=file]").set_input_files({"name": "till.csv", "mimeType": "text/csv", "buffer": text.encode()})


def orders_on(page):
    return {name: float(page.get_by_label(f"Order: {name}").input_value()) for name in ("bread", "cake", MARKUP)}


def test_two_mornings_give_the_orders_of_the_command(page, export, cli):
    from playwright.sync_api import expect

    arrives(page, "What should you order")
    drop(page, export(slice(59)))
    arrives(page, "how to read your sales")
    expect(page.get_by_label("Qty")).to_have_value("quantity")
    page.get_by_role("button", name="Save").click()
    arrives(page, "Prices and costs")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".error").first).to_contain_text("Fill in the price")
    page.locator("[name=price-0]").evaluate("""field => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text", "2,50\\r\\n3\\r\\n4\\r\\n");
        field.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
    }""")
    page.get_by_role("button", name="Fill empty costs").click()
    page.get_by_label("Days on sale: cake").fill("3")
    page.keyboard.press("Enter")
    arrives(page, "2025-03-06")
    planned = orders_on(page)
    assert planned == cli("solve", "model.yaml", "--json")["orders"]

    page.get_by_role("slider").press("Home")
    assert sum(orders_on(page).values()) < sum(planned.values())
    page.get_by_label("Order: cake").fill("55")
    expect(page.locator(".limit")).to_contain_text("Your own orders")
    with page.expect_download() as download:
        page.get_by_role("button", name="Record").click()
    sheet = {row["name"]: float(row["order"]) for row in csv.DictReader(download.value.path().read_text().splitlines())}
    assert sheet == orders_on(page) and "2025-03-06,cake,55" in Path("model-deliveries.csv").read_text()

    drop(page, export(slice(50, 60)))
    arrives(page, "2025-03-07")
    assert orders_on(page) == cli("solve", "model.yaml", "--json")["orders"] and orders_on(page)["cake"] == 0
    page.get_by_text("Count the stock").click()
    page.get_by_label("cake", exact=True).fill("0")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Order: cake")).not_to_have_value("0", timeout=30_000)
    page.get_by_role("button", name="Is it worth it?").click()
    arrives(page, "The orders that you recorded")
    expect(page.get_by_text("Units delivered")).to_be_visible()
