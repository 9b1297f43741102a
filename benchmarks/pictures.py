"""The manual's pictures of the app, on its example. It needs Chromium on PATH."""

import tempfile
from pathlib import Path

from benchmarks.app import page_of

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def press(page, words):
    page.get_by_role("button", name=words).first.click()
    page.locator("main:not([aria-busy]) h1").wait_for()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, page_of(folder) as page:
        page.set_viewport_size({"width": 860, "height": 1010})
        for words in ("Try the example", "Prices"):
            press(page, words)
        for number, field in enumerate(page.locator("[data-tag] input.supplier").all()):
            field.fill("Bakery" if number < 3 else "Kitchen")
        for words in ("Save", "Orders"):
            press(page, words)
        page.screenshot(path=IMAGES / "app.png")
        press(page, "Record these")
        page.locator("article").first.screenshot(path=IMAGES / "sheet.png")
