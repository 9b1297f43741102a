"""How fast the app answers, on the French bakery. The argument is the data's folder. It needs Chromium on PATH."""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.common import publish, table, timed
from benchmarks.ranges import french_bakery

COMMAND = [sys.executable, "-m", "newsvar"]
MODELS = {
    "goods that last a day": (1, 0, False),
    "a shelf life of 3, and a lead time of 2": (3, 2, False),
    "price breaks and 19 suppliers": (1, 0, True),
}
# In the page: from the event until the new profit is painted, in milliseconds.
ANSWER = """([field, value]) => new Promise(done => {
    const start = performance.now();
    const painted = () => requestAnimationFrame(() => done(performance.now() - start));
    new MutationObserver(painted).observe(document.querySelector(".headline"), {childList: true});
    Object.assign(document.querySelector(field), {value}).dispatchEvent(new Event("input", {bubbles: true}));
})"""


def write_shop(shop, folder, life, lead_time, has_terms):
    """With terms, each eight products have a supplier, whose waiver and minimum lie near a mean day's goods."""
    shop.sales.to_csv(folder / "sales.csv")
    products = shop.products.assign(shelf_life=life)
    model = {"products": "prices.csv", "history": "sales.csv", "forecast": {"holidays": "FR"}}
    model |= {"risk": {"give_up": "1%"}, "deliveries": {"lead_time": lead_time}}
    if has_terms:
        means = shop.sales.mean()[products["name"]].to_numpy()
        products["supplier"] = [f"s{number // 8}" for number in range(len(products))]
        products["price_breaks"] = [f"{int(mean) + 2}:{0.9 * cost:.4f}" for mean, cost in zip(means, products["cost"])]
        goods = (products["cost"] * means).groupby(products["supplier"]).sum().round(2)
        model["suppliers"] = {
            name: {"order_cost": value / 20, "free_from": value, "min_value": value / 2}
            for name, value in goods.items()
        }
    products.to_csv(folder / "prices.csv", index=False)
    (folder / "model.yaml").write_text(json.dumps(model))


def median_seconds(page, field, values):
    return statistics.median(page.evaluate(ANSWER, [field, value]) for value in values) / 1000


@contextmanager
def page_of(folder):
    """The app on this folder, open in Chromium."""
    app = subprocess.Popen([*COMMAND, "app", folder, "--no-browser"], stdout=subprocess.PIPE, text=True)
    try:
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(300_000)
            page.goto(app.stdout.readline().strip())
            yield page
    finally:
        app.kill()
        app.communicate()


def answers(folder):
    """The seconds until the orders are shown; and those for a changed order, and for a move of the slider."""
    with page_of(folder) as page:
        opening, _ = timed(page.locator(".headline").wait_for, 1)
        slid = median_seconds(page, "[type=range]", [0, 1, 2] * 5)
        return opening, median_seconds(page, ".orders input", range(100, 115)), slid


def row(shop, title, keys):
    with tempfile.TemporaryDirectory() as name:
        write_shop(shop, Path(name), *keys)
        solve = [*COMMAND, "solve", Path(name, "model.yaml")]
        solving, _ = timed(lambda: subprocess.run(solve, capture_output=True, check=True), 3)
        opening, *times = answers(name)
    shares = [f"{seconds * 1000:.0f} ms, {seconds / solving:.1%}" for seconds in times]
    return [
        title,
        f"{solving:.2f} s",
        f"{opening:.1f} s",
        *shares,
        "met" if max(times) <= solving / 10 else "**missed**",
    ]


if __name__ == "__main__":
    bakery = french_bakery(Path(sys.argv[1]))
    header = ["146 products", "`solve`", "the screen opens", "a changed order", "the slider", "goal: 10%"]
    publish("benchmarks.md", "app", table(header, [row(bakery, *model) for model in MODELS.items()]))
